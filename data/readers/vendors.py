"""Makers' formats that MNE reads whole, with what each needs beside the call."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from ..channels import canonical_name, montage_positions
from ..errors import InputError
from ..settings import DataSettings
from .common import Break, CommonRecording, from_mne_object

Reader = Callable[[Path, DataSettings], CommonRecording]


def through_mne(function: str, has_own_types: bool = False, **options: Any) -> Reader:
    def read(path: Path, settings: DataSettings) -> CommonRecording:
        return from_mne_object(getattr(mne.io, function)(path, **options), has_own_types)

    return read


def read_egi(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_egi(path)
    if path.is_dir():
        return from_mne_object(raw)
    # In a simple binary file each kind of event has a line, and MNE annotates every sample of a pulse.
    recording = CommonRecording(raw)
    if "epoc" in raw.ch_names:
        starts = raw.get_data(["epoc"])[0].nonzero()[0].tolist()
        recording.breaks = [Break(sample, sample, "pause") for sample in starts]
        raw.set_channel_types({"epoc": "misc"}, on_unit_change="ignore")
    return recording


def read_ant(path: Path, settings: DataSettings) -> CommonRecording:
    return from_mne_object(mne.io.read_raw_ant(path, impedance_annotation="BAD_ACQ_SKIP impedance"))


def read_nihon_kohden(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_nihon(path, encoding=settings.encoding or "utf-8")
    # MNE takes any name with a Z for a spare input, CZ among them.
    electrodes = [name for name in raw.ch_names if canonical_name(name) in montage_positions()]
    raw.set_channel_types(dict.fromkeys(electrodes, "eeg"), on_unit_change="ignore")
    recording = from_mne_object(raw)
    recording.used_keys.add("encoding")
    return recording


def read_bti(path: Path, settings: DataSettings) -> CommonRecording:
    if path.is_dir():
        path = min(path.glob("*,rf*"))
    config = path.with_name("config")
    head_shape = path.with_name("hs_file")
    if not config.is_file():
        raise InputError(f"{path} needs its file `config` beside it. Copy the whole folder of the run.")
    raw = mne.io.read_raw_bti(path, config, head_shape if head_shape.is_file() else None)
    return from_mne_object(raw, has_own_types=True)
