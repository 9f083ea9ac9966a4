"""Reading one recording's planned trials: units, filters, cutting, reference."""

from dataclasses import dataclass, replace

import mne
import numpy as np
import pandas as pd
from scipy import signal

from ..channels import ELECTRIC_TYPES, montage_positions
from ..finding.recording import Recording
from ..preprocessing.filters import apply_filters, resample, resampling_ratio
from ..preprocessing.rejection import high_frequency_power, is_flat
from ..preprocessing.spatial import interpolation_matrix, remove_heartbeat, rereference
from ..readers import open_recording
from ..settings import DataSettings, PreprocessSettings
from ..signals import Layout, Sensors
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
        loc, coil_types = np.zeros((len(names), 12)), np.ones(len(names), int)
        for row, name in enumerate(names):
            if name in header.ch_names:
                index = header.ch_names.index(name)
                loc[row], coil_types[row] = header.loc[index], header.coil_types[index]
            else:
                loc[row, :3] = montage_positions().get(name, np.nan)
        return Sensors(loc, coil_types, header.device_to_head)


@dataclass
class Extracted:
    """``trials`` holds the layout's channels and then the extra ones; dropped trials are zero."""

    trials: np.ndarray
    dropped: np.ndarray
    signatures: np.ndarray
    muscle_power: list[np.ndarray]
    notes: list[str]


def _signature(trial: np.ndarray) -> np.ndarray:
    """A few sample-to-sample steps, which survive another format, gain or offset."""
    steps = np.diff(trial[:4]).ravel()
    picked = steps[np.linspace(0, len(steps) - 1, SIGNATURE_LENGTH).astype(int)]
    return picked / (np.linalg.norm(picked) or 1)


def _read_samples(part: Part, names: list[str], settings: DataSettings) -> np.ndarray:
    """``(n_pieces, n_channels, n_times)``: one piece if continuous. Absent channels are zero."""
    content, _ = open_recording(part.recording, settings)
    header = part.header
    present = [name for name in dict.fromkeys(names) if name in header.ch_names]
    with mne.use_log_level("error"):
        read = content.get_data([header.ch_names.index(name) for name in present])
    read = read if header.epoched else read[None]
    if part.unit_factor != 1:
        read = (
            read
            * np.array([part.unit_factor if header.types[name] in ELECTRIC_TYPES else 1 for name in present])[:, None]
        )
    if present == names:
        return read
    samples = np.zeros((len(read), len(names), read.shape[2]))
    for row, name in enumerate(names):
        if name in present:
            samples[:, row] = read[:, present.index(name)]
    return samples


def _starts(part: Part, layout: Layout, before_cue: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each wanted trial, its piece, and its start there in (fractional) samples of the file."""
    header, cuts = part.header, part.wanted
    anchor = cuts["anchor"].to_numpy()
    offset = np.full(len(cuts), -layout.duration) if before_cue else cuts["offset"].to_numpy()
    if header.tmin is None:
        return np.zeros(len(cuts), int), anchor + offset * header.sfreq
    return anchor, (offset - header.tmin) * header.sfreq


def _fit_length(trial: np.ndarray, n_times: int) -> np.ndarray:
    """Rounding after resampling can leave the last trial one sample short."""
    return np.pad(trial[:, :n_times], [(0, 0), (0, max(0, n_times - trial.shape[1]))], "edge")


def extract(
    part: Part,
    layout: Layout,
    extra: list[str],
    reference: list[str],
    data: DataSettings,
    preprocess: PreprocessSettings,
    before_cue: bool,
) -> Extracted:
    """With ``before_cue``, trials end at the marker and are filtered alone, so nothing later can reach them."""
    n_decoded, sfreq, usable = len(layout.ch_names), part.header.sfreq, usable_channels(part.header)
    heart = [name for name, kind in usable.items() if kind == "ecg"][: preprocess.cardiac_ica]
    names = [*layout.ch_names, *extra, *heart, *reference]
    samples = _read_samples(part, names, data)
    missing = [name for name in layout.ch_names if name not in usable]
    if missing:
        samples[:, [names.index(name) for name in missing]] = 0
    ratio = resampling_ratio(sfreq, layout.sfreq)
    length = round(layout.duration * sfreq)
    pieces, starts = _starts(part, layout, before_cue)
    trials = np.zeros((len(starts), len(names), layout.n_times))
    dropped, signatures = np.full(len(starts), "", object), np.zeros((len(starts), SIGNATURE_LENGTH), np.float32)
    muscle, held, filtered = [], None, np.empty((0, 0))
    gaps = [np.r_[-1, np.flatnonzero(~np.isfinite(piece).all(axis=0)), piece.shape[1]] for piece in samples]
    for row, (piece, start) in enumerate(zip(pieces, starts, strict=True)):
        first = round(start)
        original = samples[piece, :n_decoded, max(first, 0) : first + length]
        after = np.searchsorted(gaps[piece], first)
        if first < 0:
            dropped[row] = "starts before the recording"
        elif gaps[piece][after] < min(first + length, samples.shape[2]):
            dropped[row] = "missing samples (NaN)"
        elif is_flat(original, sfreq):
            dropped[row] = "flat signal"
        if dropped[row]:
            continue
        signatures[row] = _signature(original)
        if preprocess.reject.muscle:
            muscle.append(high_frequency_power(original, sfreq))
        stretch = (
            (piece, first, first + length) if before_cue else (piece, gaps[piece][after - 1] + 1, gaps[piece][after])
        )
        if stretch != held:
            held = stretch
            filtered = resample(apply_filters(samples[piece, :, stretch[1] : stretch[2]], sfreq, preprocess), ratio)
        at = first - stretch[1] if ratio == 1 or before_cue else max(0, round((start - stretch[1]) * float(ratio)))
        trials[row] = _fit_length(filtered[:, at : at + layout.n_times], layout.n_times)
    decoded, kept, notes = trials[:, :n_decoded], dropped == "", []
    if missing:
        decoded[:] = interpolation_matrix(part.sensors(layout.ch_names), layout, missing) @ decoded
    if preprocess.reference:
        named = trials[:, len(names) - len(reference) :].mean(axis=1, keepdims=True) if reference else None
        rereference(decoded, layout.ch_types, named)
    if preprocess.cardiac_ica and kept.any():
        ecg = trials[kept, n_decoded + len(extra)] if heart else None
        decoded[kept], n_removed = remove_heartbeat(decoded[kept], ecg, layout)
        notes.append(f"{n_removed} heartbeat components removed")
    trials = trials[:, : n_decoded + len(extra)]
    if preprocess.detrend and len(trials):
        trials = signal.detrend(trials)
    return Extracted(trials.astype(np.float32), dropped, signatures, muscle, notes)


def keep_only(part: Part, trials: set[int]) -> Part:
    """The part with only the given trials planned."""
    return replace(part, cuts=part.wanted[part.wanted["trial"].isin(trials)])
