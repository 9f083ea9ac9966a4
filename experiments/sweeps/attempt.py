"""One Optuna trial: a candidate, cross-validated among the people of a search."""

from dataclasses import dataclass

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import fold_jobs, run_jobs
from ..evaluation.failures import failure_text
from ..evaluation.splits.base import Scheme
from ..tasks.base import Task
from .pruning import is_beaten
from .rotation import rotated


@dataclass(frozen=True)
class Attempt:
    """A pipeline to try on some people.

    ``rival`` holds the best trial's score for each person, if this one may be pruned against it. ``features_recur``
    says that the search's other trials have the same features.
    """

    pipeline: Pipeline
    people: list[Person]
    task: Task
    scheme: Scheme
    rival: dict[str, float]
    features_recur: bool = False


@dataclass(frozen=True)
class Outcome:
    """Each person's score in an attempt, as far as it got."""

    scores: dict[str, float]
    pruned: bool = False
    failure: str = ""


def _score(attempt: Attempt, cache: Cache) -> Outcome:
    task = attempt.task
    fold_sets, _ = attempt.scheme.among(len(attempt.people)).fold_sets(attempt.people, task, cache)
    pipeline = attempt.pipeline
    pipeline.feature.describe(fold_sets[0].empty_signals)
    if attempt.features_recur and cache.folder:
        pipeline = rotated(pipeline, fold_sets[0])
    predicted = [np.full(len(fold_set.table), np.nan) for fold_set in fold_sets]
    scorers = [task.person_scorer(fold_set) for fold_set in fold_sets]
    scores = {}
    waiting = fold_jobs(fold_sets)
    finished = {}
    for _, arrived, entries in run_jobs(task, [pipeline], fold_sets, list(waiting), Context(cache), title=""):
        if isinstance(entries, str):
            return Outcome({}, failure=entries)
        finished[arrived] = entries
        # Cached folds arrive first; judging in the folds' own order keeps the outcome free of the cache.
        while waiting and waiting[0] in finished:
            job = waiting.pop(0)
            guesses = predicted[job.fold_set]
            for fold, entry in zip(job.folds, finished[job], strict=True):
                guesses[fold.test] = entry["predicted"]
            tested = fold_sets[job.fold_set].tested
            done = [name for name, rows in tested.items() if name not in scores and not np.isnan(guesses[rows]).any()]
            scores |= {name: scorers[job.fold_set](name, guesses) for name in done}
            if done and is_beaten(scores, attempt.rival):
                return Outcome(scores, pruned=True)
    return Outcome(scores)


def try_candidate(cache: Cache, attempt: Attempt) -> Outcome:
    try:
        return _score(attempt, cache)
    except Exception as error:
        return Outcome({}, failure=failure_text(error))
