"""Power spectral densities along the last axis, and the power in a band."""

from functools import lru_cache

import numpy as np
from scipy import fft, signal

from ..data.signals import Span


def welch(
    trials: np.ndarray, sfreq: float, segment_seconds: float, step_seconds: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Hann segments, which overlap by half unless a step is given."""
    length = min(trials.shape[-1], max(2, round(segment_seconds * sfreq)))
    step = max(1, round(step_seconds * sfreq)) if step_seconds else length - length // 2
    segments = np.lib.stride_tricks.sliding_window_view(trials, length, axis=-1)[..., ::step, :]
    taper = signal.get_window("hann", length)
    tapered = _centred(segments) * (taper / np.linalg.norm(taper))
    equal_weights = np.ones(segments.shape[-2])
    return _density(tapered, equal_weights, sfreq)


@lru_cache(maxsize=32)
def dpss_tapers(n_times: int, sfreq: float, half_bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """The tapers that keep over 90% of their energy in the band, at least one, and that share."""
    product = min(max(half_bandwidth * n_times / sfreq, 0.5), (n_times - 1) / 2)
    n_tapers = max(1, int(2 * product))
    tapers, shares = signal.windows.dpss(n_times, product, n_tapers, sym=False, return_ratios=True)
    count = max(1, np.count_nonzero(shares > 0.9))
    return tapers[:count], shares[:count]


def multitaper(trials: np.ndarray, sfreq: float, bandwidth: float) -> tuple[np.ndarray, np.ndarray]:
    """``bandwidth`` is the full width in Hz, as in MNE."""
    tapers, shares = dpss_tapers(trials.shape[-1], sfreq, bandwidth / 2)
    return _density(_centred(trials)[..., None, :] * tapers, shares, sfreq)


def _centred(values: np.ndarray) -> np.ndarray:
    return values - values.mean(axis=-1, keepdims=True, dtype=float)


def _density(tapered: np.ndarray, weights: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    length = tapered.shape[-1]
    spectra = fft.rfft(tapered)
    density = (weights / weights.sum() / sfreq) @ (spectra.real**2 + spectra.imag**2)
    density[..., 1 : (length + 1) // 2] *= 2
    return fft.rfftfreq(length, 1 / sfreq), density


def band_integral(frequencies: np.ndarray, density: np.ndarray, band: Span) -> np.ndarray:
    """Each bin counts by the part of it that lies in the band, so narrow bands are never empty."""
    half = (frequencies[1] - frequencies[0]) / 2
    lows = np.maximum(frequencies - half, band[0])
    highs = np.minimum(frequencies + half, band[1])
    return density @ np.maximum(highs - lows, 0)
