"""A recording from named arrays."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...errors import InputError
from ...finding.in_memory import labelled_epochs
from ...settings import DataSettings
from ..common import CommonRecording, Marker, from_mne_object, marker_text
from ..metadata import Metadata, as_metadata
from ..time_stamps import Timing, fill_missing, rough_period, timing_of
from .variables import Chosen, as_array, choose_variables, described, is_mne_events

_ROLE_WORDS = {"signal": "signal", "labels": "labels", "onsets": "onsets", "channels": "channel names", "sfreq": "rate"}


def _guessed_axes(shape: tuple[int, ...], n_labels: int, n_names: int, path: Path) -> list[str]:
    """The longest free axis is time; a tie is not guessed."""
    order = ["trials", "channels", "times"][-len(shape) :]
    if len(shape) == 3 and not (n_labels or n_names) and np.argmax(shape) != 2:
        raise InputError(
            f"{path}: nothing tells the trials from the channels in a signal of shape {shape}. State the order, "
            "as in `data.axes: [channels, times, trials]`."
        )
    free = list(range(len(shape)))
    axes = ["times"] * len(shape)
    for role in order[:-1]:
        sizes = [shape[axis] for axis in free]
        size = (n_labels or sizes[0]) if role == "trials" else (n_names or min(sizes))
        if size not in sizes or (sizes.count(size) > 1 and shape[order.index(role)] != size):
            raise InputError(
                f"{path}: the {role} of a signal of shape {shape} cannot be told ({size} expected). "
                f"State the order, as in `data.axes: [{', '.join(order)}]`."
            )
        axes[free.pop(sizes.index(size))] = role
    return axes


def _refuse_what_could_be_misread(
    arrays: Mapping[str, np.ndarray], chosen: Chosen, path: Path, settings: DataSettings
) -> None:
    signal = arrays[chosen.names["signal"]]
    if signal.ndim not in (1, 2, 3) or signal.dtype.kind not in "biuf" or signal.size < 2:
        raise InputError(
            f"{path}: `data.variables.signal` must be a 2-D or 3-D array of numbers. It has: "
            f"{described(arrays, arrays)}."
        )
    for name, array in arrays.items():
        names_people = re.fullmatch(r"(.*\.)?(subjects?|participants?|groups)", name.casefold())
        if not names_people or len(np.unique(array)) < 2:
            continue
        if signal.ndim < 3:
            raise InputError(f"{path} holds several people ('{name}'). Save a file for each.")
        if not settings.metadata_fields.get("subject"):
            raise InputError(
                f"{path} holds several people ('{name}'). Tell them apart with `data.subject: {{metadata: {name}}}`, "
                "or save a file for each."
            )
    labels = arrays.get(chosen.names.get("labels", ""), np.zeros(0))
    if np.squeeze(labels).ndim > 1 and not (signal.ndim < 3 and is_mne_events(labels, max(signal.shape))):
        raise InputError(
            f"{path}: the labels are a matrix. Save one value for each trial or sample, such as its argmax."
        )


def _timing(times: np.ndarray | None, known_rate: float | None) -> Timing | None:
    """Of a variable of times, if those are seconds or fit the known rate as milliseconds."""
    if times is None or times.dtype.kind not in "iuf" or np.isfinite(times).sum() < 2:
        return None
    stamps = fill_missing(np.ravel(times).astype(float))
    period = rough_period(stamps)
    if known_rate:
        unit = next((each for each in (1.0, 1e-3) if abs(period * each * known_rate - 1) < 0.1), None)
        return timing_of(stamps * unit) if unit else None
    return timing_of(stamps) if 0 < period < 0.05 else None


def _sampling_rate(stored: float | None, timing: Timing | None, path: Path, settings: DataSettings) -> float:
    if stored and settings.sfreq and abs(stored / settings.sfreq - 1) > 1e-6:
        raise InputError(f"{path} states {stored:g} Hz, but `data.sfreq` is {settings.sfreq:g}. Remove `data.sfreq`.")
    if sfreq := settings.sfreq or stored or (timing and timing.likely_rate):
        return sfreq
    raise InputError(
        f"{path} states no sampling rate. Give `data.sfreq` or `--sfreq`, or name it with `data.variables.sfreq`."
    )


def _wrong_count(n_labels: int, shape: tuple[int, ...], path: Path) -> InputError:
    return InputError(
        f"{path} has {n_labels} labels for a signal of shape {shape}: one is needed for each "
        f"{'trial' if len(shape) == 3 else 'sample'}. Check `data.variables.labels` and `data.axes`."
    )


def _continuous(samples: np.ndarray, info: Any, found: Mapping[str, np.ndarray], path: Path) -> CommonRecording:
    recording = CommonRecording(mne.io.RawArray(samples, info))
    labels = found.get("labels")
    if labels is None:
        return recording
    if np.squeeze(labels).ndim == 2:
        recording.markers = [Marker(int(sample), marker_text(code)) for sample, _, code in labels]
    elif labels.size == samples.shape[1]:
        is_numeric = labels.dtype.kind in "iuf"
        column = np.ravel(labels) if is_numeric else np.array(list(map(marker_text, np.ravel(labels))), object)
        recording.columns = {"labels": column}
        recording.marker_columns = ["labels"]
    elif "onsets" in found:
        first = 1 if path.suffix.lower() == ".mat" else 0  # MATLAB counts from 1
        events = zip(np.ravel(found["onsets"]), np.ravel(labels), strict=True)
        recording.markers = [Marker(int(sample) - first, marker_text(label)) for sample, label in events]
    else:
        raise _wrong_count(labels.size, samples.shape, path)
    return recording


def from_trials(trials: np.ndarray, labels: Sequence[Any] | None, info: Any, tmin: float) -> CommonRecording:
    texts = ["trial"] * len(trials) if labels is None else [marker_text(label) for label in labels]
    return from_mne_object(labelled_epochs(trials, texts, info, tmin))


def _table_of_trials(arrays: Mapping[str, np.ndarray], chosen: Chosen, n_trials: int) -> Metadata:
    """Gather the variables that have a value for each trial."""
    describe_other_axes = [name for role, name in chosen.names.items() if role != "labels"]
    vectors = {name: array for name, array in arrays.items() if array.size == n_trials and n_trials in array.shape}
    return as_metadata({name: np.ravel(array) for name, array in vectors.items() if name not in describe_other_axes})


def _choice_notes(arrays: Mapping[str, np.ndarray], chosen: Chosen, settings: DataSettings) -> list[str]:
    stated = settings.variables.model_dump(exclude_none=True)
    taken = [
        f"'{chosen.names[role]}' for the {word}"
        for role, word in _ROLE_WORDS.items()
        if role in chosen.names and role not in stated
    ]
    if len(arrays) == 1:
        return ["The file's only variable was taken for the signal."] if taken else []
    return [f"Variables taken: {', '.join(taken)}. `data.variables` overrides this."] if taken else []


def from_variables(variables: Mapping[str, Any], path: Path, settings: DataSettings) -> CommonRecording:
    arrays = {name: as_array(value) for name, value in variables.items()}
    chosen = choose_variables(arrays, path, settings)
    _refuse_what_could_be_misread(arrays, chosen, path, settings)
    found = {role: arrays[name] for role, name in chosen.names.items()}
    notes = _choice_notes(arrays, chosen, settings)

    signal = np.atleast_2d(found["signal"]).astype(float, copy=False)
    names = [marker_text(name) for name in np.ravel(found.get("channels", []))]
    order = ["trials", "channels", "times"][-signal.ndim :]
    axes = settings.axes or _guessed_axes(signal.shape, np.size(found.get("labels", [])), len(names), path)
    if sorted(axes) != sorted(order):
        raise InputError(f"{path}: the signal has {signal.ndim} axes, so `data.axes` must list {', '.join(order)}.")
    if not settings.axes and (not names or axes != order):
        notes.append(f"The signal's axes were taken as {', '.join(axes)}; `data.axes` overrides this.")
    signal = signal.transpose([list(axes).index(role) for role in order])
    if not names:
        names = [f"ch{index + 1}" for index in range(signal.shape[-2])]
        notes.append("The file names no channels, so they are numbered; their order must be the same for everyone.")
    if len(names) != signal.shape[-2]:
        raise InputError(
            f"{path} has {len(names)} channel names for {signal.shape[-2]} channels. Check `data.variables.channels` "
            "and `data.axes`."
        )

    stored_rate = float(np.ravel(found["sfreq"])[0]) if "sfreq" in found else None
    times = found.get("times") if np.size(found.get("times", [])) == signal.shape[-1] else None
    timing = _timing(times, settings.sfreq or stored_rate)
    info = mne.create_info(names, _sampling_rate(stored_rate, timing, path, settings), "eeg")
    if signal.ndim == 2:
        recording = _continuous(signal, info, found, path)
        if timing:
            recording.breaks = timing.breaks
            recording.clock = timing.clock
            notes += timing.jitter_notes()
            recording.cautions += timing.rate_cautions(recording.sfreq)
    else:
        labels = list(np.ravel(found["labels"])) if "labels" in found else None
        if labels is not None and len(labels) != len(signal):
            raise _wrong_count(len(labels), signal.shape, path)
        recording = from_trials(signal, labels, info, settings.tmin)
        recording.metadata = _table_of_trials(arrays, chosen, len(signal))
        recording.used_keys.add("tmin")
        if timing and abs(timing.clock.seconds[0] - settings.tmin) > 1 / recording.sfreq:
            recording.cautions.append(
                f"Its variable '{chosen.names['times']}' starts at {timing.clock.seconds[0]:.3g} s, but trials are "
                f"taken to start at {settings.tmin:g} s. Set `data.tmin`."
            )
    if chosen.undecided:
        recording.marker_hint = (
            f"Several variables could be the labels: {described(arrays, chosen.undecided)}. Name one with "
            "`data.variables.labels`."
        )
    recording.name_unknown(arrays, [*chosen.names.values(), *recording.metadata])
    recording.notes += notes
    recording.used_keys |= {"sfreq", "axes", *(f"variables.{role}" for role in chosen.names)}
    return recording
