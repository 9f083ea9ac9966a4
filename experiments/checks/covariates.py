"""Where each person has one class: how well something other than the signal's pattern tells the classes apart."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ...decoders import LDA
from ...decoders.equal_classes import EqualClasses
from ...features.covariance import on_one_scale
from ..evaluation.plan import Plan
from ..statistics.intervals import score_interval
from ..statistics.one_class_each import classes_auc, pooled_accuracy
from ..statistics.paired import holm
from ..statistics.verdict import LEVEL

_FEWEST_OF_A_CLASS = 3
_NUMBER_WITH_UNIT = r"^[<>~]?([-+]?\d+(?:[.,]\d+)?)\s*(?:\+|y|yrs?|years?)?$"


@dataclass(frozen=True)
class Covariate:
    """``values`` are by subject: numbers, or else words."""

    name: str
    values: pd.Series
    unit: str = ""


def _seconds(person: Person) -> float:
    headers = [part.header for part in person.parts]
    return sum(header.n_samples / header.sfreq for header in headers)


def _amplitude(person: Person, cache: Cache) -> float:
    return float(np.median(on_one_scale(person.signals(cache)).std(axis=2)))


def _typed(cells: pd.Series) -> pd.Series:
    cells = cells[cells != ""]
    numbers = pd.to_numeric(cells.str.extract(_NUMBER_WITH_UNIT)[0].str.replace(",", "."))
    return numbers.dropna() if numbers.notna().mean() >= 0.8 else cells


def _columns(plan: Plan) -> list[Covariate]:
    participants = plan.cohort.participants
    if participants is None:
        return []
    label = plan.experiment.settings.data.label
    table = participants.table
    if label and label.column:
        table = table.drop(columns=participants.heading(label.column))
    return [Covariate(str(name), _typed(cells)) for name, cells in table.items()]


def _covariates(control: str, plan: Plan, people: list[Person], cache: Cache) -> list[Covariate]:
    if control == "recording_length":
        return [Covariate(control, pd.Series({each.subject: _seconds(each) for each in people}), " s")]
    if control == "participants":
        return _columns(plan)
    amplitudes = pd.Series({each.subject: _amplitude(each, cache) for each in people})
    return [Covariate(control, amplitudes / amplitudes.median(), " times the cohort's")]


def _held_out_classes(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    people = np.arange(len(labels))
    model = EqualClasses(LDA(shrinkage=0.1))
    return np.concatenate(
        [
            model.fit(rows[people != own], labels[people != own], people[people != own]).predict(rows[[own]])
            for own in people
        ]
    )


def _difference_p(values: pd.Series, labels: pd.Series) -> float:
    if values.dtype.kind == "f":
        return float(stats.kruskal(*(own for _, own in values.groupby(labels))).pvalue)
    counts = pd.crosstab(labels, values).to_numpy()
    draws = None if counts.shape == (2, 2) else stats.MonteCarloMethod(rng=np.random.default_rng(0))
    return float(stats.fisher_exact(counts, method=draws).pvalue)


def _median_text(median: float) -> str:
    """Three digits, but a year in full."""
    if abs(median) >= 100:
        return f"{median:.0f}"
    return f"{median:.3g}"


def _description(covariate: Covariate, values: pd.Series, labels: pd.Series) -> str:
    by_class = values.groupby(labels)
    if values.dtype.kind == "f":
        medians = ", ".join(f"{label} {_median_text(median)}" for label, median in by_class.median().items())
        return f"medians: {medians}{covariate.unit}"
    commonest = values.mode().iloc[0]
    shares = ", ".join(f"{label} {(own == commonest).mean():.0%}" for label, own in by_class)
    return f"share with {commonest}: {shares}"


def _plain_auc(values: pd.Series, labels: pd.Series) -> dict[str, float]:
    """Of the value itself, in whichever direction it points."""
    if labels.nunique() != 2 or (values.dtype.kind != "f" and values.nunique() != 2):
        return {}
    ranks = stats.rankdata(values.to_numpy())
    codes = pd.factorize(labels)[0]
    both_ways = [classes_auc(codes, sign * np.column_stack([-ranks, ranks])) for sign in (1, -1)]
    return dict(zip(("roc_auc", "roc_auc_ci_low", "roc_auc_ci_high"), max(both_ways), strict=True))


def _measured(covariate: Covariate, classes: pd.Series) -> dict[str, float | str]:
    values = covariate.values[covariate.values.index.isin(classes.index)]
    values = values.astype(float) if values.dtype.kind in "iuf" else values.astype(object)
    labels = classes[values.index]
    if labels.value_counts().reindex(classes.unique(), fill_value=0).min() < _FEWEST_OF_A_CLASS:
        raise InputError(f"it is known for under {_FEWEST_OF_A_CLASS} people of a class")
    if values.nunique() == 1:
        raise InputError("it is the same for everyone")
    is_number = values.dtype.kind == "f"
    if not is_number and values.nunique() > len(values) / 2:
        raise InputError("nearly everyone has a word of their own")
    rows = stats.rankdata(values)[:, None] if is_number else pd.get_dummies(values).to_numpy(float)
    # Without any spread within the classes, a perfect confound would be no column at all to the decoder.
    rows = rows + 1e-3 * np.random.default_rng(0).standard_normal(rows.shape)
    predicted = _held_out_classes(rows, labels.to_numpy(str))
    score, n_people = pooled_accuracy(pd.DataFrame({"true": labels, "predicted": predicted}))
    scores = dict(zip(("balanced_accuracy", "ci_low", "ci_high"), score_interval([score], n_people), strict=True))
    known_for = f"; known for {len(values)} of {len(classes)} people" if len(values) < len(classes) else ""
    note = _description(covariate, values, labels) + known_for
    return scores | _plain_auc(values, labels) | {"p_difference": _difference_p(values, labels), "note": note}


def _warning(row: pd.Series) -> str:
    alone = f"a balanced accuracy of {row['balanced_accuracy']:.2f}"
    if pd.notna(row.get("roc_auc")):
        alone = f"an AUC of {row['roc_auc']:.2f}"
    name = row["control"]
    return (
        f"The classes differ in {name.replace('_', ' ')} ({row['note']}; p = {row['p_difference']:.2g}). That alone "
        f"has {alone}, so it may explain part of the result (control: {name})."
    )


def covariate_controls(controls: list[str], plan: Plan, cache: Cache) -> tuple[pd.DataFrame, list[str]]:
    """A row for each, and a sentence for each that is flagged: where the classes differ, with Holm's correction."""
    fold_set = plan.fold_sets[0]
    classes = fold_set.table.groupby("subject", sort=False)["label"].first()
    rows = []
    for covariate in (each for control in controls for each in _covariates(control, plan, fold_set.people, cache)):
        try:
            rows.append({"control": covariate.name} | _measured(covariate, classes))
        except InputError as error:
            rows.append({"control": covariate.name, "p_difference": np.nan, "note": f"Not run: {error}."})
    if not rows:
        return pd.DataFrame(), []
    table = pd.DataFrame(rows)
    table["p_difference"] = holm(table["p_difference"])
    table["flagged"] = table["p_difference"] <= LEVEL
    return table, [_warning(row) for _, row in table[table["flagged"]].iterrows()]
