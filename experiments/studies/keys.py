"""No key of an experiment is accepted by a study and then ignored."""

from dataclasses import dataclass
from typing import Any

from ...data.errors import listing
from ..config.experiment import Experiment
from ..config.problems import SettingError
from ..config.sections import EvaluationSettings

# Earlier versions wrote all of these into every study's experiment.yaml, whether the study used them or not.
_SPELT_OUT = {
    "scheme", "folds", "permutations", "seed", "controls", "curves", "time_window", "calibration_trials", "explain",
}  # fmt: skip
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


def is_spelt_out(experiment: Experiment) -> bool:
    """Whether this is an experiment.yaml of an earlier version, in which a key's presence asks for nothing."""
    return experiment.settings.evaluation.model_fields_set >= _SPELT_OUT


def _asks_for_something(experiment: Experiment, key: UnusableKey) -> bool:
    value: Any = experiment.settings
    for name in key.place:
        if name not in value.model_fields_set:
            return False
        value = getattr(value, name)
    return value != key.true_value


def refuse_unusable(experiment: Experiment, keys: list[UnusableKey]) -> None:
    for key in keys:
        if _asks_for_something(experiment, key):
            with experiment.located():
                raise SettingError(key.place, f"{key.cause}, so it cannot be used. Remove it.")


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


def set_aside(experiment: Experiment, keys: list[UnusableKey]) -> tuple[Experiment, list[str]]:
    """For a spelt-out experiment: the keys go, with a note, unless an override asks for one now."""
    overridden = [key for key in keys if any(each.touches(key.place) for each in experiment.overrides)]
    refuse_unusable(experiment, overridden)
    names = [f"`{key.name}`" for key in keys if _asks_for_something(experiment, key)]
    if not names:
        return experiment, []
    sections = dict.fromkeys(experiment.document) | without_unusable(experiment.document, keys)
    return experiment.changed(**sections), [f"This study has no use for {listing(names, len(names))}."]
