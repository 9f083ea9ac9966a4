"""From an experiment to people, folds and pipelines, refusing what cannot work before any long step."""

from dataclasses import dataclass

from ...data.cohort.person import Person
from ...data.cohort.planning import Cohort, Survey, plan_cohort
from ...data.errors import InputError, choices_hint, listing
from ...data.extras import install_command
from ...data.memory import require_memory
from ...data.signals import Signals
from ...decoders.base import Decoder
from ...decoders.neural.base import NeuralDecoder
from ...features import CSP, Aperiodic, TangentSpace
from ...features.base import Feature
from ..config.experiment import Experiment
from ..config.pairing import Pipeline, decoder_in, pair_up
from ..config.problems import at
from .alignment_units import check_alignment
from .context import Context
from .preparation import read_and_reject
from .splits.folds import FoldSet, check_people, make_fold_sets
from .splits.people_folds import check_class_sizes
from .splits.sides import check_sides

_MOST_CLASSES = 100


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    cohort: Cohort
    fold_sets: list[FoldSet]
    pipelines: list[Pipeline]
    notes: list[str]

    def pipeline(self, names: tuple[str, str]) -> Pipeline:
        return next(each for each in self.pipelines if each.names == names)


def values_per_row(feature: Feature, empty_signals: Signals) -> int:
    """Numbers held for each row, at the most."""
    if isinstance(feature, CSP | TangentSpace):
        return len(feature.describe(empty_signals)) * len(empty_signals.layout.ch_names)
    if feature.output == "trials":
        return len(empty_signals.layout.ch_names) * empty_signals.layout.n_times
    return sum(values_per_row(each, empty_signals) for each in feature.inputs()) or len(feature.describe(empty_signals))


def _n_samples(person: Person) -> int:
    if person.preprocess.average:
        return len(person.planned.drop_duplicates(["session", "label"]))
    return len(person.planned)


def _check_memory(pipelines: list[Pipeline], cohort: Cohort) -> None:
    sizes = [_n_samples(person) for person in cohort.people]
    n_rows = sum(sizes)
    n_fitted = max(sizes) if cohort.within_people else sum(sizes)
    for pipeline in pipelines:
        n_values = values_per_row(pipeline.feature, cohort.people[0].empty_signals)
        model = decoder_in(pipeline.model)
        needed = 8.0 * 2 * n_rows * n_values
        if pipeline.feature.output == "kernel":
            needed += 32.0 * n_fitted**2
        if isinstance(model, Decoder):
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
        fewest = getattr(decoder_in(pipeline.model), "fewest_samples", 0)
        if n_times < fewest:
            raise InputError(
                f"{pipeline.title} needs trials of {fewest} samples or more, but they have {n_times}. Lengthen the "
                "window."
            )


def _check_time_curve(experiment: Experiment, cohort: Cohort) -> None:
    evaluation = experiment.settings.evaluation
    shortest = 2 / cohort.people[0].layout.sfreq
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


def _slopes_of_the_filter(experiment: Experiment) -> list[str]:
    low, high = experiment.settings.preprocess.band or (None, None)
    return [
        f"The `fit_band` of {name} reaches an edge of `preprocess.band`, so its exponent is partly the filter's slope."
        for name, feature in experiment.features.items()
        for leaf in feature.leaves()
        if isinstance(leaf, Aperiodic)
        and (leaf.fit_band[0] <= (low or 0) or leaf.fit_band[1] >= (high or float("inf")))
    ]


def check_features(features: dict[str, Feature], cohort: Cohort) -> None:
    for name, feature in features.items():
        own_head = any(getattr(leaf, "head", None) for leaf in feature.leaves())
        people = cohort.people if cohort.within_people or own_head else cohort.people[:1]
        for person in people:
            with at("features", name):
                feature.describe(person.empty_signals)
                feature.fold_steps(person.empty_signals)


def _classes_of_people(cohort: Cohort) -> dict[str, str]:
    return {person.subject: person.planned["label"].iloc[0] for person in cohort.people}


def _check_design(experiment: Experiment, cohort: Cohort) -> None:
    evaluation = experiment.settings.evaluation
    if positive := evaluation.positive_class:
        if not cohort.one_class_each or len(cohort.classes) != 2:
            raise InputError("`evaluation.positive_class` is for people who each have one of two classes. Remove it.")
        if positive not in cohort.classes:
            raise InputError(
                f"`evaluation.positive_class`: '{positive}' is no class. {choices_hint(positive, cohort.classes)}"
            )
    if not cohort.one_class_each:
        return
    if evaluation.within_people:
        raise InputError(
            f"Every person has trials of one class only, so `evaluation.scheme: {evaluation.scheme}` has nothing to "
            "tell apart. Use leave_one_subject_out or subject_kfold."
        )
    check_class_sizes(_classes_of_people(cohort), fewest=2)
    if experiment.settings.preprocess.average:
        raise InputError(
            "Every person has one class, and the average of a longer recording is known by its lower noise. Remove "
            "`preprocess.average`: each person's segments are pooled into one prediction anyway."
        )


def pipelines_for(experiment: Experiment, cohort: Cohort) -> tuple[list[Pipeline], list[str]]:
    """Each feature with each decoder, set for the cohort's design, and notes."""
    pipelines, notes = pair_up(experiment.features, experiment.decoders, cohort.people[0].layout.sfreq)
    for name, feature in experiment.features.items():
        with experiment.located(), at("features", name):
            notes += check_alignment(feature, cohort)
    if not cohort.one_class_each:
        return pipelines, notes
    notes += [
        f"`decoders.{name}.class_weight` changes nothing: it is trained on as many people of every class."
        for name, decoder in experiment.decoders.items()
        if isinstance(decoder, Decoder) and getattr(decoder, "class_weight", "") is None
    ]
    return [each.for_people(experiment.settings.evaluation.seed) for each in pipelines], notes


def checked_cohort(
    experiment: Experiment, survey: Survey, on_cluster: bool = False
) -> tuple[Cohort, list[Pipeline], list[str]]:
    """All that headers alone can tell."""
    settings = experiment.settings
    for decoder in experiment.decoders.values():
        if not isinstance(decoder, NeuralDecoder):
            continue
        try:
            decoder.check_available()
        except ImportError:
            raise InputError(f"Neural networks need PyTorch. Install it with: {install_command('torch')}") from None
        except ValueError as error:
            # A cluster's workers may have a device that this machine lacks.
            if not on_cluster:
                raise InputError(str(error)) from None
    cohort = plan_cohort(survey, settings.data, settings.preprocess, settings.evaluation.within_people)
    if not 2 <= len(cohort.classes) <= _MOST_CLASSES:
        raise InputError(
            f"Decoding needs from 2 to {_MOST_CLASSES} classes, but the trials have {len(cohort.classes)}: "
            f"{listing(cohort.classes)}. Check `data.events` and `data.label`."
        )
    check_people(cohort.subjects, settings.evaluation)
    check_sides(cohort.people, settings.evaluation)
    _check_design(experiment, cohort)
    pipelines, notes = pipelines_for(experiment, cohort)
    with experiment.located():
        check_features(experiment.features, cohort)
    _check_memory(pipelines, cohort)
    _check_lengths(pipelines, cohort)
    _check_time_curve(experiment, cohort)
    return cohort, pipelines, notes + _bands_filtered_away(experiment) + _slopes_of_the_filter(experiment)


def _check_search(experiment: Experiment, cohort: Cohort) -> None:
    n_people = len(cohort.people)
    if cohort.one_class_each:
        check_class_sizes(_classes_of_people(cohort), fewest=4)
    evaluation = experiment.settings.evaluation
    fewest = 2 if evaluation.within_people else 3
    if n_people < fewest:
        raise InputError(
            f"A search is scored on people it never saw, so it needs {fewest} or more; there are {n_people}."
        )


def make_plan(experiment: Experiment, survey: Survey, context: Context, searched: bool = False) -> Plan:
    cohort, pipelines, notes = checked_cohort(experiment, survey, on_cluster=context.workers.client is not None)
    if searched:
        _check_search(experiment, cohort)
    cohort = read_and_reject(cohort, context)
    evaluation = experiment.settings.evaluation
    fold_sets, fold_notes = make_fold_sets(
        cohort.people, cohort.classes, evaluation, context.cache, cohort.one_class_each
    )
    all_notes = experiment.notes + cohort.notes + fold_notes + notes
    return Plan(experiment=experiment, cohort=cohort, fold_sets=fold_sets, pipelines=pipelines, notes=all_notes)
