"""A pipeline's score in a sliding window: its mean, each person's, and the clusters above chance."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.failures import failure_text
from ..evaluation.plan import Plan
from ..evaluation.vote import first_pipeline
from ..results import Results
from .clusters import add_clusters
from .curves import evaluated_point, sliding_windows


def _person_scores(plan: Plan, predictions: pd.DataFrame) -> pd.Series:
    """Empty where the task scores the people only together."""
    # A vote of one turns the table's answers back into targets.
    answers = plan.task.vote([predictions]).predicted
    scores = {}
    for fold_set in plan.fold_sets:
        rows = np.sort(np.concatenate(list(fold_set.tested.values())))
        predicted = fold_set.targets.copy()
        predicted[rows], answers = answers[: len(rows)], answers[len(rows) :]
        by_unit = plan.task.unit_scores(fold_set, fold_set.targets, predicted[None])[:, 0]
        if len(by_unit) == len(fold_set.tested):
            scores |= dict(zip(fold_set.tested, by_unit, strict=True))
    return pd.Series(scores, dtype=float)


def _time_curve(results: Results, plan: Plan, pipeline: Pipeline, context: Context) -> list[dict[str, Any]]:
    points = []
    by_time = {}
    for first, last in sliding_windows(plan):
        middle = first + plan.evaluation.time_window / 2
        windowed = replace(pipeline, feature=pipeline.feature.during((first, last)))
        point, predictions = evaluated_point("time", (middle, windowed, plan.fold_sets), plan, context)
        points.append(point)
        by_time[middle] = _person_scores(plan, predictions)
    scores = pd.DataFrame(by_time).rename_axis(index="subject", columns="time")
    metric = plan.task.metric.name
    if len(scores):
        rows = scores.stack().rename(metric).reset_index()
        names = {"features": pipeline.features, "decoder": pipeline.decoder}
        results.tables["time_by_person"] = rows.assign(**names)[[*names, *rows.columns]]
    leads = scores.to_numpy() - first_pipeline(results.summary)["chance"]
    p_values = add_clusters(results, plan, "time", metric, leads, scores.columns.to_numpy())
    return [point | {"cluster_p": p} for point, p in zip(points, p_values, strict=True)]


def time_curve(results: Results, plan: Plan, pipeline: Pipeline, context: Context) -> list[dict[str, Any]]:
    """Give the curve's points if it was asked for, and add `time_by_person` and `clusters` to the results."""
    if "time" not in plan.evaluation.curves:
        return []
    try:
        return _time_curve(results, plan, pipeline, context)
    except InputError as error:
        results.notes.append(f"The time curve could not be drawn: {failure_text(error).rstrip('.')}.")
        return []
