"""The score against the number of a new person's trials that had been seen before a decision."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...features.alignment import units_of
from ...features.causal import Causal
from ..folds import FoldSet, people_in
from ..tasks.base import Interval, Task

_FIRST_GROUP = 10  # trials; each later point has as many as all points before it


def _trials_seen(feature: Causal, fold_sets: list[FoldSet], cache: Cache) -> pd.DataFrame:
    tables = []
    for person in people_in(fold_sets):
        units = pd.Series(units_of(feature, person.signals(cache)))
        tables.append(person.samples(cache)[["subject", "trial"]].assign(seen=units.groupby(units).cumcount()))
    return pd.concat(tables)


def scores_by_trials_seen(
    task: Task, feature: Causal, predictions: pd.DataFrame, fold_sets: list[FoldSet], cache: Cache
) -> Iterator[tuple[float, Interval]]:
    """Yield the mean number of trials seen and the score, for consecutive groups of one pipeline's predictions.

    A group counts only the people whose targets vary in it, and only if they are at least half.
    """
    table = predictions.merge(_trials_seen(feature, fold_sets, cache), on=["subject", "trial"])
    groups = np.floor(np.log2(np.maximum(table["seen"] / _FIRST_GROUP, 0.5)))
    for _, group in table.groupby(groups):
        n_targets = group.groupby("subject")["true"].transform("nunique")
        scored = group[n_targets > 1]
        if scored["subject"].nunique() >= table["subject"].nunique() / 2:
            yield float(scored["seen"].mean()), task.interval(task.held_out_scores(scored, fold_sets))
