"""A shrunk covariance that is never formed, so that it serves more features than samples."""

from typing import Literal

import numpy as np

Spectrum = tuple[np.ndarray, np.ndarray, float]


def _products(rows: np.ndarray) -> np.ndarray:
    """Give the smaller of the two matrices that hold the covariance's eigenvalues."""
    if rows.shape[1] > len(rows):
        return rows @ rows.T / len(rows)
    return rows.T @ rows / len(rows)


def principal_axes(centred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the axes along which the rows vary, ``(rank, n_features)``, and the variance along each."""
    variances, vectors = np.linalg.eigh(_products(centred))
    kept = variances > 1e-10 * variances[-1]
    variances = variances[kept]
    vectors = vectors[:, kept]
    if centred.shape[1] > len(centred):
        return (vectors / np.sqrt(len(centred) * variances)).T @ centred, variances
    return vectors.T, variances


def ledoit_wolf_amount(centred: np.ndarray, variances: np.ndarray | None = None) -> float:
    """Give the shrinkage of Ledoit and Wolf (2004). The ``variances`` along the principal axes save work."""
    n_samples, n_features = centred.shape
    squared_norm = ((_products(centred) if variances is None else variances) ** 2).sum()
    squared_lengths = (centred**2).sum(axis=1)
    spread = squared_norm - squared_lengths.mean() ** 2 / n_features
    noise = ((squared_lengths**2).mean() - squared_norm) / n_samples
    if spread <= 0 or n_samples <= 2:  # two samples look noise-free to the formula
        return 1.0
    return float(np.clip(noise / spread, 0, 1))


def shrunk_spectrum(centred: np.ndarray, shrinkage: float | Literal["auto"]) -> Spectrum:
    """Give the axes ``(rank, n_features)``, the variance along each, and the variance in every other direction.

    ``"auto"`` is the amount of Ledoit and Wolf (2004).
    """
    axes, variances = principal_axes(centred)
    if shrinkage == "auto":
        shrinkage = ledoit_wolf_amount(centred, variances)
    floor = shrinkage * variances.sum() / centred.shape[1]
    return axes, (1 - shrinkage) * variances + floor, float(floor)


def solve(spectrum: Spectrum, rows: np.ndarray) -> np.ndarray:
    """``rows`` times the inverse covariance; the pseudo-inverse if nothing was shrunk."""
    axes, variances, floor = spectrum
    along = rows @ axes.T
    inside = (along / variances) @ axes
    rank, n_features = axes.shape
    if floor > 0 and rank < n_features:
        outside = rows - along @ axes
        return inside + outside / floor
    return inside
