"""Folds: who is held out, and what may be seen of them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..data.cohort.person import Person
from ..data.signals import Signals

SIDES = ["trains", "tests"]


@dataclass(frozen=True, eq=False)
class Fold:
    """Three sets of rows in one table of samples.

    A pipeline is fitted on ``train``, calibrated on ``calibration`` and scored on ``test``. The calibration rows are
    labelled samples of the held-out person, and are never scored.
    """

    name: str
    train: np.ndarray
    test: np.ndarray
    calibration: np.ndarray = field(default_factory=lambda: np.zeros(0, int))


@dataclass(frozen=True, eq=False)
class FoldSet:
    """A table of samples and its folds. It holds everyone, or one person under a scheme within people.

    The table has each sample's `target`, and the columns `trains` and `tests` say on which sides it may stand.
    ``rows`` picks the table's rows from all samples of the ``people``, where only some take part.
    """

    people: list[Person]
    table: pd.DataFrame
    folds: list[Fold]
    rows: np.ndarray | None = None

    @property
    def empty_signals(self) -> Signals:
        """The channels and the time axis that these people share."""
        return self.people[0].empty_signals

    @property
    def crosses_people(self) -> bool:
        return len(self.people) > 1

    @cached_property
    def targets(self) -> np.ndarray:
        return self.table["target"].to_numpy()

    @cached_property
    def groups(self) -> np.ndarray:
        """What inner validation must keep together: people, or else the segments of one trial."""
        keys = ["subject"] if self.crosses_people else ["part", "unit"]
        return self.table.groupby(keys, sort=False).ngroup().to_numpy()

    @cached_property
    def person_numbers(self) -> np.ndarray:
        return pd.factorize(self.table["subject"])[0]

    @cached_property
    def tested(self) -> dict[str, np.ndarray]:
        """Each person's rows that some fold tests."""
        rows = np.unique(np.concatenate([fold.test for fold in self.folds]))
        by_person = self.table.iloc[rows].groupby("subject", sort=False).indices
        return {str(subject): rows[own] for subject, own in by_person.items()}

    def only(self, kept: np.ndarray) -> "FoldSet":
        """These rows of the table, with no folds."""
        rows = kept if self.rows is None else self.rows[kept]
        return replace(self, table=self.table.iloc[kept].reset_index(drop=True), folds=[], rows=rows)


def sharing_training(folds: list[Fold]) -> list[list[Fold]]:
    """Group the folds that have equal training rows, so that each group is fitted once."""
    grouped: dict[bytes, list[Fold]] = {}
    for fold in folds:
        grouped.setdefault(fold.train.tobytes(), []).append(fold)
    return list(grouped.values())


def people_in(fold_sets: list[FoldSet]) -> list[Person]:
    return [person for fold_set in fold_sets for person in fold_set.people]
