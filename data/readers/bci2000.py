"""BCI2000 files. MNE parses them but returns raw counts and no names, so both are added from the header."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import mne
import numpy as np

from ..errors import InputError
from ..settings import UNIT_FACTORS, DataSettings, unit_form


def _list_parameter(header: str, name: str, length: int) -> list[str] | None:
    found = re.search(rf"\s{name}=\s*(\d+)\s+(.*)", header)
    return found[2].split()[:length] if found and int(found[1]) >= length else None


def _volts_per_count(gain: str) -> float:
    number, unit = re.split(r"(?<=[\d.])(?=[a-df-zA-DF-Z][a-zA-Z]*$)|$", gain)[:2]
    return float(number) * UNIT_FACTORS[unit_form(unit.replace("mu", "u")) or "uv"]


def read_bci2000(path: Path, settings: DataSettings) -> Any:
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as stream:
        length = int(re.findall(rb"HeaderLen=\s*(\d+)", stream.readline())[0])
        header = stream.read(length - stream.tell()).decode("latin1")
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
    return raw
