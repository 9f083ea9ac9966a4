"""The geometry of covariance matrices (Barachant et al. 2012), on stacks ``(..., n, n)``."""

from collections.abc import Callable

import numpy as np

LEAST_SHRINKAGE = 1e-10
_NEIGHBOURS = 8
NEAR = 0.15  # from here, one Newton step is enough


def matrix_function(matrices: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def inverse_root(matrix: np.ndarray) -> np.ndarray:
    return matrix_function(matrix, lambda values: values**-0.5)


def geodesic(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    """Return the matrix that lies `share` of the way along the shortest path from `start` to `end`."""
    root = np.linalg.cholesky(start)
    whitener = np.linalg.inv(root)
    logs, axes = log_spectra(end, whitener)
    moved = np.exp(share * logs / 2)[..., None] * (axes @ root.mT)
    return moved.mT @ moved


def sample_covariances(trials: np.ndarray) -> np.ndarray:
    centred = trials - trials.mean(axis=-1, keepdims=True, dtype=float)
    return centred @ centred.mT / trials.shape[-1]


def mean_covariance(trials: np.ndarray) -> np.ndarray:
    """One trial at a time, so that no second copy of them all is made."""
    covariances = (sample_covariances(trial) for trial in trials)
    return sum(covariances, np.zeros(1)) / len(trials)


def shrink(covariances: np.ndarray, amount: np.ndarray | float) -> np.ndarray:
    """Towards the identity of the same trace."""
    size = covariances.shape[-1]
    level = np.maximum(np.trace(covariances, axis1=-2, axis2=-1) / size, 1e-100)
    share = np.asarray(np.maximum(amount, LEAST_SHRINKAGE))[..., None, None]
    return (1 - share) * covariances + share * level[..., None, None] * np.eye(size)


def shrunk_ranks(covariances: np.ndarray) -> np.ndarray:
    """For each matrix from ``shrink``, the directions that hold clearly more than the least shrinkage put there."""
    values = np.linalg.eigvalsh(covariances)
    floor = 2 * LEAST_SHRINKAGE * values.mean(axis=-1, keepdims=True)
    return np.count_nonzero(values > floor, axis=-1)


def oas_amount(covariances: np.ndarray, n_samples: int) -> np.ndarray:
    """Oracle approximating shrinkage (Chen et al. 2010), in scikit-learn's form."""
    size = covariances.shape[-1]
    squares = (covariances**2).mean(axis=(-2, -1))
    level = np.trace(covariances, axis1=-2, axis2=-1) / size
    spread = (n_samples + 1) * (squares - level**2 / size)
    amount = np.divide(squares + level**2, spread, out=np.ones_like(spread), where=spread > 0)
    return np.minimum(amount, 1)


def batches(count: int) -> list[slice]:
    """Small enough for every intermediate to stay in the processor's cache."""
    return [slice(start, start + 8) for start in range(0, count, 8)]


def log_spectra(covariances: np.ndarray, whitener: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log eigenvalues of the whitened matrices, and their eigenvectors as rows."""
    values, vectors = np.linalg.eigh(whitener @ covariances @ whitener.mT)
    floor = 1e-15 * values[..., -1:]
    return np.log(np.maximum(values, floor)), vectors.mT


def curvature_of(logs: np.ndarray) -> np.ndarray:
    """The Hessian of each matrix's squared distance, which is diagonal in that matrix's own eigenvectors."""
    half_gaps = np.abs(logs[:, :, None] - logs[:, None, :]) / 2 + 1e-6
    return half_gaps / np.tanh(half_gaps)


def _hessian_times(direction: np.ndarray, eigenvectors: list[np.ndarray], curvatures: list[np.ndarray]) -> np.ndarray:
    """The mean Hessian applied to ``direction``. Both lists have an entry for each batch of matrices."""
    size = len(direction)
    n_matrices = sum(len(axes) for axes in eigenvectors)
    single_precision = direction.astype(np.float32)
    image = np.zeros_like(direction)
    for axes, curvature in zip(eigenvectors, curvatures, strict=True):
        stacked = axes.reshape(-1, size)
        rotated = (stacked @ single_precision).reshape(axes.shape) @ axes.mT
        scaled = rotated * curvature
        image += stacked.T @ (scaled @ axes).reshape(-1, size) / n_matrices
    return image


def newton_direction(
    eigenvectors: list[np.ndarray], curvatures: list[np.ndarray], gradient: np.ndarray, tolerance: float
) -> np.ndarray:
    """A few conjugate-gradient steps towards the inverse Hessian times ``gradient``."""
    distance = np.linalg.norm(gradient)
    step = np.zeros_like(gradient)
    residual = gradient
    direction = gradient
    for _ in range(12):
        image = _hessian_times(direction, eigenvectors, curvatures)
        squared = (residual**2).sum()
        length = squared / (direction * image).sum()
        step = step + length * direction
        residual = residual - length * image
        if np.linalg.norm(residual) < distance * tolerance:
            break
        direction = residual + (residual**2).sum() / squared * direction
    return (step + step.T) / 2


def _rough_means(covariances: np.ndarray) -> np.ndarray:
    """Midway between the arithmetic and the harmonic mean along the third axis from the end, up to a factor."""
    # Sizes only shift the logarithms, so equalising them makes a better guess and no other change.
    scaled = covariances / np.trace(covariances, axis1=-2, axis2=-1)[..., None, None]
    root = np.linalg.cholesky(scaled.mean(axis=-3))
    mean_inverse = np.linalg.inv(scaled).mean(axis=-3)
    halfway = inverse_root(root.mT @ mean_inverse @ root)
    return root @ halfway @ root.mT


def first_guess(covariances: np.ndarray) -> np.ndarray:
    """Neighbours are alike, being mostly one person's, so their rough means are nearly exact."""
    n_groups = len(covariances) // _NEIGHBOURS
    size = covariances.shape[-1]
    if n_groups < 4:
        return _rough_means(covariances)
    groups = covariances[: n_groups * _NEIGHBOURS].reshape(n_groups, -1, size, size)
    return riemann_mean(np.stack([_rough_means(group) for group in groups]))


def _mean_logarithm(
    covariances: np.ndarray, whitener: np.ndarray
) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
    """The mean logarithm of the whitened matrices, and each batch's log spectra in single precision."""
    size = covariances.shape[-1]
    mean = np.zeros((size, size))
    spectra = []
    for batch in batches(len(covariances)):
        logs, axes = log_spectra(covariances[batch], whitener)
        stacked = axes.reshape(-1, size)
        mean += (stacked.T * logs.ravel()) @ stacked / len(covariances)
        spectra.append((logs.astype(np.float32), np.ascontiguousarray(axes, np.float32)))
    return mean, spectra


def riemann_mean(covariances: np.ndarray) -> np.ndarray:
    """The matrix with the least summed squared distance, to within about 0.0002, by Newton's method."""
    size = covariances.shape[-1]
    whitener = inverse_root(first_guess(covariances))
    for _ in range(50):
        gradient, spectra = _mean_logarithm(covariances, whitener)
        # The overall size has an exact solution, so Newton's method gets only the rest.
        level = np.trace(gradient) / size
        whitener = whitener * np.exp(-level / 2)
        gradient = gradient - level * np.eye(size)
        distance = np.linalg.norm(gradient)
        if distance > 1e-12:
            tolerance = 2e-3 if distance < NEAR else 2e-2  # only the last Newton step has to be accurate
            curvatures = [curvature_of(logs) for logs, _ in spectra]
            step = newton_direction([axes for _, axes in spectra], curvatures, gradient, tolerance)
            whitener = matrix_function(step, lambda values: np.exp(-values / 2)) @ whitener
        if distance < NEAR:
            break
    return np.linalg.inv(whitener.T @ whitener)


def mean_whiteners(covariances: np.ndarray) -> np.ndarray:
    """For each band of ``(n_trials, n_bands, n, n)``, what takes its Riemannian mean to the identity."""
    return np.stack([inverse_root(riemann_mean(band)) for band in covariances.swapaxes(0, 1)])


def upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows and columns, and the weights that keep a symmetric matrix's norm."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def tangent_vectors(covariances: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Upper triangles of the logarithms, weighted so that their norm is the distance from the reference."""
    rows, columns, weights = upper_triangle(covariances.shape[-1])
    vectors = np.empty((*covariances.shape[:-2], len(rows)))
    for batch in batches(len(covariances)):
        logs, axes = log_spectra(covariances[batch], whitener)
        logarithms = (axes.mT * logs[..., None, :]) @ axes
        vectors[batch] = logarithms[..., rows, columns] * weights
    return vectors
