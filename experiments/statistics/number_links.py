"""Where each person has one number: how a fact about people goes with it, and how well it predicts it."""

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

from ...data.errors import InputError
from .person_facts import Link, PersonFact, number_text
from .regression import estimate_r2

_FEWEST_PEOPLE = 6
_MOST_FOLDS = 20


def _held_out(columns: np.ndarray, targets: pd.Series) -> pd.DataFrame:
    columns = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    true = targets.to_numpy()
    predicted = np.zeros(len(true))
    means = np.zeros(len(true))
    for train, test in KFold(min(len(true), _MOST_FOLDS), shuffle=True, random_state=0).split(columns):
        predicted[test] = Ridge().fit(columns[train], true[train]).predict(columns[test])
        means[test] = true[train].mean()
    table = {"subject": targets.index, "trial": 0, "true": true, "predicted": predicted, "training_mean": means}
    return pd.DataFrame(table)


def link_to_number(fact: PersonFact, targets: pd.Series, name: str) -> Link:
    """Test a number by its rank correlation with the ``targets``, and a category by the Kruskal-Wallis test."""
    targets = targets[fact.values.index]
    if len(targets) < _FEWEST_PEOPLE or targets.nunique() < 2:
        raise InputError(f"it is known for under {_FEWEST_PEOPLE} people with different values of {name}")
    if fact.is_number:
        correlation, p = stats.spearmanr(fact.values, targets)
        note = f"rank correlation {correlation:.2f}"
    else:
        by_category = targets.groupby(fact.values)
        _, p = stats.kruskal(*(own for _, own in by_category))
        note = "medians: " + ", ".join(f"{word} {number_text(median)}" for word, median in by_category.median().items())
    estimate = estimate_r2(_held_out(fact.columns().to_numpy(float), targets), shares_training=True)
    low, high = estimate.interval()
    return Link(
        scores={"r2": estimate.r2, "ci_low": low, "ci_high": high},
        p=float(np.asarray(p)),
        note=note,
        claim=f"The target {name} goes with {fact.name.replace('_', ' ')}",
        alone=f"an R² of {estimate.r2:.2f}",
    )
