"""The kinds of statistic in a person's reference, and how two estimates of one are blended.

An estimate is a plain dictionary of arrays with its ``kind``, so that a model file can hold it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .riemann import geodesic, riemann_mean, sample_covariances

Estimate = dict[str, Any]


def arithmetic_mean(mean: np.ndarray) -> Estimate:
    """Wrap a mean over trials, such as of their covariances or spectra."""
    return {"kind": "arithmetic mean", "mean": mean}


def geometric_mean(covariances: np.ndarray) -> Estimate:
    """Estimate the Riemannian mean over trials for each band of ``(n_trials, n_bands, n, n)``."""
    if len(covariances) == 1:
        return {"kind": "geometric mean", "mean": covariances[0]}
    return {"kind": "geometric mean", "mean": np.stack([riemann_mean(band) for band in covariances.swapaxes(0, 1)])}


def mean_and_deviation(rows: np.ndarray) -> Estimate:
    """Estimate each column's mean and standard deviation."""
    return {"kind": "mean and deviation", "mean": rows.mean(axis=0), "deviation": rows.std(axis=0)}


def mean_and_covariance(trials: np.ndarray) -> Estimate:
    """Estimate the mean trial, and the covariance of the channels around it."""
    mean = trials.mean(axis=0)
    noise = np.hstack(list(trials - mean))
    return {"kind": "mean and covariance", "mean": mean, "covariance": sample_covariances(noise)}


def projected_mean(covariance: np.ndarray, projector: np.ndarray) -> Estimate:
    """Wrap a mean covariance of channels that have passed through `projector`."""
    return {"kind": "projected mean", "mean": covariance, "projector": projector}


def reprojected(estimate: Estimate, projector: np.ndarray) -> np.ndarray:
    """Return a `projected_mean` as it would be behind another projector."""
    if np.array_equal(estimate["projector"], projector):
        return estimate["mean"]
    change = projector @ np.linalg.pinv(estimate["projector"])
    return change @ estimate["mean"] @ change.T


def _between(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    return (1 - share) * first + share * second


def _blend_arithmetic(first: Estimate, second: Estimate, share: float) -> Estimate:
    return {"mean": _between(first["mean"], second["mean"], share)}


def _blend_geometric(first: Estimate, second: Estimate, share: float) -> Estimate:
    return {"mean": geodesic(first["mean"], second["mean"], share)}


def _blend_deviations(first: Estimate, second: Estimate, share: float) -> Estimate:
    within = _between(first["deviation"] ** 2, second["deviation"] ** 2, share)
    between = share * (1 - share) * (second["mean"] - first["mean"]) ** 2
    return _blend_arithmetic(first, second, share) | {"deviation": np.sqrt(within + between)}


def _blend_covariances(first: Estimate, second: Estimate, share: float) -> Estimate:
    within = _between(first["covariance"], second["covariance"], share)
    gap = second["mean"] - first["mean"]
    between = share * (1 - share) * gap @ gap.T / gap.shape[1]
    return _blend_arithmetic(first, second, share) | {"covariance": within + between}


def _blend_projected(first: Estimate, second: Estimate, share: float) -> Estimate:
    return {"mean": _between(reprojected(first, second["projector"]), second["mean"], share)}


_BLENDS: dict[str, Callable[[Estimate, Estimate, float], Estimate]] = {
    "arithmetic mean": _blend_arithmetic,
    "geometric mean": _blend_geometric,
    "mean and deviation": _blend_deviations,
    "mean and covariance": _blend_covariances,
    "projected mean": _blend_projected,
}


def blend(first: Estimate, second: Estimate, share: float) -> Estimate:
    """Return the estimate from both sets of trials together, where those of `second` have `share` of the weight.

    That is exact, except for the geometric mean, which approaches the exact one as trials are added.
    """
    return second | _BLENDS[second["kind"]](first, second, share)
