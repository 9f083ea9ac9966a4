"""Schemes that hold out a whole data set or site, and train on the others."""

from dataclasses import dataclass, replace
from typing import Self

from ....data.cohort.grouping import groups_of
from ....data.errors import InputError, listing
from ....data.finding.recording import DATASET
from ...folds import FoldSet
from ...tasks.base import Task
from .across_people import AcrossPeople, holding_out


@dataclass(frozen=True)
class LeaveOneGroupOut(AcrossPeople):
    """Hold out the people who share a value of `evaluation.group`.

    ``in_a_search`` says that one group is held out already. If only one is left, its people are held out in turn.
    """

    in_a_search: bool = False

    caveats = ("Intervals and tests are over the people of these groups. Another one may score outside them.",)

    @property
    def field(self) -> str:
        return str(self.settings.group)

    @property
    def noun(self) -> str:
        return self.field

    def description(self, task: Task) -> str:
        return f"leaving out one {self.noun} at a time"

    def among(self, n_people: int) -> Self:
        return replace(self, in_a_search=True)

    def _why_unscored(self) -> str:
        return f"{super()._why_unscored()}, or no other {self.noun} may train"

    def _held_out(self, everyone: FoldSet) -> dict[str, list[str]]:
        """Give the people of each group that can be tested on a fit to the others."""
        table = everyone.table
        groups = table["subject"].map(groups_of(everyone.people, self.field))
        training = set(groups[table["trains"]])
        members = {name: list(table["subject"][groups == name].unique()) for name in groups[table["tests"]].unique()}
        held_out = {name: people for name, people in members.items() if training - {name}}
        if held_out:
            return held_out
        if self.in_a_search:
            return {subject: [subject] for subject in table["subject"][table["tests"]].unique()}
        raise InputError(
            f"`{self.settings.scheme}` needs one {self.noun} to score and another to train on, but there is only "
            f"{listing(sorted(training | set(members)))}. Add one, or use leave_one_subject_out."
        )

    def held_out_people(self, fold_sets: list[FoldSet], task: Task) -> list[list[str]]:
        (everyone,) = fold_sets
        return list(self._held_out(everyone).values())

    def held_out_of_a_search(self, fold_sets: list[FoldSet], task: Task, n_folds: int) -> list[list[str]]:
        return self.held_out_people(fold_sets, task)

    def _with_folds(self, everyone: FoldSet, task: Task) -> FoldSet:
        held_out = self._held_out(everyone)
        folds = holding_out(everyone, task, list(held_out.values())).folds
        return replace(everyone, folds=[replace(fold, name=name) for fold, name in zip(folds, held_out, strict=True)])


class LeaveOneDatasetOut(LeaveOneGroupOut):
    caveats = ("Intervals and tests are over the people of these data sets. Another one may score outside them.",)

    @property
    def field(self) -> str:
        return DATASET

    @property
    def noun(self) -> str:
        return "data set"

    def _held_out(self, everyone: FoldSet) -> dict[str, list[str]]:
        if DATASET not in everyone.people[0].parts[0].recording.fields:
            raise InputError(
                "`leave_one_dataset_out` needs `datasets`, with two or more. Add it, or change the scheme."
            )
        return super()._held_out(everyone)
