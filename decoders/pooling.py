"""Class covariances that move towards the pooled one (Friedman 1989), and the choice of how far."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg

from .least_squares import Factors
from .shrinkage import Spectrum, ledoit_wolf_amount, principal_axes

Shrinkage = float | Literal["auto"]

_INNER_FOLDS = 4
_LEAST_FLOOR = 1e-9  # of the mean variance, so that a singular covariance can be factorised


def deviations(rows: np.ndarray) -> np.ndarray:
    """Centre rows, and scale them so that their mean square is the unbiased covariance."""
    return (rows - rows.mean(axis=0)) * np.sqrt(len(rows) / (len(rows) - 1))


def class_deviations(X: np.ndarray, codes: np.ndarray) -> list[np.ndarray]:
    """Give each class's `deviations`. A class of one sample has no spread of its own, and borrows that of all."""
    members = [X[codes == code] for code in range(codes.max() + 1)]
    return [deviations(rows if np.ptp(rows, axis=0).any() else X) for rows in members]


def _amount(rows: np.ndarray, shrinkage: Shrinkage) -> float:
    if shrinkage == "auto":
        return ledoit_wolf_amount(rows)
    return shrinkage


def pooled_spectra(by_class: list[np.ndarray], pooling: float, shrinkage: Shrinkage) -> list[Spectrum]:
    """Mix each class's shrunk covariance with the shrunk pooled one, which gets the share ``pooling``."""
    pooled = np.vstack(by_class)
    pooled_amount = _amount(pooled, shrinkage)
    spectra = []
    for number, own in enumerate(by_class):
        own_amount = _amount(own, shrinkage)
        shares = np.full(len(by_class), pooling * (1 - pooled_amount))
        shares[number] += (1 - pooling) * (1 - own_amount) * len(pooled) / len(own)
        axes, variances = principal_axes(
            np.vstack([rows * np.sqrt(share) for rows, share in zip(by_class, shares, strict=True)])
        )
        floor = float(pooling * pooled_amount * (pooled**2).mean() + (1 - pooling) * own_amount * (own**2).mean())
        spectra.append((axes, variances + floor, floor))
        if pooling == 1:
            return spectra * len(by_class)
    return spectra


@dataclass(frozen=True)
class _Sums:
    """A class's rows, as sums from which those of some people can be taken away."""

    count: int
    total: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "_Sums":
        return cls(len(rows), rows.sum(axis=0), rows.T @ rows)

    def without(self, rows: np.ndarray) -> "_Sums":
        return _Sums(self.count - len(rows), self.total - rows.sum(axis=0), self.products - rows.T @ rows)

    def covariance(self) -> np.ndarray:
        return (self.products - np.outer(self.total, self.total / self.count)) / (self.count - 1)


def _shrunk_root(covariance: np.ndarray, shrinkage: float, n_columns: int) -> np.ndarray:
    """Shrink a covariance in place, and give its Cholesky factor."""
    level = np.trace(covariance) / n_columns
    covariance *= 1 - shrinkage
    covariance.flat[:: len(covariance) + 1] += shrinkage * level + _LEAST_FLOOR * (level + 1)
    return linalg.cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)


def _nearest_classes(
    test: np.ndarray, by_class: list[_Sums], candidates: list[tuple[float, float]], n_columns: int
) -> np.ndarray:
    """Classify rows under each pair of a pooling and a shrinkage; ``(n_candidates, n_rows)``."""
    covariances = [sums.covariance() for sums in by_class]
    pooled = np.average(covariances, axis=0, weights=[sums.count for sums in by_class])
    squares = np.empty((len(candidates), len(by_class), len(test)))
    for number, (pooling, shrinkage) in enumerate(candidates):
        root = None
        for code, (sums, own) in enumerate(zip(by_class, covariances, strict=True)):
            if root is None or pooling < 1:
                root = _shrunk_root(own + pooling * (pooled - own), shrinkage, n_columns)
            offsets = (test - sums.total / sums.count).T
            whitened = linalg.solve_triangular(root, offsets, lower=True, check_finite=False)
            squares[number, code] = (whitened**2).sum(axis=0)
    return squares.argmin(axis=1)


def _inner_folds(codes: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Give each row's fold. Groups are dealt out class by class, in case each has only one."""
    _, first_rows = np.unique(groups, return_index=True)
    turns = np.argsort(np.argsort(codes[first_rows], kind="stable"))
    return turns[groups] % _INNER_FOLDS


def _pooled_shrinkage(factors: Factors, codes: np.ndarray, groups: np.ndarray) -> float:
    """Choose the shrinkage for one shared covariance, with which the classifier is ridge regression in effect."""
    targets = np.eye(codes.max() + 1)[codes] / np.bincount(codes)
    (penalty,) = factors.best_penalties(targets[:, None], groups)
    return float(penalty / (penalty + factors.strengths.sum() / factors.centred.shape[1]))


def best_pooling(factors: Factors, codes: np.ndarray, groups: np.ndarray, shrinkage: Shrinkage) -> tuple[float, float]:
    """Choose the pooling, and the shrinkage if that is `auto`, by balanced accuracy on left-out ``groups``.

    A shared covariance is the steadiest, so another choice must beat it by two standard errors.
    """
    if shrinkage == "auto":
        shared = _pooled_shrinkage(factors, codes, groups)
        # Classes that differ in spread alone would lose that difference to the shrinkage that suits their means.
        own = float(np.mean([ledoit_wolf_amount(rows) for rows in class_deviations(factors.centred, codes)]))
    else:
        shared = own = shrinkage
    candidates = [(1.0, shared), (0.9, shared), (0.5, own), (0.0, own)]
    if not len(factors.strengths):
        return candidates[0]
    # All rows lie in the span of the principal axes, and have a mean square of 1 after this.
    rows = factors.axes * np.sqrt(factors.strengths * factors.centred.size / factors.strengths.sum())
    counts = np.bincount(codes)
    whole = [_Sums.of(rows[codes == code]) for code in range(len(counts))]
    folds = _inner_folds(codes, groups)
    correct = np.zeros((len(candidates), len(codes)))
    for fold in np.unique(folds):
        left_out = folds == fold
        by_class = [sums.without(rows[left_out & (codes == code)]) for code, sums in enumerate(whole)]
        if min(sums.count for sums in by_class) > 1:
            nearest = _nearest_classes(rows[left_out], by_class, candidates, factors.centred.shape[1])
            correct[:, left_out] = nearest == codes[left_out]
    gains = np.array([np.bincount(groups, (each - correct[0]) / counts[codes]) for each in correct])
    sure_gains = gains.mean(axis=1) - 2 * gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
    return candidates[int(sure_gains.argmax())]
