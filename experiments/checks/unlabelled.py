"""What a new person costs: their score when only a few of their trials are at hand to align with."""

from typing import Any

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ...data.signals import Signals
from ...features import Feature
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.problem import Problem, load_problem
from ..folds import Fold, FoldSet
from ..tasks.base import Task


def _units(feature: Feature, signals: Signals) -> np.ndarray:
    """Number the trials by the finest unit within which any part of the feature aligns."""
    for unit, numbers in (("run", signals.run_of_trial), ("session", signals.session_of_trial)):
        if unit in feature.alignment_units and numbers is not None:
            return numbers
    return np.zeros(len(signals.data), int)


def in_batches(feature: Feature, signals: Signals, size: int) -> np.ndarray:
    """Each trial's values from a batch of ``size`` consecutive trials alone. A last batch reaches back to be full."""
    units = _units(feature, signals)
    order = np.argsort(units, kind="stable")
    values = []
    for unit in np.unique(units):
        rows = np.flatnonzero(units == unit)
        for start in range(0, len(rows), size):
            stop = min(start + size, len(rows))
            batch = feature.prepare(signals.take(rows[max(stop - size, 0) : stop]))
            values.append(batch[start - stop :])
    return np.concatenate(values)[np.argsort(order)]


def _batched(shared: tuple[Feature, list[int], Cache], person: Person) -> list[np.ndarray]:
    feature, sizes, cache = shared
    signals = person.signals(cache)
    return [in_batches(feature, signals, size) for size in sizes]


def _predicted(shared: tuple[Problem, list[np.ndarray], Any], fold: Fold) -> np.ndarray:
    problem, variants, model = shared
    pipeline = problem.split([fold]).fit(model)
    return np.array([pipeline.decide(values[fold.test]) for values in variants])


def predictions_by_batch_size(
    task: Task, pipeline: Pipeline, fold_set: FoldSet, sizes: list[int], context: Context
) -> dict[int, np.ndarray]:
    """Predict each row, for each size below all of a unit's trials, and for that number itself.

    The training people always use all of their trials.
    """
    feature = pipeline.feature
    if fold_set.people[0].preprocess.average:
        raise InputError("class averages are no unlabelled trials")
    problem = load_problem(task, feature, fold_set, context.cache)
    unit_sizes = [np.bincount(_units(feature, person.signals(context.cache))) for person in fold_set.people]
    all_trials = int(np.median(np.concatenate(unit_sizes)))
    sizes = [size for size in sorted(set(sizes)) if size < all_trials]
    by_person = context.all("Curve unlabelled: Features", _batched, (feature, sizes, context.cache), fold_set.people)
    variants = [*map(np.concatenate, zip(*by_person, strict=True)), problem.samples.values]
    by_fold = context.all("Curve unlabelled", _predicted, (problem, variants, pipeline.model), fold_set.folds)
    predicted = np.zeros((len(variants), len(fold_set.table)), fold_set.targets.dtype)
    for fold, own in zip(fold_set.folds, by_fold, strict=True):
        predicted[:, fold.test] = own
    return dict(zip([*sizes, all_trials], predicted, strict=True))
