"""Which of a file's variables is the signal, the labels, the channel names and the rate: by name, shape and content."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, choices_hint, listing
from ...settings import DataSettings
from ..time_stamps import USUAL_RATES

_USUAL_NAMES = {
    "signal": ("x", "data", "signal", "signals", "eeg", "trials", "epochs"),
    "labels": (
        "y", "labels", "label", "classes", "markers", "trigger", "trig", "marker", "stim", "class", "target", "targets",
        "typ",
    ),
    "channels": ("ch_names", "channels", "channel_names", "chan_names", "clab", "channelnames", "chnames"),
    "onsets": ("pos", "onset", "onsets"),
    "sfreq": ("sfreq", "fs", "srate", "fsample", "sampling_rate", "rate"),
}  # fmt: skip
_PLAINLY_LABELS = ("y", "labels", "label")
_RATE_NAME = re.compile(r"sampl.*(rate|freq)|^(sr|sf|fsamp)$|(^|_)(fs|srate)(_|$)")
_NO_RATE_NAME = re.compile(r"^n|num|count|len|size|dur|win|trial|sub|id$|gain|scale|cut|pass|stim|onset|seed")
_TIME_NAME = re.compile(r"t|times?|time_?stamps?")
_MOST_CLASSES = 100
_SHORTEST_SIGNAL = 16


@dataclass
class Chosen:
    """Names of variables by role. ``undecided`` lists those that fit the labels equally well."""

    names: dict[str, str] = field(default_factory=dict)
    undecided: list[str] = field(default_factory=list)


def as_array(value: Any) -> np.ndarray:
    """Empty for what is no array of numbers or text, such as a cell array of unequal parts."""
    try:
        array = np.asarray(value)
        if array.dtype == object:
            array = np.array(array.tolist())
    except ValueError:
        return np.zeros(0)
    return array if array.dtype.kind in "biufUS" else np.zeros(0)


def described(arrays: Mapping[str, np.ndarray], names: Any) -> str:
    return listing((f"{name} {arrays[name].shape}" for name in names), 20)


def _last_part(name: str) -> str:
    return name.rsplit(".", 1)[-1].casefold()


def _is_numeric(array: np.ndarray) -> bool:
    return array.dtype.kind in "biuf"


def _is_vector(array: np.ndarray) -> bool:
    return array.size > 1 and np.squeeze(array).ndim == 1


def _could_be_signal(array: np.ndarray) -> bool:
    return _is_numeric(array) and array.ndim in (2, 3) and array.size > 1


def _holds_classes(array: np.ndarray) -> bool:
    """A few values, which recur."""
    if not _is_vector(array):
        return False
    values = array[np.isfinite(array)] if _is_numeric(array) else array
    return 2 <= len(np.unique(values)) <= min(_MOST_CLASSES, array.size / 2)


def _holds_names(array: np.ndarray) -> bool:
    return not _is_numeric(array) and _is_vector(array) and len(np.unique(array)) == array.size


def _holds_onsets(array: np.ndarray, n_times: int, least_step: int = 2) -> bool:
    if not _is_numeric(array) or not _is_vector(array):
        return False
    samples = np.ravel(array).astype(float)
    return bool(
        (samples % 1 == 0).all()
        and (np.diff(samples) >= least_step).all()
        and samples[0] >= 0
        and samples[-1] <= n_times
    )


def is_mne_events(array: np.ndarray, n_times: int) -> bool:
    return array.ndim == 2 and array.shape[1] == 3 and _holds_onsets(array[:, 0], n_times)


def _by_name(arrays: Mapping[str, np.ndarray], role: str, fits: Callable[[np.ndarray], Any]) -> list[str]:
    """The variables with the first of the usual names that any has."""
    for usual in _USUAL_NAMES[role]:
        if found := [name for name, array in arrays.items() if _last_part(name) == usual and fits(array)]:
            return found
    return []


def _onsets(arrays: Mapping[str, np.ndarray], n_times: int) -> list[str]:
    """Find the variables that place events. Only in one that is named so may two events share a sample."""
    named = _by_name(arrays, "onsets", lambda array: _holds_onsets(array, n_times, least_step=0))
    return named + [name for name, array in arrays.items() if name not in named and _holds_onsets(array, n_times)]


def _signal(arrays: Mapping[str, np.ndarray], path: Path) -> str:
    fitting = [
        name for name, array in arrays.items() if _could_be_signal(array) and max(array.shape) >= _SHORTEST_SIGNAL
    ]
    # Beside the samples, electrode positions or a list of events are small.
    largest = max((arrays[name].size for name in fitting), default=0)
    fitting = [name for name in fitting if arrays[name].size > largest / 20]
    matrices = [name for name in fitting if not _is_vector(arrays[name])]
    single_channels = [
        name
        for name, array in arrays.items()
        if _is_numeric(array) and _is_vector(array) and array.size > 10 * _SHORTEST_SIGNAL
        and not _holds_classes(array) and not (np.diff(np.ravel(array)) >= 0).all()
    ]  # fmt: skip
    found = _by_name(arrays, "signal", _could_be_signal) or matrices or single_channels
    if len(found) == 1:
        return found[0]
    problem = "several variables could be the signal" if found else "no variable looks like a signal"
    raise InputError(
        f"{path}: {problem}. Name the 2-D or 3-D array of samples with `data.variables.signal`. "
        f"Candidates: {described(arrays, found or arrays)}."
    )


def _beside(arrays: Mapping[str, np.ndarray], signal: str) -> dict[str, np.ndarray]:
    """The other variables, but not those of a struct that has a signal of the same name, as `test` beside `train`."""
    own = signal.removesuffix(signal.rsplit(".", 1)[-1])
    twins = [name for name in arrays if name != signal and "." in name and _last_part(name) == _last_part(signal)]
    foreign = tuple(name.rsplit(".", 1)[0] + "." for name in twins)
    foreign = tuple(prefix for prefix in foreign if not own.startswith(prefix))
    return {name: array for name, array in arrays.items() if name != signal and not name.startswith(foreign)}


def _label_counts(others: Mapping[str, np.ndarray], shape: tuple[int, ...], chosen: Chosen) -> list[int]:
    """How many labels there could be. A flag for each channel must not pass for the trials' classes."""
    if len(shape) < 3:
        return [max(shape), *(others[name].size for name in _onsets(others, max(shape)))]
    channels = others[chosen.names["channels"]].size if "channels" in chosen.names else min(shape)
    sizes = list(shape)
    if channels in sizes:
        sizes.remove(channels)
    return sizes


def _labels(others: Mapping[str, np.ndarray], shape: tuple[int, ...], chosen: Chosen) -> list[str]:
    free = {name: array for name, array in others.items() if name not in chosen.names.values()}
    counts = _label_counts(others, shape, chosen)
    events = [name for name, array in free.items() if len(shape) < 3 and is_mne_events(array, max(shape))]
    by_content = [name for name, array in free.items() if array.size in counts and _holds_classes(array)]
    by_sample = [name for name in by_content if free[name].size == counts[0]] if len(shape) < 3 else []
    named = _by_name(free, "labels", lambda array: array.size in (*counts, *shape))
    # Taken although they do not fit, so that the user is told why.
    misfits = [name for name, array in free.items() if _last_part(name) in _PLAINLY_LABELS and array.size]
    return named or misfits[:1] or by_sample or by_content or events


def _channels(others: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> list[str]:
    if named := _by_name(others, "channels", lambda array: array.size in shape or not _is_numeric(array)):
        return named[-1:]
    return [name for name, array in others.items() if _holds_names(array) and array.size == min(shape)]


def _named_like_a_rate(numbers: Mapping[str, float]) -> list[str]:
    """Give one name for each value, since a header may state its rate twice."""
    named = {number: name for name, number in numbers.items() if _RATE_NAME.search(_last_part(name)) and number >= 10}
    return list(named.values())


def _rate(others: Mapping[str, np.ndarray], shape: tuple[int, ...], settings: DataSettings) -> list[str]:
    if named := _by_name(others, "sfreq", lambda array: array.size > 0):
        return named[-1:]
    numbers = {name: array.item() for name, array in others.items() if array.size == 1 and _is_numeric(array)}
    named = _named_like_a_rate(numbers)
    if settings.sfreq:  # a guess must not overrule the user
        return []
    usual = [name for name, number in numbers.items() if number in USUAL_RATES and number not in shape]
    return named or [name for name in usual if not _NO_RATE_NAME.search(_last_part(name))]


def is_named_like_channels_or_rate(name: str) -> bool:
    last = _last_part(name)
    return last in _USUAL_NAMES["channels"] + _USUAL_NAMES["sfreq"] or bool(_RATE_NAME.search(last))


def names_and_rate(arrays: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> tuple[np.ndarray, float | None]:
    """Find the channels' names and the rate in the header of a signal of ``shape``. The rate must be named so."""
    names = np.zeros(0)
    if len(found := _channels(arrays, shape)) == 1 and _holds_names(arrays[found[0]]):
        names = arrays[found[0]]
    numbers = {name: array for name, array in arrays.items() if array.size == 1 and _is_numeric(array)}
    rates = _by_name(numbers, "sfreq", lambda array: array.item() > 0)
    rates = rates or _named_like_a_rate({name: array.item() for name, array in numbers.items()})
    if len(rates) != 1:
        return names, None
    return names, float(numbers[rates[0]].item())


def choose_variables(arrays: Mapping[str, np.ndarray], path: Path, settings: DataSettings) -> Chosen:
    chosen = Chosen({role: name for role, name in settings.variables.model_dump().items() if name})
    for role, name in chosen.names.items():
        if name not in arrays:
            raise InputError(f"{path} has no variable '{name}' (`data.variables.{role}`). {choices_hint(name, arrays)}")
    if "signal" not in chosen.names:
        free = {name: array for name, array in arrays.items() if name not in chosen.names.values()}
        chosen.names["signal"] = _signal(free, path)
    shape = arrays[chosen.names["signal"]].shape
    others = _beside(arrays, chosen.names["signal"])

    def settle(role: str, found: list[str]) -> None:
        if len(found) == 1 and found[0] not in chosen.names.values():
            chosen.names.setdefault(role, found[0])

    settle("channels", _channels(others, shape))
    settle("sfreq", _rate(others, shape, settings))
    settle(
        "times",
        [name for name, array in others.items() if _TIME_NAME.fullmatch(_last_part(name)) and array.size in shape],
    )
    if "labels" not in chosen.names:
        candidates = _labels(others, shape, chosen)
        settle("labels", candidates)
        chosen.undecided = candidates if len(candidates) > 1 else []
    if "labels" in chosen.names and len(shape) < 3:
        n_labels = arrays[chosen.names["labels"]].size
        settle("onsets", [name for name in _onsets(others, max(shape)) if others[name].size == n_labels])
    return chosen
