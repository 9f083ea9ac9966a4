"""What the tasks share in which each person has one target, and so gives one prediction."""

from abc import abstractmethod

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import listing
from ..config.sections import CONTROLS, COVARIATE_CONTROLS
from ..folds import FoldSet
from .base import Task
from .shuffles import Shuffles, shuffle_people


def equal_rows(people: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Take as many of ``rows`` from every person: their median number, spread evenly, and repeated if they lack it.

    ``people`` numbers whose each row of the table is.
    """
    if not len(rows):
        return rows
    sizes = np.bincount(people[rows])
    sizes = sizes[sizes > 0]
    count = int(np.median(sizes))
    if (sizes == count).all():
        return np.sort(rows, kind="stable")
    by_person = rows[np.argsort(people[rows], kind="stable")]
    places = (np.arange(count) + 0.5) / count
    starts = np.cumsum(sizes) - sizes
    return np.sort(by_person[starts[:, None] + (places * sizes[:, None]).astype(int)], axis=None)


class OfPeople(Task):
    """A task whose unit is the person. Their segments train with equal weight, and are pooled when they are tested."""

    @abstractmethod
    def _mean_columns(self, segments: pd.DataFrame) -> pd.Series:
        """Average those columns of one person's predictions that are pooled."""

    def notes_on_cohort(self, cohort: Cohort) -> list[str]:
        if cohort.participants is None:
            return []
        return cohort.participants.notes

    def training_rows(self, fold_set: FoldSet, rows: np.ndarray) -> np.ndarray:
        return equal_rows(fold_set.person_numbers, rows)

    def for_new_person(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """Pool the segments into one row."""
        notes = ["The model predicts for people, so the segments were pooled into one prediction."]
        if (n_files := table["recording"].nunique()) > 1:
            notes.append(
                f"All {n_files} files were taken for one person's. If each is a person, give `--people files`."
            )
        reasons = table.loc[table["dropped"] != "", "dropped"]
        if len(reasons):
            notes.append(f"{len(reasons)} segments were left out: {listing(reasons.unique())}.")
        kept = table[table["dropped"] == ""]
        recordings = listing(kept["recording"].unique())
        pooled = kept.head(1).assign(recording=recordings, **self._mean_columns(kept), n_segments=len(kept))
        return pooled.reset_index(drop=True), notes

    def shuffles(self, fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
        return shuffle_people(fold_sets[0], count, np.random.default_rng([seed, 1]))

    def controls(self, named: list[str]) -> list[str]:
        """Take the default for all controls that suit people."""
        if set(named) != set(CONTROLS):
            return named
        return [*filter(self.allows, named), *COVARIATE_CONTROLS]

    def compared_within(self, table: pd.DataFrame) -> np.ndarray:
        """Put all in one group, since the differences between people are the effect."""
        return np.zeros(len(table), int)
