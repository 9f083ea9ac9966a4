"""Finds the options of features and decoders that change nothing, such as `gamma` beside a linear kernel."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

from ...features import Feature, Joined, Kernel, Ranked
from .components import build_decoder, build_feature
from .experiment import Experiment
from .options import is_ours, options_of, plain
from .pairing import adapted, mismatch
from .problems import Place, SettingError
from .space import first_values, with_values

_MOST_POINTS = 500
# A run writes every setting into `experiment.yaml` and `best.yaml`. No one writes all of these by hand.
_SPELT_OUT = {"scheme", "folds", "permutations", "seed", "controls", "curves", "time_window", "explain"}


def _variants(experiment: Experiment, section: str, name: str) -> list[Any]:
    """An entry's estimator at each corner of its search space; none if there are too many to try."""
    build = build_feature if section == "features" else build_decoder
    own = [each for each in experiment.dimensions if each.place[:2] == (section, name)]
    axes = [each.choices or [each.grid()[0], each.grid()[-1]] for each in own]
    if prod(map(len, axes)) > _MOST_POINTS:
        return []
    variants = []
    for point in product(*axes):
        values = first_values(experiment.dimensions) | dict(zip((each.place for each in own), point, strict=True))
        with suppress(SettingError):
            entry = with_values(experiment.document, values)[section][name]
            variants.append(build(entry, experiment.settings.evaluation.seed))
    return variants


def _layers(estimator: Any, place: Place) -> Iterator[tuple[Place, Any]]:
    """An estimator and those inside it, each with the place of its options."""
    modifier = {Kernel: ("kernel",), Ranked: ("rank",)}.get(type(estimator), ())
    yield (*place, *modifier), estimator
    if isinstance(estimator, Joined):
        for name, part in estimator.parts.items():
            yield from _layers(part, (*place, "parts", name))
    elif isinstance(estimator, Feature):
        for inner in estimator.inputs():
            yield from _layers(inner, place)


def _idle_in_all(variants: list[Any], place: Place, seed: int) -> dict[Place, str]:
    """The options that are set to other than their default, and that no variant uses."""
    idle = {}
    used = set()
    for variant in variants:
        for inner_place, layer in _layers(variant, place):
            if not (is_ours(layer) and hasattr(layer, "idle_options")):
                continue
            reasons = layer.idle_options()
            for name, option in options_of(type(layer)).items():
                unset = [option.default, seed] if name == "random_state" else [option.default]
                if name not in reasons:
                    used.add((*inner_place, name))
                elif plain(getattr(layer, name)) not in plain(unset):
                    idle[*inner_place, name] = reasons[name]
    return {key: reason for key, reason in idle.items() if key not in used}


def _idle_options(experiment: Experiment) -> dict[Place, str]:
    seed = experiment.settings.evaluation.seed
    idle = {}
    one_of_each_output = {}
    for name, first in experiment.features.items():
        variants = _variants(experiment, "features", name)
        idle |= _idle_in_all(variants, ("features", name), seed)
        one_of_each_output |= {each.output: each for each in (first, *variants)}
    for name in experiment.decoders:
        # A decoder is set for its feature: after a kernel, it scales nothing.
        variants = [
            adapted(decoder, feature, None) if feature.output == "kernel" else decoder
            for decoder in _variants(experiment, "decoders", name)
            for feature in one_of_each_output.values()
            if not mismatch(feature, decoder)
        ]
        idle |= _idle_in_all(variants, ("decoders", name), seed)
    return idle


def is_written_by_a_run(experiment: Experiment) -> bool:
    """Whether this is an `experiment.yaml` or `best.yaml`, in which a key's presence asks for nothing."""
    return experiment.settings.evaluation.model_fields_set >= _SPELT_OUT


def idle_option_texts(experiment: Experiment) -> list[str]:
    """A sentence for each option that changes nothing."""
    idle = _idle_options(experiment)
    return [f"`{'.'.join(map(str, place))}` changes nothing: {reason}." for place, reason in idle.items()]


def flag_idle_options(experiment: Experiment) -> Experiment:
    """Add a caution for each option that changes nothing.

    A file that a run wrote gets notes instead: a search may have chosen a value for an option that it left unused.
    """
    texts = idle_option_texts(experiment)
    if is_written_by_a_run(experiment):
        return replace(experiment, notes=experiment.notes + texts)
    return replace(experiment, cautions=experiment.cautions + texts)
