"""Spatial filters from sensors to sources. Gains are ``(n_dimensions, n_sources, n_orientations)``, whitened."""

from typing import Literal

import numpy as np

from ..riemann import matrix_function

Orientation = Literal["normal", "free", "max_power"]
_DEPTH_LIMIT = 10.0
_SNR_WITHOUT_CORNER = 3.0  # MNE's customary value


def _l_curve_corner(values: np.ndarray, energies: np.ndarray) -> tuple[float, bool]:
    """The λ at which log residual against log solution norm bends most (Hansen 1992), and whether that is a corner.

    There is none where the data's noise lies in the lead field's span, as the brain's own does with few sensors. The
    curve then bends only the other way, and the λ of its greatest curvature is merely the smallest that was tried.
    """
    lambdas = values.mean() * np.logspace(-5, 1, 121)
    shares = lambdas[:, None] / (values + lambdas[:, None])
    residual = np.log(shares**2 @ energies)
    norm = np.log((shares / lambdas[:, None]) ** 2 @ (values * energies))
    dx = np.gradient(residual)
    dy = np.gradient(norm)
    curvature = (dx * np.gradient(dy) - dy * np.gradient(dx)) / (dx**2 + dy**2) ** 1.5
    inner = slice(2, -2)  # the differences at the ends are one-sided
    lambdas = lambdas[inner]
    curvature = curvature[inner]
    peak = int(curvature.argmax())
    return float(lambdas[peak]), bool(curvature[peak] > 0 and 0 < peak < len(lambdas) - 1)


def _loading(values: np.ndarray, energies: np.ndarray, snr: float | Literal["l_curve"], needs_corner: bool) -> float:
    if snr != "l_curve":
        return values.mean() / snr**2
    loading, is_corner = _l_curve_corner(values, energies)
    if needs_corner and not is_corner:
        return values.mean() / _SNR_WITHOUT_CORNER**2
    return loading


def minimum_norm(
    gain: np.ndarray, covariance: np.ndarray, depth: float, snr: float | Literal["l_curve"], needs_corner: bool = True
) -> np.ndarray:
    """``R Aᵀ (A R Aᵀ + λI)⁻¹`` with the depth prior R, as ``(n_sources, n_orientations, n_dimensions)``.

    ``needs_corner`` is off only for stored models whose decoders were trained without that check of the L-curve.
    """
    weakness = 1 / np.maximum((gain**2).sum(axis=(0, 2)), 1e-300)
    beyond = weakness[weakness > _DEPTH_LIMIT**2 * weakness.min()]
    limit = beyond.min() if len(beyond) else weakness.max()
    prior = np.minimum(weakness / limit, 1) ** depth
    flat = gain.reshape(len(gain), -1)
    weighted = flat * np.repeat(prior, gain.shape[2])
    values, vectors = np.linalg.eigh(weighted @ flat.T)
    values = np.maximum(values, 0)
    energies = ((covariance @ vectors) * vectors).sum(axis=0)
    loading = _loading(values, energies, snr, needs_corner)
    inverse = (vectors / (values + loading)) @ vectors.T
    filters = weighted.T @ inverse
    return filters.reshape(*gain.shape[1:], -1)


def _floored_inverse_root(eigenvalues: np.ndarray) -> np.ndarray:
    floor = 1e-14 * eigenvalues[..., -1:] + 1e-300
    return np.maximum(eigenvalues, floor) ** -0.5


def beamformer(
    gain: np.ndarray, covariance: np.ndarray, loading: float, orientation: str, silent_axis: bool
) -> np.ndarray:
    """Unit-noise-gain filters (Sekihara and Nagarajan 2008), for a covariance or a real cross-spectrum.

    ``silent_axis`` drops each source's weakest orientation, which MEG hardly sees.
    """
    fields = gain.transpose(1, 2, 0)
    if silent_axis and fields.shape[1] == 3:
        _, orientations = np.linalg.eigh(fields @ fields.mT)
        fields = orientations[:, :, 1:].mT @ fields
    inverse = np.linalg.pinv(covariance + loading * np.eye(len(covariance)), hermitian=True)
    filters = (fields.reshape(-1, len(inverse)) @ inverse).reshape(fields.shape)
    if fields.shape[1] == 1:
        return filters / np.maximum(np.linalg.norm(filters, axis=2, keepdims=True), 1e-300)
    roots = matrix_function(filters @ filters.mT, _floored_inverse_root)
    if orientation == "max_power":
        _, orientations = np.linalg.eigh(roots @ filters @ fields.mT @ roots)
        strongest = orientations[:, :, -1:]
        return strongest.mT @ roots @ filters
    return roots @ filters
