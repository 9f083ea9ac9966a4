"""A pipeline's score against training people and the new person's trials."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.signals import Span
from ...features.causal import causal_layer
from ..causal.trials_seen import scores_by_trials_seen
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate
from ..evaluation.failures import failure_text
from ..evaluation.plan import Plan
from ..folds import FoldSet
from ..tasks.base import Interval, Task
from .calibration_curve import LINES, OTHERS, OWN, predictions_by_line, worth_of_others
from .unlabelled import predictions_by_batch_size

Point = tuple[float, Pipeline, list[FoldSet]]
AXES = {
    "time": "Middle of the window (s)",
    "people": "People in the training set",
    **dict.fromkeys(LINES, "Labelled trials of each class from the new person"),
    "unlabelled": "Unlabelled trials of the new person to align with (last: all)",
    "seen": "Earlier trials of the new person in the running reference",
    "features": "Ranked features for each class",
}


def sliding_windows(plan: Plan) -> list[Span]:
    """Cover the trial with windows that each start in the middle of the one before."""
    start, stop = plan.empty_signals.layout.span
    width = plan.evaluation.time_window
    if width > (stop - start) / 1.5:
        raise InputError("`evaluation.time_window` leaves no room for two points")
    return [(first, first + width) for first in np.arange(start, stop - width + 1e-6, width / 2).round(6).tolist()]


def _across_people(plan: Plan) -> FoldSet:
    if not plan.fold_sets[0].crosses_people:
        raise InputError("it needs a scheme that trains on other people")
    return plan.fold_sets[0]


def _over_people(plan: Plan, pipeline: Pipeline) -> Iterator[Point]:
    fold_set = _across_people(plan)
    rng = np.random.default_rng(plan.evaluation.seed)
    orders = [rng.permutation(np.unique(fold_set.groups[fold.train])) for fold in fold_set.folds]
    most = min(map(len, orders))
    counts = np.unique(np.geomspace(1, most, 6).round().astype(int)).tolist()
    for count in counts:
        folds = [
            replace(fold, train=fold.train[np.isin(fold_set.groups[fold.train], order[:count])])
            for fold, order in zip(fold_set.folds, orders, strict=True)
        ]
        if all(len(np.unique(fold_set.targets[fold.train])) > 1 for fold in folds):
            yield count, pipeline, [replace(fold_set, folds=folds)]


def _point(task: Task, curve: str, pipeline: Pipeline, x: float, interval: Interval) -> dict[str, Any]:
    scores = dict(zip((task.metric.name, "ci_low", "ci_high"), interval, strict=True))
    return {"curve": curve, "features": pipeline.features, "decoder": pipeline.decoder, "x": x, **scores}


def evaluated_point(curve: str, point: Point, plan: Plan, context: Context) -> tuple[dict[str, Any], pd.DataFrame]:
    """Give a point's row of the table `curves`, and the predictions behind it."""
    task = plan.task
    x, pipeline, fold_sets = point
    held_out = evaluate(task, [pipeline], fold_sets, context, f"Curve {curve} at {x:g}: ")
    if held_out.failures:
        raise InputError(held_out.failures[pipeline.names])
    scores = task.held_out_scores(held_out.predictions, fold_sets)
    return _point(task, curve, pipeline, x, task.interval(scores)), held_out.predictions


def _evaluated(curve: str, points: Iterable[Point], plan: Plan, context: Context) -> Iterator[dict[str, Any]]:
    return (evaluated_point(curve, point, plan, context)[0] for point in points)


def points_of(
    task: Task, curve: str, pipeline: Pipeline, xs: list[int], predicted: list[np.ndarray], fold_sets: list[FoldSet]
) -> list[dict[str, Any]]:
    """Score the ``predicted`` targets, which are ``(len(xs), n_rows)`` for each fold set."""
    by_unit = [task.unit_scores(each, each.targets, own) for each, own in zip(fold_sets, predicted, strict=True)]
    intervals = task.intervals(fold_sets, np.concatenate(by_unit))
    return [_point(task, curve, pipeline, x, interval) for x, interval in zip(xs, intervals, strict=True)]


def _over_unlabelled(plan: Plan, pipeline: Pipeline, context: Context) -> Iterator[dict[str, Any]]:
    """With none, the pipeline is trained and tested without its alignment. Source filters have no such point."""
    fold_set = _across_people(plan)
    if not pipeline.feature.unlabelled_uses or not plan.task.allows("alignment"):
        raise InputError(f"{pipeline.title} is neither aligned nor whitened")
    if causal_layer(pipeline.feature):
        raise InputError("it aligns batches of trials, which is not causal; the curve of trials seen takes its place")
    sizes = plan.evaluation.unlabelled_trials
    by_size = predictions_by_batch_size(plan.task, pipeline, fold_set, sizes, context)
    plain = pipeline.feature.without_unlabelled()
    if not plain.unlabelled_uses:
        yield from _evaluated("unlabelled", [(0, replace(pipeline, feature=plain), [fold_set])], plan, context)
    yield from points_of(
        plan.task, "unlabelled", pipeline, list(by_size), [np.array(list(by_size.values()))], [fold_set]
    )


def _over_calibration(plan: Plan, pipeline: Pipeline, context: Context) -> Iterator[dict[str, Any]]:
    fold_set, predicted = predictions_by_line(plan, pipeline, _across_people(plan), context)
    for line in LINES:
        if counts := sorted(count for name, count in predicted if name == line):
            by_count = np.array([predicted[line, count] for count in counts])
            yield from points_of(plan.task, line, pipeline, counts, [by_count], [fold_set])


def _notes_on_worth(task: Task, points: list[dict[str, Any]]) -> list[str]:
    own = {point["x"]: point[task.metric.name] for point in points if point["curve"] == OWN}
    if not own:
        return []
    of_others = next(point[task.metric.name] for point in points if point["curve"] == OTHERS)
    return [worth_of_others(list(own), list(own.values()), of_others)]


def seen_curve(plan: Plan, pipeline: Pipeline, predictions: pd.DataFrame, context: Context) -> list[dict[str, Any]]:
    """Score a causal pipeline's ``predictions`` against the trials that its running reference had seen."""
    feature = causal_layer(pipeline.feature)
    own = predictions[(predictions["features"] == pipeline.features) & (predictions["decoder"] == pipeline.decoder)]
    if feature is None or not feature.unlabelled_uses or own.empty:
        return []
    scores = scores_by_trials_seen(plan.task, feature, own, plan.fold_sets, context.cache)
    return [_point(plan.task, "seen", pipeline, x, interval) for x, interval in scores]


def _curve(curve: str, plan: Plan, pipeline: Pipeline, context: Context) -> Iterator[dict[str, Any]]:
    if curve == "unlabelled":
        return _over_unlabelled(plan, pipeline, context)
    if curve == "calibration":
        return _over_calibration(plan, pipeline, context)
    return _evaluated(curve, _over_people(plan, pipeline), plan, context)


def requested_curves(plan: Plan, pipeline: Pipeline, context: Context) -> tuple[list[dict[str, Any]], list[str]]:
    points = []
    notes = []
    for curve in dict.fromkeys(plan.evaluation.curves):
        if curve in ("time", "generalisation"):  # these have modules and tables of their own
            continue
        try:
            points += _curve(curve, plan, pipeline, context)
        except Exception as error:
            notes.append(f"The {curve} curve could not be drawn: {failure_text(error).rstrip('.')}.")
    return points, notes + _notes_on_worth(plan.task, points)
