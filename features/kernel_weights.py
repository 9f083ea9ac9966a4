"""Multiple kernel learning: the weights of kernels, fitted together with a classifier on their sum.

This is the method of Kloft et al. (2011) with squared error. It fits the classifier, gives each kernel a weight by the
length of its part in that classifier, and repeats.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

# A norm of 1 would keep only a few kernels, and other ones in each fold.
_NORM = 4 / 3
_PENALTY = 3.0  # for kernels whose mean diagonal is 1: they explain about a quarter of the targets' variance
_MOST_ROUNDS = 50
_TOLERANCE = 0.01  # of the largest weight


def class_targets(labels: np.ndarray) -> np.ndarray:
    """Give centred class indicators, each divided by its class's size."""
    _, codes, counts = np.unique(labels, return_inverse=True, return_counts=True)
    indicators = np.eye(len(counts))[codes] / counts
    return indicators - indicators.mean(axis=0)


def _ridge(products: np.ndarray, right_side: np.ndarray) -> np.ndarray:
    return linalg.cho_solve(linalg.cho_factor(products + _PENALTY * np.eye(len(products))), right_side)


def _alternate(squared_lengths: Callable[[np.ndarray], np.ndarray], n_kernels: int) -> np.ndarray:
    weights = np.full(n_kernels, 1 / n_kernels)
    for _ in range(_MOST_ROUNDS):
        updated = np.maximum(squared_lengths(weights), 0) ** (1 / (_NORM + 1))
        if not updated.any():  # no kernel varies with the class
            break
        updated /= updated.sum()
        change = np.abs(updated - weights).max()
        weights = updated
        if change < _TOLERANCE * weights.max():
            break
    return weights


def weights_of_kernels(kernels: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Learn weights that sum to 1 for centred and normalised kernels, ``(n_kernels, n_rows, n_rows)``."""

    def squared_lengths(weights: np.ndarray) -> np.ndarray:
        dual = _ridge(np.tensordot(weights, kernels, axes=1), targets)
        return weights**2 * (kernels @ dual * dual).sum(axis=(1, 2))

    return _alternate(squared_lengths, len(kernels))


def weights_of_columns(rows: np.ndarray, owners: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Learn the same for linear kernels, without forming them. ``owners`` gives each column's kernel."""
    products = rows.T @ rows if rows.shape[1] <= len(rows) else None

    def squared_lengths(weights: np.ndarray) -> np.ndarray:
        roots = np.sqrt(weights)[owners]
        scaled = rows * roots
        if products is None:
            coefficients = scaled.T @ _ridge(scaled @ scaled.T, targets)
        else:
            coefficients = _ridge(products * np.outer(roots, roots), scaled.T @ targets)
        return weights * np.bincount(owners, (coefficients**2).sum(axis=1))

    return _alternate(squared_lengths, owners.max() + 1)
