"""How regular a signal is. Each function takes signals of unit variance, ``(n_signals, n_times)``."""

import numpy as np
from scipy.special import entr

from ...data.compiled import compiled

LONGEST_STEP = 10
_TOLERANCE = 0.2


@compiled()
def _matches(first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """Pairs of stretches that are alike for two samples, and for three. Sorted by ``first``, only neighbours can be."""
    counts = np.zeros((len(first), 2))
    for row in range(len(first)):
        ends = np.searchsorted(first[row], first[row] + _TOLERANCE)
        n_two = 0
        n_three = 0
        for one in range(first.shape[1]):
            seconds = second[row, one + 1 : ends[one]]
            thirds = third[row, one + 1 : ends[one]]
            for other in range(len(seconds)):
                is_alike = abs(seconds[other] - second[row, one]) < _TOLERANCE
                n_two += is_alike
                n_three += is_alike & (abs(thirds[other] - third[row, one]) < _TOLERANCE)
        counts[row] = n_two, n_three
    return counts


def sample_entropy(signals: np.ndarray) -> np.ndarray:
    """Of order 2, within 0.2 SD. Where no stretch of three recurs, one is taken to, which keeps the value finite."""
    order = np.argsort(signals[:, :-2], axis=1)
    of_two, of_three = _matches(*(np.take_along_axis(signals, order + lag, axis=1) for lag in range(3))).T
    return np.log(np.maximum(of_two, 2) / np.maximum(of_three, 1))


def permutation_entropy(signals: np.ndarray) -> np.ndarray:
    """Of the orders of three samples in a row, from 0 to 1. A tie counts as a rise."""
    rises = (signals[:, 1:] >= signals[:, :-1]).view(np.uint8)
    ends_higher = (signals[:, 2:] >= signals[:, :-2]).view(np.uint8)
    codes = 4 * rises[:, :-1] + 2 * rises[:, 1:] + ends_higher
    shares = np.stack([np.count_nonzero(codes == code, axis=1) for code in range(8)]) / codes.shape[1]
    return entr(shares).sum(axis=0) / np.log(6)


def higuchi(signals: np.ndarray) -> np.ndarray:
    """The fractal dimension, from the curve's length in steps of 1 to 10 samples: 1 for a line, 2 for white noise."""
    n_times = signals.shape[1]
    steps = np.arange(1, LONGEST_STEP + 1)
    lengths = []
    for step in steps:
        # The curve is walked from each of `step` starts, and each walk weighs the same.
        starts = np.arange(n_times - step) % step
        weights = (n_times - 1) / (step**3 * np.bincount(starts)[starts])
        lengths.append(np.abs(signals[:, step:] - signals[:, :-step]) @ weights)
    slope, _ = np.polyfit(-np.log(steps), np.log(np.maximum(lengths, 1e-12)), 1)
    return slope


def hjorth_mobility(signals: np.ndarray) -> np.ndarray:
    """The mean frequency, nearly in radians per sample."""
    return np.diff(signals).std(axis=1)


def hjorth_complexity(signals: np.ndarray) -> np.ndarray:
    """The mobility of the slope over that of the signal: 1 for a sine."""
    return np.diff(signals, 2).std(axis=1) / np.maximum(np.diff(signals).var(axis=1), 1e-12)
