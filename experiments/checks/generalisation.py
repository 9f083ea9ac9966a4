"""Temporal generalisation (King and Dehaene 2014): a pipeline is trained at one time and tested at every other."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.memory import require_memory
from ...data.signals import Span
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..evaluation.preparation import prepare_features
from ..evaluation.problem import Problem, load_problem
from ..folds import Fold, FoldSet, people_in
from ..statistics.intervals import effective_trials, score_interval
from ..statistics.metrics import balanced_accuracies, roc_auc
from .curves import sliding_windows

_MOST_WINDOWS = 200
Tested = tuple[np.ndarray, np.ndarray]  # class numbers (n_windows, n_rows), and scores (n_windows, n_rows, n_classes)


def _equal_windows(plan: Plan) -> list[Span]:
    """Those of the time curve, all with the same whole number of samples. The last may be moved back to fit."""
    layout = plan.empty_signals.layout
    windows = sliding_windows(plan)
    if len(windows) > _MOST_WINDOWS:
        raise InputError(f"it would have {len(windows)} windows, and {_MOST_WINDOWS} is the most; raise `time_window`")
    width = layout.samples(windows[0]).stop / layout.sfreq
    latest = layout.tmin + layout.n_times / layout.sfreq - width
    return [(min(start, latest), min(start, latest) + width) for start, _ in windows]


def _problems(plan: Plan, pipeline: Pipeline, windows: list[Span], context: Context) -> list[list[Problem]]:
    """Load a problem for each fold set and window."""
    features = {str(window): pipeline.feature.during(window) for window in windows}
    n_rows = sum(len(fold_set.table) for fold_set in plan.fold_sets)
    n_values = len(features[str(windows[0])].describe(plan.empty_signals))
    require_memory(
        16.0 * len(windows) * n_rows * n_values, f"{len(windows)} windows at once", "Raise `evaluation.time_window`."
    )
    people = people_in(plan.fold_sets)
    if failures := prepare_features(features, people, context, "Curve generalisation: Features"):
        raise InputError(next(iter(failures.values())))
    return [
        [load_problem(plan.task, feature, fold_set, context.cache) for feature in features.values()]
        for fold_set in plan.fold_sets
    ]


def _tested_at_every_time(shared: tuple[list[list[Problem]], Any], job: tuple[int, int, Fold]) -> Tested:
    problems, model = shared
    window, fold_set, fold = job
    pipeline = problems[fold_set][window].split([fold]).fit(model)
    tested = [pipeline.predict_values(other.held_out_values(fold.test, fold.train)) for other in problems[fold_set]]
    return np.array([each.predicted for each in tested]), np.array([each.scores for each in tested])


def _person_scores(fold_set: FoldSet, by_fold: list[Tested], middles: np.ndarray) -> Iterator[pd.DataFrame]:
    """Each person's balanced accuracy and AUC at every time of testing."""
    rows = np.concatenate([fold.test for fold in fold_set.folds])
    predicted, scores = (np.concatenate(parts, axis=1) for parts in zip(*by_fold, strict=True))
    for subject, own_rows in fold_set.tested.items():
        is_own = np.isin(rows, own_rows)
        true = fold_set.targets[rows[is_own]]
        accuracies = balanced_accuracies(np.tile(true, (len(predicted), 1)), predicted[:, is_own])
        aucs = [roc_auc(true, at_one_time[is_own]) for at_one_time in scores]
        yield pd.DataFrame({"subject": subject, "test_time": middles, "balanced_accuracy": accuracies, "roc_auc": aucs})


def _trained_at_one_time(fold_sets: list[FoldSet], in_fold_order: list[Tested], middles: np.ndarray) -> pd.DataFrame:
    remaining = iter(in_fold_order)
    return pd.concat(
        own for each in fold_sets for own in _person_scores(each, [next(remaining) for _ in each.folds], middles)
    )


def generalisation_matrix(by_person: pd.DataFrame, fold_sets: list[FoldSet]) -> pd.DataFrame:
    """Means over people for each pair of windows, with the interval of the balanced accuracy."""
    tested = pd.concat([each.table.iloc[rows] for each in fold_sets for rows in each.tested.values()])
    n_trials = effective_trials(tested["label"], tested["subject"])
    pairs = by_person.groupby(["features", "decoder", "train_time", "test_time"])
    intervals = [score_interval(scores, n_trials) for _, scores in pairs["balanced_accuracy"]]
    aucs = pairs["roc_auc"].mean()
    matrix = pd.DataFrame(intervals, aucs.index, ["balanced_accuracy", "ci_low", "ci_high"])
    return matrix.assign(roc_auc=aucs).reset_index()


def generalisation_by_person(plan: Plan, pipeline: Pipeline, context: Context) -> pd.DataFrame:
    """Each person's scores for each pair of windows, in the experiment's own folds. Times are the windows' middles."""
    plan.task.require("generalisation")
    windows = _equal_windows(plan)
    middles = np.mean(windows, axis=1).round(6) + 0  # adding zero turns -0.0 into 0.0
    shared = (_problems(plan, pipeline, windows, context), pipeline.model)
    folds = [(number, fold) for number, fold_set in enumerate(plan.fold_sets) for fold in fold_set.folds]
    jobs = [(window, *fold) for window in range(len(windows)) for fold in folds]
    unscored: dict[int, dict[int, Tested]] = defaultdict(dict)
    rows = {}
    for index, tested in context.each("Curve generalisation", _tested_at_every_time, shared, jobs):
        window = jobs[index][0]
        unscored[window][index] = tested
        # Scored at once, so that the predictions for all pairs of windows are never held together.
        if len(unscored[window]) == len(folds):
            finished = unscored.pop(window)
            in_fold_order = [finished[number] for number in sorted(finished)]
            rows[window] = _trained_at_one_time(plan.fold_sets, in_fold_order, middles)
    names = {"features": pipeline.features, "decoder": pipeline.decoder}
    table = pd.concat([rows[window].assign(**names, train_time=middles[window]) for window in sorted(rows)])
    return table[[*names, "subject", "train_time", "test_time", "balanced_accuracy", "roc_auc"]].reset_index(drop=True)
