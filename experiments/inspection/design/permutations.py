"""Whether a proposed experiment should ask for permutations: where they are a valid test, and take seconds."""

import numpy as np
import pandas as pd

from ...config.pairing import Pipeline
from ...evaluation.plan import Plan

_COUNTS = (199, 99)
_MOST_FITS = 2000
_TRIALS_OF_ONE_FIT = 1000  # up to about here, a fit's time hardly depends on its size
_FITS_OF_A_STEP = 3  # a step that uses labels is fitted anew for each shuffle, and lets the decoder share no work


def _n_folds(plan: Plan, planned: pd.DataFrame) -> int:
    """Count the folds, or more."""
    settings = plan.evaluation
    n_people = len(plan.cohort.people)
    if settings.within_people:
        return n_people * max(settings.folds, planned["part"].nunique())
    if settings.scheme == "subject_kfold":
        return settings.folds * settings.repeats
    return n_people


def _fits_per_fold(pipeline: Pipeline, plan: Plan) -> int:
    steps = pipeline.feature.fold_steps(plan.cohort.people[0].empty_signals)
    if any(step.uses_labels for step in steps):
        return _FITS_OF_A_STEP
    return 1


def cheap_permutations(plan: Plan) -> int:
    """Give the most permutations that are cheap and valid for a plan from the headers, or 0."""
    experiment = plan.experiment
    if experiment.dimensions or any(each.feature.output == "trials" for each in plan.pipelines):
        return 0
    planned = pd.concat([person.planned for person in plan.cohort.people], ignore_index=True).query("dropped == ''")
    n_fits = _n_folds(plan, planned) * sum(_fits_per_fold(each, plan) for each in plan.pipelines)
    n_fits *= max(len(planned) / _TRIALS_OF_ONE_FIT, 1)
    log_valid = plan.task.log_valid_shuffles(planned, plan.evaluation.within_people)
    return next((count for count in _COUNTS if count * n_fits <= _MOST_FITS and log_valid >= np.log10(2 * count)), 0)
