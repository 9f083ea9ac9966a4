"""Reading one recording's planned trials: units, filters, cutting, eye activity, reference."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.signal import detrend

from ..channels import ELECTRIC_TYPES, montage_positions
from ..finding.recording import Recording
from ..preprocessing.eyes import EyeFilter
from ..preprocessing.filters import filter_and_resample, resampling_ratio, settling_samples
from ..preprocessing.rejection import high_frequency_power, is_flat
from ..preprocessing.spatial import interpolation_matrix, remove_heartbeat, rereference
from ..recording.kept_open import signal_of
from ..settings import DataSettings, PreprocessSettings
from ..signals import Layout, Sensors
from .blocks import Block, continuous_blocks, stored_blocks
from .cutting import CROSSES_A_BREAK, IN_A_BAD_SPAN, crosses_a_break, touches_a_bad_span
from .headers import Header
from .shared_channels import usable_channels

SIGNATURE_LENGTH = 64
_LEAST_PADDING = 2  # seconds; a reader may resample slow channels over what it is asked for


@dataclass(frozen=True, eq=False)
class Part:
    """A recording, with the trials that are planned from it."""

    recording: Recording
    header: Header
    unit_factor: float
    cuts: pd.DataFrame

    @property
    def wanted(self) -> pd.DataFrame:
        return self.cuts[self.cuts["dropped"] == ""]

    def sensors(self, names: tuple[str, ...]) -> Sensors:
        """An electrode that the recording lacks gets its standard place."""
        header = self.header
        loc = np.zeros((len(names), 12))
        loc[:, :3] = [montage_positions().get(name, np.full(3, np.nan)) for name in names]
        coil_types = np.ones(len(names), int)
        rows = [row for row, name in enumerate(names) if name in header.ch_names]
        own = [header.ch_names.index(names[row]) for row in rows]
        loc[rows] = header.loc[own]
        coil_types[rows] = header.coil_types[own]
        sensors = Sensors(loc, coil_types, header.device_to_head)
        if header.fitted_positions is not None:
            fitted = loc[:, :3].copy()
            fitted[rows] = header.fitted_positions[own]
            sensors = replace(sensors, fitted_positions=fitted)
        references = header.mixing.reference_sensors
        weights = np.zeros((len(names), len(references)))
        weights[rows] = header.mixing.weights(header.mixing.grade)[own]
        if not weights.any():
            return sensors
        return replace(
            sensors,
            reference_weights=weights,
            reference_loc=header.loc[references],
            reference_coil_types=header.coil_types[references],
        )


@dataclass
class Extracted:
    """``trials`` holds the layout's channels and then the extra ones, with any margins; dropped trials are zero."""

    trials: np.ndarray
    dropped: np.ndarray
    signatures: np.ndarray
    muscle_power: dict[int, np.ndarray] = field(default_factory=dict)  # by trial
    notes: list[str] = field(default_factory=list)


def _signature(trial: np.ndarray) -> np.ndarray:
    """A few sample-to-sample steps, which survive another format, gain or offset."""
    steps = np.diff(trial[:4]).ravel()
    picked = steps[np.linspace(0, len(steps) - 1, SIGNATURE_LENGTH).astype(int)]
    return picked / (np.linalg.norm(picked) or 1)


def _factor(part: Part, name: str, layout: Layout) -> float:
    header = part.header
    kinds = {header.types[name], dict(zip(layout.ch_names, layout.ch_types, strict=True)).get(name)}
    is_voltage = bool(kinds & set(ELECTRIC_TYPES)) or header.roles.get(name) == "auxiliary input"
    return header.scales.get(name, 1.0) * (part.unit_factor if is_voltage else 1.0)


def _read_samples(signal: Any, part: Part, block: Block, names: list[str], layout: Layout) -> np.ndarray:
    """``(n_pieces, n_channels, n_times)`` in SI units: one piece if continuous. Absent channels are zero."""
    header = part.header
    present = [name for name in dict.fromkeys(names) if name in header.ch_names]
    picks = [header.ch_names.index(name) for name in present]
    mixing = header.mixing.matrix()
    if mixing is not None:
        inputs = np.flatnonzero(mixing[picks].any(axis=0)).tolist() or picks
        mixing = mixing[np.ix_(picks, inputs)]
        picks = inputs
    with mne.use_log_level("error"):
        if header.epoched:
            read = signal.get_data(picks, item=block.stored_trials)
        else:
            # One read for each stretch, since a reader may resample slow channels over all that it is asked for.
            pauses = [each.start for each in header.breaks if each.cause == "pause"]
            edges = np.unique(np.clip([0, header.n_times, *pauses], block.start, block.stop)).tolist()
            stretches = [signal.get_data(picks, start, stop) for start, stop in pairwise(edges)]
            read = (stretches[0] if len(stretches) == 1 else np.hstack(stretches))[None]
    factors = np.array([_factor(part, header.ch_names[pick], layout) for pick in picks])
    if (factors != 1).any():
        read = read * factors[:, None]
    if mixing is not None:
        read = mixing @ read
    if present == names:
        return read
    samples = np.zeros((len(read), len(names), read.shape[2]))
    for row, name in enumerate(names):
        if name in present:
            samples[:, row] = read[:, present.index(name)]
    return samples


def _stretch_edges(piece: np.ndarray, header: Header, block: Block) -> tuple[np.ndarray, np.ndarray]:
    """Where each unbroken stretch starts and ends in the block, and which samples are there on all channels."""
    is_finite = np.asarray(np.isfinite(piece).all(axis=0))
    breaks = [edge - block.start for each in header.breaks for edge in (each.start, each.stop)]
    changes = (np.flatnonzero(np.diff(is_finite)) + 1).tolist()
    return np.unique(np.clip([0, len(is_finite), *breaks, *changes], 0, len(is_finite))), is_finite


def _starts(part: Part, layout: Layout, before_cue: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each wanted trial, its piece, and its start there in (fractional) samples of the file."""
    header = part.header
    cuts = part.wanted
    anchor = cuts["anchor"].to_numpy()
    offset = np.full(len(cuts), -layout.duration) if before_cue else cuts["offset"].to_numpy()
    if header.tmin is None:
        return np.zeros(len(cuts), int), anchor + offset * header.sfreq
    return anchor, (offset - header.tmin) * header.sfreq


def _samples_at(stretch: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Rounding after resampling can leave a trial at the edge one sample short."""
    lacking = (max(0, -start), max(0, stop - stretch.shape[1]))
    samples = stretch[:, max(start, 0) : stop]
    return np.pad(samples, [(0, 0), lacking], "edge") if any(lacking) else samples


def _baseline_faults(part: Part, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Why the samples of a trial with its baseline cannot be had. The plan has checked only the trial itself."""
    header = part.header
    if header.epoched:
        return np.full(len(starts), "")
    markers = part.wanted["anchor"].to_numpy()
    classes = {span.text for span in header.bad_spans if span.sample in part.cuts["anchor"].to_numpy()}
    faults = {
        "its baseline starts before the recording": starts < 0,
        "its baseline runs past the end": stops > header.n_times,
        f"its baseline {CROSSES_A_BREAK}": crosses_a_break(header, starts, stops, markers),
        f"its baseline is {IN_A_BAD_SPAN}": touches_a_bad_span(header, starts, stops, classes),
    }
    return np.select(list(faults.values()), list(faults), "")


class _Cutter:
    """Filters and cuts a part's trials, a block at a time."""

    def __init__(
        self, part: Part, layout: Layout, preprocess: PreprocessSettings, before_cue: bool, margins: tuple[int, int]
    ) -> None:
        self.part = part
        self.layout = layout
        self.preprocess = preprocess
        self.before_cue = before_cue
        self.margins = margins
        self.sfreq = part.header.sfreq
        self.ratio = resampling_ratio(self.sfreq, layout.sfreq)
        self.length = round(layout.duration * self.sfreq)
        self.lead, self.tail = (round(margin / self.ratio) for margin in margins)
        self.pieces, self.starts = _starts(part, layout, before_cue)
        self.firsts = np.round(self.starts).astype(int)

    def faults(self) -> np.ndarray:
        """Give the reasons to drop trials that the plan could not know: it has checked only the trial itself."""
        header = self.part.header
        firsts = self.firsts
        dropped = np.full(len(firsts), "", object)
        if any(self.margins):
            dropped[:] = _baseline_faults(self.part, firsts - self.lead, firsts + self.length + self.tail).tolist()
        if self.before_cue:
            cues = firsts + self.length
            classes = {span.text for span in header.bad_spans if span.sample in cues}
            dropped[touches_a_bad_span(header, firsts, cues, classes)] = IN_A_BAD_SPAN
            dropped[crosses_a_break(header, firsts, cues, cues)] = CROSSES_A_BREAK
        dropped[firsts < 0] = "starts before the recording"
        return dropped

    def blocks(self, n_channels: int) -> list[Block]:
        header = self.part.header
        if header.epoched:
            return stored_blocks(header, self.pieces, n_channels)
        padding = max(settling_samples(self.sfreq, self.preprocess, self.ratio), round(_LEAST_PADDING * self.sfreq))
        starts = np.maximum(self.firsts - self.lead, 0)
        stops = np.maximum(self.firsts + self.length + self.tail, 0)
        return continuous_blocks(header, starts, stops, n_channels, padding, self.ratio.denominator)

    def cut(self, samples: np.ndarray, block: Block, found: Extracted) -> np.ndarray:
        """Filter each unbroken stretch of a block alone, and cut its trials. ``found`` takes what is learnt of them."""
        layout = self.layout
        length = self.length
        trials = np.zeros((len(block.rows), samples.shape[1], layout.n_times + sum(self.margins)))
        stretches = [_stretch_edges(piece, self.part.header, block) for piece in samples]
        pieces = self.pieces[block.rows]
        if block.stored_trials is not None:
            pieces = np.searchsorted(block.stored_trials, pieces)
        held = None
        filtered = np.empty((0, 0))
        for place, (row, piece) in enumerate(zip(block.rows.tolist(), pieces, strict=True)):
            if self.firsts[row] < 0:
                continue
            first = int(self.firsts[row]) - block.start
            edges, is_finite = stretches[piece]
            original = samples[piece, : len(layout.ch_names), first : first + length]
            if not is_finite[max(first - self.lead, 0) : first + length + self.tail].all():
                found.dropped[row] = "missing samples (NaN)"
            elif is_flat(original, self.sfreq):
                found.dropped[row] = "flat signal"
            if found.dropped[row]:
                continue
            found.signatures[row] = _signature(original)
            if self.preprocess.reject.muscle:
                found.muscle_power[row] = high_frequency_power(original, self.sfreq)
            # By the trial's middle, since rounding can put its first sample one before the plan's.
            after = np.searchsorted(edges, first + length // 2, "right")
            low, high = (first, first + length) if self.before_cue else (edges[after - 1], edges[after])
            if (piece, low, high) != held:
                held = piece, low, high
                filtered = filter_and_resample(samples[piece, :, low:high], self.sfreq, self.preprocess, self.ratio)
            at = first - low
            if self.ratio != 1 and not self.before_cue:
                at = self._resampled_start(row, block.start + low)
            at = max(at, 0)
            trials[place] = _samples_at(filtered, at - self.margins[0], at + layout.n_times + self.margins[1])
        return trials

    def _resampled_start(self, row: int, held_from: int) -> int:
        """Place a trial among the resampled samples, of which the first is the file's sample ``held_from``."""
        # Counted from the last break, so that a start half way between two samples is rounded alike in any block.
        resumed = max((each.stop for each in self.part.header.breaks if each.stop <= held_from), default=0)
        skipped = (held_from - resumed) * self.ratio
        if skipped.denominator != 1 or self.part.header.epoched:
            return round((self.starts[row] - held_from) * float(self.ratio))
        return round((self.starts[row] - resumed) * float(self.ratio)) - int(skipped)


def extract(
    part: Part,
    layout: Layout,
    *,
    extra: list[str],
    reference: list[str],
    data: DataSettings,
    preprocess: PreprocessSettings,
    before_cue: bool,
    margins: tuple[int, int],
    eyes: EyeFilter | None = None,
) -> Extracted:
    """Read, filter and cut a part's trials.

    With ``before_cue``, trials end at the marker and are filtered alone, so nothing later can reach them. ``margins``
    are further samples to cut before and after each trial.
    """
    n_decoded = len(layout.ch_names)
    usable = usable_channels(part.header)
    heart = [name for name, kind in usable.items() if kind == "ecg"][:1] if preprocess.cardiac_ica else []
    n_kept = n_decoded + len(extra) + len(heart)
    names = [*layout.ch_names, *extra, *heart, *reference]
    read_names = [*names, *eyes.inputs] if eyes else names
    missing = [name for name in layout.ch_names if name not in usable]
    mending = interpolation_matrix(part.sensors(layout.ch_names), layout, missing) if missing else None
    cutter = _Cutter(part, layout, preprocess, before_cue, margins)
    shape = (len(cutter.starts), n_kept, layout.n_times + sum(margins))
    found = Extracted(
        trials=np.zeros(shape, float if preprocess.cardiac_ica else np.float32),
        dropped=cutter.faults(),
        signatures=np.zeros((len(cutter.starts), SIGNATURE_LENGTH), np.float32),
    )
    signal = signal_of(part.recording, part.header.key, data)
    n_read = len(read_names) if part.header.mixing.matrix() is None else len(part.header.ch_names)
    for block in cutter.blocks(n_read):
        samples = _read_samples(signal, part, block, read_names, layout)
        if eyes:  # their time courses follow the channels, to be filtered and cut as they are
            samples = np.concatenate([samples[:, : len(names)], eyes.courses(samples[:, len(names) :])], axis=1)
        if missing:
            samples[:, [names.index(name) for name in missing]] = 0
        trials = cutter.cut(samples, block, found)
        decoded = trials[:, :n_decoded]
        references = trials[:, n_kept : len(names)]
        if mending is not None:
            decoded[:] = mending @ decoded
        if eyes:
            courses = trials[:, len(names) :]
            decoded -= eyes.activity(list(layout.ch_names), courses)
            references -= eyes.activity(reference, courses)
        if preprocess.reference:
            named = references.mean(axis=1, keepdims=True) if reference else None
            rereference(decoded, layout.ch_types, named)
        if preprocess.detrend and not preprocess.cardiac_ica:
            trials = detrend(trials)
        found.trials[block.rows] = trials[:, :n_kept]
    if preprocess.cardiac_ica:
        _remove_heartbeat(found, layout, has_ecg=bool(heart), then_detrend=preprocess.detrend)
    return found


def _remove_heartbeat(found: Extracted, layout: Layout, has_ecg: bool, then_detrend: bool) -> None:
    """Clean all of a part's trials at once. Their last channel is the ECG if there is one, and is taken off."""
    trials = found.trials
    decoded = trials[:, : len(layout.ch_names)]
    kept = found.dropped == ""
    if kept.any():
        decoded[kept], n_removed = remove_heartbeat(decoded[kept], trials[kept, -1] if has_ecg else None, layout)
        found.notes.append(f"{n_removed} heartbeat components removed")
    if has_ecg:
        trials = trials[:, :-1]
    if then_detrend and len(trials):
        trials = detrend(trials)
    found.trials = trials.astype(np.float32)


def keep_only(part: Part, trials: set[int]) -> Part:
    """The part with only the given trials planned."""
    return replace(part, cuts=part.wanted[part.wanted["trial"].isin(trials)])
