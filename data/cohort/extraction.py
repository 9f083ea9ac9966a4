"""Reading one recording's planned trials: units, filters, cutting, eye activity, reference."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import mne
import numpy as np
import pandas as pd
from scipy.signal import detrend

from ..channels import ELECTRIC_TYPES, montage_positions
from ..finding.recording import Recording
from ..preprocessing.eyes import EyeFilter
from ..preprocessing.filters import apply_filters, resample, resampling_ratio
from ..preprocessing.rejection import high_frequency_power, is_flat
from ..preprocessing.spatial import interpolation_matrix, remove_heartbeat, rereference
from ..recording.kept_open import signal_of
from ..settings import DataSettings, PreprocessSettings
from ..signals import Layout, Sensors
from .cutting import CROSSES_A_BREAK, IN_A_BAD_SPAN, crosses_a_break, touches_a_bad_span
from .headers import Header
from .shared_channels import usable_channels

SIGNATURE_LENGTH = 64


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
        coil_types = np.ones(len(names), int)
        for row, name in enumerate(names):
            if name in header.ch_names:
                index = header.ch_names.index(name)
                loc[row] = header.loc[index]
                coil_types[row] = header.coil_types[index]
            else:
                loc[row, :3] = montage_positions().get(name, np.nan)
        return Sensors(loc, coil_types, header.device_to_head)


@dataclass
class Extracted:
    """``trials`` holds the layout's channels and then the extra ones, with any margins; dropped trials are zero."""

    trials: np.ndarray
    dropped: np.ndarray
    signatures: np.ndarray
    muscle_power: list[np.ndarray] = field(default_factory=list)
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


def _read_samples(part: Part, names: list[str], layout: Layout, settings: DataSettings) -> np.ndarray:
    """``(n_pieces, n_channels, n_times)`` in SI units: one piece if continuous. Absent channels are zero."""
    header = part.header
    signal = signal_of(part.recording, header.key, settings)
    present = [name for name in dict.fromkeys(names) if name in header.ch_names]
    picks = [header.ch_names.index(name) for name in present]
    with mne.use_log_level("error"):
        if header.epoched:
            read = signal.get_data(picks)
        else:
            # One read for each stretch, since a reader may resample slow channels over all that it is asked for.
            edges = sorted({0, header.n_times, *(each.start for each in header.breaks if each.cause == "pause")})
            stretches = [signal.get_data(picks, start, stop) for start, stop in pairwise(edges)]
            read = (stretches[0] if len(stretches) == 1 else np.hstack(stretches))[None]
    factors = np.array([_factor(part, name, layout) for name in present])
    if (factors != 1).any():
        read = read * factors[:, None]
    if present == names:
        return read
    samples = np.zeros((len(read), len(names), read.shape[2]))
    for row, name in enumerate(names):
        if name in present:
            samples[:, row] = read[:, present.index(name)]
    return samples


def _read_with_eyes(
    part: Part, names: list[str], layout: Layout, settings: DataSettings, eyes: EyeFilter
) -> np.ndarray:
    """The eyes' time courses follow the channels, to be filtered and cut as they are."""
    samples = _read_samples(part, [*names, *eyes.inputs], layout, settings)
    return np.concatenate([samples[:, : len(names)], eyes.courses(samples[:, len(names) :])], axis=1)


def _stretch_edges(piece: np.ndarray, header: Header) -> tuple[np.ndarray, np.ndarray]:
    """Where each unbroken stretch starts and ends, and which samples are there on all channels."""
    is_finite = np.asarray(np.isfinite(piece).all(axis=0))
    breaks = [edge for each in header.breaks for edge in (each.start, each.stop)]
    changes = (np.flatnonzero(np.diff(is_finite)) + 1).tolist()
    return np.unique([0, len(is_finite), *breaks, *changes]), is_finite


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


def _cut(
    part: Part,
    samples: np.ndarray,
    layout: Layout,
    preprocess: PreprocessSettings,
    *,
    before_cue: bool,
    margins: tuple[int, int],
) -> Extracted:
    """Filter each unbroken stretch alone, and cut its trials."""
    sfreq = part.header.sfreq
    ratio = resampling_ratio(sfreq, layout.sfreq)
    length = round(layout.duration * sfreq)
    pieces, starts = _starts(part, layout, before_cue)
    cut = Extracted(
        trials=np.zeros((len(starts), samples.shape[1], layout.n_times + sum(margins))),
        dropped=np.full(len(starts), "", object),
        signatures=np.zeros((len(starts), SIGNATURE_LENGTH), np.float32),
    )
    firsts = np.round(starts).astype(int)
    lead, tail = (round(margin / ratio) for margin in margins)
    if any(margins):
        cut.dropped[:] = _baseline_faults(part, firsts - lead, firsts + length + tail).tolist()
    if before_cue:  # the plan has checked only the trial itself
        cues = firsts + length
        classes = {span.text for span in part.header.bad_spans if span.sample in cues}
        cut.dropped[touches_a_bad_span(part.header, firsts, cues, classes)] = IN_A_BAD_SPAN
        cut.dropped[crosses_a_break(part.header, firsts, cues, cues)] = CROSSES_A_BREAK
    stretches = [_stretch_edges(piece, part.header) for piece in samples]
    held = None
    filtered = np.empty((0, 0))
    for row, (piece, start, first) in enumerate(zip(pieces, starts, firsts.tolist(), strict=True)):
        edges, is_finite = stretches[piece]
        original = samples[piece, : len(layout.ch_names), max(first, 0) : first + length]
        if first < 0:
            cut.dropped[row] = "starts before the recording"
        elif not is_finite[max(first - lead, 0) : first + length + tail].all():
            cut.dropped[row] = "missing samples (NaN)"
        elif is_flat(original, sfreq):
            cut.dropped[row] = "flat signal"
        if cut.dropped[row]:
            continue
        cut.signatures[row] = _signature(original)
        if preprocess.reject.muscle:
            cut.muscle_power.append(high_frequency_power(original, sfreq))
        # By the trial's middle, since rounding can put its first sample one before the plan's.
        after = np.searchsorted(edges, first + length // 2, "right")
        low, high = (first, first + length) if before_cue else (edges[after - 1], edges[after])
        if (piece, low, high) != held:
            held = piece, low, high
            filtered = resample(apply_filters(samples[piece, :, low:high], sfreq, preprocess), ratio)
        at = first - low if ratio == 1 or before_cue else round((start - low) * float(ratio))
        at = max(at, 0)
        cut.trials[row] = _samples_at(filtered, at - margins[0], at + layout.n_times + margins[1])
    return cut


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
    """With ``before_cue``, trials end at the marker and are filtered alone, so nothing later can reach them.

    ``margins`` are further samples to cut before and after each trial.
    """
    n_decoded = len(layout.ch_names)
    usable = usable_channels(part.header)
    heart = [name for name, kind in usable.items() if kind == "ecg"][:1] if preprocess.cardiac_ica else []
    names = [*layout.ch_names, *extra, *heart, *reference]
    samples = _read_with_eyes(part, names, layout, data, eyes) if eyes else _read_samples(part, names, layout, data)
    missing = [name for name in layout.ch_names if name not in usable]
    if missing:
        samples[:, [names.index(name) for name in missing]] = 0
    extracted = _cut(part, samples, layout, preprocess, before_cue=before_cue, margins=margins)

    trials = extracted.trials
    decoded = trials[:, :n_decoded]
    kept = extracted.dropped == ""
    if missing:
        decoded[:] = interpolation_matrix(part.sensors(layout.ch_names), layout, missing) @ decoded
    references = trials[:, len(names) - len(reference) : len(names)]
    if eyes:
        courses = trials[:, len(names) :]
        decoded -= eyes.activity(list(layout.ch_names), courses)
        references -= eyes.activity(reference, courses)
    if preprocess.reference:
        named = references.mean(axis=1, keepdims=True) if reference else None
        rereference(decoded, layout.ch_types, named)
    if preprocess.cardiac_ica and kept.any():
        ecg = trials[kept, n_decoded + len(extra)] if heart else None
        decoded[kept], n_removed = remove_heartbeat(decoded[kept], ecg, layout)
        extracted.notes.append(f"{n_removed} heartbeat components removed")
    trials = trials[:, : n_decoded + len(extra)]
    if preprocess.detrend and len(trials):
        trials = detrend(trials)
    extracted.trials = trials.astype(np.float32)
    return extracted


def keep_only(part: Part, trials: set[int]) -> Part:
    """The part with only the given trials planned."""
    return replace(part, cuts=part.wanted[part.wanted["trial"].isin(trials)])
