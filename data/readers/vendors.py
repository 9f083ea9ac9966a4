"""Makers' formats that MNE reads whole, with what each needs beside the call."""

import io
import re
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..channels import ELECTRIC_TYPES, canonical_name, montage_positions
from ..errors import InputError
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import Break, CommonRecording, from_mne_object
from .lost_samples import find_counts
from .statements import EARLIER_PROCESSING, REFERENCE, reference_in

Reader = Callable[[Path, DataSettings], CommonRecording]
_EGI_NEW_EPOCH = "epoc"
_NEUROSCAN_BREAKS = (0xE, 0xB)  # recording stopped and started; the amplifier's offset reset
_PERSYST_KEYS = ("File", "FileType", "SamplingRate", "HeaderLength", "Calibration", "WaveformCount", "DataType")
_NICOLET_KEYS = (
    "elec_names", "sample_freq", "conversion_factor", "num_channels", "num_samples", "start_ts", "rec_id", "adm_id",
    "pat_id", "duration_in_sec", "sample_bytes",
)  # fmt: skip


def through_mne(function: str, has_own_types: bool = False, **options: Any) -> Reader:
    def read(path: Path, settings: DataSettings) -> CommonRecording:
        return from_mne_object(getattr(mne.io, function)(path, **options), has_own_types)

    return read


def _in_microvolts(recording: CommonRecording) -> None:
    """For readers of MNE's that leave the electrodes so."""
    types = zip(recording.signal.ch_names, recording.signal.get_channel_types(), strict=True)
    recording.units = {name: 1e-6 for name, kind in types if kind in ELECTRIC_TYPES}


def read_egi(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_egi(path)
    # Each kind of event has a line, which must not be taken for a trigger whatever it is called.
    lines = [name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"]
    raw.set_channel_types(dict.fromkeys(lines, "misc"), on_unit_change="ignore")
    if path.is_dir():
        return from_mne_object(raw)
    recording = CommonRecording(raw)  # MNE annotates every sample of a pulse
    for name, line in zip(lines, raw.get_data(lines) if lines else [], strict=True):
        edges = np.flatnonzero(np.diff(np.r_[False, line != 0, False]))
        for start, stop in edges.reshape(-1, 2).tolist():
            recording.add_event(start, stop, name)
    recording.take_for_joins(_EGI_NEW_EPOCH)
    bits, full_range = np.fromfile(path, ">i2", 2, offset=26)
    if bits and full_range:
        _in_microvolts(recording)
    return recording


def read_curry(path: Path, settings: DataSettings) -> CommonRecording:
    """Trials are stored end to end, and MNE reads them as one signal."""
    recording = from_mne_object(mne.io.read_raw_curry(path))
    samples = Path(recording.signal.filenames[0])
    headers = (Path(f"{samples}.dpa"), Path(f"{samples}.dpo"), samples.with_suffix(".dap"))
    text = next(header for header in headers if header.exists()).read_text("latin1")
    stated = re.search(r"(?i)Num_?Trials\s*=\s*([1-9]\d*)", text)
    length = recording.n_times // int(stated[1] if stated else 1)
    recording.breaks += [Break(sample, sample, "join") for sample in range(length, recording.n_times, length)]
    return recording


def read_eximia(path: Path, settings: DataSettings) -> CommonRecording:
    recording = from_mne_object(mne.io.read_raw_eximia(path))
    _in_microvolts(recording)
    return recording


def _neuroscan_sample_type(path: Path, first_byte: int, n_bytes: int) -> str:
    """The header does not say. In numbers of 32 bits, the upper half barely moves."""
    halves = np.fromfile(path, "<i2", min(n_bytes, 2**20) // 4 * 2, offset=first_byte).reshape(-1, 2)
    lower, upper = np.abs(np.diff(halves.astype(float), axis=0)).mean(axis=0)
    return "int32" if upper < lower / 20 else "int16"


def _neuroscan_breaks(path: Path, events_byte: int, first_byte: int, sample_bytes: int) -> list[Break]:
    """MNE reads these events as the stimulus 0."""
    with path.open("rb") as stream:
        stream.seek(events_byte)
        table = stream.read()
    version = table[0]
    layout = [("code", "V3"), ("flags", "u1"), ("place", "<i4"), ("rest", "V0" if version == 1 else "V11")]
    events = np.frombuffer(table[9 : 9 + int.from_bytes(table[1:5], "little")], layout)
    places = events["place"][np.isin(events["flags"] >> 4, _NEUROSCAN_BREAKS)]
    samples = places if version == 3 else (places - first_byte) // sample_bytes
    return [Break(sample, sample, "join") for sample in samples.tolist()]


def read_neuroscan(path: Path, settings: DataSettings) -> CommonRecording:
    n_channels = int(np.fromfile(path, "<u2", 1, offset=370)[0])
    n_stated = int(np.fromfile(path, "<i4", 1, offset=864)[0])
    events_byte = int(np.fromfile(path, "<u4", 1, offset=886)[0])
    first_byte = 900 + 75 * n_channels
    n_bytes = events_byte - first_byte
    if not 0 < n_bytes < path.stat().st_size:
        raise ValueError("its table of events is not where its header says")
    # Many files state a wrong number of samples, or none.
    stated = {2 * n_channels * n_stated: "int16", 4 * n_channels * n_stated: "int32"}.get(n_bytes)
    sample_type = stated or _neuroscan_sample_type(path, first_byte, n_bytes)
    # With any other `header`, MNE takes every channel with a name of five letters for a bad one.
    raw = mne.io.read_raw_cnt(path, data_format=sample_type, recompute_n_samples=not stated, header="new")
    raw.set_montage(None)  # its positions are those of a flat diagram
    recording = from_mne_object(raw)
    recording.breaks += _neuroscan_breaks(path, events_byte, first_byte, n_channels * np.dtype(sample_type).itemsize)
    if not stated:
        recording.notes.append(f"Its header does not fit its size, so the samples were taken for {sample_type}.")
    return recording


def read_ant(path: Path, settings: DataSettings) -> CommonRecording:
    """Not through MNE, whose look at the patient's details ends the process if the file has none."""
    from antio import parser, read_cnt  # pyright: ignore[reportMissingImports]

    file = read_cnt(path)
    names, units, references, *_ = parser.read_info(file)
    volts = np.array([UNIT_FACTORS.get(unit_form(unit), 1.0) for unit in units])[:, None] * parser.read_data(file)
    types = ["misc" if re.fullmatch(r"BIP\d+", name) else "eeg" for name in names]
    recording = CommonRecording(mne.io.RawArray(volts, mne.create_info(names, file.get_sample_frequency(), types)))
    of_electrodes = {name for name, kind in zip(references, types, strict=True) if kind == "eeg"}
    if len(of_electrodes) == 1:
        recording.statements[REFERENCE] = reference_in(of_electrodes.pop())
    onsets, durations, texts, _, disconnections = parser.read_triggers(file)
    for onset, duration, text in zip(onsets, durations, texts, strict=True):
        recording.add_event(onset, onset + duration, "BAD_ACQ_SKIP" if text.casefold() == "impedance" else text)
    for start in disconnections["start"]:
        stop = min((stop for stop in disconnections["stop"] if stop >= start), default=start)
        recording.breaks.append(Break(start, stop, "skip"))
    return recording


def read_nihon_kohden(path: Path, settings: DataSettings) -> CommonRecording:
    for ending in (".21E", ".LOG"):
        expected = path.with_suffix(ending)
        found = path.with_suffix(ending.lower())
        if found.exists() and not expected.exists():
            raise InputError(f"{path}: its names or markers would be missed. Rename {found.name} to {expected.name}.")
    # MNE can read across two blocks of samples only from the start of the first.
    raw = mne.io.read_raw_nihon(path, preload=True, encoding=settings.encoding or "utf-8")
    # MNE takes any name with a Z for a spare input, CZ among them.
    electrodes = [name for name in raw.ch_names if canonical_name(name) in montage_positions()]
    raw.set_channel_types(dict.fromkeys(electrodes, "eeg"), on_unit_change="ignore")
    recording = from_mne_object(raw)
    recording.used_keys.add("encoding")
    if not path.with_suffix(".21E").exists():
        recording.notes.append("It has no .21E file beside it, so its channels have the amplifier's default names.")
    return recording


def read_persyst(path: Path, settings: DataSettings) -> CommonRecording:
    with redirect_stdout(io.StringIO()):  # MNE prints a birth date that it cannot parse
        recording = from_mne_object(mne.io.read_raw_persyst(path))
    text = path.read_text("latin1")
    described = "".join(re.findall(r"(?is)\[FileInfo\]([^\[]*)", text))
    if re.search(r"(?im)^HeaderLength=0*[1-9]", described):
        raise InputError(f"{path} states a HeaderLength, which would be read as samples. Export it as EDF.")
    recording.name_unknown(re.findall(r"(?m)^(\w+)=", described), _PERSYST_KEYS)
    section = re.search(r"(?is)\[SampleTimes\]([^\[]*)", text)
    rows = re.findall(r"(?<!\d)(\d+)=([\d.]+)", section[1]) if section else []
    samples, seconds = np.array(rows, float).reshape(-1, 2).T
    lost = np.diff(seconds - samples / recording.sfreq)
    for sample, seconds_lost in zip(samples[1:].astype(int).tolist(), lost.tolist(), strict=True):
        if abs(seconds_lost) > max(0.01, 1 / recording.sfreq):
            recording.breaks.append(Break(sample, sample, "pause", seconds_lost))
    return recording


def read_bti(path: Path, settings: DataSettings) -> CommonRecording:
    if path.is_dir():
        path = min(path.glob("*,rf*"))
    config = path.with_name("config")
    head_shape = path.with_name("hs_file")
    if not config.is_file():
        raise InputError(f"{path} needs its file `config` beside it. Copy the whole folder of the run.")
    raw = mne.io.read_raw_bti(path, config, head_shape if head_shape.is_file() else None)
    recording = from_mne_object(raw, has_own_types=True)
    header = raw._raw_extras[0]
    edges = np.cumsum([epoch["pts_in_epoch"] for epoch in header["epochs"]])[:-1]
    recording.breaks += [Break(edge, edge, "join") for edge in edges.tolist()]
    steps = [str(step.get("process_type", "")) for step in header.get("processes", [])]
    recording.statements[EARLIER_PROCESSING] = ", ".join(filter(None, steps))
    return recording


def read_nicolet(path: Path, settings: DataSettings) -> CommonRecording:
    recording = from_mne_object(mne.io.read_raw_nicolet(path, ch_type="eeg"))
    keys = re.findall(r"(?m)^(\w+)=", path.with_suffix(".head").read_text("latin1"))
    recording.name_unknown(keys, _NICOLET_KEYS)
    return recording


def read_neuroelectrics(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_nedf(path, preload=True)  # MNE fails on a part of one
    recording = from_mne_object(raw)
    recording.find_lost_samples = lambda rows: find_counts(raw, rows, [-1])  # what fills a lost packet
    return recording
