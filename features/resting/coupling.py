"""Coupling between channels over the time of each trial.

Each function takes analytic signals of unit power, ``(n_trials, n_channels, n_times)``, and gives symmetric matrices,
``(n_trials, n_channels, n_channels)``, whose diagonal means nothing.
"""

from collections.abc import Iterator

import numpy as np
from scipy import signal

# Copies of one signal differ by rounding, which must not pass for a lag.
_ROUNDING = 1e-4


def analytic_signals(trials: np.ndarray) -> np.ndarray:
    analytic = np.asarray(signal.hilbert(trials.astype(float)))
    power = np.mean(np.abs(analytic) ** 2, axis=2, keepdims=True)
    return (analytic / np.sqrt(np.maximum(power, 1e-300))).astype(np.complex64)


def _mean_products(analytic: np.ndarray) -> np.ndarray:
    return analytic @ analytic.conj().mT / analytic.shape[2]


def _lagged_parts(analytic: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each channel, with the imaginary part of its product with every later one."""
    real = np.ascontiguousarray(np.real(analytic))
    imaginary = np.ascontiguousarray(np.imag(analytic))
    for row in range(analytic.shape[1] - 1):
        yield row, imaginary[:, [row]] * real[:, row + 1 :] - real[:, [row]] * imaginary[:, row + 1 :]


def coherence(analytic: np.ndarray) -> np.ndarray:
    return np.abs(_mean_products(analytic))


def imaginary_coherence(analytic: np.ndarray) -> np.ndarray:
    return np.abs(np.imag(_mean_products(analytic)))


def phase_locking(analytic: np.ndarray) -> np.ndarray:
    return coherence(analytic / np.maximum(np.abs(analytic), 1e-20))


def weighted_phase_lag(analytic: np.ndarray) -> np.ndarray:
    n_trials, n_channels, _ = analytic.shape
    upper = np.zeros((n_trials, n_channels, n_channels))
    for row, lagged in _lagged_parts(analytic):
        upper[:, row, row + 1 :] = np.abs(lagged.mean(axis=2)) / np.maximum(np.abs(lagged).mean(axis=2), _ROUNDING)
    return upper + upper.mT


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first = first - first.mean(axis=2, keepdims=True)
    second = second - second.mean(axis=2, keepdims=True)
    spreads = np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))
    return np.vecdot(first, second) / np.maximum(spreads, _ROUNDING * first.shape[2])


def envelope_correlation(analytic: np.ndarray) -> np.ndarray:
    """Each envelope with that of the other channel's part at right angles to it: the signed mean of both ways."""
    n_trials, n_channels, _ = analytic.shape
    envelopes = np.maximum(np.abs(analytic), 1e-20)
    upper = np.zeros((n_trials, n_channels, n_channels))
    for row, lagged in _lagged_parts(analytic):
        size = np.abs(lagged)
        own = envelopes[:, [row]]
        later = envelopes[:, row + 1 :]
        upper[:, row, row + 1 :] = (_correlation(own, size / own) + _correlation(later, size / later)) / 2
    return upper + upper.mT
