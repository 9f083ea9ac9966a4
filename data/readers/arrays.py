"""Named arrays in ``.npz`` and ``.mat`` files, FieldTrip structures among them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError, choices_hint
from ..settings import DataSettings
from .notes import note
from .tables import MISSING

_USUAL_NAMES = {
    "signal": ("x", "data", "signal", "signals", "eeg", "trials", "epochs"),
    "labels": ("y", "labels", "label", "classes", "markers", "trigger"),
    "channels": ("ch_names", "channels", "channel_names", "chan_names"),
    "sfreq": ("sfreq", "fs", "srate", "fsample", "sampling_rate", "rate"),
}


def marker_text(value: Any) -> str:
    """A marker as text; the number 7.0 is '7'."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def labelled_epochs(data: np.ndarray, labels: Sequence[str], info: Any, tmin: float) -> Any:
    names, codes = np.unique(labels, return_inverse=True)
    events = np.column_stack([np.arange(len(codes)), np.zeros(len(codes), int), codes + 1])
    event_id = {str(name): code for code, name in enumerate(names, 1)}
    return mne.EpochsArray(data, info, events, tmin, event_id, verbose="error")


def labelled_raw(data: np.ndarray, labels: Sequence[str] | None, info: Any) -> Any:
    """A marker stands wherever the per-sample label changes.

    Between brief pulses, 0 is no marker; between states, it is.
    """
    raw = mne.io.RawArray(data, info)
    if labels is not None:
        text = np.array(labels)
        starts = np.flatnonzero(np.r_[True, text[1:] != text[:-1]])
        lengths = np.diff(np.r_[starts, len(text)])[text[starts] != "0"]
        are_states = len(lengths) and np.median(lengths) >= info["sfreq"] / 4
        starts = [
            start for start in starts if text[start].casefold() not in MISSING and (are_states or text[start] != "0")
        ]
        raw.set_annotations(mne.Annotations(np.array(starts) / info["sfreq"], 0, text[starts]))
    return raw


def _variable(variables: Mapping[str, Any], role: str, path: Path, settings: DataSettings) -> Any:
    if stated := getattr(settings.variables, role):
        if stated not in variables:
            raise InputError(
                f"{path} has no variable '{stated}' (`data.variables.{role}`). {choices_hint(stated, variables)}"
            )
        return variables[stated]
    by_last_part = {name.rsplit(".", 1)[-1].casefold(): name for name in variables}
    return next((variables[by_last_part[name]] for name in _USUAL_NAMES[role] if name in by_last_part), None)


def _standard_order(signal: np.ndarray, n_labels: int, n_names: int, path: Path, axes: Any) -> np.ndarray:
    """Axes as (trials,) channels, times. The longest free axis is time; a tie is not guessed."""
    order = ["trials", "channels", "times"][-signal.ndim :]
    if axes is None and signal.ndim == 3 and not (n_labels or n_names) and np.argmax(signal.shape) != 2:
        raise InputError(
            f"{path}: nothing tells the trials from the channels in a signal of shape {signal.shape}. State the order, "
            "as in `data.axes: [channels, times, trials]`."
        )
    if axes is None:
        free, axes = list(range(signal.ndim)), ["times"] * signal.ndim
        for role in order[:-1]:
            known = n_labels if role == "trials" else n_names
            sizes = [signal.shape[axis] for axis in free]
            size = known or (sizes[0] if role == "trials" else min(sizes))
            if size not in sizes or (sizes.count(size) > 1 and signal.shape[order.index(role)] != size):
                raise InputError(
                    f"{path}: the {role} of a signal of shape {signal.shape} cannot be told ({size} expected). "
                    f"State the order, as in `data.axes: [{', '.join(order)}]`."
                )
            axes[free.pop(sizes.index(size))] = role
        if not n_names or axes != order:
            note(f"The signal's axes were taken as {', '.join(axes)}; `data.axes` overrides this.")
    if sorted(axes) != sorted(order):
        raise InputError(f"{path}: the signal has {signal.ndim} axes, so `data.axes` must list {', '.join(order)}.")
    return signal.transpose([axes.index(role) for role in order])


def _from_variables(variables: Mapping[str, Any], path: Path, settings: DataSettings) -> Any:
    signal, labels, names, rate = (_variable(variables, role, path, settings) for role in _USUAL_NAMES)
    if signal is None or np.ndim(signal) not in (2, 3):
        raise InputError(
            f"{path}: name the 2-D or 3-D array of samples with `data.variables.signal`. {choices_hint('', variables)}"
        )
    for name, value in variables.items():
        if re.fullmatch(r"(.*\.)?(subjects?|participants?|groups)", name.casefold()) and len(np.unique(value)) > 1:
            raise InputError(
                f"{path} holds several people ('{name}'). Save a file for each, or use `from_arrays` in Python."
            )
    if np.squeeze(0 if labels is None else labels).ndim > 1:
        raise InputError(
            f"{path}: the labels are a matrix. Save one value for each trial or sample, such as its argmax."
        )
    stored = None if rate is None else float(np.ravel(rate)[0])
    if not (sfreq := settings.sfreq or stored):
        raise InputError(
            f"{path} states no sampling rate. Give `data.sfreq` or `--sfreq`, or name it with `data.variables.sfreq`."
        )
    if stored and abs(stored - sfreq) > 1e-6 * sfreq:
        raise InputError(f"{path} states {stored:g} Hz, but `data.sfreq` is {sfreq:g}. Remove `data.sfreq`.")
    labels = None if labels is None else [marker_text(value) for value in np.ravel(labels)]
    names = None if names is None else [marker_text(name) for name in np.ravel(names)]
    data = _standard_order(np.asarray(signal, dtype=float), len(labels or []), len(names or []), path, settings.axes)
    if names is None:
        note("The file names no channels, so they are numbered; their order must be the same for everyone.")
    info = mne.create_info(names or [f"ch{index + 1}" for index in range(data.shape[-2])], sfreq, "eeg")
    if labels is not None and len(labels) != data.shape[0 if data.ndim == 3 else 1]:
        raise InputError(
            f"{path} has {len(labels)} labels for a signal of shape {data.shape}: one is needed for each "
            f"{'trial' if data.ndim == 3 else 'sample'}. Check `data.variables.labels` and `data.axes`."
        )
    if data.ndim == 2:
        return labelled_raw(data, labels, info)
    return labelled_epochs(data, labels or ["trial"] * len(data), info, settings.tmin)


def read_npz(path: Path, settings: DataSettings) -> Any:
    with np.load(path, allow_pickle=False) as archive:
        try:
            variables = dict(archive)
        except ValueError:
            raise InputError(
                f"{path} holds pickled objects, which are never loaded because they can run code. "
                "Save names and labels as text arrays, as in np.array(names, dtype=str)."
            ) from None
    return _from_variables(variables, path, settings)


def _from_fieldtrip(structure: Mapping[str, Any], path: Path) -> Any:
    """MNE's reader needs the original recording's info and loses ``trialinfo`` of one column."""
    names = [marker_text(name) for name in np.ravel(structure["label"])]
    trials, times = (value if isinstance(value, list) else [value] for value in (structure["trial"], structure["time"]))
    times = [np.ravel(each) for each in times]
    sfreq = float(structure.get("fsample") or 1 / np.diff(times[0]).mean())
    if any(len(each) != len(times[0]) or abs(each[0] - times[0][0]) > 0.5 / sfreq for each in times):
        raise InputError(f"{path}: the trials differ in length or start. Cut them alike with ft_redefinetrial.")
    data = np.stack([np.reshape(trial, (len(names), -1)) for trial in trials]).astype(float)
    info = mne.create_info(names, sfreq, "eeg")
    if len(data) == 1:
        return labelled_raw(data[0], None, info)
    codes = np.reshape(structure.get("trialinfo", ["trial"] * len(data)), (len(data), -1))[:, 0]
    return labelled_epochs(data, [marker_text(code) for code in codes], info, float(times[0][0]))


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for name, value in tree.items():
        if not name.startswith("__"):
            flat |= _flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def read_mat(path: Path, settings: DataSettings) -> Any:
    from pymatreader import read_mat as load

    tree = load(path)
    structures = {
        name: value
        for name, value in tree.items()
        if isinstance(value, dict) and {"trial", "time", "label"} <= set(value)
    }
    chosen = settings.variables.signal or next(iter(structures), None)
    if len(structures) > 1 and not settings.variables.signal:
        raise InputError(
            f"{path}: choose a FieldTrip structure with `data.variables.signal`. {choices_hint('', structures)}"
        )
    if chosen in structures:
        return _from_fieldtrip(structures[chosen], path)
    return _from_variables(_flatten(tree), path, settings)
