"""The plan of a frozen model: people on its own channels and time axis, in one fold that has nothing to fit."""

from dataclasses import replace

import numpy as np

from ...data.channels import canonical_name
from ...data.cohort.checks.likeness import same_person_cautions
from ...data.cohort.datasets import JoinedSurvey, plan_datasets
from ...data.cohort.extraction import Part
from ...data.cohort.grouping import with_group_field
from ...data.cohort.person import Person
from ...data.cohort.planning import Cohort, Survey, check_person, plan_cohort
from ...data.cohort.shared_channels import channel_types
from ...data.errors import InputError, listing
from ...data.finding.recording import matching
from ...data.settings import PreprocessSettings
from ..config.experiment import Experiment
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..evaluation.preparation import read_and_reject
from ..evaluation.splits.across_people import unscored_people
from ..evaluation.splits.base import pooled
from ..evaluation.splits.sides import check_sides, with_sides
from ..folds import Fold, FoldSet
from ..models.model import Model
from ..models.new_recordings import check_recording, on_own_cap
from ..models.training_record import (
    CANNOT_TELL,
    judge_copies_of_training,
    notes_on_known_ids,
    refuse_training_recordings,
)
from ..tasks.choice import task_of
from .settings import names_of

FOLD_NAME = "frozen model"


def _planned(experiment: Experiment, survey: Survey, model: Model) -> Cohort:
    """Plan each person by themselves, since it is the model's channels that they must share."""
    present = channel_types(survey.headers)
    channels = [name for name in model.layout.ch_names if name in present and not model.joins_caps]
    preprocess = PreprocessSettings(channels=channels or None, resample=model.layout.sfreq)
    settings = experiment.settings
    if isinstance(survey, JoinedSurvey):
        return plan_datasets(survey, settings.datasets, preprocess, within_people=True)
    cohort = plan_cohort(survey, settings.data, preprocess, within_people=True)
    return replace(cohort, cautions=cohort.cautions + same_person_cautions(survey.headers))


def _as_in_training(person: Person, model: Model) -> tuple[Person, list[str]]:
    trained_on, notes = on_own_cap(model, [part.header for part in person.parts], person.data)
    target = person.data.target
    if target and target.channel and canonical_name(target.channel) in trained_on.layout.ch_names:
        raise InputError(f"`data.target.channel`: the model decodes from {target.channel}. Choose another target.")
    for part in person.parts:
        notes += check_recording(trained_on, part.header, part.recording.name, part.unit_factor, interpolate=False)
    person = replace(
        person,
        layout=trained_on.layout,
        reference=model.reference,
        eye_channels=model.eye_channels,
        preprocess=model.preprocess,
    )
    check_person(person)
    return person, notes


def _as_the_file_says(error: InputError) -> InputError:
    """`evaluate` has settings where `predict` has flags."""
    text = str(error).replace("`--units`", "`data.units`")
    return InputError(text.replace("Pass `--interpolate`", "Set `preprocess.missing_channels: interpolate`"))


def _check_task(cohort: Cohort, experiment: Experiment, model: Model) -> None:
    task = model.pipeline.task
    evaluation = experiment.settings.evaluation
    if unknown := [label for label in cohort.classes if model.classes and label not in model.classes]:
        raise InputError(
            f"The model knows the classes {listing(model.classes)}, and not {listing(unknown)}. Give the trials these "
            "names with `data.events` or `data.label.map`, and leave other trials out."
        )
    posed = task_of(replace(cohort, classes=model.classes or cohort.classes), evaluation)
    if posed.name != task.name:
        raise InputError(
            f"The model predicts {task.name.replace('_', ' ')}, but these recordings have "
            f"{posed.name.replace('_', ' ')}. Check `data.events`, `data.label` and `data.target`. For a single "
            "person, or for people of one class, use `predict`."
        )
    task.check_cohort(cohort, evaluation)


def _tested_parts(people: list[Person], experiment: Experiment) -> dict[Person, list[Part]]:
    recordings = [part.recording for person in people for part in person.parts]
    tested = set(matching(recordings, experiment.settings.evaluation.test_where, "evaluation.test_where"))
    parts = {person: [part for part in person.parts if part.recording in tested] for person in people}
    return {person: own for person, own in parts.items() if own}


def _cohort(experiment: Experiment, survey: Survey, model: Model) -> Cohort:
    evaluation = experiment.settings.evaluation
    cohort = _planned(experiment, survey, model)
    if evaluation.group:
        cohort = with_group_field(cohort, evaluation.group)
    check_sides(cohort.people, evaluation)
    tested = _tested_parts(cohort.people, experiment)
    if model.training:
        refuse_training_recordings(model.training, [part for parts in tested.values() for part in parts])
    try:
        people, notes = zip(*(_as_in_training(person, model) for person in tested), strict=True)
    except InputError as error:
        raise _as_the_file_says(error) from None
    cohort = replace(
        cohort,
        people=list(people),
        notes=cohort.notes + [note for own in notes for note in own] + model.pipeline.task.notes_on_cohort(cohort),
        simulated=cohort.simulated or model.simulated,
        within_people=False,
    )
    _check_task(cohort, experiment, model)
    return cohort


def _one_fold(cohort: Cohort, experiment: Experiment, model: Model, context: Context) -> tuple[FoldSet, list[str]]:
    task = model.pipeline.task
    tables = {person: person.samples(context.cache) for person in cohort.people}
    everyone = pooled(with_sides(tables, experiment.settings.evaluation), task)
    task.check_samples(everyone.table)
    reasons = unscored_people(everyone, task)
    table = everyone.table.assign(tests=everyone.table["tests"] & ~everyone.table["subject"].isin(list(reasons)))
    if not table["tests"].any():
        raise InputError("No trial that fits `evaluation.test_where` is left. Loosen it.")
    fold = Fold(FOLD_NAME, train=np.zeros(0, int), test=np.flatnonzero(table["tests"]))
    notes = [f"Subject {name} {reason}, so they are not scored." for name, reason in reasons.items()]
    # The controls, which do fit, train where the model is tested.
    fold_set = replace(everyone, table=table.assign(trains=table["tests"]), folds=[fold])
    return fold_set, notes + task.notes_on_scored(table[table["tests"]])


def frozen_plan(experiment: Experiment, survey: Survey, model: Model, context: Context) -> Plan:
    """Check recordings against a model, and read them. The plan's scheme serves only the controls."""
    cohort = read_and_reject(_cohort(experiment, survey, model), context)
    notes = experiment.notes + cohort.notes
    cautions = [CANNOT_TELL]
    if model.training:
        cautions = judge_copies_of_training(model.training, _tested_parts(cohort.people, experiment), context.cache)
        notes += notes_on_known_ids(model.training, cohort.people)
    cohort = replace(cohort, classes=model.classes, cautions=cautions + cohort.cautions)
    fold_set, fold_notes = _one_fold(cohort, experiment, model, context)
    if len(cohort.people) == 1:
        experiment = experiment.changed(evaluation=experiment.document["evaluation"] | {"scheme": "within_subject"})
    pipeline = Pipeline(*names_of(model), feature=model.feature, model=model.decoder)
    return Plan(experiment, cohort, model.pipeline.task, [fold_set], [pipeline], notes + fold_notes)
