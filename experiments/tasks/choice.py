"""The one place that decides which task a cohort or an exported model has."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ...data.settings import Target
from ...decoders.equal_classes import EqualClasses
from ..config.sections import EvaluationSettings
from ..statistics.intervals import effective_trials, mean_interval, score_interval
from ..statistics.metrics import Metric
from ..statistics.one_class_each import weighted_hits
from .base import Task
from .person_classes import CLASS_METRIC, PersonClasses
from .person_numbers import PersonNumbers
from .trial_classes import TrialClasses
from .trial_numbers import TrialNumbers

TASKS: dict[str, Any] = {task.name: task for task in (TrialClasses, PersonClasses, TrialNumbers, PersonNumbers)}


def task_of_trials(
    trials: pd.DataFrame, classes: list[str], target: Target | None, positive: str | None = None
) -> Task:
    """Choose the task that planned trials pose, from their `subject` and their `label` or `target`."""
    by_person = trials.groupby("subject")["target" if target else "label"].nunique()
    has_one_each = len(by_person) > 1 and by_person.max() == 1
    if target and has_one_each:
        return PersonNumbers(target.name, target.unit)
    if target:
        return TrialNumbers(target.name, target.unit)
    if has_one_each and len(classes) > 1:
        return PersonClasses(classes, positive)
    return TrialClasses(classes)


def task_of(cohort: Cohort, evaluation: EvaluationSettings) -> Task:
    trials = pd.concat([person.planned for person in cohort.people])
    return task_of_trials(trials, cohort.classes, cohort.target, evaluation.positive_class)


def task_facts(task: Task) -> dict[str, Any]:
    """What an exported model keeps of its task."""
    return {"task": {"name": task.name, **task.stored()}}


def stored_task(facts: dict[str, Any], decoder: Any) -> Task:
    """The task of an exported model. Before version 0.3.0, a model named only its classes."""
    if "task" in facts:
        arguments = dict(facts["task"])
        return TASKS[arguments.pop("name")](**arguments)
    if isinstance(decoder, EqualClasses):
        return PersonClasses(facts["classes"])
    return TrialClasses(facts["classes"])


def logged_scores(
    scores: pd.DataFrame, metric: Metric, logged: Callable[[str], pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Make past runs' scores comparable, as `Task.comparable` does, and give each column's mean with its interval.

    ``scores`` has people by pipelines, and ``logged`` gives the same table for another name in `logged_by_person`.
    """
    classes = logged(CLASS_METRIC)
    if classes.empty:
        return scores, pd.DataFrame(
            {title: np.clip(mean_interval(own), metric.lowest, 1) for title, own in scores.items()}
        )
    classes = classes.reindex(scores.index)
    if classes.isna().any(axis=None):
        raise InputError("Some of these runs classify people and others trials. Compare runs of one kind.")
    weighted = scores.apply(lambda own: weighted_hits(own, classes[own.name]))
    intervals = {
        title: score_interval([own.mean()], effective_trials(classes[title])) for title, own in weighted.items()
    }
    return weighted, pd.DataFrame(intervals)
