"""Pipelines compared over several data sets: a paired test within each, and Stouffer's combination of those tests.

A data set weighs the square root of its number of people, as in MOABB, so that a large one does not decide alone.

References
----------
Jayaram, V. and Barachant, A. (2018). MOABB: trustworthy algorithm benchmarking for BCIs. Journal of Neural
    Engineering, 15, 066011.
"""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from ...data.errors import listing
from .intervals import mean_interval
from .paired import holm
from .sign_flips import signs_for
from .verdict import LEVEL

POOLED = "(pooled)"


def _one_sided_p(differences: np.ndarray) -> np.ndarray:
    """Test by sign flips that the mean is above 0, and that it is below. Stouffer's method cannot take a p of 1."""
    if not differences.any():
        return np.array([0.5, 0.5])
    sums = signs_for(len(differences)) @ differences
    slack = 1e-9 * np.abs(differences).max()
    p = np.array([np.mean(sums >= sums[0] - slack), np.mean(sums <= sums[0] + slack)])
    return np.minimum(p, 1 - 1 / len(sums))


def _standardised(differences: np.ndarray) -> float:
    if len(differences) < 2 or not np.ptp(differences):
        return np.nan
    return float(differences.mean() / differences.std(ddof=1))


def _pooled_interval(by_set: list[np.ndarray], shares: np.ndarray) -> tuple[float, float]:
    """Give the weighted mean's t interval, with Satterthwaite's degrees of freedom."""
    sizes = np.array([len(own) for own in by_set])
    if sizes.min() < 2:
        return np.nan, np.nan
    mean = float(shares @ [own.mean() for own in by_set])
    parts = shares**2 * [own.var(ddof=1) for own in by_set] / sizes
    if not parts.any():
        return mean, mean
    half = stats.t.ppf(0.975, parts.sum() ** 2 / np.sum(parts**2 / (sizes - 1))) * np.sqrt(parts.sum())
    return mean - half, mean + half


def pooled_difference(differences: dict[str, np.ndarray]) -> pd.DataFrame:
    """Give a row for each data set's differences between two pipelines, and a last one for all sets.

    `p_first_better` is one-sided, and `p_value` two-sided.
    """
    by_set = list(differences.values())
    sizes = np.array([len(own) for own in by_set])
    weights = np.sqrt(sizes)
    shares = weights / weights.sum()
    p = np.array([_one_sided_p(own) for own in by_set])
    p = np.vstack([p, stats.norm.sf(weights @ stats.norm.isf(p) / np.linalg.norm(weights))])
    estimates = np.array([[*mean_interval(own), _standardised(own)] for own in by_set])
    pooled = [shares @ estimates[:, 0], *_pooled_interval(by_set, shares), shares @ estimates[:, 3]]
    table = pd.DataFrame(np.vstack([estimates, pooled]), columns=["difference", "ci_low", "ci_high", "cohen_dz"])
    table.insert(0, "dataset", [*differences, POOLED])
    table.insert(1, "n_subjects", [*sizes, sizes.sum()])
    return table.assign(p_first_better=p[:, 0], p_value=np.minimum(2 * p.min(axis=1), 1))


def compare_over_datasets(scores: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Compare every pair of pipelines. Each data set has a table of its people by the same two or more pipelines.

    `p_corrected` is the pooled test's, with Holm's correction over all pairs.
    """
    tables = []
    for first, second in combinations(next(iter(scores.values())).columns, 2):
        differences = {name: (own[first] - own[second]).dropna().to_numpy(float) for name, own in scores.items()}
        table = pooled_difference({name: own for name, own in differences.items() if len(own)})
        tables.append(table.assign(first=first, second=second)[["first", "second", *table.columns]])
    table = pd.concat(tables, ignore_index=True)
    is_pooled = table["dataset"] == POOLED
    table.loc[is_pooled, "p_corrected"] = holm(table.loc[is_pooled, "p_value"])
    return table


def pooled_sentence(comparisons: pd.DataFrame) -> str:
    """Say how the first pipeline fares against the others over all data sets."""
    first = comparisons["first"].iloc[0]
    own = comparisons[comparisons["first"] == first]
    pooled = own[own["dataset"] == POOLED]
    is_clear = pooled["p_corrected"] <= LEVEL
    verbs = np.select([~is_clear, pooled["p_first_better"] < 0.5], ["cannot be told from", "is better than"], "trails")
    claims = [f"{verb} {listing(rows['second'], 3)}" for verb, rows in pooled.groupby(verbs, sort=False)]
    test = "Stouffer's combination of paired tests"
    if len(pooled) == 1:
        test += f", p = {pooled['p_corrected'].iloc[0]:.2g}"
    else:
        test += ", with Holm's correction"
    return f"Over the {own['dataset'].nunique() - 1} data sets, {first} {', and '.join(claims)} ({test})."
