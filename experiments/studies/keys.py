"""The keys of an experiment that a study has no use for. They are set aside, and the user is told."""

from dataclasses import dataclass, replace
from typing import Any

from ...data.errors import listing
from ..config.experiment import Experiment
from ..config.sections import EvaluationSettings

_TURNED_OFF = {"permutations": 0, "controls": [], "curves": [], "explain": "none"}


@dataclass(frozen=True)
class UnusableKey:
    """A section, or a key in one, that a study has no use for. ``true_value`` says what it does anyway, if any does."""

    place: tuple[str, ...]
    cause: str
    true_value: Any = None

    @property
    def name(self) -> str:
        return ".".join(self.place)


def evaluation_keys(names: list[str], cause: str) -> tuple[UnusableKey, ...]:
    return tuple(UnusableKey(("evaluation", name), cause, _TURNED_OFF.get(name)) for name in names)


def pipeline_keys(cause: str) -> tuple[UnusableKey, ...]:
    return UnusableKey(("features",), cause, {}), UnusableKey(("decoders",), cause, {})


NO_SWEEP = (UnusableKey(("sweep",), "a study searches no settings"),)
NO_CURVES = evaluation_keys(["curves", "time_window", "calibration_trials"], "this study draws no curves")
NO_AVERAGE = (UnusableKey(("preprocess", "average"), "this study needs single trials", true_value=False),)
NO_DECODING = (
    *pipeline_keys("this study classifies nothing"),
    *evaluation_keys(
        [key for key in EvaluationSettings.model_fields if key != "seed"], "this study classifies nothing"
    ),
)


def _asks_for_something(experiment: Experiment, key: UnusableKey) -> bool:
    value: Any = experiment.settings
    for name in key.place:
        if name not in value.model_fields_set:
            return False
        value = getattr(value, name)
    return value != key.true_value


def without_unusable(document: dict[str, Any], keys: list[UnusableKey]) -> dict[str, Any]:
    """A copy that says only what the study does."""
    kept = dict(document)
    for key in keys:
        section, *inner = key.place
        if not inner:
            kept.pop(section, None)
        elif section in kept:
            kept[section] = {name: value for name, value in kept[section].items() if name.casefold() != inner[0]}
            if key.true_value is not None:
                kept[section][inner[0]] = key.true_value
    return kept


def set_aside(experiment: Experiment, keys: list[UnusableKey], *, from_a_run: bool) -> Experiment:
    """Remove the keys that the experiment sets, each with a caution.

    Version 0.1 wrote every key into a study's `experiment.yaml`. So a file ``from_a_run`` gets only a note, except for
    a key that an override asks for now.
    """
    given = [key for key in keys if _asks_for_something(experiment, key)]
    if not given:
        return experiment
    cautions = []
    names = []
    for key in given:
        if from_a_run and not any(each.touches(key.place) for each in experiment.overrides):
            names.append(f"`{key.name}`")
        else:
            cautions.append(f"`{key.name}` changes nothing: {key.cause}.")
    notes = []
    if names:
        notes.append(f"This study has no use for {listing(names, len(names))}.")
    told = replace(experiment, notes=experiment.notes + notes, cautions=experiment.cautions + cautions)
    return told.changed(**dict.fromkeys(experiment.document) | without_unusable(experiment.document, given))
