"""A scikit-learn splitter as the scheme. It must keep each person on one side, and test no one twice."""

import copy
import warnings
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....data.errors import InputError, listing
from ...config.splitter import splitter_entry
from ...folds import Fold, FoldSet
from ...tasks.base import Task
from .across_people import AcrossPeople
from .base import training_rows

_KEEP_PEOPLE_APART = (
    "Use one that takes `groups`, such as GroupKFold or LeaveOneGroupOut. To train and test within each person, set "
    "`evaluation.scheme: within_subject`."
)


class FromSplitter(AcrossPeople):
    """The splitter is given a row for each sample, with its target as ``y`` and its person as ``groups``."""

    @property
    def _name(self) -> str:
        return type(self.settings.splitter).__name__

    def description(self, task: Task) -> str:
        n_splits = (splitter_entry(self.settings.splitter) or {}).get("n_splits")
        if n_splits is None:
            return f"cross-validation over whole people with the splitter {self._name}"
        return f"cross-validation over whole people with the splitter {self._name} (n = {n_splits})"

    def _fresh_splitter(self) -> Any:
        """A copy that gives the same folds each time, since controls and curves must use those of the score."""
        splitter = copy.deepcopy(self.settings.splitter)
        if getattr(splitter, "random_state", 0) is None and getattr(splitter, "shuffle", True):
            splitter.random_state = self.settings.seed
        return splitter

    def among(self, n_people: int) -> "FromSplitter":
        splitter = copy.deepcopy(self.settings.splitter)
        if getattr(splitter, "n_splits", 0) > n_people:
            splitter.n_splits = n_people
        return replace(self, settings=self.settings.model_copy(update={"splitter": splitter}))

    def _splits(self, table: pd.DataFrame) -> list[tuple[np.ndarray, np.ndarray]]:
        """Masks of the training and test rows of each fold."""
        splitter = self._fresh_splitter()
        rows = np.arange(len(table))
        if len(getattr(splitter, "test_fold", rows)) != len(rows):
            raise InputError(
                f"`evaluation.scheme`: {self._name} was made for {len(splitter.test_fold)} trials, but there are "
                f"{len(rows)} to split. {_KEEP_PEOPLE_APART}"
            )
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The groups parameter is ignored")
                splits = list(splitter.split(rows[:, None], table["target"].to_numpy(), table["subject"].to_numpy()))
            return [(np.isin(rows, rows[train]), np.isin(rows, rows[test])) for train, test in splits]
        except (ValueError, TypeError, IndexError) as error:
            raise InputError(
                f"`evaluation.scheme`: {self._name} cannot split the trials of {table['subject'].nunique()} people: "
                f"{error}"
            ) from None

    def _checked_splits(self, table: pd.DataFrame) -> list[tuple[np.ndarray, np.ndarray]]:
        splits = self._splits(table)
        subjects = table["subject"]
        for number, (train, test) in enumerate(splits, 1):
            if on_both := sorted(set(subjects[train]) & set(subjects[test])):
                raise InputError(
                    f"`evaluation.scheme`: in fold {number}, {self._name} both trains and tests on {listing(on_both)}, "
                    f"so the score would not hold for new people. {_KEEP_PEOPLE_APART}"
                )
            if not train.any() or not test.any():
                raise InputError(f"`evaluation.scheme`: fold {number} of {self._name} has an empty side.")
        times_tested = Counter(subject for _, test in splits for subject in subjects[test].unique())
        if repeated := [subject for subject, count in times_tested.items() if count > 1]:
            raise InputError(
                f"`evaluation.scheme`: {self._name} tests {listing(repeated)} in several folds, but the statistics "
                "take one score for each person. Use GroupKFold, LeaveOneGroupOut, or a single split."
            )
        return splits

    def _with_folds(self, everyone: FoldSet, task: Task) -> FoldSet:
        table = everyone.table
        folds = []
        for train, test in self._checked_splits(table):
            rows = np.flatnonzero(test & table["tests"].to_numpy())
            if len(rows):
                name = listing(table["subject"].iloc[rows].unique(), 4)
                folds.append(Fold(name, train=training_rows(everyone, task, train), test=rows))
        return replace(everyone, folds=folds)

    def _why_unscored(self) -> str:
        reason = f"{self._name} tests them in no fold"
        if self.settings.test_where:
            reason += f", or {super()._why_unscored()}"
        return reason

    def held_out_of_a_search(self, fold_sets: list[FoldSet], task: Task, n_folds: int) -> list[list[str]]:
        return self.held_out_people(fold_sets, task)

    def held_out_people(self, fold_sets: list[FoldSet], task: Task) -> list[list[str]]:
        (everyone,) = fold_sets
        table = everyone.table
        splits = self._checked_splits(table)
        if not all((train | test).all() for train, test in splits):
            raise InputError(
                f"`evaluation.scheme`: {self._name} leaves trials out of both sides of a fold, but a search trains on "
                "everyone who is not held out. Use a splitter that leaves none out, or fix the settings."
            )
        groups = [list(table["subject"][test & table["tests"].to_numpy()].unique()) for _, test in splits]
        return [people for people in groups if people]
