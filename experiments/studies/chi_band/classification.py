"""Telling each pair of classes apart within each person, from one band at a time."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from sklearn.model_selection import GridSearchCV

from ....data.cohort.planning import Cohort
from ....data.errors import InputError, RunFailed
from ....data.signals import Span
from ....decoders import SVM
from ...config.pairing import Pipeline
from ...evaluation.plan import Plan
from ...folds import FoldSet
from ...scoring import ScoredPipelines, score_pipelines
from ...tasks.trial_classes import TrialClasses
from ..base import StudyInputs
from ..classification import pair_plan
from .spectra import band_power

_INNER_FOLDS = 5


def _fewest_in_training(fold_set: FoldSet) -> int:
    return min(np.bincount(fold_set.targets[fold.train]).min() for fold in fold_set.folds)


def _svm(costs: list[float]) -> SVM | GridSearchCV:
    if len(costs) == 1:
        return SVM(C=costs[0])
    return GridSearchCV(SVM(), {"C": costs}, scoring="balanced_accuracy", cv=_INNER_FOLDS, error_score="raise")


def classify(
    inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span]
) -> tuple[dict[str, ScoredPipelines], list[str]]:
    """The scores of each pair of classes, and notes on the pairs and people that were left out."""
    options = inputs.options
    context = inputs.context
    svm = _svm(options.costs)
    pipelines = [
        Pipeline(features=name, decoder="svm", feature=band_power(options, {name: band}), model=svm)
        for name, band in bands.items()
    ]
    experiment = replace(inputs.experiment, decoders={"svm": svm})  # where the controls look for it
    plan = Plan(experiment, cohort, TrialClasses(cohort.classes), fold_sets=[], pipelines=pipelines, notes=[])
    scored = {}
    notes = []
    for pair in combinations(cohort.classes, 2):
        title = " vs ".join(pair)
        try:
            own = pair_plan(plan, pair, pipelines, context)
            enough = [fold_set for fold_set in own.fold_sets if _fewest_in_training(fold_set) >= _INNER_FOLDS]
            reason = f"the SVM needs {_INNER_FOLDS} training trials of each class."
            if not enough:
                raise InputError(reason)
            notes += [
                f"{title} leaves out {fold_set.people[0].subject}: {reason}"
                for fold_set in own.fold_sets
                if fold_set not in enough
            ]
            own = replace(own, fold_sets=enough)
            scored[title] = score_pipelines(own, context, f"{title}: ")
            notes += own.notes
        except (InputError, RunFailed) as error:
            notes.append(f"{title} was not classified: {error}")
    return scored, notes
