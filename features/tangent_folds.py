"""Every fold's tangent vectors from one set of eigendecompositions.

Folds share all but a few people, so each fold's Riemannian mean lies a short step from the mean of all rows. The step,
and its effect on each logarithm, are taken to first order, which needs only matrix products. The result is compared
with exact vectors on a sample of rows, and is not used if it is off.
"""

from dataclasses import dataclass

import numpy as np

from .riemann import (
    NEAR,
    batches,
    curvature_of,
    first_guess,
    inverse_root,
    log_spectra,
    matrix_function,
    newton_direction,
    tangent_vectors,
    upper_triangle,
)
from .steps import SharedFit

TOLERANCE = 2e-3  # of a vector's length
_CHECKED_ROWS = 12
_HESSIAN_ROWS = (64, 1000)  # the fewest and the most


def _spread_over(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)]


def _level_of(gradient: np.ndarray) -> np.ndarray:
    """The part that only scales, for which the first order is exact."""
    return np.trace(gradient) / len(gradient) * np.eye(len(gradient))


@dataclass(frozen=True)
class Anchor:
    """One band's covariances, seen from near the mean of them all. It holds no labels."""

    whitener: np.ndarray
    logs: np.ndarray  # (n_rows, n): log eigenvalues
    axes: np.ndarray  # (n_rows, n, n): eigenvectors as rows
    curvatures: np.ndarray  # (n_rows, n, n)

    @classmethod
    def near_mean(cls, covariances: np.ndarray) -> "Anchor":
        rows = np.arange(len(covariances))
        anchor = cls.at(inverse_root(first_guess(covariances)), covariances)
        for _ in range(10):
            gradient = anchor.summed_logarithm(rows) / len(rows)
            if np.linalg.norm(gradient - _level_of(gradient)) < NEAR:
                break
            whitener = anchor.whitener_after(anchor.step_to_mean(rows, gradient))
            del anchor  # two at once would double the peak of memory
            anchor = cls.at(whitener, covariances)
        return anchor

    @classmethod
    def at(cls, whitener: np.ndarray, covariances: np.ndarray) -> "Anchor":
        logs = np.empty(covariances.shape[:2], np.float32)
        axes = np.empty(covariances.shape, np.float32)
        curvatures = np.empty(covariances.shape, np.float32)
        for batch in batches(len(covariances)):
            logs[batch], axes[batch] = log_spectra(covariances[batch], whitener)
            curvatures[batch] = curvature_of(logs[batch])
        return cls(whitener=whitener, logs=logs, axes=axes, curvatures=curvatures)

    def summed_logarithm(self, rows: np.ndarray) -> np.ndarray:
        size = len(self.whitener)
        total = np.zeros((size, size))
        for batch in batches(len(rows)):
            stacked = self.axes[rows[batch]].reshape(-1, size)
            total += (stacked.T * self.logs[rows[batch]].ravel()) @ stacked
        return total

    def step_to_mean(self, train: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The shorter the step, the fewer rows it takes to estimate the Hessian."""
        level = _level_of(gradient)
        distance = np.linalg.norm(gradient - level)
        if distance < 1e-9:
            return level
        sample = _spread_over(train, int(np.clip(400 * distance**2, *_HESSIAN_ROWS)))
        parts = [sample[batch] for batch in batches(len(sample))]
        axes = [self.axes[rows] for rows in parts]
        curvatures = [self.curvatures[rows] for rows in parts]
        return level + newton_direction(axes, curvatures, gradient - level, tolerance=1e-2)

    def whitener_after(self, step: np.ndarray) -> np.ndarray:
        return matrix_function(step, lambda values: np.exp(-values / 2)) @ self.whitener

    def moved(self, step: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tangent vectors of ``rows`` at the point that ``step`` leads to, and that point's whitener."""
        size = len(step)
        lopsided = self.whitener_after(step)
        # Columns keep their channels' names only under the symmetric whitener, which differs by a rotation.
        left, _, right = np.linalg.svd(lopsided)
        rotation = left @ right
        single_rotation = rotation.astype(np.float32)
        backwards = -step.astype(np.float32)
        upper_rows, upper_columns, weights = upper_triangle(size)
        places = upper_rows * size + upper_columns
        vectors = np.empty((len(rows), len(places)), np.float32)
        for batch in batches(len(rows)):
            own = rows[batch]
            axes = self.axes[own]
            stacked = axes.reshape(-1, size)
            inner = (stacked @ backwards).reshape(axes.shape) @ axes.mT
            inner *= self.curvatures[own]
            inner.reshape(len(own), -1)[:, :: size + 1] += self.logs[own]
            turned = (stacked @ single_rotation).reshape(axes.shape)
            logarithms = turned.mT @ (inner @ turned)
            logarithms.reshape(len(own), -1).take(places, axis=1, out=vectors[batch], mode="clip")
        vectors *= weights.astype(np.float32)
        return vectors, rotation.T @ lopsided


class TangentFolds(SharedFit):
    """Made from all rows, ``(n_rows, n_bands, n, n)``, and asked for one fold at a time."""

    def __init__(self, covariances: np.ndarray) -> None:
        self.anchors = [Anchor.near_mean(band) for band in covariances.swapaxes(0, 1)]
        self.totals = [anchor.summed_logarithm(np.arange(len(covariances))) for anchor in self.anchors]

    def split(self, X: np.ndarray, train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """Vectors at the mean of ``train``, or None if the shortcut is not within `TOLERANCE` for this fold."""
        absent = np.setdiff1d(np.arange(len(X)), train)
        is_plain_subset = len(absent) + len(train) == len(X)  # else some rows are repeated
        rows = np.concatenate([train, test])
        checked = _spread_over(np.arange(len(train)), _CHECKED_ROWS)
        bands = []
        for band, (anchor, total) in enumerate(zip(self.anchors, self.totals, strict=True)):
            summed = total - anchor.summed_logarithm(absent) if is_plain_subset else anchor.summed_logarithm(train)
            vectors, whitener = anchor.moved(anchor.step_to_mean(train, summed / len(train)), rows)
            # At their own mean, the training vectors average zero.
            vectors -= vectors[: len(train)].mean(axis=0)
            exact = tangent_vectors(X[train[checked], band], whitener)
            if not np.linalg.norm(vectors[checked] - exact) <= TOLERANCE * np.linalg.norm(exact):
                return None
            bands.append(vectors)
        joined = bands[0] if len(bands) == 1 else np.hstack(bands)
        return joined[: len(train)], joined[len(train) :]
