"""EDF, BDF and GDF. MNE reads the samples; record times, unusual units and marker channels are read here."""

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..errors import InputError
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import Break, Clock, CommonRecording, from_mne_object

_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "filters": 80,
    "n_samples": 8,
}
_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_UNITS_THAT_MNE_APPLIES = ("µV", "\x83ÊV", "uV", "mV")
_ANNOTATION = re.compile(rb"([+-]\d++\.?\d*+)(?:\x15(\d++\.?\d*+))?\x14([^\x00]*)\x00")
_GDF_NEW_SEGMENT = "32766"


@dataclass(frozen=True)
class _File:
    """The header's text fields for each signal, and the data records as rows of bytes."""

    fields: dict[str, list[str]]
    records: np.ndarray
    record_seconds: float
    sample_bytes: int
    is_discontinuous: bool

    @classmethod
    def open(cls, path: Path) -> "_File":
        with path.open("rb") as stream:
            fixed = stream.read(256).decode("latin1").replace("\0", " ")
            count = int(fixed[252:256])
            fields = {
                name: [stream.read(width).decode("latin1").strip(" \0") for _ in range(count)]
                for name, width in _FIELD_WIDTHS.items()
            }
        sample_bytes = 3 if fixed.startswith("\xff") or path.suffix.lower() == ".bdf" else 2
        record_bytes = sample_bytes * sum(map(int, fields["n_samples"]))
        header_bytes = 256 * (count + 1)
        shape = ((path.stat().st_size - header_bytes) // record_bytes, record_bytes)
        if shape[0] < 1:
            raise InputError(f"{path} has a header, but no samples. Copy it again, or leave it out.")
        return cls(
            fields=fields,
            records=np.memmap(path, np.uint8, "r", header_bytes, shape),
            record_seconds=float(fixed[244:252]),
            sample_bytes=sample_bytes,
            is_discontinuous=fixed[192:197] in ("EDF+D", "BDF+D"),
        )

    @property
    def signals(self) -> list[int]:
        return [number for number, label in enumerate(self.fields["label"]) if label not in _ANNOTATION_LABELS]

    def bytes_of(self, signal: int) -> np.ndarray:
        ends = self.sample_bytes * np.cumsum([0, *map(int, self.fields["n_samples"])])
        return np.array(self.records[:, ends[signal] : ends[signal + 1]])

    def annotation_records(self) -> list[bytes]:
        own = [self.bytes_of(number) for number in range(len(self.fields["label"])) if number not in self.signals]
        return [row.tobytes() for row in np.hstack(own)] if own else []

    def values_of(self, signal: int) -> np.ndarray:
        """The signal's numbers in whichever of its scales they are evidently codes, and else in its own unit."""
        parts = self.bytes_of(signal).reshape(-1, self.sample_bytes).astype(np.int64)
        unsigned = parts @ 256 ** np.arange(self.sample_bytes)
        digital = unsigned - (unsigned >= 256**self.sample_bytes // 2) * 256**self.sample_bytes
        low, high, digital_low, digital_high = (
            float(self.fields[name][signal].replace(",", "."))
            for name in ("physical_min", "physical_max", "digital_min", "digital_max")
        )
        step = (high - low) / ((digital_high - digital_low) or 1)
        physical = low + (digital - digital_low) * step
        is_status = self.sample_bytes == 3 and self.fields["label"][signal].casefold() in ("status", "trigger")
        # BioSemi's ranges mean nothing here, but other programs scale the codes like any signal.
        if is_status and not (abs(step) < 0.5 and _are_codes(physical, step)):
            return unsigned
        volts = UNIT_FACTORS.get(unit_form(self.fields["unit"][signal]), 1.0)
        for factor in (volts, 1.0, 1e6 * volts):
            if _are_codes(physical * factor, step * factor):
                return physical * factor
        return physical if np.ptp(physical) >= 0.5 else digital


def _are_codes(values: np.ndarray, step: float) -> bool:
    """Whether they differ, and are whole numbers as nearly as the file's steps and rounded ranges allow."""
    return bool(np.ptp(values) >= 0.5 and np.abs(values - np.round(values)).max() <= max(abs(step), 0.01))


def _held(values: np.ndarray, n_times: int) -> np.ndarray:
    """At the signal's rate, with no value between two codes."""
    return values[np.arange(n_times) * len(values) // n_times]


def _record_starts(file: _File, records: list[bytes], path: Path, sfreq: float) -> np.ndarray | None:
    """Each record's time, if there is a pause between any two."""
    found = [re.match(rb"[+-]\d+\.?\d*", record) for record in records]
    if not found or not all(found):
        if file.is_discontinuous:
            raise InputError(f"{path} may have pauses (EDF+D), but its records have no times. Export it again.")
        return None
    starts = np.array([float(each[0]) for each in found if each])
    pauses = np.diff(starts) - file.record_seconds
    tolerance = max(0.5 / sfreq, 1e-3)
    if not file.is_discontinuous:
        # Writers of continuous files round these times, or leave them at 0.
        return starts if (pauses > 1).any() and (pauses > -tolerance).all() else None
    if (pauses < -tolerance).any():
        second = starts[np.argmax(pauses < -tolerance)]
        raise InputError(
            f"{path}: the records' times run backwards after {second:g} s, so its markers cannot be placed. Export "
            "each part as a file of its own."
        )
    return starts if (pauses > tolerance).any() else None


def _with_pauses(raw: Any, file: _File, records: list[bytes], starts: np.ndarray, encoding: str) -> CommonRecording:
    recording = CommonRecording(raw)
    per_record = recording.n_times // len(starts)
    pauses = np.diff(starts) - file.record_seconds
    resumed = np.flatnonzero(pauses > max(0.5 / recording.sfreq, 1e-3)) + 1
    recording.breaks = [
        Break(number * per_record, number * per_record, "pause", float(pauses[number - 1]))
        for number in resumed.tolist()
    ]
    first_records = np.r_[0, resumed]
    last_offsets = np.diff(np.r_[first_records, len(starts)]) * per_record - 1
    recording.clock = Clock(
        samples=np.c_[first_records * per_record, first_records * per_record + last_offsets].ravel(),
        seconds=np.c_[starts[first_records], starts[first_records] + last_offsets / recording.sfreq].ravel(),
    )
    events = [
        (float(onset) - starts[0], float(duration or 0), text.decode(encoding, "replace").partition("@@")[0])
        for record in records
        for onset, duration, texts in _ANNOTATION.findall(record)
        for text in texts.split(b"\x14")
        if text
    ]
    if events:
        recording.add_timed_events(*zip(*events, strict=True))
    return recording


def _encoding_of(records: list[bytes]) -> str:
    try:
        b"".join(records).decode("utf-8")
    except UnicodeDecodeError:
        return "latin1"
    return "utf-8"


def _unapplied_units(file: _File, names: list[str]) -> dict[str, float]:
    units = {}
    for name, signal in zip(names, file.signals, strict=True):
        written = file.fields["unit"][signal]
        form = unit_form(written.replace("Âµ", "u").replace("Î¼", "u"))  # µ in UTF-8, read as Latin-1
        if written not in _UNITS_THAT_MNE_APPLIES and form in ("uv", "mv", "nv"):
            units[name] = UNIT_FACTORS[form]
    return units


def _open_samples(path: Path, file: _File, encoding: str) -> Any:
    # Beside a faster channel that it knows for a trigger, MNE resamples the others and keeps their old rate.
    is_even = len({file.fields["n_samples"][signal] for signal in file.signals}) == 1
    options = {"encoding": encoding, "stim_channel": "auto" if is_even else None}
    if file.sample_bytes == 2 or path.suffix.lower() == ".bdf":
        return mne.io.read_raw(path, **options)
    with path.open("rb") as stream:  # MNE goes by the ending, and would read this BDF as noise
        return mne.io.read_raw_bdf(stream, preload=True, **options)


def read_edf(path: Path, settings: DataSettings) -> CommonRecording:
    file = _File.open(path)
    if not file.signals:
        raise InputError(f"{path} holds no signal, only annotations. Leave it out of `data.path`.")
    records = file.annotation_records()
    encoding = settings.encoding or _encoding_of(records)
    with warnings.catch_warnings(record=True) as caught:
        raw = _open_samples(path, file, encoding)
    starts = _record_starts(file, records, path, raw.info["sfreq"])
    for warning in caught:
        if starts is None or "annotation" not in str(warning.message):  # MNE loses those after a pause; we do not
            warnings.warn(warning.message, stacklevel=1)
    recording = from_mne_object(raw) if starts is None else _with_pauses(raw, file, records, starts, encoding)
    recording.units = _unapplied_units(file, raw.ch_names)
    signals = file.signals
    recording.stored_values = lambda number: _held(_File.open(path).values_of(signals[number]), raw.n_times)
    if records:
        recording.used_keys.add("encoding")
    return recording


def read_gdf(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_gdf(path)
    header = raw._raw_extras[0]
    recording = CommonRecording(raw)
    if header["events"] is not None:
        # The events have a rate of their own, which MNE's annotations take to be the signal's.
        rate = float(header.get("event_sfreq") or recording.sfreq)
        _, onsets, codes, _, durations = header["events"]
        recording.add_timed_events(onsets.astype(np.int32) / rate, durations / rate, map(str, codes))
    recording.take_for_joins(_GDF_NEW_SEGMENT)
    return recording
