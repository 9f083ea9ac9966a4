"""Fitting a pipeline on everyone, and saving it as an MLflow model."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from ...data.cache import atomic_path
from ...data.cohort.checks.statements import shared_statements
from ...data.cohort.extraction import Part
from ...data.cohort.person import Person
from ...data.cohort.shared_channels import usable_channels
from ...data.errors import InputError, RunFailed
from ...data.signals import Signals
from ...decoders.calibrating.choice import needs_training_rows
from ..config.options import plain
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..evaluation.problem import load_problem
from ..evaluation.splits.base import for_training
from ..folds import FoldSet, people_in
from .model import Model
from .packaging import write_mlflow_model
from .stored import foreign_types, load_model
from .training_record import record_of, without_sources


def check_exportable(plan: Plan) -> None:
    if plan.evaluation.adjust and plan.covariates:
        raise InputError(
            "A model with `evaluation.adjust` would need each new person's covariates, which `predict` is not given. "
            "Remove `adjust` or `--export`."
        )
    if plan.experiment.settings.preprocess.average:
        raise InputError(
            "A model of class averages cannot classify new trials. Remove `preprocess.average` or `--export`."
        )
    layouts = [person.layout for person in plan.cohort.people]
    if all(pipeline.feature.joins_caps for pipeline in plan.pipelines):
        layouts = [replace(layout, ch_names=(), ch_types=()) for layout in layouts]
    if len(set(layouts)) > 1 or len({tuple(person.eye_channels) for person in plan.cohort.people}) > 1:
        raise InputError(
            "These people differ in channels or rate, so no one model fits all. Choose one with `data.select`."
        )


def _check_copy(model: Model, folder: Path, trusted: list[str], signals: Signals) -> None:
    """The model on disk must load, and classify real trials as the one in memory does."""
    try:
        predicted, scores = load_model(folder, trusted).classify(signals)
    except InputError as error:
        raise RunFailed(
            f"The model could not be loaded again, so it was not kept: {error.__cause__ or error}"
        ) from error
    expected, expected_scores = model.classify(signals)
    same_scores = np.allclose(scores, expected_scores, rtol=1e-5, atol=1e-7, equal_nan=True)
    if not (same_scores and np.array_equal(predicted, expected)):
        raise RunFailed(
            "The model predicts differently once loaded again, so it was not kept. A plug-in must hold all that it "
            "learns in its attributes, and predict without chance."
        )


def _trained_parts(everyone: FoldSet) -> dict[Person, list[Part]]:
    numbers = everyone.table.groupby("subject")["part"].unique()
    trained = [person for person in everyone.people if person.subject in numbers]
    return {person: [person.parts[number] for number in numbers[person.subject]] for person in trained}


def _interpolated_share(people: list[Person]) -> float:
    """Give the largest share of its channels that one recording had interpolated."""
    return max(
        len(set(person.layout.ch_names) - set(usable_channels(part.header))) / len(person.layout.ch_names)
        for person in people
        for part in person.parts
    )


def _fitted_on_everyone(plan: Plan, pipeline: Pipeline, context: Context, warnings: list[str]) -> Model:
    """Fit a pipeline on all who may train. New recordings will be read as the first of them was."""
    people = people_in(plan.fold_sets)
    settings = plan.experiment.settings
    table = pd.concat([fold_set.table for fold_set in plan.fold_sets], ignore_index=True)
    everyone = for_training(FoldSet(people, table, folds=[]), plan.task)
    problem = load_problem(plan.task, pipeline.feature, everyone, context.cache)
    fitted = problem.fit_on_all().with_decoder(pipeline.model)
    # Other people's trials go into a model's file only where the experiment asks for calibration.
    if plan.task.allows("calibration") and (plan.evaluation.calibration or not needs_training_rows(fitted.decoder)):
        with suppress(ValueError):  # too few trials to rehearse on, which must not cost the model
            fitted = fitted.with_calibrator()
    trained = _trained_parts(everyone)
    first = next(iter(trained))
    data = without_sources(first.data)
    document = plain(plan.experiment.resolved())
    entries = {"feature": document["features"][pipeline.features], "decoder": document["decoders"][pipeline.decoder]}
    headers = [part.header for person in people for part in person.parts]
    if grades := {header.mixing.grade for header in headers if len(header.mixing.grades) > 1}:
        data = data.model_copy(update={"compensation": max(grades)})
    amplitudes = [part.header.amplitude * part.unit_factor for person in people for part in person.parts]
    return Model(
        title=pipeline.title,
        classes=plan.cohort.classes,
        layout=first.layout,
        reference=first.reference,
        eye_channels=first.eye_channels,
        data=data,
        preprocess=settings.preprocess.model_copy(update={"resample": first.preprocess.resample}),
        pipeline=fitted,
        statements=shared_statements(headers),
        simulated=plan.cohort.simulated,
        warnings=warnings,
        amplitude=float(np.median(amplitudes)),
        files_are_sessions=bool(table.groupby(["subject", "session"])["part"].nunique().max() == 1),
        has_several_caps=len({person.layout for person in people}) > 1,
        interpolated_share=_interpolated_share(people),
        training=record_of(trained, entries, context.cache),
    )


def export_model(plan: Plan, pipeline: Pipeline, context: Context, target: Path, warnings: list[str]) -> list[str]:
    """Write the model to the new folder ``target``. Returns the types of plug-ins that its user must trust by name."""
    model = _fitted_on_everyone(plan, pipeline, context, warnings)
    return write_model(model, plan.fold_sets[0].people[0].signals(context.cache), target)


def write_model(model: Model, signals: Signals, target: Path) -> list[str]:
    """Write a model, once its copy has given the same scores on ``signals``. Returns what `export_model` does."""
    columns = model.pipeline.task.columns_of(model.pipeline.predict(signals))
    with TemporaryDirectory() as scratch, atomic_path(target) as partial:
        saved = Path(scratch) / "neurofold"
        model.save(saved)
        write_mlflow_model(saved, partial, columns)
        foreign = foreign_types(saved)
        _check_copy(model, partial, foreign, signals)
    return foreign
