"""Who and what is held out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person, run_names
from ....data.errors import InputError, listing
from ...config.sections import EvaluationSettings
from .people_folds import check_class_sizes, classes_of_people, deal_by_class, equal_rows
from .sides import with_sides


@dataclass(frozen=True)
class Fold:
    name: str
    train: np.ndarray
    test: np.ndarray


@dataclass(frozen=True, eq=False)
class FoldSet:
    """People whose rows are pooled: everyone, or one person under a within-person scheme."""

    people: list[Person]
    table: pd.DataFrame
    classes: list[str]
    folds: list[Fold]
    rows: np.ndarray | None = None  # of the people's samples, where only some take part
    one_class_each: bool = False

    @cached_property
    def codes(self) -> np.ndarray:
        return pd.Categorical(self.table["label"], self.classes).codes.astype(int)

    @cached_property
    def groups(self) -> np.ndarray:
        """What inner validation must keep together: people, or else stretches of signal."""
        keys = ["subject"] if len(self.people) > 1 else ["part", "unit"]
        return self.table.groupby(keys, sort=False).ngroup().to_numpy()

    @cached_property
    def tested(self) -> dict[str, np.ndarray]:
        """Each person's rows that some fold tests."""
        rows = np.sort(np.concatenate([fold.test for fold in self.folds]))
        by_person = self.table.iloc[rows].groupby("subject", sort=False).indices
        return {str(subject): rows[own] for subject, own in by_person.items()}

    @property
    def scored_together(self) -> list[np.ndarray]:
        """The rows behind each balanced accuracy: a person's, or one row of every person where each has one class."""
        by_person = list(self.tested.values())
        return [np.array([own[0] for own in by_person])] if self.one_class_each else by_person

    def training_rows(self, allowed: np.ndarray) -> np.ndarray:
        """Those of the mask ``allowed`` that may train."""
        rows = np.flatnonzero(allowed & self.table["trains"].to_numpy())
        return equal_rows(self.table, rows) if self.one_class_each and len(rows) else rows

    def for_training(self) -> "FoldSet":
        """The rows that a fit on everyone takes."""
        kept = self.training_rows(np.ones(len(self.table), bool))
        rows = kept if self.rows is None else self.rows[kept]
        return replace(self, table=self.table.iloc[kept].reset_index(drop=True), folds=[], rows=rows)

    def holding_out(self, groups_of_people: list[list[str]]) -> "FoldSet":
        folds = []
        for people in groups_of_people:
            is_held_out = self.table["subject"].isin(people).to_numpy()
            test = np.flatnonzero(is_held_out & self.table["tests"].to_numpy())
            folds.append(Fold(listing(people, 4), train=self.training_rows(~is_held_out), test=test))
        return replace(self, folds=folds)


def deal_people(fold_sets: list[FoldSet], n_folds: int, seed: int) -> list[list[str]]:
    """Seeded groups of the people who can be tested."""
    table = pd.concat([fold_set.table for fold_set in fold_sets]).query("tests")
    if fold_sets[0].one_class_each:
        return deal_by_class(classes_of_people(table), n_folds, seed)
    subjects = list(table["subject"].unique())
    order = np.random.default_rng(seed).permutation(len(subjects))
    return [[subjects[index] for index in sorted(part)] for part in np.array_split(order, min(n_folds, len(subjects)))]


def held_out_people(fold_sets: list[FoldSet], evaluation: EvaluationSettings) -> list[list[str]]:
    if evaluation.scheme == "subject_kfold":
        return deal_people(fold_sets, evaluation.folds, evaluation.seed)
    return [[subject] for fold_set in fold_sets for subject in fold_set.table.query("tests")["subject"].unique()]


def check_people(subjects: list[str], evaluation: EvaluationSettings) -> None:
    if evaluation.within_people:
        return
    if len(subjects) < 2:
        raise InputError(
            f"`{evaluation.scheme}` needs at least two people, but there is only one subject ({listing(subjects)}). "
            "Add people, or set `evaluation.scheme` to within_subject, leave_one_run_out or leave_one_session_out."
        )
    if evaluation.scheme == "subject_kfold" and evaluation.folds > len(subjects):
        raise InputError(f"`evaluation.folds` is {evaluation.folds}, but there are {len(subjects)} people. Lower it.")


def overlapping(table: pd.DataFrame, test: np.ndarray, seconds: float) -> np.ndarray:
    """Which of one person's rows share samples with a row of ``test``."""
    starts = table["start"].to_numpy()
    parts = table["part"].to_numpy()
    near = np.zeros(len(table), bool)
    for part in np.unique(parts[test]):
        own = parts == part
        held = np.sort(starts[test][parts[test] == part])
        reach = seconds * (1 - 1e-3)
        near[own] = np.searchsorted(held, starts[own] + reach) > np.searchsorted(held, starts[own] - reach, "right")
    return near & ~np.isnan(starts)


def _stretch_numbers(table: pd.DataFrame, n_folds: int) -> np.ndarray | str:
    """Each class's stretches of signal, in the order recorded, are cut into consecutive folds."""
    units = table.groupby(["part", "unit"], sort=False).ngroup().to_numpy()
    numbers = np.zeros(len(table), int)
    for label, rows in table.groupby("label").indices.items():
        distinct, rank = np.unique(units[rows], return_inverse=True)
        if len(distinct) < 2:
            return (
                f"the class '{label}' is a single stretch of signal, whose segments cannot stand on both sides of a "
                "split (use leave_one_subject_out, or record each class more than once)"
            )
        numbers[rows] = rank * min(n_folds, len(distinct)) // len(distinct)
    return numbers + 1


def _own_folds(person: Person, table: pd.DataFrame, evaluation: EvaluationSettings) -> list[Fold] | str:
    """A person's folds, or why there are none."""
    if table["label"].nunique() < 2:
        return "they have only one class"
    if evaluation.scheme == "within_subject":
        keys = _stretch_numbers(table, evaluation.folds)
        if isinstance(keys, str):
            return keys
    elif evaluation.scheme == "leave_one_session_out":
        keys = table["session"].to_numpy()
    else:
        keys = run_names(table).to_numpy()
    if len(set(keys)) < 2:
        field = "{session} or {day}" if evaluation.scheme == "leave_one_session_out" else "{run}"
        return f"they have only one {evaluation.scheme.split('_')[2]} (`data.path` tells them apart by {field})"
    folds = []
    seconds = person.layout.duration
    tests = table["tests"].to_numpy()
    for key in pd.unique(keys[tests]):
        test = np.flatnonzero((keys == key) & tests)
        train = np.flatnonzero((keys != key) & table["trains"].to_numpy() & ~overlapping(table, test, seconds))
        if lost := set(table["label"]) - set(table["label"].iloc[train]):
            return f"holding out {key} leaves no training trial of '{lost.pop()}'"
        folds.append(Fold(f"{person.subject} {key}", train, test))
    return folds or "no file of theirs fits `evaluation.test_where`"


def _fold_set(tables: dict[Person, pd.DataFrame], classes: list[str]) -> FoldSet:
    table = pd.concat(tables.values(), ignore_index=True)
    wanted = table["label"].isin(classes)
    return FoldSet(
        people=list(tables),
        table=table[wanted].reset_index(drop=True),
        classes=classes,
        folds=[],
        rows=None if wanted.all() else np.flatnonzero(wanted),
    )


def _across_people(fold_set: FoldSet, evaluation: EvaluationSettings) -> tuple[list[FoldSet], list[str]]:
    table = fold_set.table
    if fold_set.one_class_each:
        check_class_sizes(classes_of_people(table), fewest=2)
    elif (table.groupby("subject")["label"].nunique() == 1).all():
        raise InputError(
            "Every person is left with trials of one class only, but this analysis compares classes within a person. "
            "Give each person two or more."
        )
    fold_set = fold_set.holding_out(held_out_people([fold_set], evaluation))
    if not fold_set.folds:
        raise InputError("No trial that fits `evaluation.test_where` is left. Loosen it.")
    notes = set()
    labels = set(table["label"].unique())
    for fold in fold_set.folds:
        learnt = {fold_set.classes[code] for code in np.unique(fold_set.codes[fold.train])}
        if len(learnt) < 2:
            remedy = "Loosen `evaluation.train_where`." if evaluation.train_where else "Add people with both."
            raise InputError(f"Without {fold.name}, the training people have only one class. {remedy}")
        notes |= {
            f"With {fold.name} held out, no one is left to learn '{label}' from, so its trials all count as wrong."
            for label in labels - learnt
        }
    if unscored := [person.subject for person in fold_set.people if person.subject not in fold_set.tested]:
        notes.add(f"Not scored, since no file of theirs fits `evaluation.test_where`: {listing(unscored)}.")
    return [fold_set], sorted(notes)


def make_fold_sets(
    people: list[Person], classes: list[str], evaluation: EvaluationSettings, cache: Cache, one_class_each: bool = False
) -> tuple[list[FoldSet], list[str]]:
    """Fold sets of the samples of ``classes``, and notes on people who cannot be scored."""
    tables = {person: table for person in people if (table := person.samples(cache))["label"].isin(classes).any()}
    check_people([person.subject for person in tables], evaluation)
    tables = with_sides(tables, evaluation)
    if not evaluation.within_people:
        return _across_people(replace(_fold_set(tables, classes), one_class_each=one_class_each), evaluation)
    own = {person: _fold_set({person: table}, classes) for person, table in tables.items()}
    found = {person: _own_folds(person, fold_set.table, evaluation) for person, fold_set in own.items()}
    fold_sets = [replace(own[person], folds=folds) for person, folds in found.items() if not isinstance(folds, str)]
    notes = [f"Subject {person.subject} is left out: {why}." for person, why in found.items() if isinstance(why, str)]
    if not fold_sets:
        raise InputError(f"`evaluation.scheme: {evaluation.scheme}` can score no one. {' '.join(notes[:1])}")
    return fold_sets, notes
