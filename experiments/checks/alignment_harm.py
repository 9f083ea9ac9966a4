"""What using a new person's unlabelled trials can cost: under another mix of classes, and person by person."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.signals import Signals
from ...features import Feature
from ...features.alignment import units_of
from ...features.causal import causal_layer
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate
from ..evaluation.plan import Plan
from ..evaluation.problem import load_problem
from .unlabelled import predictions_of_variants

_MOST_CLASSES_IN_TURN = 4


def two_to_one(feature: Feature, signals: Signals, labels: np.ndarray, favoured: str) -> np.ndarray:
    """Prepare all trials, with a reference from those of `favoured` and from every second one of each other class."""
    units = units_of(feature, signals)
    is_second = pd.Series(labels).groupby([units, labels]).cumcount().to_numpy() % 2 == 1
    is_kept = (labels == favoured) | ~is_second
    values = []
    for unit in np.unique(units):
        reference = feature.estimate_reference(signals.take(np.flatnonzero((units == unit) & is_kept)))
        values.append(feature.prepare(signals.take(np.flatnonzero(units == unit)), reference))
    return np.concatenate(values)[np.argsort(np.argsort(units, kind="stable"))]


def _variants(shared: tuple[Feature, list[str], Cache], person: Person) -> list[np.ndarray]:
    feature, classes, cache = shared
    signals = person.signals(cache)
    labels = person.samples(cache)["label"].to_numpy()
    return [two_to_one(feature, signals, labels, favoured) for favoured in classes]


def can_be_checked(plan: Plan, feature: Feature) -> bool:
    """Tell whether a pipeline estimates a reference from trials of several classes, for people whom it never saw."""
    has_reference = feature.unlabelled_uses and not feature.steps_without_reference and not causal_layer(feature)
    has_classes = plan.task.allows("alignment") and plan.task.allows("calibration")
    is_averaged = plan.experiment.settings.preprocess.average
    return bool(has_reference and has_classes and plan.fold_sets[0].crosses_people and not is_averaged)


def _unaligned(plan: Plan, pipeline: Pipeline, context: Context) -> Any:
    plain = pipeline.feature.without_unlabelled()
    if plain.unlabelled_uses == pipeline.feature.unlabelled_uses:
        return np.nan
    held_out = evaluate(plan.task, [replace(pipeline, feature=plain)], plan.fold_sets, context, "Without alignment: ")
    if held_out.failures:
        return np.nan
    scores = plan.task.held_out_scores(held_out.predictions, plan.fold_sets).by_person
    return scores.set_axis(held_out.predictions["subject"].unique())


def alignment_table(plan: Plan, pipeline: Pipeline, context: Context) -> pd.DataFrame:
    """Score each person `aligned`, aligned at `two_to_one` with each class as the larger in turn, and `unaligned`."""
    (fold_set,) = plan.fold_sets
    feature = pipeline.feature
    problem = load_problem(plan.task, feature, fold_set, context.cache)
    shared = (feature, plan.cohort.classes[:_MOST_CLASSES_IN_TURN], context.cache)
    by_person = context.all("Classes at 2:1: Features", _variants, shared, fold_set.people)
    predicted = predictions_of_variants(problem, pipeline, fold_set, by_person, context, "Classes at 2:1")
    scores = plan.task.unit_scores(fold_set, fold_set.targets, predicted)
    people = pd.Index(list(fold_set.tested), name="subject")
    table = pd.DataFrame({"aligned": scores[:, -1], "two_to_one": scores[:, :-1].mean(axis=1)}, people)
    return table.assign(unaligned=_unaligned(plan, pipeline, context)).reset_index()


def alignment_note(table: pd.DataFrame, pipeline: Pipeline) -> str:
    """Put an `alignment_table` into words."""
    means = table.mean(numeric_only=True)
    uneven, even = (f"{means[name]:.2f}" for name in ("two_to_one", "aligned"))
    change = f"still scores {even}" if uneven == even else f"scores {uneven} in place of {even}"
    note = (
        f"If one class is twice as common among a new person's unlabelled trials as it is here, {pipeline.title} "
        f"{change}."
    )
    if np.isnan(means["unaligned"]):
        return note
    n_worse = int((table["aligned"] < table["unaligned"] - 1e-9).sum())
    return (
        f"{note} Without alignment it scores {means['unaligned']:.2f}, and alignment made {n_worse} of {len(table)} "
        "people worse."
    )
