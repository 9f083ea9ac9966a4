"""Making an experiment's pipelines causal, and refusing the steps that cannot be."""

from dataclasses import replace

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ...data.settings import PreprocessSettings
from ...features import Feature
from ...features.causal import Causal
from ..config.experiment import Experiment
from ..config.pairing import Pipeline
from ..tasks.base import Task

_ALL_TRIALS = "it is fitted on all of a person's trials"
_COMPARES = "it compares a trial with later ones"


def _refusal(step: str, reason: str, remedy: str = "Remove it") -> InputError:
    return InputError(f"{step} cannot be causal: {reason}. {remedy}, or remove `evaluation.causal`.")


def _check_preprocessing(settings: PreprocessSettings) -> None:
    steps = {
        "eyes": (settings.eyes, _ALL_TRIALS),
        "cardiac_ica": (settings.cardiac_ica, _ALL_TRIALS),
        "average": (settings.average, "it pools a trial with later ones"),
        "reject.variance": (settings.reject.variance, _COMPARES),
        "reject.z": (settings.reject.z, _COMPARES),
        "reject.muscle": (settings.reject.muscle, _COMPARES),
    }
    for key, (is_used, reason) in steps.items():
        if is_used:
            raise _refusal(f"`preprocess.{key}`", reason)


def _check_baseline(cohort: Cohort) -> None:
    for person in cohort.people:
        baseline = person.baseline()
        if baseline and baseline.margins[1]:
            raise _refusal("`preprocess.baseline`", "it reaches past the end of the trial", "End it earlier")


def require_causal(feature: Feature) -> Causal:
    """Return an exported model's feature, and refuse a model that was not trained for decisions from the past."""
    if not isinstance(feature, Causal):
        raise InputError(
            "This model was not trained to decide from earlier samples alone: its filters and its alignment may look "
            "ahead. Run its experiment with `evaluation.causal: true` and `--export`."
        )
    return feature


def _check_causal(experiment: Experiment, cohort: Cohort, task: Task) -> None:
    """Refuse, by its name, the first step that would use samples from after a decision."""
    evaluation = experiment.settings.evaluation
    if not task.allows("causal"):
        raise _refusal("This task", task.unavailable["causal"], "Decode a class of each trial")
    if evaluation.within_people:
        raise _refusal(
            f"`evaluation.scheme: {evaluation.scheme}`",
            "it trains on the same person's later trials",
            "Use leave_one_subject_out, with `evaluation.calibration` for the person's earlier trials",
        )
    _check_preprocessing(experiment.settings.preprocess)
    _check_baseline(cohort)
    for name, feature in experiment.features.items():
        if steps := feature.steps_without_reference:
            raise _refusal(f"`{steps[0]}` in `features.{name}`", "it needs all of a person's trials at once")


def causal_pipelines(pipelines: list[Pipeline], experiment: Experiment, cohort: Cohort, task: Task) -> list[Pipeline]:
    """Wrap each pipeline's feature in `Causal`, once every step has proved able to be so."""
    _check_causal(experiment, cohort, task)
    return [replace(each, feature=Causal(each.feature)) for each in pipelines]
