"""Who and what is held out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.cohort.person import Person, run_names
from ...data.errors import InputError, listing
from ..config.sections import EvaluationSettings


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
    rows: np.ndarray | None = None  # of the people's samples, where only some classes take part

    @cached_property
    def codes(self) -> np.ndarray:
        return pd.Categorical(self.table["label"], self.classes).codes.astype(int)

    @cached_property
    def groups(self) -> np.ndarray:
        """What inner validation must keep together: people, or else stretches of signal."""
        keys = ["subject"] if len(self.people) > 1 else ["part", "unit"]
        return self.table.groupby(keys, sort=False).ngroup().to_numpy()


def deal_people(subjects: list[str], n_folds: int, seed: int) -> list[list[str]]:
    order = np.random.default_rng(seed).permutation(len(subjects))
    return [[subjects[index] for index in sorted(part)] for part in np.array_split(order, min(n_folds, len(subjects)))]


def held_out_people(subjects: list[str], evaluation: EvaluationSettings) -> list[list[str]]:
    if evaluation.scheme == "subject_kfold":
        return deal_people(subjects, evaluation.folds, evaluation.seed)
    return [[subject] for subject in subjects]


def people_fold(table: pd.DataFrame, held_out: list[str]) -> Fold:
    is_test = table["subject"].isin(held_out).to_numpy()
    return Fold(listing(held_out, 4), train=np.flatnonzero(~is_test), test=np.flatnonzero(is_test))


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
    for key in pd.unique(keys):
        test = np.flatnonzero(keys == key)
        train = np.flatnonzero((keys != key) & ~overlapping(table, test, seconds))
        if lost := set(table["label"]) - set(table["label"].iloc[train]):
            return f"holding out {key} leaves no training trial of '{lost.pop()}'"
        folds.append(Fold(f"{person.subject} {key}", train, test))
    return folds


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


def make_fold_sets(
    people: list[Person], classes: list[str], evaluation: EvaluationSettings, cache: Cache
) -> tuple[list[FoldSet], list[str]]:
    """Fold sets of the samples of ``classes``, and notes on people who cannot be scored."""
    tables = {person: table for person in people if (table := person.samples(cache))["label"].isin(classes).any()}
    subjects = [person.subject for person in tables]
    check_people(subjects, evaluation)
    if not evaluation.within_people:
        fold_set = _fold_set(tables, classes)
        table = fold_set.table
        if (table.groupby("subject")["label"].nunique() == 1).all():
            raise InputError(
                "Every person has trials of one class only, so classes cannot be told from people. Scores and "
                "permutations here work within a person: give each person two or more classes."
            )
        folds = [people_fold(table, held_out) for held_out in held_out_people(subjects, evaluation)]
        for fold in folds:
            if table["label"].iloc[fold.train].nunique() < 2:
                raise InputError(f"Without {fold.name}, the training people have only one class. Add people with both.")
        unlearnt = {
            f"With {fold.name} held out, no one is left to learn '{label}' from, so its trials all count as wrong."
            for fold in folds
            for label in set(table["label"]) - set(table["label"].iloc[fold.train])
        }
        return [replace(fold_set, folds=folds)], sorted(unlearnt)
    own = {person: _fold_set({person: table}, classes) for person, table in tables.items()}
    found = {person: _own_folds(person, fold_set.table, evaluation) for person, fold_set in own.items()}
    fold_sets = [replace(own[person], folds=folds) for person, folds in found.items() if not isinstance(folds, str)]
    notes = [f"Subject {person.subject} is left out: {why}." for person, why in found.items() if isinstance(why, str)]
    if not fold_sets:
        raise InputError(f"`evaluation.scheme: {evaluation.scheme}` can score no one. {' '.join(notes[:1])}")
    return fold_sets, notes
