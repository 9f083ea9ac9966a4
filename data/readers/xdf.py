"""Lab Streaming Layer recordings, through pyxdf."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError, choices_hint
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .arrays import marker_text
from .notes import note


def _text(node: Any, key: str) -> str:
    return str((node.get(key) or [""])[0] or "")


def _is_signal(stream: Any) -> bool:
    info = stream["info"]
    regular = float(_text(info, "nominal_srate")) > 0 and _text(info, "channel_format") != "string"
    return regular and len(stream["time_stamps"]) > 1


def _choose_stream(streams: list[Any], path: Path, name: str | None) -> Any:
    signals = [stream for stream in streams if _is_signal(stream)]
    eeg = [stream for stream in signals if _text(stream["info"], "type").casefold() == "eeg"]
    chosen = [stream for stream in signals if _text(stream["info"], "name") == name] if name else eeg or signals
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


def read_xdf(path: Path, settings: DataSettings) -> Any:
    import pyxdf

    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    streams, _ = pyxdf.load_xdf(path)
    stream = _choose_stream(streams, path, settings.stream)
    sfreq, stamps = float(_text(stream["info"], "nominal_srate")), stream["time_stamps"]
    # A pause in the stream becomes missing samples, so that no trial is joined across it.
    steps = np.round(np.diff(stamps) * sfreq).astype(int)
    sample_of = np.r_[0, np.cumsum(np.where(steps > 2, np.minimum(steps, int(60 * sfreq)), 1))]
    values = np.asarray(stream["time_series"], dtype=float).T
    data = np.full((len(values), sample_of[-1] + 1), np.nan)
    channels = _channel_descriptions(stream["info"], len(values))
    factors = [UNIT_FACTORS.get(unit_form(_text(channel, "unit")), 1.0) for channel in channels]
    data[:, sample_of] = values * np.array(factors)[:, None]
    names = [_text(channel, "label") or f"ch{index + 1}" for index, channel in enumerate(channels)]
    kinds = [_text(channel, "type").casefold() or "eeg" for channel in channels]
    kinds = [kind if kind in ("eeg", "ecog", "eog", "emg", "ecg") else "misc" for kind in kinds]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, kinds))
    for markers in streams:
        if _is_signal(markers):
            continue
        # The signal's own clock places a marker: nominal rates drift by seconds in an hour.
        samples = np.interp(markers["time_stamps"], stamps, sample_of, left=np.nan, right=np.nan)
        inside = np.flatnonzero(np.isfinite(samples))
        labels = [marker_text(markers["time_series"][index][0]) for index in inside]
        raw.annotations.append(samples[inside] / sfreq, np.zeros(len(inside)), labels)
        if len(inside) < len(samples):
            note(f"Markers outside the signal stream were ignored: {len(samples) - len(inside)}.")
    return raw
