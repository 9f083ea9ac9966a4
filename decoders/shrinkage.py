"""A shrunk covariance that is never formed, so that it serves more features than samples."""

from typing import Literal

import numpy as np


def shrunk_spectrum(centred: np.ndarray, shrinkage: float | Literal["auto"]) -> tuple[np.ndarray, np.ndarray, float]:
    """Axes ``(rank, n_features)``, the variance along each, and the variance in every other direction.

    ``"auto"`` is the amount of Ledoit and Wolf (2004).
    """
    n_samples, n_features = centred.shape
    wide = n_features > n_samples
    products = centred @ centred.T if wide else centred.T @ centred
    variances, vectors = np.linalg.eigh(products / n_samples)
    kept = variances > 1e-10 * variances[-1]
    variances = variances[kept]
    vectors = vectors[:, kept]
    axes = (vectors / np.sqrt(n_samples * variances)).T @ centred if wide else vectors.T
    level = variances.sum() / n_features
    if shrinkage == "auto":
        spread = (variances**2).sum() - n_features * level**2
        squared_lengths = (centred**2).sum(axis=1)
        noise = ((squared_lengths**2).mean() - (variances**2).sum()) / n_samples
        # Two samples look noise-free to the formula.
        shrinkage = float(np.clip(noise / spread, 0, 1)) if spread > 0 and n_samples > 2 else 1.0
    floor = shrinkage * level
    return axes, (1 - shrinkage) * variances + floor, float(floor)


def solve(spectrum: tuple[np.ndarray, np.ndarray, float], rows: np.ndarray) -> np.ndarray:
    """``rows`` times the inverse covariance; the pseudo-inverse if nothing was shrunk."""
    axes, variances, floor = spectrum
    along = rows @ axes.T
    inside = (along / variances) @ axes
    rank, n_features = axes.shape
    if floor > 0 and rank < n_features:
        outside = rows - along @ axes
        return inside + outside / floor
    return inside
