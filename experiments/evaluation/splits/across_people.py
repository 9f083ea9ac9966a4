"""Schemes that hold whole people out, and train on the others."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person
from ....data.errors import InputError, listing
from ...folds import Fold, FoldSet
from ...tasks.base import Task
from .base import Scheme, deal_people, pooled, training_rows
from .calibration import calibrating, notes_on_calibration, with_calibration


def holding_out(fold_set: FoldSet, task: Task, groups_of_people: list[list[str]]) -> FoldSet:
    """Give a fold set one fold for each group of people."""
    numbers = {subject: number for number, subject in enumerate(fold_set.table["subject"].unique())}
    tests = fold_set.table["tests"].to_numpy()
    folds = []
    for people in groups_of_people:
        is_held_out = np.isin(fold_set.person_numbers, [numbers.get(subject, -1) for subject in people])
        train = training_rows(fold_set, task, ~is_held_out)
        folds.append(Fold(listing(people, 4), train=train, test=np.flatnonzero(is_held_out & tests)))
    return replace(fold_set, folds=folds)


def unscored_people(fold_set: FoldSet, task: Task) -> dict[str, str]:
    """Ask the task who cannot be scored, and why. Each person is held against those of their own data set."""
    tested = fold_set.table[fold_set.table["tests"]]
    datasets = tested["subject"].map({person.subject: person.dataset for person in fold_set.people})
    return {name: why for _, own in tested.groupby(datasets) for name, why in task.unscored(own).items()}


class AcrossPeople(Scheme):
    """Everyone's samples stand in one table, and each fold holds some people out."""

    fewest_for_a_search = 3

    def sharing_a_model(self, people: list[Person]) -> list[list[Person]]:
        return [people]

    def check_people(self, subjects: list[str]) -> None:
        if len(subjects) < 2:
            raise InputError(
                f"`{self.settings.scheme}` needs at least two people, but there is only one subject "
                f"({listing(subjects)}). Add people, or set `evaluation.scheme` to within_subject, leave_one_run_out "
                "or leave_one_session_out."
            )

    def _with_folds(self, everyone: FoldSet, task: Task) -> FoldSet:
        return holding_out(everyone, task, self.held_out_people([everyone], task))

    def _why_unscored(self) -> str:
        return "no file of theirs fits `evaluation.test_where`"

    def _fold_sets(self, tables: dict[Person, pd.DataFrame], task: Task) -> tuple[list[FoldSet], list[str]]:
        everyone = pooled(with_calibration(tables, task, self.settings), task)
        task.check_samples(everyone.table)
        table = everyone.table
        reasons = unscored_people(everyone, task)
        table = table.assign(tests=table["tests"] & ~table["subject"].isin(list(reasons)))
        fold_set = self._with_folds(replace(everyone, table=table), task)
        if not fold_set.folds:
            raise InputError("No trial that fits `evaluation.test_where` is left. Loosen it.")
        notes = task.check_folds(fold_set, self.settings)
        notes += [f"Subject {name} {reason}, so they train but are not scored." for name, reason in reasons.items()]
        explained = fold_set.tested.keys() | reasons.keys()
        if unscored := [person.subject for person in fold_set.people if person.subject not in explained]:
            notes.append(f"Not scored, since {self._why_unscored()}: {listing(unscored)}.")
        return [calibrating(fold_set)], sorted(set(notes)) + notes_on_calibration(fold_set)

    def outer_fold(self, people: list[Person], held_out: list[str], task: Task, cache: Cache) -> list[FoldSet]:
        (everyone,), _ = self.fold_sets(people, task, cache)
        return [calibrating(holding_out(everyone, task, [held_out]))]


class LeaveOneSubjectOut(AcrossPeople):
    def description(self, task: Task) -> str:
        return "leave-one-subject-out cross-validation"


class SubjectKFold(AcrossPeople):
    def description(self, task: Task) -> str:
        description = f"{self.settings.folds} folds of whole people{task.wording.dealt}"
        if self.settings.repeats > 1:
            description += f", dealt {self.settings.repeats} times, with a vote of the repeats on each prediction"
        return description

    def check_people(self, subjects: list[str]) -> None:
        super().check_people(subjects)
        if self.settings.folds > len(subjects):
            raise InputError(
                f"`evaluation.folds` is {self.settings.folds}, but there are {len(subjects)} people. Lower it."
            )

    def among(self, n_people: int) -> Self:
        changes = {"folds": min(self.settings.folds, n_people), "repeats": 1}
        return replace(self, settings=self.settings.model_copy(update=changes))

    def held_out_people(self, fold_sets: list[FoldSet], task: Task) -> list[list[str]]:
        return deal_people(fold_sets, task, self.settings.folds, self.settings.seed)

    def repeats(self, fold_sets: list[FoldSet], task: Task) -> list[list[FoldSet]]:
        (everyone,) = fold_sets
        seeds = np.random.default_rng([self.settings.seed, 2]).integers(2**32, size=self.settings.repeats - 1)
        deals = [deal_people(fold_sets, task, self.settings.folds, int(seed)) for seed in seeds]
        return [fold_sets, *([calibrating(holding_out(everyone, task, deal))] for deal in deals)]
