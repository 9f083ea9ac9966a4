"""The geometry of covariance matrices (Barachant et al. 2012), on stacks ``(..., n, n)``."""

from collections.abc import Callable

import numpy as np


def matrix_function(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    return matrix_function(matrix, lambda values: values**-0.5)


def sample_covariances(trials: np.ndarray) -> np.ndarray:
    centred = trials - trials.mean(axis=-1, keepdims=True, dtype=float)
    return centred @ centred.mT / trials.shape[-1]


def shrink(covariances: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """Towards the identity of the same trace."""
    size = covariances.shape[-1]
    level = np.maximum(np.trace(covariances, axis1=-2, axis2=-1) / size, 1e-100)
    share = np.asarray(np.maximum(amount, 1e-10))[..., None, None]
    return (1 - share) * covariances + share * level[..., None, None] * np.eye(size)


def oas_amount(covariances: np.ndarray, n_samples: int) -> np.ndarray:
    """Oracle approximating shrinkage (Chen et al. 2010), in scikit-learn's form."""
    size = covariances.shape[-1]
    squares, level = (covariances**2).mean(axis=(-2, -1)), np.trace(covariances, axis1=-2, axis2=-1) / size
    spread = (n_samples + 1) * (squares - level**2 / size)
    return np.minimum(np.divide(squares + level**2, spread, out=np.ones_like(spread), where=spread > 0), 1)


def _newton_direction(logs: np.ndarray, vectors: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """A few conjugate-gradient steps on the Hessian, which is diagonal in each matrix's own eigenvectors."""
    logs, vectors = logs.astype(np.float32), vectors.astype(np.float32)
    half_gaps = np.abs(logs[:, :, None] - logs[:, None, :]) / 2 + 1e-6
    curvature, size = half_gaps / np.tanh(half_gaps), len(gradient)
    stacked = np.ascontiguousarray(vectors.mT).reshape(-1, size)
    step, residual, direction = np.zeros_like(gradient), gradient, gradient
    for _ in range(8):
        rotated = (stacked @ direction.astype(np.float32)).reshape(vectors.shape) @ vectors
        image = stacked.T @ ((rotated * curvature) @ vectors.mT).reshape(-1, size) / len(logs)
        squared = (residual**2).sum()
        length = squared / (direction * image).sum()
        step, residual = step + length * direction, residual - length * image
        if (residual**2).sum() < 1e-4 * (gradient**2).sum():
            break
        direction = residual + (residual**2).sum() / squared * direction
    return (step + step.T) / 2


def riemann_mean(covariances: np.ndarray, tolerance: float = 1e-5) -> np.ndarray:
    """The matrix with the least summed squared distance, by Newton's method; it needs about three passes."""
    size = covariances.shape[-1]
    # Sizes only shift the logarithms, so equalising them first makes a better start and no other change.
    scaled = covariances / np.trace(covariances, axis1=1, axis2=2)[:, None, None]
    whitener = inverse_root(scaled.mean(axis=0))
    whitener = inverse_root(whitener @ np.linalg.inv(np.linalg.inv(scaled).mean(axis=0)) @ whitener)
    whitener = matrix_function(whitener, np.sqrt) @ inverse_root(scaled.mean(axis=0))
    for _ in range(50):
        values, vectors = np.linalg.eigh(whitener @ covariances @ whitener.T)
        logs = np.log(np.maximum(values, 1e-15 * values[:, -1:]))
        stacked = vectors.mT.reshape(-1, size)
        gradient = (stacked.T * (logs.ravel() - logs.mean())) @ stacked / len(logs)
        whitener, distance = whitener * np.exp(-logs.mean() / 2), np.linalg.norm(gradient)
        if distance < 1e-12:
            break
        whitener = matrix_function(_newton_direction(logs, vectors, gradient), lambda x: np.exp(-x / 2)) @ whitener
        if distance < 1000 * tolerance:  # the step just taken shrinks it a thousandfold
            break
    return np.linalg.inv(whitener.T @ whitener)


def tangent_vectors(covariances: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Upper triangles of the logarithms, weighted so that their norm is the distance from the reference."""
    logs = matrix_function(whitener @ covariances @ whitener, lambda x: np.log(np.maximum(x, 1e-15 * x[..., -1:])))
    rows, columns = np.triu_indices(covariances.shape[-1])
    return logs[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def whitened(trials: np.ndarray, shrinkage: float = 1e-3) -> np.ndarray:
    """Euclidean alignment (He and Wu 2020): the trials' mean covariance becomes the identity."""
    covariance = sample_covariances(trials).mean(axis=0)
    return inverse_root(shrink(covariance, shrinkage)).astype(trials.dtype) @ trials
