"""What a new person's labelled trials buy: the score from the others' trials, from their own, and from both."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...data.errors import InputError
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.fitted_pipeline import FittedSteps, Training
from ..evaluation.plan import Plan
from ..evaluation.problem import Problem, load_problem
from ..evaluation.splits.calibration import by_person, left_to_score, places_in_class
from ..folds import Fold, FoldSet, sharing_training

BOTH = "calibration"
OWN = "calibration_own"
OTHERS = "calibration_others"
LINES = {BOTH: "both", OWN: "own trials only", OTHERS: "others only"}
Predicted = dict[tuple[str, int], np.ndarray]  # by line, and by the number of trials of each class


@dataclass(frozen=True)
class _Work:
    """``places`` numbers each row among its person's calibration trials of its class."""

    problem: Problem
    decoder: Any
    places: np.ndarray
    counts: list[int]


def _design(plan: Plan, fold_set: FoldSet, most: int) -> tuple[FoldSet, np.ndarray]:
    """Hold the first trials of each class back, so that every point is scored on the same other trials."""
    table = fold_set.table
    tests = table["tests"].to_numpy()
    candidates = tests
    if settings := plan.evaluation.calibration:
        candidates = table["calibrates"].to_numpy() | (tests & (not settings.where))
    places = places_in_class(table, candidates)
    is_held_back = places < most
    scored = tests & left_to_score(table, is_held_back, fold_set.empty_signals.layout.duration, plan.evaluation.causal)
    for (subject, label), rows in table.groupby(["subject", "label"]).indices.items():
        available = len(np.unique(places[rows][candidates[rows]]))
        if tests[rows].any() and (available < most or not scored[rows].any()):
            raise InputError(
                f"subject {subject} has only {available} trials of {label}; keep `evaluation.calibration_trials` below "
                "that"
            )
    folds = [replace(fold, test=fold.test[scored[fold.test]]) for fold in by_person(fold_set, is_held_back)]
    return replace(fold_set, folds=folds), places


def _predicted(work: _Work, folds: list[Fold]) -> list[Predicted]:
    problem = work.problem
    split = problem.split(folds)
    of_others = split.fit(work.decoder)
    by_fold = []
    for fold in folds:
        test = split.held_out(fold.test)
        predicted = {(OTHERS, 0): of_others.decide(test)}
        for count in work.counts:
            rows = fold.calibration[work.places[fold.calibration] < count]
            own = Training(split.held_out(rows), problem.samples.targets[rows], work.places[rows].astype(int))
            predicted[BOTH, count] = of_others.calibrated(own.values, own.targets).decide(test)
            with suppress(ValueError, np.linalg.LinAlgError):  # too few trials for this pipeline
                steps = FittedSteps.fit(problem.task, problem.feature, problem.steps, own)
                predicted[OWN, count] = steps.with_decoder(work.decoder).decide(test)
        by_fold.append(predicted)
    return by_fold


def predictions_by_line(
    plan: Plan, pipeline: Pipeline, fold_set: FoldSet, context: Context
) -> tuple[FoldSet, Predicted]:
    """Predict the table's rows for each point of the three lines. Also returns the folds that say which are scored."""
    plan.task.require("calibration")
    counts = sorted(set(plan.evaluation.calibration_trials))
    fold_set, places = _design(plan, fold_set, counts[-1])
    work = _Work(load_problem(plan.task, pipeline.feature, fold_set, context.cache), pipeline.model, places, counts)
    jobs = sharing_training(fold_set.folds)
    folds = [fold for job in jobs for fold in job]
    by_fold = [own for outcome in context.all("Curve calibration", _predicted, work, jobs) for own in outcome]
    predicted: Predicted = {}
    for point in set.intersection(*map(set, by_fold)):
        predicted[point] = np.zeros_like(fold_set.targets)
        for fold, own in zip(folds, by_fold, strict=True):
            predicted[point][fold.test] = own[point]
    predicted |= dict.fromkeys([(BOTH, 0), *((OTHERS, count) for count in counts)], predicted[OTHERS, 0])
    return fold_set, predicted


def worth_of_others(counts: list[int], own_scores: list[float], of_others: float) -> str:
    """Say how many of a person's own trials reach the score that the other people's trials give alone."""
    opening = "Going by the mean scores, the other people's data are worth"
    reached = np.flatnonzero(np.array(own_scores) >= of_others)
    if not len(reached):
        return (
            f"{opening} more than {counts[-1]} of a person's own trials of each class: those score "
            f"{own_scores[-1]:.2f}, and the others' {of_others:.2f}. `evaluation.calibration_trials` extends the curve."
        )
    first = int(reached[0])
    if first == 0:
        return f"{opening} no more than {counts[0]} of a person's own trials of each class."
    between = slice(first - 1, first + 1)
    count = np.interp(of_others, own_scores[between], counts[between])
    return f"{opening} about {count:.0f} of a person's own trials of each class, which alone score the same."
