"""Undoing each person's own mixing of sources into channels, without their labels."""

import numpy as np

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


def trial_whitener(trials: np.ndarray) -> np.ndarray:
    return whitener_of(mean_covariance(trials)).astype(trials.dtype if trials.dtype.kind == "f" else float)


def whitened(trials: np.ndarray) -> np.ndarray:
    """Euclidean alignment (He and Wu 2020): the trials' mean covariance becomes the identity."""
    return trial_whitener(trials) @ trials
