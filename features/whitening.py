"""Undoing each person's own mixing of sources into channels, without their labels."""

from collections.abc import Callable

import numpy as np

from ..data.signals import Span
from .estimates import arithmetic_mean
from .reference import PersonStatistics
from .riemann import inverse_root, mean_covariance

_SHRINKAGE = 1e-3
_MOST_ABOVE_THE_MEDIAN = 10


def whitener_of(covariance: np.ndarray, shrinkage: float = _SHRINKAGE) -> np.ndarray:
    """The symmetric inverse root. Of all whiteners, it leaves each output the most like its own channel.

    Shrinkage keeps the directions that hold nothing, as after an average reference or with few trials, from being
    magnified. Its level is the channels' mean variance, capped so that one wild channel cannot swamp the others.
    """
    variances = np.diag(covariance)
    level = variances.mean()
    if (median := np.median(variances)) > 0:
        level = min(level, _MOST_ABOVE_THE_MEDIAN * median)
    ridge = shrinkage * max(level, 1e-100)
    return inverse_root((1 - shrinkage) * covariance + ridge * np.eye(len(covariance)))


def person_whitener(
    statistics: PersonStatistics, band: Span | None, trials: Callable[[], np.ndarray], dtype: np.dtype
) -> np.ndarray:
    """Return the whitener of the person's mean covariance in `band`. `trials` is called only to estimate that."""
    name = "covariance"
    if band is not None:
        name = f"covariance at {band[0]:g} to {band[1]:g} Hz"
    whitener = whitener_of(statistics.get(name, lambda: arithmetic_mean(mean_covariance(trials())))["mean"])
    if dtype.kind == "f":
        return whitener.astype(dtype)
    return whitener


def trial_whitener(trials: np.ndarray) -> np.ndarray:
    return person_whitener(PersonStatistics(), None, lambda: trials, trials.dtype)


def whitened(trials: np.ndarray, statistics: PersonStatistics | None = None, band: Span | None = None) -> np.ndarray:
    """Mix the channels so that the person's mean covariance becomes the identity: Euclidean alignment.

    `band` is the one that the trials were filtered to. Without `statistics`, the mean is that of these trials.
    """
    return person_whitener(statistics or PersonStatistics(), band, lambda: trials, trials.dtype) @ trials
