"""95% intervals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

_Z = float(stats.norm.ppf(0.975))


def mean_interval(values: Any) -> tuple[float, float, float]:
    """The mean and its Student t interval, leaving out NaN. One value has no interval."""
    values = np.asarray(values, float)
    values = values[~np.isnan(values)]
    if len(values) == 0:
        return np.nan, np.nan, np.nan
    if len(values) == 1:
        return float(values[0]), np.nan, np.nan
    mean = float(values.mean())
    half = float(stats.t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values)))
    return mean, mean - half, mean + half


def effective_trials(labels: Any, subjects: Any = None) -> float:
    """How many trials of equal classes would give a balanced accuracy as precise as these do.

    One person's K classes of n_k trials count as K² / Σ(1 / n_k). The mean over P people pools them in the same way,
    as P² / Σ(1 / n_p). Both are the plain count where all sizes are equal.
    """
    classes = pd.factorize(np.asarray(labels))[0]
    people = np.zeros(len(classes), int)
    if subjects is not None:
        people = pd.factorize(np.asarray(subjects))[0]
    cells, counts = np.unique(people * len(classes) + classes, return_counts=True)
    owners = cells // len(classes)
    return _pooled(np.bincount(owners) ** 2 / np.bincount(owners, 1 / counts))


def _pooled(counts: Any) -> float:
    return float(len(counts) ** 2 / (1 / counts).sum())


def adjusted_wald(share: float, n_trials: float) -> tuple[float, float]:
    """Centre and half-width, with two successes and two failures added (Müller-Putz et al. 2008).

    For a balanced accuracy, ``n_trials`` comes from ``effective_trials``, here and below.
    """
    centre = (share * n_trials + 2) / (n_trials + 4)
    return centre, _Z * float(np.sqrt(centre * (1 - centre) / (n_trials + 4)))


def wilson_interval(share: float, n_trials: float, z: float = _Z) -> tuple[float, float]:
    """Give the shares from which this one lies at most ``z`` of their own standard errors (Wilson 1927)."""
    added = z**2 / n_trials
    centre = (share + added / 2) / (1 + added)
    half = np.sqrt(added * max(share * (1 - share), 0) + added**2 / 4) / (1 + added)
    return float(np.clip(centre - half, 0, share)), float(np.clip(centre + half, min(share, 1), 1))


def score_interval(scores: Any, n_trials: float) -> tuple[float, float, float]:
    """Give the mean with its interval over people; or over trials, where the people's scores do not differ."""
    mean, low, high = mean_interval(scores)
    if not high - low > 1e-9:
        centre, half = adjusted_wald(mean, n_trials)
        low = min(mean, centre - half)
        high = max(mean, centre + half)
    return mean, max(low, 0.0), min(high, 1.0)
