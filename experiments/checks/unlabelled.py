"""What a new person costs: their score when only a few of their trials are at hand to align with."""

from typing import Any

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ...data.signals import Signals
from ...features import Feature
from ...features.alignment import units_of
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.problem import Problem, load_problem
from ..folds import Fold, FoldSet
from ..tasks.base import Task


def in_batches(feature: Feature, signals: Signals, size: int) -> np.ndarray:
    """Each trial's values from a batch of ``size`` consecutive trials alone. A last batch reaches back to be full."""
    units = units_of(feature, signals)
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
    targets = problem.samples.targets[fold.calibration]
    return np.array([pipeline.calibrated(own[fold.calibration], targets).decide(own[fold.test]) for own in variants])


def predictions_of_variants(
    problem: Problem, pipeline: Pipeline, fold_set: FoldSet, by_person: list[Any], context: Context, title: str
) -> np.ndarray:
    """Predict each row from each variant of the held-out people's values, and lastly from their own.

    ``by_person`` has a list of variants for each person. Returns ``(n_variants + 1, n_rows)``.
    """
    variants = [np.concatenate(variant) for variant in zip(*by_person, strict=True)]
    if fold_set.rows is not None:
        variants = [variant[fold_set.rows] for variant in variants]
    variants.append(problem.samples.values)
    by_fold = context.all(title, _predicted, (problem, variants, pipeline.model), fold_set.folds)
    predicted = np.zeros((len(variants), len(fold_set.table)), fold_set.targets.dtype)
    for fold, own in zip(fold_set.folds, by_fold, strict=True):
        predicted[:, fold.test] = own
    return predicted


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
    unit_sizes = [np.bincount(units_of(feature, person.signals(context.cache))) for person in fold_set.people]
    all_trials = int(np.median(np.concatenate(unit_sizes)))
    sizes = [size for size in sorted(set(sizes)) if size < all_trials]
    by_person = context.all("Curve unlabelled: Features", _batched, (feature, sizes, context.cache), fold_set.people)
    predicted = predictions_of_variants(problem, pipeline, fold_set, by_person, context, "Curve unlabelled")
    return dict(zip([*sizes, all_trials], predicted, strict=True))
