"""The one place that decides which task a cohort or an exported model has."""

from typing import Any

from ...data.cohort.planning import Cohort
from ...decoders.equal_classes import EqualClasses
from ..config.sections import EvaluationSettings
from .base import Task
from .person_classes import PersonClasses
from .trial_classes import TrialClasses

TASKS: dict[str, Any] = {task.name: task for task in (TrialClasses, PersonClasses)}


def task_of(cohort: Cohort, evaluation: EvaluationSettings) -> Task:
    if cohort.one_class_each:
        return PersonClasses(cohort.classes, evaluation.positive_class)
    return TrialClasses(cohort.classes)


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
