"""The held-out score with the first 1, 2, 3 ... features of each fold's own ranking. Nothing is chosen from it."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from ...data.cache import Cache
from ...data.fingerprint import code_version
from ...features.ranking import RankStep, top_columns
from ...features.steps import as_rows
from ..config.pairing import Names, Pipeline
from ..evaluation.cache_keys import estimator_key
from ..evaluation.context import Context
from ..evaluation.evaluator import Job, fold_jobs, problem_for_folds
from ..evaluation.failures import failure_text
from ..evaluation.fitting import calibrated_for
from ..evaluation.plan import Plan
from ..evaluation.problem import Problem, Split, problem_key
from .curves import points_of

_MOST_COUNTS = 20
Points = list[dict[str, Any]]


@dataclass(frozen=True)
class _Work:
    """What all jobs of one feature share. ``ranker`` ranks as many columns as the last of the ``counts``."""

    problems: dict[int, Problem]
    decoders: dict[str, Any]
    ranker: RankStep
    counts: list[int]


def _narrowed(work: _Work, job: Job) -> list[Split]:
    """Rank a job's columns once, and give its split for each of the counts."""
    problem = work.problems[job.fold_set]
    split = replace(problem.split_after_steps(job.folds, len(problem.steps) - 1), steps=[])
    train = as_rows(split.training.values)
    held_out = as_rows(split.held_out_values)
    ranking = clone(work.ranker).fit(train, split.training.targets).ranking_
    kept = [top_columns(ranking, count) for count in work.counts]
    return [split.with_values(train[:, columns], held_out[:, columns]) for columns in kept]


def _predicted(decoder: Any, split: Split, job: Job, problem: Problem) -> np.ndarray:
    pipeline = split.fit(decoder)
    by_fold = []
    for fold in job.folds:
        calibrated = calibrated_for(fold, pipeline, split, problem.samples.targets)
        by_fold.append(calibrated.decide(split.held_out(fold.test), problem.samples.groups[fold.test]))
    return np.concatenate(by_fold)


def _by_count(work: _Work, job: Job) -> dict[str, np.ndarray | str]:
    """Give each decoder's predictions, ``(n_counts, n_tested)``, or why it failed."""
    splits = _narrowed(work, job)
    outcomes: dict[str, np.ndarray | str] = {}
    for name, decoder in work.decoders.items():
        try:
            outcomes[name] = np.array([_predicted(decoder, each, job, work.problems[job.fold_set]) for each in splits])
        except Exception as error:
            outcomes[name] = failure_text(error)
    return outcomes


def _key(plan: Plan, pipeline: Pipeline) -> str | None:
    problems = [problem_key(plan.task, pipeline.feature, fold_set) for fold_set in plan.fold_sets]
    folds = [[fold.train, fold.test, fold.calibration] for fold_set in plan.fold_sets for fold in fold_set.folds]
    return estimator_key(pipeline.model, *problems, folds, code_version(("experiments",)))


def _work_for(plan: Plan, pipelines: list[Pipeline], cache: Cache) -> _Work:
    feature = pipelines[0].feature
    *earlier, step = plan.task.steps_for(feature.fold_steps(plan.empty_signals))
    assert isinstance(step, RankStep)
    most = step.max_features if step.n_features == "auto" else int(step.n_features)
    if not earlier:
        most = min(most, len(feature.describe(plan.empty_signals)))
    return _Work(
        problems=dict(enumerate(problem_for_folds(plan.task, feature, each, cache) for each in plan.fold_sets)),
        decoders={each.decoder: each.model for each in pipelines},
        ranker=type(step)(most, most, None, step.shrinkage),
        counts=np.unique(np.linspace(1, most, min(most, _MOST_COUNTS)).round().astype(int)).tolist(),
    )


def _curves_of_feature(plan: Plan, pipelines: list[Pipeline], context: Context) -> dict[Pipeline, Points | str]:
    work = _work_for(plan, pipelines, context.cache)
    jobs = fold_jobs(plan.fold_sets)
    by_job = context.all(f"Ranking curves of {pipelines[0].features}", _by_count, work, jobs)
    curves: dict[Pipeline, Points | str] = {}
    for pipeline in pipelines:
        outcomes = [each[pipeline.decoder] for each in by_job]
        if failures := [each for each in outcomes if isinstance(each, str)]:
            curves[pipeline] = failures[0]
            continue
        predicted = [np.zeros((len(work.counts), len(each.table)), each.targets.dtype) for each in plan.fold_sets]
        for job, rows in zip(jobs, outcomes, strict=True):
            predicted[job.fold_set][:, np.concatenate([fold.test for fold in job.folds])] = rows
        curves[pipeline] = points_of(plan.task, "features", pipeline, work.counts, predicted, plan.fold_sets)
    return curves


def _is_ranked(plan: Plan, pipeline: Pipeline) -> bool:
    return any(isinstance(step, RankStep) for step in pipeline.feature.fold_steps(plan.empty_signals)[-1:])


def ranking_curves(plan: Plan, pipelines: list[Pipeline], context: Context) -> tuple[dict[Names, Points], list[str]]:
    """Give the curve of each pipeline whose feature is ranked, and a note on each curve that failed."""
    curves = {}
    notes = []
    waiting = defaultdict(list)
    for pipeline in pipelines:
        if not _is_ranked(plan, pipeline):
            continue
        if stored := context.cache.load("ranking_curves", _key(plan, pipeline)):
            names = {"features": pipeline.features, "decoder": pipeline.decoder}
            curves[pipeline.names] = [point | names for point in stored["points"]]
        else:
            waiting[pipeline.features].append(pipeline)
    for own in waiting.values():
        try:
            outcomes = _curves_of_feature(plan, own, context)
        except Exception as error:
            outcomes = dict.fromkeys(own, failure_text(error))
        for pipeline, outcome in outcomes.items():
            if isinstance(outcome, str):
                notes.append(f"The ranking curve of {pipeline.title} could not be drawn: {outcome}")
            else:
                context.cache.save("ranking_curves", _key(plan, pipeline), {"points": outcome})
                curves[pipeline.names] = outcome
    return curves, notes
