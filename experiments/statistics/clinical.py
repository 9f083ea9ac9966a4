"""What a clinical study reports beside its score, where each person has one class.

``people`` are one pipeline's pooled predictions: a row for each person, with `true`, `predicted` and the scores.
"""

import numpy as np
import pandas as pd
from scipy import special, stats

from .intervals import score_interval, wilson_interval
from .one_class_each import pooled_accuracy
from .person_facts import PersonFact, number_text

_MOST_CATEGORIES = 12
_MOST_BINS = 10
_PEOPLE_PER_BIN = 8
_Z = float(stats.norm.ppf(0.975))


def _described(fact: PersonFact, members: pd.Index) -> dict[str, str]:
    """Word a fact for one class: a number's median with its quartiles, or each category's count and share."""
    own = fact.among(members).values
    lines = {}
    if not fact.is_number:
        for word in sorted(fact.values.unique()):
            count = int((own == word).sum())
            lines[f"{fact.name}: {word}"] = f"{count} ({count / len(members):.0%})"
    elif len(own):
        low, median, high = map(number_text, own.quantile([0.25, 0.5, 0.75]))
        lines[fact.name] = f"{median} ({low} to {high})"
    else:
        lines[fact.name] = ""
    return lines


def _can_be_shown(fact: PersonFact) -> bool:
    if fact.is_number:
        return len(fact.values) > 0
    return 0 < fact.values.nunique() <= _MOST_CATEGORIES and not fact.is_own_word


def groups_table(people: pd.DataFrame, facts: list[PersonFact]) -> pd.DataFrame:
    """Describe each class's people: a column for each class, and a row for each number or category."""
    people = people.set_index("subject")
    segments = PersonFact("segments used", people["n_segments"].astype(float))
    shown = [*filter(_can_be_shown, (fact.among(people.index).as_meant() for fact in facts)), segments]
    columns = {}
    for label, members in people.groupby("true").groups.items():
        lines = {"people": str(len(members))}
        for fact in shown:
            lines |= _described(fact, members)
            if len(fact.values) < len(people):
                lines[f"{fact.name}: unknown"] = str(len(members) - len(fact.among(members).values))
        columns[label] = lines
    return pd.DataFrame(columns).reset_index(names="about the people")


def confusions_table(people: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    counts = pd.crosstab(people["true"], people["predicted"]).reindex(index=classes, columns=classes, fill_value=0)
    return counts.add_prefix("predicted ").rename_axis(index="true", columns=None).reset_index()


def _predictive_value(hits: tuple[int, int], false_alarms: tuple[int, int], prevalence: float) -> list[float]:
    """Give the chance that an answer is right, with its logit interval (Mercaldo et al. 2007).

    ``hits`` counts the people of the answer's class who got it, and all of them; ``false_alarms`` those of the other.
    """
    counts, totals = np.transpose([hits, false_alarms]).astype(float)
    right, wrong = counts / totals * [prevalence, 1 - prevalence]
    if right + wrong == 0:
        return [np.nan] * 3
    value = right / (right + wrong)
    if (counts == 0).any() or (counts == totals).any():
        counts, totals = counts + _Z**2 / 2, totals + _Z**2  # a rate of 0 or 1 would have no finite interval
    rates = counts / totals
    centre = special.logit(prevalence) + np.log(rates[0] / rates[1])
    reach = _Z * np.sqrt(((1 - rates) / counts).sum())
    return [value, min(special.expit(centre - reach), value), max(special.expit(centre + reach), value)]


def predictive_values(people: pd.DataFrame, positive: str, prevalences: list[float]) -> pd.DataFrame:
    """Give the positive and negative predictive value at the cohort's own prevalence, and at each stated one."""
    is_positive = people["true"] == positive
    is_called = people["predicted"] == positive
    n_positive = int(is_positive.sum())
    n_negative = len(people) - n_positive
    found = int((is_called & is_positive).sum())
    alarmed = int((is_called & ~is_positive).sum())
    rows = []
    for source, share in [("this cohort", n_positive / len(people)), *(("stated", share) for share in prevalences)]:
        ppv = _predictive_value((found, n_positive), (alarmed, n_negative), share)
        npv = _predictive_value((n_negative - alarmed, n_negative), (n_positive - found, n_positive), 1 - share)
        rows.append([source, share, *ppv, *npv])
    values = [f"{name}{end}" for name in ("ppv", "npv") for end in ("", "_ci_low", "_ci_high")]
    return pd.DataFrame(rows, columns=["source", "prevalence", *values])


def probabilities_of(people: pd.DataFrame, classes: list[str]) -> np.ndarray | None:
    """Give the scores if they are probabilities, ``(n_people, n_classes)``."""
    scores = people[[f"score_{label}" for label in classes]].fillna(0).to_numpy()
    if scores.min() < 0 or not np.allclose(scores.sum(axis=1), 1, atol=1e-4):
        return None
    return scores


def brier_score(people: pd.DataFrame, classes: list[str]) -> float:
    """Give the mean squared error of the probabilities, as scikit-learn does: halved for two classes."""
    probabilities = probabilities_of(people, classes)
    if probabilities is None:
        return np.nan
    errors = ((probabilities - (people["true"].to_numpy()[:, None] == np.array(classes))) ** 2).sum(axis=1)
    if len(classes) == 2:
        errors /= 2
    return float(errors.mean())


def reliability(people: pd.DataFrame, classes: list[str], drawn: list[str]) -> pd.DataFrame:
    """Bin the people by their probability of each ``drawn`` class, and give the share who have it."""
    probabilities = probabilities_of(people, classes)
    rows = []
    n_bins = int(np.clip(len(people) // _PEOPLE_PER_BIN, 2, _MOST_BINS))
    if probabilities is not None:
        for label in drawn:
            own = probabilities[:, classes.index(label)]
            bins = np.searchsorted(np.quantile(own, np.arange(1, n_bins) / n_bins), own)
            for members in (bins == number for number in np.unique(bins)):
                share = float((people["true"][members] == label).mean())
                size = int(members.sum())
                rows.append([label, size, own[members].mean(), share, *wilson_interval(share, size)])
    return pd.DataFrame(rows, columns=["class", "n_subjects", "probability", "observed", "ci_low", "ci_high"])


def _subgroups_of(fact: PersonFact) -> pd.Series:
    """Name each person's subgroup: their category, or their side of a number's median."""
    if not fact.is_number:
        return fact.values
    median = fact.values.median()
    if median == fact.values.max():
        return (fact.values < median).map({True: f"under {median:g}", False: f"{median:g}"})
    return (fact.values <= median).map({True: f"{median:g} or less", False: f"over {median:g}"})


def _subgroup_row(people: pd.DataFrame, classes: list[str]) -> dict[str, float]:
    is_right = people["true"] == people["predicted"]
    row: dict[str, float] = {"n_subjects": len(people)}
    row |= dict.fromkeys(("balanced_accuracy", "ci_low", "ci_high"), np.nan)
    if people["true"].nunique() == len(classes):
        score, n_people = pooled_accuracy(people)
        row["balanced_accuracy"], row["ci_low"], row["ci_high"] = score_interval([score], n_people)
    for label in classes:
        own = is_right[people["true"] == label]
        row |= {f"n_{label}": len(own), f"recall_{label}": own.mean()}
    return row


def subgroup_scores(people: pd.DataFrame, facts: list[PersonFact], classes: list[str]) -> pd.DataFrame:
    """Score the held-out predictions within each subgroup. One that lacks a class has no balanced accuracy."""
    people = people.set_index("subject")
    rows = []
    for fact in filter(_can_be_shown, (fact.among(people.index).as_meant() for fact in facts)):
        subgroups = _subgroups_of(fact)
        if subgroups.nunique() < 2:
            continue
        for name, members in subgroups.groupby(subgroups).groups.items():
            rows.append({"column": fact.name, "subgroup": name} | _subgroup_row(people.loc[members], classes))
    return pd.DataFrame(rows)
