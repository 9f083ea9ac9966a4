"""One Optuna trial: a candidate, cross-validated among the people of a search."""

from dataclasses import dataclass

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ..config.pairing import Pipeline
from ..config.sections import EvaluationSettings
from ..evaluation.context import Context
from ..evaluation.evaluator import fold_jobs, run_jobs
from ..evaluation.failures import failure_text
from ..evaluation.plan import values_per_row
from ..evaluation.principal_axes import on_axes
from ..evaluation.splits.folds import FoldSet, make_fold_sets
from ..statistics.metrics import balanced_accuracies
from ..statistics.one_class_each import credits
from .pruning import is_beaten


@dataclass(frozen=True)
class Attempt:
    """``rival`` holds the best trial's score for each person, if this one may be pruned against it.

    ``features_recur`` says that the search's other trials have the same features.
    """

    pipeline: Pipeline
    people: list[Person]
    classes: list[str]
    evaluation: EvaluationSettings
    rival: dict[str, float]
    features_recur: bool = False


@dataclass(frozen=True)
class Verdict:
    scores: dict[str, float]
    pruned: bool = False
    failure: str = ""


def _weights_of_people(fold_set: FoldSet) -> dict[str, float]:
    """Where each has one class, a rare class's people count more, so that the mean is a balanced accuracy."""
    if not fold_set.one_class_each:
        return {}
    codes = fold_set.codes[fold_set.scored_together[0]]
    return dict(zip(fold_set.tested, credits(np.ones(len(codes)), codes).tolist(), strict=True))


def _score(attempt: Attempt, cache: Cache) -> Verdict:
    evaluation = attempt.evaluation
    if not evaluation.within_people:
        evaluation = evaluation.model_copy(update={"folds": min(evaluation.folds, len(attempt.people))})
    fold_sets, _ = make_fold_sets(
        attempt.people, attempt.classes, evaluation, cache, attempt.pipeline.classifies_people
    )
    empty_signals = attempt.people[0].empty_signals
    attempt.pipeline.feature.describe(empty_signals)
    predicted = [np.full(len(fold_set.table), -1) for fold_set in fold_sets]
    scores = {}
    weights = _weights_of_people(fold_sets[0])
    jobs = fold_jobs(fold_sets)
    finished = {}
    pipeline = attempt.pipeline
    rotated = None
    if attempt.features_recur and cache.folder and pipeline.feature.output != "kernel":
        rotated = on_axes(pipeline.model, len(jobs[0].fold.train), values_per_row(pipeline.feature, empty_signals))
    for _, arrived, result in run_jobs([pipeline], fold_sets, jobs, Context(cache), title="", rotated=rotated):
        if isinstance(result, str):
            return Verdict({}, failure=result)
        finished[arrived] = result
        # Cached folds arrive first; judging in the folds' own order keeps the verdict free of the cache.
        while jobs and jobs[0] in finished:
            job = jobs[0]
            jobs = jobs[1:]
            guesses = predicted[job.fold_set]
            codes = fold_sets[job.fold_set].codes
            guesses[job.fold.test] = finished[job]["predicted"]
            done = {
                name: rows
                for name, rows in fold_sets[job.fold_set].tested.items()
                if name not in scores and guesses[rows].min() >= 0
            }
            for name, rows in done.items():
                scores[name] = weights.get(name, 1.0) * float(balanced_accuracies(codes[rows], guesses[rows]))
            if done and is_beaten(scores, attempt.rival):
                return Verdict(scores, pruned=True)
    return Verdict(scores)


def try_candidate(cache: Cache, attempt: Attempt) -> Verdict:
    try:
        return _score(attempt, cache)
    except Exception as error:
        return Verdict({}, failure=failure_text(error))
