"""`evaluation.calibration`: which labelled trials of a held-out person a pipeline is given, and which are scored."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....data.cohort.person import Person
from ....data.errors import InputError, listing
from ....data.finding.recording import matching
from ....data.finding.selection import refuse_absent_values
from ...config.sections import EvaluationSettings
from ...folds import Fold, FoldSet
from ...tasks.base import Task
from .within_people import overlapping

_KEY = "evaluation.calibration"
_FEWEST_CHANGES_OF_CLASS = 0.3  # as a share of those in a random order


def places_in_class(table: pd.DataFrame, candidates: np.ndarray) -> np.ndarray:
    """Number each person's candidate trials of each class from 0, with infinity for other rows.

    The segments of one trial share its number.
    """
    trials = table.groupby(["subject", "part", "unit"], sort=False).ngroup()
    by_class = trials[candidates].groupby([table["subject"], table["label"]])
    return by_class.rank("dense").reindex(table.index, fill_value=np.inf).to_numpy() - 1


def left_to_score(table: pd.DataFrame, calibrates: np.ndarray, seconds: float, causal: bool) -> np.ndarray:
    """Mark the rows that share no sample with a calibration trial. If `causal`, they must come after all of them."""
    scored = ~calibrates
    for rows in table.groupby("subject").indices.values():
        given = np.flatnonzero(calibrates[rows])
        scored[rows] &= ~overlapping(table.iloc[rows], given, seconds)
        if causal and len(given):
            scored[rows[: given[-1]]] = False
    return scored


def _with_calibration(
    person: Person, table: pd.DataFrame, candidates: np.ndarray, evaluation: EvaluationSettings, n_trials: int | None
) -> pd.DataFrame:
    is_tested = table["tests"].any()
    calibrates = candidates & is_tested
    if n_trials:
        places = places_in_class(table, calibrates)
        counts = pd.Series(places[calibrates]).groupby(table["label"].to_numpy()[calibrates]).max() + 1
        if (counts < n_trials).any():
            raise InputError(
                f"`{_KEY}.trials` is {n_trials}, but subject {person.subject} has only {counts.min():.0f} trials of "
                f"{counts.idxmin()} to take them from. Lower it."
            )
        calibrates = places < n_trials
    if table["label"][calibrates].nunique() == 1:
        raise InputError(
            f"`{_KEY}` gives subject {person.subject} trials of one class only, {table['label'][calibrates].iloc[0]}. "
            "Choose trials of every class."
        )
    tests = table["tests"] & left_to_score(table, calibrates, person.layout.duration, evaluation.causal)
    if lost := set(table["label"][table["tests"]]) - set(table["label"][tests]):
        remedy = "Calibrate on fewer trials, or on other files than those that are scored."
        if evaluation.causal:
            remedy += " With `evaluation.causal`, only trials after the calibration can be scored."
        raise InputError(f"`{_KEY}` leaves subject {person.subject} no trial of {min(lost)} to score. {remedy}")
    return table.assign(tests=tests, calibrates=calibrates)


def with_calibration(
    tables: dict[Person, pd.DataFrame], task: Task, evaluation: EvaluationSettings
) -> dict[Person, pd.DataFrame]:
    """Add the column `calibrates` to each person's samples, and take those rows out of `tests`."""
    settings = evaluation.calibration
    if settings is None:
        return tables
    if not task.allows("calibration"):
        raise InputError(f"`{_KEY}` does not suit this task: {task.unavailable['calibration']}. Remove it.")
    if any(person.preprocess.average for person in tables):
        raise InputError(f"`{_KEY}` needs single trials. Remove it, or `preprocess.average`.")
    recordings = [part.recording for person in tables for part in person.parts]
    refuse_absent_values(recordings, settings.where, f"{_KEY}.where")
    chosen = set(matching(recordings, settings.where, f"{_KEY}.where"))
    marked = {}
    for person, table in tables.items():
        candidates = table["tests"].to_numpy()
        if settings.where:
            candidates = np.array([part.recording in chosen for part in person.parts])[table["part"].to_numpy()]
        marked[person] = _with_calibration(person, table, candidates, evaluation, settings.trials)
    if not any(table["calibrates"].any() for table in marked.values()):
        raise InputError(f"`{_KEY}.where`: no one who is scored has a file with all of these values. Loosen it.")
    return marked


def by_person(fold_set: FoldSet, calibrates: np.ndarray) -> list[Fold]:
    """Split each fold by its held-out people, who each get their own rows among those that `calibrates` marks."""
    subjects = fold_set.table["subject"].to_numpy()
    return [
        replace(
            fold,
            test=fold.test[subjects[fold.test] == subject],
            calibration=np.flatnonzero(calibrates & (subjects == subject)),
        )
        for fold in fold_set.folds
        for subject in pd.unique(subjects[fold.test])
    ]


def calibrating(fold_set: FoldSet) -> FoldSet:
    """Give the folds their calibration rows, if the table marks any."""
    if "calibrates" not in fold_set.table:
        return fold_set
    return replace(fold_set, folds=by_person(fold_set, fold_set.table["calibrates"].to_numpy()))


def _comes_in_blocks(table: pd.DataFrame) -> bool:
    """Tell whether calibration trials share a recording with scored ones, in which the class seldom changes."""
    by_recording = table.groupby(["subject", "part"])
    shared = table[by_recording["calibrates"].transform("any") & by_recording["tests"].transform("any")]
    trials = shared.drop_duplicates(["subject", "part", "unit"])
    before = trials.groupby(["subject", "part"])["label"].shift().dropna()
    at_random = 1 - (trials["label"].value_counts(normalize=True) ** 2).sum()
    return bool((trials["label"][before.index] != before).mean() < _FEWEST_CHANGES_OF_CLASS * at_random)


def notes_on_calibration(fold_set: FoldSet) -> list[str]:
    """Declare the calibration trials, and say who has none."""
    table = fold_set.table
    if "calibrates" not in table:
        return []
    counts = table.groupby("subject")["calibrates"].sum()[list(fold_set.tested)]
    notes = [
        f"Each pipeline was calibrated on labelled trials of the held-out person (a median of {counts.median():g} "
        "over all classes), which were not scored."
    ]
    if (counts == 0).any():
        notes.append(
            f"Not calibrated, since no file of theirs fits `{_KEY}.where`: {listing(counts.index[counts == 0])}."
        )
    if _comes_in_blocks(table):
        notes.append(
            "The classes come in blocks, and calibration trials share recordings with scored ones, so slow drift can "
            f"pass for a gain. Calibrate on other recordings, with `{_KEY}.where`."
        )
    return notes
