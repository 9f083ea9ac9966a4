"""The minimum distance to the Riemannian mean (Barachant et al. 2012)."""

from collections.abc import Callable
from math import isqrt
from typing import Any

import numpy as np

from .base import Count, ProbabilisticDecoder

_TOLERANCE = 1e-4
_MOST_STEPS = 100


def _of_eigenvalues(function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def _logs(eigenvalues: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(eigenvalues, 1e-15 * eigenvalues[..., -1:]))


def _geometric_mean(matrices: np.ndarray) -> np.ndarray:
    """Gradient descent, with the step that the matrices' spread allows (Bini and Iannazzo 2013)."""
    size = matrices.shape[-1]
    whitener = np.linalg.inv(np.linalg.cholesky(matrices.mean(axis=0)))
    for _ in range(_MOST_STEPS):
        values, vectors = np.linalg.eigh(whitener @ matrices @ whitener.T)
        logs = _logs(values)
        axes = vectors.mT.reshape(-1, size)
        gradient = (axes.T * logs.ravel()) @ axes / len(matrices)
        half_spreads = np.ptp(logs, axis=1) / 2 + 1e-9
        step = 2 / (1 + np.mean(half_spreads / np.tanh(half_spreads)))
        whitener = _of_eigenvalues(np.exp, -step / 2 * gradient) @ whitener
        if np.linalg.norm(gradient) < _TOLERANCE:
            break
    return np.linalg.inv(whitener.T @ whitener)


def _from_tangent_vectors(rows: np.ndarray, n_matrices: int) -> np.ndarray:
    """The matrices as seen from the tangent space's reference, which changes no distance between them."""
    size = isqrt(2 * rows.shape[1] // n_matrices)
    upper = np.triu_indices(size)
    if n_matrices * len(upper[0]) != rows.shape[1]:
        raise ValueError(
            f"MDM takes covariance matrices or their tangent vectors, but {rows.shape[1]} columns are not the upper "
            f"triangles of {n_matrices}. Use the feature TangentSpace or Xdawn, and check `n_matrices`."
        )
    halves = np.zeros((len(rows), n_matrices, size, size))
    weights = np.where(upper[0] == upper[1], 0.5, np.sqrt(0.5))
    halves[..., upper[0], upper[1]] = rows.reshape(len(rows), n_matrices, -1) * weights
    return _of_eigenvalues(np.exp, halves + halves.mT)


def _checked_covariances(rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    size = shape[-1]
    if shape[-2] != size:
        raise ValueError(f"MDM takes square covariance matrices, got shape {shape}. Use TangentSpace or Xdawn first.")
    matrices = rows.reshape(len(rows), -1, size, size)
    is_symmetric = np.allclose(matrices, matrices.mT, atol=1e-6 * np.abs(matrices).max())
    if not is_symmetric or np.linalg.eigvalsh(matrices).min() <= 0:
        raise ValueError("MDM takes symmetric positive definite matrices. Shrink the covariances.")
    return matrices


class MDM(ProbabilisticDecoder):
    """The class whose mean covariance is nearest, by the affine-invariant Riemannian distance.

    It has nothing to tune, needs few trials, and ignores the classes' sizes. Takes covariances ``(n_samples, size,
    size)`` or ``(n_samples, n_matrices, size, size)``, or the tangent vectors of `TangentSpace` or `Xdawn`, from which
    it recovers them. The squared distances of a sample's matrices are summed. `predict` gives ``(n_samples,)``, and
    `predict_proba` ``(n_samples, n_classes)``: the softmax of the negative squared distances.

    Parameters
    ----------
    n_matrices
        Matrices in each row of tangent vectors: one for each band and window. An experiment sets it by itself.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    means_ : ndarray of shape (n_classes, n_matrices, size, size)
        Each class's Riemannian mean; from tangent vectors, whitened by their reference.

    Raises
    ------
    ValueError
        If the input is neither positive definite matrices nor as wide as their tangent vectors, is not finite or
        changes its size, or if the training rows hold one class only.

    Notes
    -----
    Every direction counts the same, whether it tells the classes apart or not. With many channels or trials, a linear
    decoder on the same tangent vectors is usually better. The probabilities are not calibrated.

    References
    ----------
    Barachant et al. (2012), for the classifier.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import MDM
    >>> trials = np.random.default_rng(0).standard_normal((40, 2, 100))
    >>> y = np.arange(40) % 2
    >>> trials[y == 1, 0] *= 3  # the first channel is stronger in one class
    >>> mdm = MDM().fit(trials @ trials.mT / 100, y)
    >>> mdm.predict(np.array([np.diag([1, 1]), np.diag([9, 1])]))
    array([0, 1])
    """

    scale = False

    def __init__(self, n_matrices: Count = 1) -> None:
        self.n_matrices = n_matrices

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        return 2 * super().memory_needed(n_samples, n_features, n_classes)

    def _matrices(self, rows: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        if len(shape) > 2:
            return _checked_covariances(rows, shape)
        return _from_tangent_vectors(rows, self.n_matrices)

    def _learn_inputs(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        rows, codes = super()._learn_inputs(np.asarray(X), y)
        return self._matrices(rows, np.shape(X)), codes

    def _inputs(self, X: Any) -> np.ndarray:
        return self._matrices(super()._inputs(np.asarray(X)), np.shape(X))

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        by_class = [X[codes == code].swapaxes(0, 1) for code in range(codes.max() + 1)]
        self.means_ = np.array([[_geometric_mean(matrices) for matrices in own] for own in by_class])

    def _scores(self, X: np.ndarray) -> np.ndarray:
        squares = []
        for whitener in np.linalg.inv(np.linalg.cholesky(self.means_)):
            logs = _logs(np.linalg.eigvalsh(whitener @ X @ whitener.mT))
            squares.append((logs**2).sum(axis=(1, 2)))
        return -np.column_stack(squares)
