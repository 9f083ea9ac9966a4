"""Random time courses, and the files that simulated recordings go into."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import fft, ndimage

from ..cache import atomic_path
from ..cohort.headers import SIMULATED_MARK

_BURST_SECONDS = 1.0  # in which the envelope of a real mu rhythm loses most of its correlation


def shaped_noise(
    rng: np.random.Generator, n_rows: int, n_times: int, sfreq: float, amplitude: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Gaussian noise of unit variance, with the given amplitude at each frequency."""
    length = fft.next_fast_len(n_times, real=True)
    gain = amplitude(fft.rfftfreq(length, 1 / sfreq)).astype(np.float32)
    gain[0] = 0
    spectrum = rng.standard_normal((n_rows, 2 * len(gain)), np.float32).view(np.complex64) * gain
    return fft.irfft(spectrum, length)[:, :n_times] * (length / (2 * np.linalg.norm(gain)))


def pink_noise(rng: np.random.Generator, n_rows: int, n_times: int, sfreq: float, exponent: float = 1.0) -> np.ndarray:
    """Power falls as 1 / f ** exponent above 1 Hz."""
    return shaped_noise(rng, n_rows, n_times, sfreq, lambda f: np.maximum(f, 1) ** (-exponent / 2))


def band_noise(
    rng: np.random.Generator, n_rows: int, n_times: int, sfreq: float, band: tuple[float, float]
) -> np.ndarray:
    return shaped_noise(rng, n_rows, n_times, sfreq, lambda f: 1.0 * ((f >= band[0]) & (f <= band[1])))


def bursts(rng: np.random.Generator, n_rows: int, n_times: int, sfreq: float, burstiness: float) -> np.ndarray:
    """A log-normal envelope that leaves mean power as it was. ``burstiness`` is the spread of its logarithm."""
    if not burstiness:  # draws nothing, so that a seed's steady cohort stays what it is
        return np.ones((n_rows, 1), np.float32)
    slow = shaped_noise(rng, n_rows, n_times, sfreq, lambda f: 1 / np.hypot(1, 2 * np.pi * f * _BURST_SECONDS))
    return np.exp(burstiness * slow - burstiness**2)


def gate(onsets: Sequence[float] | np.ndarray, window: tuple[float, float], n_times: int, sfreq: float) -> np.ndarray:
    """1 inside the window after each onset and 0 elsewhere. Its 100 ms ramps lie inside the window."""
    ramp = max(1, round(0.05 * sfreq))
    inside = np.zeros(n_times)
    for onset in onsets:
        start = max(0, round((onset + window[0]) * sfreq) + ramp)
        stop = round((onset + window[1]) * sfreq) - ramp
        inside[start:stop] = 1
    return np.clip(ndimage.uniform_filter1d(inside, 2 * ramp - 1), 0, 1)


def save_recording(path: Path, data: np.ndarray, info: Any, onsets: Any = (), labels: Any = ()) -> None:
    raw = mne.io.RawArray(data, info, verbose="error")
    raw.info["description"] = SIMULATED_MARK
    raw.set_annotations(mne.Annotations(onsets, 0, labels))
    with atomic_path(path) as partial:
        raw.save(partial, verbose="error")
