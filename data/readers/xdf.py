"""Lab Streaming Layer recordings, through pyxdf."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError, choices_hint
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import MISSING, CommonRecording, marker_text
from .time_stamps import rough_period, timing_of

_MARKER_TYPES = ("marker", "markers", "event", "events", "trigger", "triggers", "stim")
_SIGNAL_TYPES = ("eeg", "ecog", "eog", "emg", "ecg")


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
    holds_markers = _text(info, "channel_format") == "string" or _text(info, "type").casefold() in _MARKER_TYPES
    return _is_sampled(stream) and not holds_markers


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
    if stated in _MARKER_TYPES:
        return "stim"
    return stated if stated in _SIGNAL_TYPES else "misc"


def _signal_of(stream: Any, sfreq: float) -> Any:
    values = np.array(stream["time_series"], dtype=float).T
    channels = _channel_descriptions(stream["info"], len(values))
    values *= np.array([UNIT_FACTORS.get(unit_form(_text(channel, "unit")), 1.0) for channel in channels])[:, None]
    names = [_text(channel, "label") or f"ch{index + 1}" for index, channel in enumerate(channels)]
    return mne.io.RawArray(values, mne.create_info(names, sfreq, [_channel_type(channel) for channel in channels]))


def _add_markers(recording: CommonRecording, stream: Any, first_stamp: float) -> None:
    texts = np.array([marker_text(row[0]) for row in stream["time_series"]], object)
    seconds = stream["time_stamps"] - first_stamp
    wanted = np.array([text.casefold() not in MISSING for text in texts], bool)
    # A stream that repeats its value at every tick marks only the changes.
    if _is_sampled(stream) and _nominal_rate(stream) >= 20:
        wanted &= np.r_[True, texts[1:] != texts[:-1]] & (texts != "0")
    samples, _ = recording.samples_at(seconds)
    inside = (samples > -0.5) & (samples < recording.n_times - 0.5)
    recording.add_timed_events(seconds[wanted & inside], np.zeros(int(np.sum(wanted & inside))), texts[wanted & inside])
    if n_outside := np.sum(wanted & ~inside):
        recording.notes.append(f"Markers outside the signal stream were ignored: {n_outside}.")


def read_xdf(path: Path, settings: DataSettings) -> CommonRecording:
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    # pyxdf's own smoothing would spread a short dropout over the whole file, and space markers evenly.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    stream = _choose_stream(streams, path, settings.stream)
    if rough_period(stream["time_stamps"]) <= 0:
        raise InputError(f"{path}: the signal's time stamps do not rise, so no marker can be placed. Leave it out.")
    timing = timing_of(stream["time_stamps"])
    sfreq = _nominal_rate(stream)
    if abs(timing.rate / sfreq - 1) > 0.1:
        sfreq = timing.likely_rate
    if timing.steps_back:
        step = timing.steps_back[0]
        raise InputError(
            f"{path}: the signal's time stamps run backwards by {-step.lost_seconds:.3g} s, {step.start / sfreq:.1f} s "
            "into the recording, so its markers cannot be placed. Leave it out with `data.exclude`."
        )
    recording = CommonRecording(_signal_of(stream, sfreq), breaks=timing.breaks, clock=timing.clock)
    recording.used_keys.add("stream")
    recording.cautions += timing.rate_cautions(sfreq)
    if sfreq != _nominal_rate(stream):
        recording.cautions.append(
            f"The stream declares {_nominal_rate(stream):g} Hz, but was read at the {sfreq:g} Hz of its time stamps."
        )
    for other in streams:
        if not _is_signal(other) and len(other["time_stamps"]):
            _add_markers(recording, other, timing.clock.seconds[0])
    return recording
