"""BCI2000 files. MNE returns raw counts, no names and only one state, so the rest is added from the header."""

import re
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from ..errors import InputError
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import Break, CommonRecording, from_mne_object

_SAMPLE_BYTES = {"int16": 2, "int32": 4, "float32": 4}


def _list_parameter(header: str, name: str, length: int) -> list[str] | None:
    found = re.search(rf"\s{name}=\s*(\d+)\s+(.*)", header)
    return found[2].split()[:length] if found and int(found[1]) >= length else None


def _volts_per_count(gain: str) -> float:
    number, unit = re.split(r"(?<=[\d.])(?=[a-df-zA-DF-Z][a-zA-Z]*$)|$", gain)[:2]
    return float(number) * UNIT_FACTORS[unit_form(unit.replace("mu", "u")) or "uv"]


def _states(path: Path, header: str, facts: dict[str, str], n_times: int) -> dict[str, np.ndarray]:
    """Each sample's channels are followed by its states, packed as bits."""
    signal_bytes = int(facts["sourcech"]) * _SAMPLE_BYTES[facts.get("dataformat", "int16")]
    width = signal_bytes + int(facts["statevectorlen"])
    rows = np.fromfile(path, np.uint8, n_times * width, offset=int(facts["headerlen"])).reshape(n_times, width)
    bits = np.unpackbits(rows[:, signal_bytes:], axis=1, bitorder="little")
    definitions = re.findall(r"(?m)^(\w+) (\d+) \d+ (\d+) (\d+)", header.partition("[ Parameter")[0])
    states = {}
    for name, length, byte, bit in definitions:
        own = bits[:, 8 * int(byte) + int(bit) :][:, : int(length)]
        states[name] = own @ 2 ** np.arange(own.shape[1], dtype=np.int64)
    return states


def read_bci2000(path: Path, settings: DataSettings) -> CommonRecording:
    with path.open("rb") as stream:
        first_line = stream.readline(1000).decode("latin1")
        facts = {name.casefold(): value for name, value in re.findall(r"\b(\w+)=\s*(\S+)", first_line)}
        header = stream.read(int(facts["headerlen"]) - stream.tell()).decode("latin1")
    raw = mne.io.read_raw_bci2k(path, preload=True)
    n_channels = raw.get_channel_types().count("eeg")
    gains = _list_parameter(header, "SourceChGain", n_channels)
    offsets = _list_parameter(header, "SourceChOffset", n_channels)
    if gains is None or offsets is None:
        raise InputError(f"{path} states no gain and offset for each channel. Export it as EDF from BCI2000.")
    gain = np.array([_volts_per_count(text) for text in gains])[:, None]
    offset = np.array(offsets, dtype=float)[:, None]
    raw.apply_function(lambda counts: (counts - offset) * gain, picks="eeg", channel_wise=False)
    if names := _list_parameter(header, "ChannelNames", n_channels):
        raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))

    recording = from_mne_object(raw)
    recording.columns = _states(path, header, facts, raw.n_times)
    if "TargetCode" in recording.columns and not np.any(recording.columns.get("StimulusCode", 0)):
        recording.marker_columns = ["TargetCode"]
    running = recording.columns.get("Running", np.zeros(1))
    resumed = np.flatnonzero(np.diff(running) > 0) + 1
    recording.breaks += [Break(sample, sample, "pause") for sample in resumed.tolist() if running[:sample].any()]
    return recording
