"""From an experiment to people, folds and pipelines, refusing what cannot work before any long step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ...data.cache import Cache
from ...data.cohort.datasets import JoinedSurvey, plan_datasets, survey_datasets
from ...data.cohort.grouping import with_group_field
from ...data.cohort.person import Person
from ...data.cohort.planning import Cohort, Survey, plan_cohort, survey_recordings
from ...data.errors import InputError
from ...data.extras import install_command
from ...data.finding.recording import Recording
from ...data.memory import require_memory
from ...data.signals import Signals
from ...decoders.traits import innermost
from ...features.base import Feature
from ..causal.planning import causal_pipelines
from ..config.experiment import Experiment
from ..config.pairing import Pipeline, pair_up
from ..config.problems import at
from ..config.sections import EvaluationSettings
from ..folds import FoldSet
from ..statistics.person_facts import PersonFact
from ..tasks.base import Task
from ..tasks.choice import task_of
from .alignment_units import check_alignment
from .context import Context
from .covariates import adjusted_pipelines, cautions_on_covariates, covariates_of
from .preparation import read_and_reject
from .splits.base import Scheme
from .splits.dataset_weights import repeats_for, weighs_datasets
from .splits.schemes import scheme_of
from .splits.sides import check_sides, notes_on_sides

GivenRecordings = list[Recording] | Mapping[str, list[Recording]] | None


@dataclass(frozen=True)
class Plan:
    """An experiment that is ready to run: its people, task, folds and pipelines."""

    experiment: Experiment
    cohort: Cohort
    task: Task
    fold_sets: list[FoldSet]
    pipelines: list[Pipeline]
    notes: list[str]

    @property
    def evaluation(self) -> EvaluationSettings:
        return self.experiment.settings.evaluation

    @property
    def scheme(self) -> Scheme:
        return scheme_of(self.evaluation)

    @property
    def covariates(self) -> list[PersonFact]:
        return covariates_of(self.cohort, self.experiment.settings, self.task)

    @property
    def empty_signals(self) -> Signals:
        """The time axis of all trials, with the channels of the first fold set."""
        return self.fold_sets[0].empty_signals

    def pipeline(self, names: tuple[str, str]) -> Pipeline:
        return next(each for each in self.pipelines if each.names == names)


def _n_samples(person: Person) -> int:
    if person.preprocess.average:
        return len(person.planned.drop_duplicates(["session", "label"]))
    return len(person.planned)


def _check_memory(pipelines: list[Pipeline], cohort: Cohort, scheme: Scheme, task: Task) -> None:
    sizes = [sum(map(_n_samples, people)) for people in scheme.sharing_a_model(cohort.people)]
    n_rows = sum(sizes)
    n_fitted = max(sizes)
    if weighs_datasets(cohort.people, scheme.settings, task):
        counts = pd.Series(map(_n_samples, cohort.people), [each.dataset for each in cohort.people])
        by_dataset = counts.groupby(level=0).sum().to_numpy()
        n_fitted = n_rows = int(repeats_for(by_dataset) @ by_dataset)
    for pipeline in pipelines:
        n_values = pipeline.feature.values_per_row(cohort.people[0].empty_signals)
        model = innermost(pipeline.model)
        needed = 8.0 * 2 * n_rows * n_values
        if pipeline.feature.output == "kernel":
            needed += 32.0 * n_fitted**2
        if hasattr(model, "memory_needed"):
            needed += model.memory_needed(n_fitted, n_values, len(cohort.classes))
        require_memory(
            needed,
            f"{pipeline.title} on {n_rows:,} trials of {n_values:,} values",
            "Use fewer trials, channels, bands or sources, or `preprocess.average`. `svm`, and `gaussian_process` "
            "without `landmarks`, grow with the square of the number of trials; `logistic` and `lda` do not.",
        )


def _check_lengths(pipelines: list[Pipeline], cohort: Cohort) -> None:
    for pipeline in pipelines:
        if pipeline.feature.output != "trials":
            continue
        n_times = pipeline.feature.describe(cohort.people[0].empty_signals)["time"].nunique()
        fewest = getattr(innermost(pipeline.model), "fewest_samples", 0)
        if n_times < fewest:
            raise InputError(
                f"{pipeline.title} needs trials of {fewest} samples or more, but they have {n_times}. Lengthen the "
                "window."
            )


def _check_time_curve(experiment: Experiment, cohort: Cohort) -> None:
    evaluation = experiment.settings.evaluation
    shortest = 2 / cohort.people[0].empty_signals.layout.sfreq
    if {"time", "generalisation"} & set(evaluation.curves) and evaluation.time_window < shortest:
        raise InputError(f"`evaluation.time_window` must hold two samples or more. Raise it to {shortest:.3g} s.")


def _bands_filtered_away(experiment: Experiment) -> list[str]:
    low, high = experiment.settings.preprocess.band or (None, None)
    return [
        f"The band '{band}' of {name} lies outside `preprocess.band`, so it holds only what the filter let through."
        for name, feature in experiment.features.items()
        for leaf in feature.leaves()
        for band, (start, stop) in leaf.measured_bands().items()
        if stop <= (low or 0) or start >= (high or float("inf"))
    ]


def _notes_on_the_filter(experiment: Experiment) -> list[str]:
    low, high = experiment.settings.preprocess.band or (None, None)
    return [
        f"features.{name}: {note}"
        for name, feature in experiment.features.items()
        for note in feature.notes_on_band(low, high)
    ]


def check_features(features: dict[str, Feature], cohort: Cohort, scheme: Scheme, task: Task) -> None:
    """Refuse options that do not suit the channels or the time axis."""
    one_of_each_model = [people[0] for people in scheme.sharing_a_model(cohort.people)]
    one_of_each_model += {person.layout: person for person in reversed(cohort.people)}.values()
    for name, feature in features.items():
        own_head = any(getattr(leaf, "head", None) for leaf in feature.leaves())
        for person in cohort.people if own_head else dict.fromkeys(one_of_each_model):
            with at("features", name):
                feature.describe(person.empty_signals)
                task.steps_for(feature.fold_steps(person.empty_signals))


def pipelines_for(experiment: Experiment, cohort: Cohort, task: Task) -> tuple[list[Pipeline], list[str]]:
    """Pair each feature with each decoder, set for the task. Also returns notes."""
    pipelines, notes = pair_up(experiment.features, experiment.decoders, cohort.people[0].empty_signals.layout.sfreq)
    for name, feature in experiment.features.items():
        with experiment.located(), at("features", name):
            task.check_feature(feature)
            notes += check_alignment(feature, cohort)
    seed = experiment.settings.evaluation.seed
    for name, decoder in experiment.decoders.items():
        with experiment.located(), at("decoders", name):
            task.decoder_for(decoder, seed)
        notes += task.notes_on_decoder(name, decoder)
    if experiment.settings.evaluation.causal:
        pipelines = causal_pipelines(pipelines, experiment, cohort, task)
    covariates = covariates_of(cohort, experiment.settings, task)
    if covariates and experiment.settings.evaluation.adjust:
        pipelines = adjusted_pipelines(pipelines, covariates)
    return [replace(each, model=task.decoder_for(each.model, seed)) for each in pipelines], notes


def _check_available(decoder: Any, on_cluster: bool) -> None:
    if not hasattr(decoder, "check_available"):
        return
    try:
        decoder.check_available()
    except ImportError:
        raise InputError(f"Neural networks need PyTorch. Install it with: {install_command('torch')}") from None
    except ValueError as error:
        # A cluster's workers may have a device that this machine lacks.
        if not on_cluster:
            raise InputError(str(error)) from None


def survey_of(experiment: Experiment, cache: Cache, recordings: GivenRecordings = None) -> Survey:
    """Survey the recordings of `data`, or of each of the `datasets`."""
    settings = experiment.settings
    if settings.datasets:
        return survey_datasets(settings.datasets, cache, recordings)
    if isinstance(recordings, Mapping):
        raise InputError("`recordings` names data sets. Name them under `datasets` too, as in {NAME: {}}.")
    return survey_recordings(settings.data, cache, recordings)


def may_keep_own_caps(experiment: Experiment) -> bool:
    """Tell whether people may differ in their channels, since no feature's columns depend on them."""
    features = experiment.features.values()
    is_free = bool(features) and all(feature.joins_caps for feature in features)
    return is_free and experiment.settings.preprocess.missing_channels == "drop"


def cohort_of(experiment: Experiment, survey: Survey) -> Cohort:
    """Plan every trial from the headers."""
    settings = experiment.settings
    within_people = settings.evaluation.within_people
    own_caps = may_keep_own_caps(experiment)
    if isinstance(survey, JoinedSurvey):
        cohort = plan_datasets(survey, settings.datasets, settings.preprocess, within_people, own_caps)
    else:
        cohort = plan_cohort(survey, settings.data, settings.preprocess, within_people, own_caps=own_caps)
    if settings.evaluation.group:
        return with_group_field(cohort, settings.evaluation.group)
    return cohort


def _notes_on_datasets(experiment: Experiment, cohort: Cohort, task: Task) -> list[str]:
    evaluation = experiment.settings.evaluation
    notes = notes_on_sides(cohort.people, evaluation)
    if evaluation.within_people:
        return notes
    if len(set(cohort.datasets.values())) > 1 and not task.allows("dataset_weights"):
        notes.append(f"Each data set weighs as much as its people in training: {task.unavailable['dataset_weights']}.")
    if len({person.layout.ch_names for person in cohort.people}) > 1 and task.allows("alignment"):
        notes += [
            f"features.{name}: each cap gives source power a level of its own. `align: subject` removes it."
            for name, feature in experiment.features.items()
            if not feature.alignment_units
        ]
    return notes


def cohort_and_task(experiment: Experiment, survey: Survey) -> tuple[Cohort, Task]:
    """Plan every trial from the headers, and choose the task that they pose."""
    settings = experiment.settings
    cohort = cohort_of(experiment, survey)
    task = task_of(cohort, settings.evaluation)
    cautions = cohort.cautions + task.cautions_on_cohort(cohort, settings) + cautions_on_covariates(settings, task)
    return replace(cohort, notes=cohort.notes + task.notes_on_cohort(cohort), cautions=cautions), task


def plan_from_headers(experiment: Experiment, survey: Survey, on_cluster: bool = False) -> Plan:
    """Check all that headers alone can tell. The plan has no folds yet."""
    evaluation = experiment.settings.evaluation
    scheme = scheme_of(evaluation)
    for decoder in experiment.decoders.values():
        _check_available(decoder, on_cluster)
    cohort, task = cohort_and_task(experiment, survey)
    task.check_cohort(cohort, evaluation)
    scheme.check_people(cohort.subjects)
    check_sides(cohort.people, evaluation)
    pipelines, notes = pipelines_for(experiment, cohort, task)
    with experiment.located():
        check_features(experiment.features, cohort, scheme, task)
    _check_memory(pipelines, cohort, scheme, task)
    _check_lengths(pipelines, cohort)
    _check_time_curve(experiment, cohort)
    notes += _bands_filtered_away(experiment) + _notes_on_the_filter(experiment)
    notes += _notes_on_datasets(experiment, cohort, task)
    return Plan(experiment, cohort, task, fold_sets=[], pipelines=pipelines, notes=notes)


def _check_search(plan: Plan) -> None:
    plan.task.check_search(plan.cohort)
    n_people = len(plan.cohort.people)
    fewest = plan.scheme.fewest_for_a_search
    if n_people < fewest:
        raise InputError(
            f"A search is scored on people it never saw, so it needs {fewest} or more; there are {n_people}."
        )


def make_plan(experiment: Experiment, survey: Survey, context: Context, searched: bool = False) -> Plan:
    """Check an experiment, read its people and make its folds."""
    plan = plan_from_headers(experiment, survey, on_cluster=context.workers.client is not None)
    if searched:
        _check_search(plan)
    cohort = read_and_reject(plan.cohort, context)
    fold_sets, fold_notes = plan.scheme.fold_sets(cohort.people, plan.task, context.cache)
    notes = experiment.notes + cohort.notes + fold_notes + plan.notes
    return replace(plan, cohort=cohort, fold_sets=fold_sets, notes=notes)
