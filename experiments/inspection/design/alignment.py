"""Fitting a paradigm's start to who has which class: what may be aligned, and by which unit."""

from typing import Any

import pandas as pd

from ....data.settings import DataSettings
from ...tasks.base import Task
from ...tasks.choice import task_of_trials

_FEWEST_TRIALS_OF_A_SESSION = 30
_MAKE_PEOPLE_ALIKE = ("align", "whiten")


def task_posed_by(trials: pd.DataFrame, data: DataSettings) -> Task:
    return task_of_trials(trials, list(trials["label"].unique()), data.target)


def _unit(trials: pd.DataFrame) -> str:
    """Sessions, where people have several and each holds every class in like shares."""
    counts = pd.crosstab([trials["subject"], trials["session"]], trials["label"])
    shares = counts.div(counts.sum(axis=1), axis=0)
    are_alike = (shares.min() > 0.6 * shares.max()).all()
    are_several = len(counts) > trials["subject"].nunique()
    are_long = counts.sum(axis=1).min() >= _FEWEST_TRIALS_OF_A_SESSION
    return "session" if are_several and are_alike and are_long else "subject"


def _aligned_by(entry: Any, unit: str | None) -> Any:
    if not isinstance(entry, dict):
        return entry
    if unit is None:
        return {key: _aligned_by(value, unit) for key, value in entry.items() if key not in _MAKE_PEOPLE_ALIKE}
    return {key: unit if key == "align" else _aligned_by(value, unit) for key, value in entry.items()}


def aligned_for(features: dict[str, Any], trials: pd.DataFrame, task: Task) -> dict[str, Any]:
    """Set the features' alignment. ``trials`` has each planned trial's `subject`, `session` and `label`."""
    return _aligned_by(features, _unit(trials) if task.allows("alignment") else None)
