"""Where each person has one class: how the classes differ in a fact about people, and how well it tells them apart."""

import numpy as np
import pandas as pd
from scipy import stats

from ...data.errors import InputError
from ...decoders import LDA
from ...decoders.equal_classes import EqualClasses
from .intervals import score_interval
from .one_class_each import classes_auc, pooled_accuracy
from .person_facts import Link, PersonFact, number_text

_FEWEST_OF_A_CLASS = 3
_MOST_FOLDS = 20


def _held_out_classes(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Predict each person from the others, in folds that each have their share of every class."""
    people = np.arange(len(labels))
    folds = np.empty(len(labels), int)
    folds[np.argsort(labels, kind="stable")] = people % _MOST_FOLDS
    predicted = np.empty_like(labels)
    for fold in np.unique(folds):
        is_held_out = folds == fold
        model = EqualClasses(LDA(shrinkage=0.1)).fit(rows[~is_held_out], labels[~is_held_out], people[~is_held_out])
        predicted[is_held_out] = model.predict(rows[is_held_out], people[is_held_out])
    return predicted


def _difference_p(fact: PersonFact, labels: pd.Series) -> float:
    if fact.is_number:
        return float(stats.kruskal(*(own for _, own in fact.values.groupby(labels))).pvalue)
    counts = pd.crosstab(labels, fact.values).to_numpy()
    if counts.shape == (2, 2):
        return float(stats.fisher_exact(counts).pvalue)
    return float(stats.fisher_exact(counts, method=stats.MonteCarloMethod(rng=np.random.default_rng(0))).pvalue)


def _most_telling(fact: PersonFact, labels: pd.Series) -> tuple[PersonFact, float]:
    """Test numbers that may be codes both ways, and pay for the choice. With two codes, both ways are the same."""
    p = _difference_p(fact, labels)
    if not fact.may_be_coded or fact.values.nunique() == 2:
        return fact, p
    p_of_words = _difference_p(fact.as_words(), labels)
    corrected = min(2 * p, 2 * p_of_words, 1.0)
    # Drawn p-values stop at 0.0001, where ranks go on, so a tie at that floor goes to the words.
    if p_of_words <= max(p, 2e-4) and not fact.as_meant().is_number:
        return fact.as_words(), corrected
    return fact, corrected


def _description(fact: PersonFact, labels: pd.Series) -> str:
    by_class = fact.values.groupby(labels)
    if fact.is_number:
        medians = ", ".join(f"{label} {number_text(median)}" for label, median in by_class.median().items())
        return f"medians: {medians}{fact.unit}"
    shares = pd.crosstab(labels, fact.values, normalize="index")
    gaps = (shares.max() - shares.min()).round(9)
    most_uneven = gaps[fact.values.value_counts().index].idxmax()
    listed = ", ".join(f"{label} {share:.0%}" for label, share in shares[most_uneven].items())
    return f"share with {most_uneven}: {listed}"


def _plain_auc(fact: PersonFact, labels: pd.Series) -> dict[str, float]:
    """Give the AUC of the value itself, in whichever direction it points."""
    if labels.nunique() != 2 or not (fact.is_number or fact.values.nunique() == 2):
        return {}
    ranks = stats.rankdata(fact.values.to_numpy())
    codes = pd.factorize(labels)[0]
    both_ways = [classes_auc(codes, sign * np.column_stack([-ranks, ranks])) for sign in (1, -1)]
    return dict(zip(("roc_auc", "roc_auc_ci_low", "roc_auc_ci_high"), max(both_ways), strict=True))


def _held_out_scores(fact: PersonFact, labels: pd.Series) -> dict[str, float]:
    rows = stats.rankdata(fact.columns(), axis=0)
    rows = rows / rows.std(axis=0)
    # Without any spread within the classes, a perfect confound would be no column at all to the decoder.
    rows = rows + 1e-3 * np.random.default_rng(0).standard_normal(rows.shape)
    predicted = _held_out_classes(rows, labels.to_numpy(str))
    score, n_people = pooled_accuracy(pd.DataFrame({"true": labels, "predicted": predicted}))
    return dict(zip(("balanced_accuracy", "ci_low", "ci_high"), score_interval([score], n_people), strict=True))


def difference_between_classes(fact: PersonFact, classes: pd.Series) -> Link:
    """Test and score a fact against ``classes``, which are by subject. Raises ``InputError`` if too few have it."""
    labels = classes[fact.values.index]
    if labels.value_counts().reindex(classes.unique(), fill_value=0).min() < _FEWEST_OF_A_CLASS:
        raise InputError(f"it is known for under {_FEWEST_OF_A_CLASS} people of a class")
    fact, p = _most_telling(fact, labels)
    scores = _held_out_scores(fact, labels) | _plain_auc(fact, labels)
    alone = f"a balanced accuracy of {scores['balanced_accuracy']:.2f}"
    if "roc_auc" in scores:
        alone = f"an AUC of {scores['roc_auc']:.2f}"
    claim = f"The classes differ in {fact.name.replace('_', ' ')}"
    return Link(scores=scores, p=p, note=_description(fact, labels), claim=claim, alone=alone)
