"""What every scheme of cross-validation answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person
from ...config.sections import EvaluationSettings
from ...folds import FoldSet
from ...tasks.base import Task
from .dataset_weights import weighs_datasets, weighted_rows, with_weights
from .sides import with_sides


def pooled(tables: dict[Person, pd.DataFrame], task: Task) -> FoldSet:
    """Put these people's samples into one table, with no folds yet."""
    everything = pd.concat(tables.values(), ignore_index=True)
    table = task.with_targets(everything)
    rows = table.index.to_numpy() if len(table) < len(everything) else None
    return FoldSet(people=list(tables), table=table.reset_index(drop=True), folds=[], rows=rows)


def training_rows(fold_set: FoldSet, task: Task, allowed: np.ndarray) -> np.ndarray:
    """The rows to fit on, within the mask ``allowed``."""
    rows = task.training_rows(fold_set, np.flatnonzero(allowed & fold_set.table["trains"].to_numpy()))
    return weighted_rows(fold_set.table, rows)


def for_training(fold_set: FoldSet, task: Task) -> FoldSet:
    """The rows that a fit on everyone takes."""
    return fold_set.only(training_rows(fold_set, task, np.ones(len(fold_set.table), bool)))


def deal_people(fold_sets: list[FoldSet], task: Task, n_folds: int, seed: int) -> list[list[str]]:
    """Deal the people who can be tested into seeded groups."""
    table = pd.concat([fold_set.table for fold_set in fold_sets]).query("tests")
    return task.deal(table, n_folds, seed)


@dataclass(frozen=True)
class Scheme(ABC):
    """A way to make folds, with its words in the report."""

    settings: EvaluationSettings

    caveats: ClassVar[tuple[str, ...]] = ()
    fewest_for_a_search: ClassVar[int]

    @abstractmethod
    def description(self, task: Task) -> str:
        """Words to follow "estimated by"."""

    @abstractmethod
    def sharing_a_model(self, people: list[Person]) -> list[list[Person]]:
        """Group the people whose samples meet in one model, and who so need the same channels and rate."""

    @abstractmethod
    def _fold_sets(self, tables: dict[Person, pd.DataFrame], task: Task) -> tuple[list[FoldSet], list[str]]:
        """Make the folds from each person's samples."""

    @abstractmethod
    def outer_fold(self, people: list[Person], held_out: list[str], task: Task, cache: Cache) -> list[FoldSet]:
        """The folds that score the people whom a search did not see."""

    def check_people(self, subjects: list[str]) -> None:
        """Refuse a cohort that is too small."""
        return

    def among(self, n_people: int) -> Self:
        """The same scheme for a part of the cohort, such as the people of a search."""
        return self

    def held_out_people(self, fold_sets: list[FoldSet], task: Task) -> list[list[str]]:
        """The groups of people that are scored together."""
        return [[subject] for each in fold_sets for subject in each.table.query("tests")["subject"].unique()]

    def held_out_of_a_search(self, fold_sets: list[FoldSet], task: Task, n_folds: int) -> list[list[str]]:
        """The groups of people that `sweep` keeps out of its search in turn."""
        return deal_people(fold_sets, task, n_folds, self.settings.seed)

    def repeats(self, fold_sets: list[FoldSet], task: Task) -> list[list[FoldSet]]:
        """Give these fold sets, and the same samples in the folds of each further repeat."""
        return [fold_sets]

    def fold_sets(self, people: list[Person], task: Task, cache: Cache) -> tuple[list[FoldSet], list[str]]:
        """Make the folds of the samples that take part in the task, and notes on people who cannot be scored."""
        tables = {person: table for person in people if len(task.with_targets(table := person.samples(cache)))}
        self.check_people([person.subject for person in tables])
        if weighs_datasets(people, self.settings, task):
            tables = with_weights(tables)
        fold_sets, notes = self._fold_sets(with_sides(tables, self.settings), task)
        tested = pd.concat([each.table[each.table["tests"]] for each in fold_sets])
        return fold_sets, notes + task.notes_on_scored(tested)
