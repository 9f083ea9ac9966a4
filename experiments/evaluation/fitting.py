"""What happens inside one fold, from samples to predictions. Nothing here is given the label of a tested sample."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.cache import Entry
from ...decoders.traits import chosen_by, losses_of
from ..folds import Fold
from .failures import failure_text
from .fitted_pipeline import FittedPipeline
from .problem import Problem, Split

Outcomes = dict[str, list[Entry] | str]  # by decoder: an entry for each fold, or why it failed


@dataclass(frozen=True, eq=False)
class Fit:
    """A worker's job: fit ``decoders`` on the training rows that ``folds`` share, and predict each fold.

    ``shuffles`` holds other targets for the table's rows, ``(n_shuffles, n_rows)``, in a permutation test.
    """

    fold_set: int
    folds: list[Fold]
    decoders: dict[str, Any]
    shuffles: np.ndarray | None = None


def calibrated_for(fold: Fold, pipeline: FittedPipeline, split: Split, targets: np.ndarray) -> FittedPipeline:
    """Give a pipeline a fold's calibration rows, which are the only held-out ones whose targets it may see."""
    return pipeline.calibrated(split.held_out(fold.calibration), targets[fold.calibration])


def _tested(fold: Fold, pipeline: FittedPipeline, split: Split, problem: Problem) -> Entry:
    pipeline = calibrated_for(fold, pipeline, split, problem.samples.targets)
    predictions = pipeline.predict_values(split.held_out(fold.test), problem.samples.groups[fold.test])
    return {
        "predicted": predictions.predicted,
        "scores": predictions.scores,
        "history": losses_of(pipeline.decoder),
        "chosen": split.chosen | chosen_by(pipeline.decoder),
    }


def fit_fold(problems: Mapping[int, Problem], fit: Fit) -> Outcomes:
    """Fit the feature's steps once, then each decoder, and predict the held-out rows."""
    problem = problems[fit.fold_set]
    started = time.thread_time()
    try:
        split = problem.split_after_steps(fit.folds)
    except Exception as error:
        return dict.fromkeys(fit.decoders, failure_text(error))
    for_steps = time.thread_time() - started
    outcomes: Outcomes = {}
    for name, decoder in fit.decoders.items():
        started = time.thread_time()
        try:
            pipeline = split.fit(decoder)
            entries = [_tested(fold, pipeline, split, problem) for fold in fit.folds]
            seconds = for_steps + time.thread_time() - started
            outcomes[name] = [entry | {"seconds": seconds / len(entries)} for entry in entries]
        except Exception as error:
            outcomes[name] = failure_text(error)
    return outcomes
