"""One Optuna trial: a candidate, cross-validated among the people of a search."""

import warnings
from dataclasses import dataclass

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ..config.pairing import Pipeline
from ..config.sections import EvaluationSettings
from ..evaluation.context import Context
from ..evaluation.evaluator import fold_jobs, run_jobs
from ..evaluation.failures import failure_text
from ..evaluation.folds import make_fold_sets
from ..statistics.metrics import balanced_accuracies

_FEWEST_PEOPLE_TO_PRUNE = 4


@dataclass(frozen=True)
class Attempt:
    """``rival`` holds the best trial's score for each person, if this one may be pruned against it."""

    pipeline: Pipeline
    people: list[Person]
    classes: list[str]
    evaluation: EvaluationSettings
    rival: dict[str, float]


@dataclass(frozen=True)
class Verdict:
    scores: dict[str, float]
    pruned: bool = False
    failure: str = ""


def _is_beaten(scores: dict[str, float], rival: dict[str, float]) -> bool:
    """Optuna's Wilcoxon pruner, on a study of just the two trials.

    People's places in ``rival`` are the step numbers.
    """
    import optuna

    steps = {subject: step for step, subject in enumerate(rival)}
    own = {steps[subject]: score for subject, score in scores.items() if subject in rival}
    if not _FEWEST_PEOPLE_TO_PRUNE <= len(own) < len(rival):
        return False
    mean_lead = np.mean([scores[name] - rival[name] for name in scores if name in rival])
    if mean_lead >= 0:
        return False
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(direction="maximize")
    rival_scores = list(rival.values())
    study.add_trial(
        optuna.create_trial(value=float(np.mean(rival_scores)), intermediate_values=dict(enumerate(rival_scores)))
    )
    trial = optuna.create_trial(state=optuna.trial.TrialState.RUNNING, intermediate_values=own)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return optuna.pruners.WilcoxonPruner(p_threshold=0.1).prune(study, trial)


def _score(attempt: Attempt, cache: Cache) -> Verdict:
    evaluation = attempt.evaluation
    if not evaluation.within_people:
        evaluation = evaluation.model_copy(update={"folds": min(evaluation.folds, len(attempt.people))})
    fold_sets, _ = make_fold_sets(attempt.people, attempt.classes, evaluation, cache)
    attempt.pipeline.feature.describe(attempt.people[0].empty_signals)
    predicted = [np.full(len(fold_set.table), -1) for fold_set in fold_sets]
    scores = {}
    members = [fold_set.table.groupby("subject", sort=False).indices for fold_set in fold_sets]
    jobs = fold_jobs(fold_sets)
    finished = {}
    for _, arrived, result in run_jobs([attempt.pipeline], fold_sets, jobs, Context(cache), title=""):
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
                for name, rows in members[job.fold_set].items()
                if name not in scores and guesses[rows].min() >= 0
            }
            scores |= {name: float(balanced_accuracies(codes[rows], guesses[rows])) for name, rows in done.items()}
            if done and _is_beaten(scores, attempt.rival):
                return Verdict(scores, pruned=True)
    return Verdict(scores)


def try_candidate(cache: Cache, attempt: Attempt) -> Verdict:
    try:
        return _score(attempt, cache)
    except Exception as error:
        return Verdict({}, failure=failure_text(error))
