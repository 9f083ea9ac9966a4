"""The header and the data records of an EDF or BDF file, as bytes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from ..errors import InputError
from .lost_samples import VALUES_AT_ONCE, LostSamples, find_codes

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
_RATES = (1e-4, 1e7)  # Hz; no amplifier is outside these


@dataclass(frozen=True)
class EdfFile:
    """The header's text fields for each signal, and the way to its records."""

    path: Path
    fields: dict[str, list[str]]
    reserved: str
    record_seconds: float
    sample_bytes: int

    @classmethod
    def open(cls, path: Path) -> Self:
        with path.open("rb") as stream:
            fixed = stream.read(256).decode("latin1").replace("\0", " ")
            count = int(fixed[252:256])
            fields = {
                name: [stream.read(width).decode("latin1").strip(" \0") for _ in range(count)]
                for name, width in _FIELD_WIDTHS.items()
            }
        sample_bytes = 3 if fixed.startswith("\xff") or path.suffix.lower() == ".bdf" else 2
        file = cls(path, fields, fixed[192:236].strip(), float(fixed[244:252]), sample_bytes)
        file._check()
        return file

    def _check(self) -> None:
        counts = self.samples_per_record
        if not counts or min(counts) < 0 or not sum(counts):
            raise ValueError("it states no signals, or an impossible number of samples for one")
        if self.n_records < 1:
            raise InputError(f"{self.path} has a header, but no samples. Copy it again, or leave it out.")
        if not self.signals:
            return
        fastest = max(counts[signal] for signal in self.signals)
        seconds = self.record_seconds or 1  # as MNE reads a length of 0
        if not _RATES[0] < fastest / seconds < _RATES[1]:
            raise ValueError(f"it states {fastest} samples in {self.record_seconds:g} s")

    @property
    def samples_per_record(self) -> list[int]:
        return [int(text) for text in self.fields["n_samples"]]

    @property
    def n_records(self) -> int:
        n_bytes = self.path.stat().st_size - 256 * (len(self.fields["label"]) + 1)
        return n_bytes // (self.sample_bytes * sum(self.samples_per_record))

    @property
    def is_discontinuous(self) -> bool:
        return self.reserved.startswith(("EDF+D", "BDF+D"))

    @property
    def signals(self) -> list[int]:
        return [number for number, label in enumerate(self.fields["label"]) if label not in _ANNOTATION_LABELS]

    def number(self, field: str, signal: int) -> float:
        value = float(self.fields[field][signal].replace(",", ".").partition("\0")[0])
        if not math.isfinite(value):
            raise ValueError(f"the range of the channel {self.fields['label'][signal]} is no number")
        return value

    def _bytes_of(self, signals: list[int]) -> Iterator[list[np.ndarray]]:
        """Read each signal's ``(n_records, n_bytes)``, for some records at a time."""
        ends = self.sample_bytes * np.cumsum([0, *self.samples_per_record])
        at_once = max(1, VALUES_AT_ONCE // int(ends[-1]))
        n_records = self.n_records
        with self.path.open("rb") as stream:
            stream.seek(256 * (len(self.fields["label"]) + 1))
            for first in range(0, n_records, at_once):
                count = min(at_once, n_records - first)
                records = np.fromfile(stream, np.uint8, count * ends[-1]).reshape(count, -1)
                yield [records[:, ends[signal] : ends[signal + 1]] for signal in signals]

    def _as_counts(self, stored: np.ndarray) -> np.ndarray:
        if self.sample_bytes == 2:
            return stored.view("<i2").ravel()
        widened = np.zeros((stored.size // 3, 4), np.uint8)
        widened[:, 1:] = stored.reshape(-1, 3)
        return widened.view("<i4").ravel() >> 8

    def counts_of(self, signal: int) -> np.ndarray:
        """Read a signal's whole numbers, as they are stored."""
        return np.concatenate([self._as_counts(stored) for (stored,) in self._bytes_of([signal])], dtype=np.int64)

    def annotation_records(self) -> list[bytes]:
        own = [number for number, label in enumerate(self.fields["label"]) if label in _ANNOTATION_LABELS]
        if not own:
            return []
        return [row.tobytes() for stored in self._bytes_of(own) for row in np.hstack(stored)]

    def lost_samples(self, rows: list[int]) -> LostSamples:
        """Find where all of these channels stand at an end of their range, or one has the lowest code below it.

        EDF has no code of its own for a lost sample, so writers use these two. Slower channels are not searched.
        """
        all_signals = self.signals
        counts = self.samples_per_record
        fastest = max(counts[signal] for signal in all_signals)
        rows = [row for row in rows if counts[all_signals[row]] == fastest]
        signals = [all_signals[row] for row in rows]
        limits = np.array([[self.number(end, signal) for signal in signals] for end in ("digital_min", "digital_max")])
        lowest = -(256**self.sample_bytes) // 2
        chunks = (np.array([self._as_counts(own) for own in stored]) for stored in self._bytes_of(signals) if stored)
        return find_codes(chunks, rows, limits, np.zeros(len(rows)), np.where(limits[0] > lowest, lowest, np.nan))
