"""A pipeline's score against time, training people, calibration trials and ranked features."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...features.ranking import RankStep, top_columns
from ...features.steps import as_rows
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate, fold_jobs
from ..evaluation.fitting import Problem, fit_decoder, fold_features, load_problem, predictions_of
from ..evaluation.folds import Fold, FoldSet, overlapping
from ..evaluation.plan import Plan
from ..evaluation.preparation import failure_text
from ..statistics.dependence import independent_trials
from ..statistics.intervals import effective_trials, score_interval
from ..statistics.metrics import balanced_accuracies, person_scores
from .order import in_recorded_order

Point = tuple[float, Pipeline, list[FoldSet]]
AXES = {
    "time": "Middle of the window (s)",
    "people": "People in the training set",
    "calibration": "Labelled trials of each class from the new person",
    "features": "Ranked features for each class",
}


def _over_time(plan: Plan, pipeline: Pipeline) -> Iterator[Point]:
    start, stop = plan.cohort.people[0].layout.span
    width = plan.experiment.settings.evaluation.time_window
    if width > (stop - start) / 1.5:
        raise InputError("`evaluation.time_window` leaves no room for two points")
    for first in np.arange(start, stop - width + 1e-6, width / 2).round(6).tolist():
        feature = pipeline.feature.during((first, first + width))
        yield first + width / 2, replace(pipeline, feature=feature), plan.fold_sets


def _across_people(plan: Plan) -> FoldSet:
    if plan.cohort.within_people:
        raise InputError("it needs a scheme that trains on other people")
    return plan.fold_sets[0]


def _over_people(plan: Plan, pipeline: Pipeline) -> Iterator[Point]:
    fold_set = _across_people(plan)
    rng = np.random.default_rng(plan.experiment.settings.evaluation.seed)
    orders = [rng.permutation(np.unique(fold_set.groups[fold.train])) for fold in fold_set.folds]
    most = min(map(len, orders))
    counts = np.unique(np.geomspace(1, most, 6).round().astype(int)).tolist()
    for count in counts:
        folds = [
            replace(fold, train=fold.train[np.isin(fold_set.groups[fold.train], order[:count])])
            for fold, order in zip(fold_set.folds, orders, strict=True)
        ]
        if all(len(np.unique(fold_set.codes[fold.train])) > 1 for fold in folds):
            yield count, pipeline, [replace(fold_set, folds=folds)]


def _over_calibration(plan: Plan, pipeline: Pipeline) -> Iterator[Point]:
    """The first trials of each class calibrate. Every point is scored on the same later trials."""
    fold_set = _across_people(plan)
    counts = sorted({0, *plan.experiment.settings.evaluation.calibration_trials})
    table = fold_set.table
    layout = fold_set.people[0].layout
    stretch = table.groupby(["subject", "part", "unit"], sort=False).ngroup()
    by_class = stretch.groupby([table["subject"], table["label"]])
    place = by_class.rank("dense").to_numpy() - 1
    available = by_class.nunique()
    fewest = int(available.min())
    if counts[-1] >= fewest:
        subject, label = available.idxmin()
        raise InputError(
            f"subject {subject} has only {fewest} trials of {label}; keep `evaluation.calibration_trials` below that"
        )
    scored = place >= counts[-1]
    for rows in table.groupby("subject").indices.values():
        scored[rows] &= ~overlapping(table.iloc[rows], np.flatnonzero(~scored[rows]), layout.duration)
    for count in counts:
        folds = []
        for fold in fold_set.folds:
            calibration = fold.test[place[fold.test] < count]
            later = fold.test[scored[fold.test]]
            folds.append(Fold(fold.name, train=np.r_[fold.train, calibration], test=later))
        yield count, pipeline, [replace(fold_set, folds=folds)]


def _point(curve: str, pipeline: Pipeline, x: float, scores: Any, n_trials: float) -> dict[str, Any]:
    interval = dict(zip(("balanced_accuracy", "ci_low", "ci_high"), score_interval(scores, n_trials), strict=True))
    return {"curve": curve, "features": pipeline.features, "decoder": pipeline.decoder, "x": x, **interval}


def requested_curves(plan: Plan, pipeline: Pipeline, context: Context) -> tuple[list[dict[str, Any]], list[str]]:
    points = []
    notes = []
    for curve in dict.fromkeys(plan.experiment.settings.evaluation.curves):
        make = {"time": _over_time, "people": _over_people, "calibration": _over_calibration}[curve]
        try:
            for x, variant, fold_sets in make(plan, pipeline):
                held_out = evaluate([variant], fold_sets, context, f"Curve {curve} at {x:g}: ")
                if held_out.failures:
                    raise InputError(held_out.failures[pipeline.names])
                scores = person_scores(held_out.predictions, plan.cohort.classes)
                n_trials = independent_trials(in_recorded_order(held_out.predictions, plan.cohort.people))
                points.append(_point(curve, pipeline, x, scores["balanced_accuracy"], n_trials))
        except InputError as error:
            notes.append(f"The {curve} curve could not be drawn: {failure_text(error).rstrip('.')}.")
    return points, notes


def _by_count(shared: tuple[dict[int, Problem], Any, list[int]], task: tuple[int, Fold]) -> np.ndarray:
    problems, model, counts = shared
    number, fold = task
    problem = problems[number]
    train, test = map(as_rows, fold_features(problem, fold, len(problem.steps) - 1))
    codes = problem.codes[fold.train]
    groups = problem.groups[fold.train]
    ranking = RankStep(counts[-1], counts[-1], None).fit(train, codes).ranking_
    kept = [top_columns(ranking, count) for count in counts]
    return np.array([predictions_of(fit_decoder(model, train[:, each], codes, groups), test[:, each]) for each in kept])


def ranking_curve(plan: Plan, pipeline: Pipeline, context: Context) -> list[dict[str, Any]]:
    """Held-out score with the first 1, 2, 3 ... features of each fold's own ranking. Nothing is chosen from it."""
    steps = pipeline.feature.fold_steps(plan.cohort.people[0].empty_signals)
    if not steps or not isinstance(step := steps[-1], RankStep):
        return []
    most = step.max_features if step.n_features == "auto" else int(step.n_features)
    counts = np.unique(np.linspace(1, most, min(most, 20)).round().astype(int)).tolist()
    problems = {
        number: load_problem(pipeline.feature, fold_set, context.cache)
        for number, fold_set in enumerate(plan.fold_sets)
    }
    tasks = [(job.fold_set, job.fold) for job in fold_jobs(plan.fold_sets)]
    predicted = [np.zeros((len(counts), len(fold_set.table)), int) for fold_set in plan.fold_sets]
    shared = (problems, pipeline.model, counts)
    for index, rows in context.each(f"Ranking curve of {pipeline.title}", _by_count, shared, tasks):
        number, fold = tasks[index]
        predicted[number][:, fold.test] = rows
    scores = np.array(
        [
            balanced_accuracies(np.tile(fold_set.codes[rows], (len(counts), 1)), own[:, rows])
            for fold_set, own in zip(plan.fold_sets, predicted, strict=True)
            for rows in fold_set.table.groupby("subject").indices.values()
        ]
    )
    table = pd.concat([fold_set.table for fold_set in plan.fold_sets])
    n_trials = effective_trials(table["label"], table["subject"])
    return [_point("features", pipeline, count, own, n_trials) for count, own in zip(counts, scores.T, strict=True)]
