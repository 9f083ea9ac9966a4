"""Equal weight for every data set in training, so that a large one does not drown a small one."""

import numpy as np
import pandas as pd

from ....data.cohort.person import Person
from ...config.sections import EvaluationSettings
from ...folds import FoldSet
from ...tasks.base import Task

_WEIGHED_AS = "weighed_as"


def weighs_datasets(people: list[Person], evaluation: EvaluationSettings, task: Task) -> bool:
    has_several = len({person.dataset for person in people}) > 1
    is_wanted = evaluation.dataset_weights == "equal" and not evaluation.within_people
    return has_several and is_wanted and task.allows("dataset_weights")


def with_weights(tables: dict[Person, pd.DataFrame]) -> dict[Person, pd.DataFrame]:
    """Mark each person's samples with the data set whose weight they share."""
    return {person: table.assign(**{_WEIGHED_AS: person.dataset}) for person, table in tables.items()}


def repeats_for(sizes: np.ndarray) -> np.ndarray:
    """Count how often the samples of each data set must stand in training to about match the largest."""
    return np.round(sizes.max() / sizes).astype(int)


def repeats_rows(fold_set: FoldSet) -> bool:
    """Tell whether some fold trains on a data set's rows more than once."""
    is_weighed = _WEIGHED_AS in fold_set.table
    return is_weighed and any(len(np.unique(fold.train)) < len(fold.train) for fold in fold_set.folds)


def weighted_rows(table: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """Repeat the training rows of the smaller data sets. Unlike weights, repeats reach every step and decoder."""
    if _WEIGHED_AS not in table or not len(rows):
        return rows
    datasets = pd.factorize(table[_WEIGHED_AS].iloc[rows])[0]
    return np.repeat(rows, repeats_for(np.bincount(datasets))[datasets])
