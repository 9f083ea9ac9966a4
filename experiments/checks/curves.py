"""A pipeline's score against time, training people, the new person's trials and ranked features."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.signals import Span
from ...features.ranking import RankStep, top_columns
from ...features.steps import as_rows
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate, fold_jobs
from ..evaluation.fitting import Problem, fit_decoder, fold_features, load_problem, predictions_of
from ..evaluation.plan import Plan
from ..evaluation.preparation import failure_text
from ..evaluation.splits.folds import Fold, FoldSet, overlapping
from ..statistics.intervals import effective_trials, score_interval
from ..statistics.metrics import balanced_accuracies
from .held_out_scores import held_out_scores
from .unlabelled import predictions_by_batch_size

Point = tuple[float, Pipeline, list[FoldSet]]
AXES = {
    "time": "Middle of the window (s)",
    "people": "People in the training set",
    "calibration": "Labelled trials of each class from the new person",
    "unlabelled": "Unlabelled trials of the new person to align with (last: all)",
    "features": "Ranked features for each class",
}


def sliding_windows(plan: Plan) -> list[Span]:
    """Each starts in the middle of the one before."""
    start, stop = plan.cohort.people[0].layout.span
    width = plan.experiment.settings.evaluation.time_window
    if width > (stop - start) / 1.5:
        raise InputError("`evaluation.time_window` leaves no room for two points")
    return [(first, first + width) for first in np.arange(start, stop - width + 1e-6, width / 2).round(6).tolist()]


def _over_time(plan: Plan, pipeline: Pipeline) -> Iterator[Point]:
    width = plan.experiment.settings.evaluation.time_window
    for first, last in sliding_windows(plan):
        feature = pipeline.feature.during((first, last))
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
    if fold_set.one_class_each:
        raise InputError("a new person's labelled trials would give their one class away")
    counts = sorted({0, *plan.experiment.settings.evaluation.calibration_trials})
    table = fold_set.table
    layout = fold_set.people[0].layout
    stretch = table.groupby(["subject", "part", "unit"], sort=False).ngroup()
    by_class = stretch[table["tests"]].groupby([table["subject"], table["label"]])
    place = by_class.rank("dense").reindex(table.index, fill_value=np.inf).to_numpy() - 1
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


def _evaluated(curve: str, points: Iterable[Point], plan: Plan, context: Context) -> Iterator[dict[str, Any]]:
    for x, pipeline, fold_sets in points:
        held_out = evaluate([pipeline], fold_sets, context, f"Curve {curve} at {x:g}: ")
        if held_out.failures:
            raise InputError(held_out.failures[pipeline.names])
        scores = held_out_scores(held_out.predictions, plan.cohort, plan.cohort.people)
        yield _point(curve, pipeline, x, scores.by_person, scores.n_trials)


def _points_of(
    curve: str, pipeline: Pipeline, xs: list[int], predicted: list[np.ndarray], fold_sets: list[FoldSet]
) -> list[dict[str, Any]]:
    """``predicted`` has class numbers ``(len(xs), n_rows)`` for each fold set."""
    scored = [
        (each, rows, own) for each, own in zip(fold_sets, predicted, strict=True) for rows in each.scored_together
    ]
    scores = np.array(
        [balanced_accuracies(np.tile(each.codes[rows], (len(xs), 1)), own[:, rows]) for each, rows, own in scored]
    )
    codes = np.concatenate([each.codes[rows] for each, rows, _ in scored])
    n_trials = effective_trials(codes, np.repeat(np.arange(len(scored)), [len(rows) for _, rows, _ in scored]))
    return [_point(curve, pipeline, x, own, n_trials) for x, own in zip(xs, scores.T, strict=True)]


def _over_unlabelled(plan: Plan, pipeline: Pipeline, context: Context) -> Iterator[dict[str, Any]]:
    """With none, the pipeline is trained and tested without its alignment. Source filters have no such point."""
    fold_set = _across_people(plan)
    if not pipeline.feature.unlabelled_uses or fold_set.one_class_each:
        raise InputError(f"{pipeline.title} is neither aligned nor whitened")
    sizes = plan.experiment.settings.evaluation.unlabelled_trials
    by_size = predictions_by_batch_size(pipeline, fold_set, sizes, context)
    plain = pipeline.feature.without_unlabelled()
    if not plain.unlabelled_uses:
        yield from _evaluated("unlabelled", [(0, replace(pipeline, feature=plain), [fold_set])], plan, context)
    yield from _points_of("unlabelled", pipeline, list(by_size), [np.array(list(by_size.values()))], [fold_set])


def _curve(curve: str, plan: Plan, pipeline: Pipeline, context: Context) -> Iterator[dict[str, Any]]:
    if curve == "unlabelled":
        return _over_unlabelled(plan, pipeline, context)
    make = {"time": _over_time, "people": _over_people, "calibration": _over_calibration}[curve]
    return _evaluated(curve, make(plan, pipeline), plan, context)


def requested_curves(plan: Plan, pipeline: Pipeline, context: Context) -> tuple[list[dict[str, Any]], list[str]]:
    points = []
    notes = []
    for curve in dict.fromkeys(plan.experiment.settings.evaluation.curves):
        if curve not in AXES:  # generalisation has two axes, and a table of its own
            continue
        try:
            points += _curve(curve, plan, pipeline, context)
        except InputError as error:
            notes.append(f"The {curve} curve could not be drawn: {failure_text(error).rstrip('.')}.")
    return points, notes


def _by_count(shared: tuple[dict[int, Problem], Any, list[int], float], task: tuple[int, Fold]) -> np.ndarray:
    problems, model, counts, shrinkage = shared
    number, fold = task
    problem = problems[number]
    train, test = map(as_rows, fold_features(problem, fold, len(problem.steps) - 1))
    codes = problem.codes[fold.train]
    groups = problem.groups[fold.train]
    ranking = RankStep(counts[-1], counts[-1], None, shrinkage).fit(train, codes).ranking_
    kept = [top_columns(ranking, count) for count in counts]
    predicted = []
    for columns in kept:
        fitted = fit_decoder(model, train[:, columns], codes, groups)
        predicted.append(predictions_of(fitted, test[:, columns], problem.groups[fold.test]))
    return np.array(predicted)


def ranking_curve(plan: Plan, pipeline: Pipeline, context: Context) -> list[dict[str, Any]]:
    """Held-out score with the first 1, 2, 3 ... features of each fold's own ranking. Nothing is chosen from it."""
    steps = pipeline.feature.fold_steps(plan.cohort.people[0].empty_signals)
    if not steps or not isinstance(step := steps[-1], RankStep):
        return []
    most = step.max_features if step.n_features == "auto" else int(step.n_features)
    if len(steps) == 1:
        most = min(most, len(pipeline.feature.describe(plan.cohort.people[0].empty_signals)))
    counts = np.unique(np.linspace(1, most, min(most, 20)).round().astype(int)).tolist()
    problems = {
        number: load_problem(pipeline.feature, fold_set, context.cache)
        for number, fold_set in enumerate(plan.fold_sets)
    }
    tasks = [(job.fold_set, job.fold) for job in fold_jobs(plan.fold_sets)]
    predicted = [np.zeros((len(counts), len(fold_set.table)), int) for fold_set in plan.fold_sets]
    shared = (problems, pipeline.model, counts, step.shrinkage)
    for index, rows in context.each(f"Ranking curve of {pipeline.title}", _by_count, shared, tasks):
        number, fold = tasks[index]
        predicted[number][:, fold.test] = rows
    return _points_of("features", pipeline, counts, predicted, plan.fold_sets)
