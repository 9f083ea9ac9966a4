"""Shuffling one channel of covariance matrices among trials, such that they stay covariances.

Swapping single entries would give matrices with negative variances, from which a Riemannian decoder makes nonsense.
Any symmetric matrix is the logarithm of a covariance, so the channel's row and column are swapped there.
"""

import numpy as np

from ...data.errors import InputError
from ...features.riemann import matrix_function

_SMALLEST_EIGENVALUE = 1e-12  # as a share of the largest


def are_symmetric_matrices(values: np.ndarray) -> bool:
    if values.ndim < 3 or values.shape[-1] != values.shape[-2]:
        return False
    return bool(np.abs(values - values.mT).max() <= 1e-6 * np.abs(values).max())


def logarithms_of(covariances: np.ndarray) -> np.ndarray:
    eigenvalues = np.linalg.eigvalsh(covariances.astype(float))
    if (eigenvalues[..., 0] <= _SMALLEST_EIGENVALUE * eigenvalues[..., -1]).any():
        raise InputError("its matrices are not positive definite, so no channel can be shuffled. Shrink them.")
    return matrix_function(covariances.astype(float), np.log)


def with_channel_shuffled(logarithms: np.ndarray, channel: int, order: np.ndarray) -> np.ndarray:
    """The covariances in which each trial has the channel of the trial that ``order`` names."""
    shuffled = logarithms.copy()
    shuffled[..., channel, :] = shuffled[..., :, channel] = logarithms[order][..., channel, :]
    return matrix_function(shuffled, np.exp)
