"""Lab Streaming Layer recordings, through pyxdf."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError, choices_hint
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import MISSING, CommonRecording, marker_text
from .statements import REFERENCE, reference_in
from .time_stamps import rough_period, timing_of

_MARKER_TYPE = re.compile("marker|event|trig|stim")
_SIGNAL_TYPES = ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")
_KNOWN_DESCRIPTIONS = ("channels", "reference", "acquisition", "manufacturer", "cap", "subject", "synchronization")
_KNOWN_OF_A_CHANNEL = ("label", "name", "type", "unit", "location", "impedance", "hardware")
_FEWEST_SAMPLES = 100
_LATEST_MARKER_SECONDS = 1.0  # a program may stamp a marker with an earlier time than the one before


def _text(node: Any, key: str) -> str:
    return str((node.get(key) or [""])[0] or "")


def _nominal_rate(stream: Any) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _is_sampled(stream: Any) -> bool:
    """Whether it has a value at every tick. Many marker streams declare a rate that they do not keep."""
    stamps = stream["time_stamps"]
    if _nominal_rate(stream) <= 0 or len(stamps) < 2:
        return False
    return rough_period(stamps) * _nominal_rate(stream) < 5


def _is_signal(stream: Any) -> bool:
    info = stream["info"]
    kind = _text(info, "type").casefold()
    if _text(info, "channel_format") == "string" or _MARKER_TYPE.search(kind):
        return False
    # Some programs declare no rate for their EEG.
    return _is_sampled(stream) or (kind in _SIGNAL_TYPES and len(stream["time_stamps"]) > _FEWEST_SAMPLES)


def _choose_stream(streams: list[Any], path: Path, name: str | None) -> Any:
    signals = [stream for stream in streams if _is_signal(stream)]
    if not signals:
        raise InputError(f"{path} holds no stream of evenly sampled numbers. Leave it out with `data.exclude`.")
    if name:
        chosen = [stream for stream in signals if _text(stream["info"], "name") == name]
    else:
        chosen = [stream for stream in signals if _text(stream["info"], "type").casefold() == "eeg"] or signals
    if len(chosen) != 1:
        names = [_text(stream["info"], "name") for stream in signals]
        raise InputError(f"{path}: name one signal stream with `data.stream`. {choices_hint(name, names)}")
    return chosen[0]


def _channel_descriptions(info: Any, n_channels: int) -> list[Any]:
    try:
        described = info["desc"][0]["channels"][0]["channel"]
    except (TypeError, IndexError, KeyError):
        described = []
    return described if len(described) == n_channels else [{}] * n_channels


def _channel_type(channel: Any) -> str:
    stated = _text(channel, "type").casefold() or "eeg"
    if _MARKER_TYPE.search(stated):
        return "stim"
    return stated if stated in _SIGNAL_TYPES else "misc"


def _signal_of(stream: Any, sfreq: float) -> Any:
    values = np.array(stream["time_series"], dtype=float).T
    channels = _channel_descriptions(stream["info"], len(values))
    values *= np.array([UNIT_FACTORS.get(unit_form(_text(channel, "unit")), 1.0) for channel in channels])[:, None]
    names = [_text(channel, "label") or f"ch{index + 1}" for index, channel in enumerate(channels)]
    return mne.io.RawArray(values, mne.create_info(names, sfreq, [_channel_type(channel) for channel in channels]))


def _add_statements(recording: CommonRecording, info: Any) -> None:
    description = (info.get("desc") or [None])[0]
    if not isinstance(description, dict):
        return
    recording.name_unknown(description, _KNOWN_DESCRIPTIONS)
    channels = _channel_descriptions(info, len(recording.signal.ch_names))
    recording.name_unknown(dict.fromkeys(key for channel in channels for key in channel), _KNOWN_OF_A_CHANNEL)
    reference = (description.get("reference") or [None])[0]
    if isinstance(reference, dict):
        labels = " ".join(filter(None, reference.get("label", [])))
        is_average = _text(reference, "common_average").casefold() == "yes"
        recording.statements[REFERENCE] = reference_in("average" if is_average else labels)


def _repeats_its_value(stream: Any, texts: np.ndarray) -> bool:
    """Whether it is a trigger line, with a value at every tick, and no list of events."""
    if not _is_sampled(stream) or rough_period(stream["time_stamps"]) * _nominal_rate(stream) > 1.5:
        return False
    return _nominal_rate(stream) >= 20 or bool(np.isin(texts, ["0", ""]).mean() > 0.5)


def _add_line(recording: CommonRecording, name: str, values: np.ndarray, seconds: np.ndarray) -> None:
    """Hold each value until the next, for one sample of the signal at least."""
    changes = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    samples, in_gap = recording.samples_at(seconds[changes])
    is_unrecorded = in_gap | (samples < -0.5)
    starts = np.round(samples).astype(int).clip(0)
    is_overtaken = is_unrecorded & np.r_[starts[1:] == starts[:-1], False]
    changes = changes[~is_overtaken]
    order = np.arange(len(changes))
    starts = np.maximum.accumulate(starts[~is_overtaken] - order) + order
    latest = np.searchsorted(starts, np.arange(recording.n_times), "right") - 1
    recording.columns[name] = values[changes][latest.clip(0)]
    recording.marker_columns.append(name)


def _add_markers(recording: CommonRecording, stream: Any, first_stamp: float) -> None:
    name = _text(stream["info"], "name")
    texts = np.array([marker_text(row[0]) for row in stream["time_series"]], object)
    seconds = stream["time_stamps"] - first_stamp
    if (step_back := -np.diff(seconds).min(initial=0)) > _LATEST_MARKER_SECONDS:
        recording.cautions.append(
            f"The time stamps of its stream '{name}' run backwards by {step_back:.3g} s, so some of those markers may "
            "be misplaced. `data.exclude` leaves the recording out."
        )
    if _repeats_its_value(stream, texts):
        is_text = _text(stream["info"], "channel_format") == "string"
        _add_line(recording, name, texts if is_text else stream["time_series"][:, 0].astype(float), seconds)
        return
    wanted = np.array([text.casefold() not in MISSING for text in texts], bool)
    samples, _ = recording.samples_at(seconds)
    inside = (samples > -0.5) & (samples < recording.n_times - 0.5)
    recording.add_timed_events(seconds[wanted & inside], np.zeros(int(np.sum(wanted & inside))), texts[wanted & inside])
    if n_outside := np.sum(wanted & ~inside):
        recording.notes.append(f"Markers outside the signal stream were ignored: {n_outside}.")


def read_xdf(path: Path, settings: DataSettings) -> CommonRecording:
    import pyxdf

    # pyxdf's own smoothing would spread a short dropout over the whole file, and space markers evenly.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    stream = _choose_stream(streams, path, settings.stream)
    if rough_period(stream["time_stamps"]) <= 0:
        raise InputError(f"{path}: the signal's time stamps do not rise, so no marker can be placed. Leave it out.")
    timing = timing_of(stream["time_stamps"])
    sfreq = _nominal_rate(stream)
    if abs(timing.rate - sfreq) > 0.1 * sfreq:
        sfreq = timing.likely_rate
    if timing.steps_back:
        step = timing.steps_back[0]
        raise InputError(
            f"{path}: the signal's time stamps run backwards by {-step.lost_seconds:.3g} s, {step.start / sfreq:.1f} s "
            "into the recording, so its markers cannot be placed. Leave it out with `data.exclude`."
        )
    recording = CommonRecording(_signal_of(stream, sfreq), breaks=timing.breaks, clock=timing.clock)
    recording.used_keys.add("stream")
    _add_statements(recording, stream["info"])
    recording.cautions += timing.rate_cautions(sfreq)
    if sfreq != _nominal_rate(stream):
        recording.cautions.append(
            f"The stream declares {_nominal_rate(stream):g} Hz, but was read at the {sfreq:g} Hz of its time stamps."
        )
    for other in streams:
        if not _is_signal(other) and len(other["time_stamps"]):
            _add_markers(recording, other, timing.clock.seconds[0])
    return recording
