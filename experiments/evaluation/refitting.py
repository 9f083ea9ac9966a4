"""A fold again under shuffled targets. Only what follows the first use of labels is repeated."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from ...decoders.traits import group_arguments, relabels_at_once
from ..folds import Fold
from .failures import failure_text
from .fitting import Fit, Outcomes, calibrated_for
from .problem import Problem, Split


def _at_once(decoder: Any, split: Split, folds: list[Fold], labellings: np.ndarray) -> list[np.ndarray]:
    """Leave all labellings to a decoder that shares its work between them."""
    training = split.training
    test = split.held_out(np.concatenate([fold.test for fold in folds]))
    groups = group_arguments(decoder, training.groups)
    predicted = clone(decoder).predict_relabelled(training.values, labellings, test, **groups)
    return np.split(predicted, np.cumsum([len(fold.test) for fold in folds])[:-1], axis=1)


def _refitted(decoder: Any, split: Split, folds: list[Fold], targets: np.ndarray, groups: np.ndarray) -> list[Any]:
    """Predict each fold under one shuffle. Training rows with one target can only give that one."""
    labelling = targets[folds[0].train]
    if not np.ptp(labelling):
        return [np.full(len(fold.test), labelling[0]) for fold in folds]
    pipeline = split.with_targets(labelling).fit(decoder)
    return [
        calibrated_for(fold, pipeline, split, targets).decide(split.held_out(fold.test), groups[fold.test])
        for fold in folds
    ]


def _relabelled(
    decoder: Any, split: Split, folds: list[Fold], shuffles: np.ndarray, groups: np.ndarray
) -> list[np.ndarray]:
    """Each fold's predictions, ``(n_shuffles, n_tested)``."""
    labellings = shuffles[:, folds[0].train]
    is_calibrated = any(len(fold.calibration) for fold in folds)
    if not is_calibrated and relabels_at_once(decoder, labellings):
        return _at_once(decoder, split, folds, labellings)
    by_shuffle = [_refitted(decoder, split, folds, targets, groups) for targets in shuffles]
    return [np.array(rows) for rows in zip(*by_shuffle, strict=True)]


def _under_shuffles(problem: Problem, fit: Fit, shuffles: np.ndarray) -> Outcomes:
    n_free = next((index for index, step in enumerate(problem.steps) if step.uses_labels), len(problem.steps))
    free = problem.split_after_steps(fit.folds, n_free)
    # A step that uses labels must be fitted anew for each shuffle; decoders alone take them all in one batch.
    batches = shuffles[:, None] if free.steps else [shuffles]
    predicted: dict[str, list[list[np.ndarray]]] = {name: [] for name in fit.decoders}
    outcomes: Outcomes = {}
    for batch in batches:
        labelling = batch[0, fit.folds[0].train]
        split = free.with_targets(labelling).after_steps() if np.ptp(labelling) else free
        for name in predicted.keys() - outcomes.keys():
            try:
                predicted[name].append(_relabelled(fit.decoders[name], split, fit.folds, batch, problem.samples.groups))
            except Exception as error:
                outcomes[name] = failure_text(error)
    for name in predicted.keys() - outcomes.keys():
        outcomes[name] = [{"predicted": np.concatenate(rows)} for rows in zip(*predicted[name], strict=True)]
    return outcomes


def refit_fold(problems: Mapping[int, Problem], fit: Fit) -> Outcomes:
    """Predict the held-out rows under each of the job's shuffles."""
    problem = problems[fit.fold_set]
    try:
        return _under_shuffles(problem, fit, np.asarray(fit.shuffles, problem.samples.targets.dtype))
    except Exception as error:
        return dict.fromkeys(fit.decoders, failure_text(error))
