"""Schemes that train and test within each person."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person, run_names
from ....data.errors import InputError
from ...folds import Fold, FoldSet
from ...tasks.base import Task
from .base import Scheme, pooled


def overlapping(table: pd.DataFrame, test: np.ndarray, seconds: float) -> np.ndarray:
    """Mark those of one person's rows that share samples with a row of ``test``."""
    starts = table["start"].to_numpy()
    parts = table["part"].to_numpy()
    near = np.zeros(len(table), bool)
    for part in np.unique(parts[test]):
        own = parts == part
        held = np.sort(starts[test][parts[test] == part])
        reach = seconds * (1 - 1e-3)
        near[own] = np.searchsorted(held, starts[own] + reach) > np.searchsorted(held, starts[own] - reach, "right")
    return near & ~np.isnan(starts)


def _several(keys: pd.Series, unit: str, field: str) -> np.ndarray:
    if keys.nunique() < 2:
        raise InputError(f"they have only one {unit} (`data.path` tells them apart by {field})")
    return keys.to_numpy()


class WithinPeople(Scheme):
    """Each person has a table and folds of their own."""

    caveats = ("Each person was trained and tested on their own trials, so the score says nothing about new people.",)
    fewest_for_a_search = 2

    @abstractmethod
    def _keys(self, table: pd.DataFrame, task: Task) -> np.ndarray:
        """Name each of a person's samples by the fold that holds it out."""

    def sharing_a_model(self, people: list[Person]) -> list[list[Person]]:
        return [[person] for person in people]

    def _with_folds(self, own: FoldSet, task: Task) -> FoldSet:
        """Raises ``InputError`` with the reason if the person cannot be scored."""
        table = own.table
        (person,) = own.people
        if table["target"].nunique() < 2:
            raise InputError(f"they have only one {task.wording.target}")
        keys = self._keys(table, task)
        folds = []
        tests = table["tests"].to_numpy()
        for key in pd.unique(keys[tests]):
            test = np.flatnonzero((keys == key) & tests)
            is_apart = (keys != key) & ~overlapping(table, test, person.layout.duration)
            fold = Fold(f"{person.subject} {key}", np.flatnonzero(is_apart & table["trains"].to_numpy()), test)
            task.check_own_fold(table, fold, str(key))
            folds.append(fold)
        if not folds:
            raise InputError("no file of theirs fits `evaluation.test_where`")
        return replace(own, folds=folds)

    def _fold_sets(self, tables: dict[Person, pd.DataFrame], task: Task) -> tuple[list[FoldSet], list[str]]:
        fold_sets = []
        notes = []
        for person, table in tables.items():
            try:
                fold_sets.append(self._with_folds(pooled({person: table}, task), task))
            except InputError as reason:
                notes.append(f"Subject {person.subject} is left out: {reason}.")
        if not fold_sets:
            raise InputError(f"`evaluation.scheme: {self.settings.scheme}` can score no one. {' '.join(notes[:1])}")
        return fold_sets, notes

    def outer_fold(self, people: list[Person], held_out: list[str], task: Task, cache: Cache) -> list[FoldSet]:
        fold_sets, _ = self.fold_sets([person for person in people if person.subject in held_out], task, cache)
        return fold_sets


class WithinSubject(WithinPeople):
    def description(self, task: Task) -> str:
        return f"up to {self.settings.folds} folds of consecutive trials within each person"

    def _keys(self, table: pd.DataFrame, task: Task) -> np.ndarray:
        return task.blocks_of(table, self.settings.folds)


class LeaveOneSessionOut(WithinPeople):
    def description(self, task: Task) -> str:
        return "leaving out one session at a time within each person"

    def _keys(self, table: pd.DataFrame, task: Task) -> np.ndarray:
        return _several(table["session"], "session", "{session} or {day}")


class LeaveOneRunOut(WithinPeople):
    def description(self, task: Task) -> str:
        return "leaving out one run at a time within each person"

    def _keys(self, table: pd.DataFrame, task: Task) -> np.ndarray:
        return _several(run_names(table), "run", "{run}")
