"""What every reader hands on: a signal, the roles of its channels, its breaks and its markers."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd

from .lost_samples import LostSamples
from .metadata import MISSING as MISSING
from .metadata import Metadata, as_metadata

# BrainVision files carry other programs' annotations as comments.
_COMMENT = r"(comment/)?"
_JOIN = re.compile(
    _COMMENT + r"((edge|bad)[ _]boundary|boundary$|new segment|dc correction|lostsamples)", re.IGNORECASE
)
_SKIP = re.compile(_COMMENT + r"bad_(acq_skip|disconnection)", re.IGNORECASE)
_BAD = re.compile(_COMMENT + "bad", re.IGNORECASE)


class Marker(NamedTuple):
    """In samples of the signal. In a file of trials, ``sample`` is the trial's number."""

    sample: int
    text: str
    duration: int = 0
    in_gap: bool = False  # it happened while nothing was recorded
    row: int = -1  # in the table of trials, if it has one


class Break(NamedTuple):
    """Samples from ``start`` up to ``stop`` are not signal. With the two equal, the signal jumps before ``start``."""

    start: int
    stop: int
    cause: str
    lost_seconds: float = 0.0  # time that passed there without a sample, where it is known


@dataclass(frozen=True)
class Clock:
    """The file's own time at some of its samples, among them the first and last of each unbroken stretch."""

    samples: np.ndarray
    seconds: np.ndarray

    @property
    def rises(self) -> bool:
        return bool((np.diff(self.seconds) > 0).all())


@dataclass
class CommonRecording:
    """A reader fills in what its file says, and leaves the rest."""

    signal: Any  # an mne.io.Raw or mne.Epochs, read lazily where the format allows

    # Roles
    has_own_types: bool = False  # whether a channel that the file calls EEG is meant to be
    roles: dict[str, str] = field(default_factory=dict)  # of channels that are no signal, such as "counter"
    units: dict[str, float] = field(default_factory=dict)  # volts in a unit that the file states and `signal` lacks
    other_names: dict[str, str] = field(default_factory=dict)  # a further name of a channel, to its name

    # Breaks
    breaks: list[Break] = field(default_factory=list)
    bad_spans: list[Marker] = field(default_factory=list)
    clock: Clock | None = None
    find_lost_samples: Callable[[list[int]], LostSamples] | None = None  # on the channels of these numbers

    # Markers
    markers: list[Marker] = field(default_factory=list)
    spare_markers: list[Marker] = field(default_factory=list)  # used only by an experiment that names them
    columns: dict[str, np.ndarray] = field(default_factory=dict)  # a label for each sample, as numbers or text
    marker_columns: list[str] = field(default_factory=list)  # those of `columns` that are meant as markers
    stored_values: Callable[[int], np.ndarray] | None = None  # a channel by number, neither scaled nor interpolated
    events_file: Path | None = None
    trial_onsets: list[float] | None = None  # in a file of trials, each marker's second in the recording
    marker_hint: str = ""  # what to try if no marker is found
    metadata: Metadata = field(default_factory=dict)  # the table of trials

    # What the file says of its samples and the reader did not apply; see `statements`
    statements: dict[str, str] = field(default_factory=dict)
    unknown_fields: list[str] = field(default_factory=list)

    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    used_keys: set[str] = field(default_factory=set)  # keys under `data` that took effect

    @property
    def epoched(self) -> bool:
        return isinstance(self.signal, mne.BaseEpochs)

    @property
    def sfreq(self) -> float:
        return float(self.signal.info["sfreq"])

    @property
    def n_times(self) -> int:
        return len(self.signal.times) if self.epoched else int(self.signal.n_times)

    def samples_at(self, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fractional samples for seconds from the first sample, and which of those times fall in a gap."""
        if self.clock is None:
            return seconds * self.sfreq, np.zeros(len(seconds), bool)
        known = self.clock.seconds - self.clock.seconds[0]
        outside = seconds - np.clip(seconds, known[0], known[-1])
        samples = np.interp(seconds, known, self.clock.samples) + outside * self.sfreq
        in_gap = np.zeros(len(seconds), bool)
        margin = 0.5 / self.sfreq
        for gap in self.breaks:
            before, after = np.interp([gap.start - 1, gap.start], self.clock.samples, known)
            is_inside = (seconds > before + margin) & (seconds < after - margin) & (gap.lost_seconds > 0)
            samples[is_inside] = gap.start
            in_gap |= is_inside
        return samples, in_gap

    def add_event(self, start: float, stop: float, text: str, in_gap: bool = False, row: int = -1) -> None:
        """Take an annotation, in fractional samples, for a break, a bad span or a marker, as its text says."""
        marker = Marker(round(start), text, round(stop) - round(start), in_gap, row)
        # Programs put a join on the first sample after it, or half a sample before that.
        first_after = math.floor(start + 0.6)
        if _JOIN.match(text):  # its duration is data already removed
            self.breaks.append(Break(first_after, first_after, "join"))
        elif _SKIP.match(text):
            self.breaks.append(Break(first_after, math.floor(stop + 0.6), "skip"))
        elif _BAD.match(text):
            self.bad_spans.append(marker)
        else:
            self.markers.append(marker)
            return
        self.spare_markers.append(marker)

    def add_timed_events(self, onsets: Iterable[float], durations: Iterable[float], texts: Iterable[str]) -> None:
        """Annotations in seconds from the first sample, on the file's own clock. Their rows are in order."""
        seconds = np.array(list(onsets), float)
        starts, in_gap = self.samples_at(seconds)
        stops, _ = self.samples_at(seconds + np.nan_to_num(np.array(list(durations), float)))
        events = zip(starts.tolist(), stops.tolist(), texts, in_gap.tolist(), strict=True)
        for row, (start, stop, text, lost) in enumerate(events):
            self.add_event(start, stop, str(text), lost, row if self.metadata else -1)

    def replace_metadata(self, metadata: Metadata) -> None:
        """Take another table of trials, for the markers that are added next."""
        self.markers = [marker._replace(row=-1) for marker in self.markers]
        self.spare_markers = [marker._replace(row=-1) for marker in self.spare_markers]
        self.metadata = metadata

    def name_unknown(self, fields: Iterable[str], known: Iterable[str]) -> None:
        """Keep the names of a header's fields, other than those that are used or that leave the samples as they are."""
        folded = {name.casefold() for name in known}
        self.unknown_fields += [name for name in fields if name.casefold() not in folded]

    def set_types(self, types: dict[str, str]) -> None:
        """Change the types of channels, which MNE refuses for one that a projector covers."""
        projectors = self.signal.info["projs"]
        set_aside = list(projectors)
        projectors.clear()
        self.signal.set_channel_types(types, on_unit_change="ignore")
        projectors.extend(set_aside)

    def take_for_joins(self, *texts: str) -> None:
        """For formats that mark a join with a code of their own."""
        joins = [marker for marker in self.markers if marker.text in texts]
        self.markers = [marker for marker in self.markers if marker.text not in texts]
        self.spare_markers += joins
        self.breaks += [Break(marker.sample, marker.sample, "join") for marker in joins]


def marker_text(value: Any) -> str:
    """A marker as text; the number 7.0 is '7'."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def metadata_of(signal: Any) -> Metadata:
    """Read the metadata of an MNE object's trials, or the extra fields of its annotations."""
    if not isinstance(signal, mne.BaseEpochs):
        return as_metadata(pd.DataFrame([dict(extras) for extras in getattr(signal.annotations, "extras", [])]))
    if signal.metadata is None:
        return {}
    return as_metadata(signal.metadata)


def _from_epochs(epochs: Any, has_own_types: bool) -> CommonRecording:
    epochs.drop_bad()
    names = {code: name for name, code in epochs.event_id.items()}
    markers = [Marker(number, names[code], row=number) for number, code in enumerate(epochs.events[:, 2])]
    recording = CommonRecording(epochs, has_own_types, markers=markers, metadata=metadata_of(epochs))
    samples = epochs.events[:, 0]
    # Trials built from arrays are numbered 0, 1, 2: they have no known place in time.
    if len(samples) > 1 and np.diff(samples).max() > 1:
        # Decimating and resampling leave the events at the original rate.
        events_rate = float(np.ravel(getattr(epochs, "_raw_sfreq", recording.sfreq))[0])
        recording.trial_onsets = (samples / events_rate).tolist()
    return recording


def from_mne_object(signal: Any, has_own_types: bool = False) -> CommonRecording:
    """With the object's annotations, or its trials' events."""
    if isinstance(signal, mne.BaseEpochs):
        return _from_epochs(signal, has_own_types)
    recording = CommonRecording(signal, has_own_types, metadata=metadata_of(signal))
    annotations = signal.annotations
    recording.add_timed_events(annotations.onset - signal.first_time, annotations.duration, annotations.description)
    return recording
