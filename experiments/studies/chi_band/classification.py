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
from ...evaluation.folds import FoldSet
from ...evaluation.plan import Plan
from ...scoring import ScoredPipelines, score_pipelines
from ..base import StudyInputs, pair_plan
from .spectra import band_power

_INNER_FOLDS = 5


def _fewest_in_training(fold_set: FoldSet) -> int:
    return min(np.bincount(fold_set.codes[fold.train]).min() for fold in fold_set.folds)


def classify(
    inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span]
) -> tuple[dict[str, ScoredPipelines], list[str]]:
    """The scores of each pair of classes, and notes on the pairs and people that were left out."""
    options = inputs.options
    context = inputs.context
    tuned = GridSearchCV(SVM(), {"C": options.costs}, scoring="balanced_accuracy", cv=_INNER_FOLDS, error_score="raise")
    pipelines = [
        Pipeline(features=name, decoder="svm", feature=band_power(options, {name: band}), model=tuned)
        for name, band in bands.items()
    ]
    plan = Plan(inputs.experiment, cohort, fold_sets=[], pipelines=pipelines, notes=[])
    scored = {}
    notes = []
    for pair in combinations(cohort.classes, 2):
        title = " vs ".join(pair)
        try:
            own = pair_plan(plan, pair, pipelines, context)
            enough = [fold_set for fold_set in own.fold_sets if _fewest_in_training(fold_set) >= _INNER_FOLDS]
            reason = f"nested validation needs {_INNER_FOLDS} training trials of each class."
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
