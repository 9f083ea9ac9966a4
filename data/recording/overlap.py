"""Stored trials that share samples, found from the samples themselves where the file does not say."""

from itertools import pairwise

import numpy as np
from scipy import signal

from ..channels import BRAIN_TYPES
from ..readers.common import CommonRecording

_N_CHANNELS = 4
_N_PAIRS_PROBED = 8
_FEWEST_SHARED = 16  # numbers; fewer can agree by chance
_SAME = 0.999


def _shift(first: np.ndarray, second: np.ndarray) -> int | None:
    """The samples by which ``second`` starts later, if it repeats the end of ``first``. A baseline does not hide it."""
    first, second = np.diff(np.nan_to_num(first)), np.diff(np.nan_to_num(second))
    length = first.shape[1]
    products = signal.fftconvolve(first, second[:, ::-1], axes=1).sum(axis=0)[length - 1 :]
    end_energy = np.cumsum((first**2).sum(axis=0)[::-1])[::-1]
    start_energy = np.cumsum((second**2).sum(axis=0))[::-1]
    sizes = np.sqrt(end_energy * start_energy)
    likeness = products / np.where(sizes > 1e-6 * sizes.max(), sizes, np.inf)
    n_shifts = length - max(_FEWEST_SHARED // len(first), 6)
    found = np.flatnonzero(likeness[1 : max(n_shifts, 1)] > _SAME) + 1
    # A smooth or periodic signal matches at many shifts, and proves nothing unless one is far the best.
    if not len(found):
        return None
    misfits = np.maximum(1 - likeness[found], 1e-12)
    best = np.argsort(misfits)
    return int(found[best[0]]) if len(found) == 1 or misfits[best[0]] < misfits[best[1]] / 100 else None


def place_overlapping_trials(recording: CommonRecording) -> None:
    """Give consecutive trials that overlap their true spacing, so that no fold has one on each side."""
    epochs = recording.signal
    duration = recording.n_times / recording.sfreq
    picks = [number for number, kind in enumerate(epochs.get_channel_types()) if kind in BRAIN_TYPES][:_N_CHANNELS]
    if len(epochs) < 2 or not picks:
        return
    stated_steps = np.diff(recording.trial_onsets or np.full(len(epochs), np.nan))

    def overlaps_unstated(number: int) -> bool:
        """Events that kept an earlier, higher rate make the steps seem longer than they are."""
        shift = _shift(*epochs.get_data(picks, item=[number, number + 1]))
        return shift is not None and not stated_steps[number] * recording.sfreq <= shift + 1

    if not any(map(overlaps_unstated, np.unique(np.linspace(0, len(epochs) - 2, _N_PAIRS_PROBED).astype(int)))):
        return
    trials = epochs.get_data(picks)
    shifts = [_shift(first, second) for first, second in pairwise(trials)]
    steps = [shift / recording.sfreq if shift else duration for shift in shifts]
    recording.trial_onsets = np.cumsum([0.0, *steps]).tolist()
    recording.notes.append("Consecutive trials share samples, so their times were taken from that overlap.")
