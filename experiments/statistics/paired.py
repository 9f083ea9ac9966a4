"""Paired tests over people."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .intervals import mean_interval
from .sign_flips import MOST_FLIPS, signs_for

COLUMNS = ("n_subjects", "difference", "ci_low", "ci_high", "cohen_dz", "p_t", "p_wilcoxon", "p_sign_flip")


def holm(p_values: Any) -> np.ndarray:
    p_values = np.asarray(p_values, float)
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted


def sign_flip_p(differences: np.ndarray) -> float:
    """Give a two-sided p, which is exact for up to 14 people, and from 16,384 seeded flips beyond."""
    sizes = np.abs(signs_for(len(differences)) @ differences)
    return float(np.mean(sizes >= sizes[0] - 1e-9 * np.abs(differences).max()))


def _wilcoxon_p(differences: np.ndarray) -> float:
    moved = differences[differences != 0]
    # The same exact test as SciPy's with ties, which takes seconds there.
    if 2 ** len(moved) <= MOST_FLIPS:
        return sign_flip_p(np.sign(moved) * stats.rankdata(np.abs(moved)))
    return float(stats.wilcoxon(moved).pvalue)


def paired_tests(first: Any, second: Any) -> dict[str, float]:
    """``first`` minus ``second``, over the people who have both."""
    differences = np.asarray(first, float) - np.asarray(second, float)
    differences = differences[~np.isnan(differences)]
    count = len(differences)
    mean, low, high = mean_interval(differences)
    if count < 2:
        effect = p_t = p_wilcoxon = p_sign_flip = np.nan
    elif not differences.any():
        effect = 0.0
        p_t = p_wilcoxon = p_sign_flip = 1.0
    else:
        # Scores that are equal as fractions must tie as floats too.
        differences = np.round(differences / np.abs(differences).max(), 10)
        spread = differences.std(ddof=1)
        effect = float(differences.mean() / spread if spread else np.copysign(np.inf, mean))
        p_t = float(2 * stats.t.sf(abs(effect) * np.sqrt(count), count - 1))
        p_wilcoxon = _wilcoxon_p(differences)
        p_sign_flip = sign_flip_p(differences)
    return dict(zip(COLUMNS, [count, mean, low, high, effect, p_t, p_wilcoxon, p_sign_flip], strict=True))


def normality_guided_test(first: Any, second: Any) -> dict[str, Any]:
    """Adds the paired t where Shapiro-Wilk finds the differences normal, and else Wilcoxon, as `test` and `p`."""
    tests = paired_tests(first, second)
    differences = np.asarray(first, float) - np.asarray(second, float)
    differences = differences[~np.isnan(differences)]
    normal = (
        len(differences) < 3
        or not np.ptp(differences)
        or stats.shapiro(differences / np.ptp(differences)).pvalue >= 0.05
    )
    if normal:
        return tests | {"test": "t", "p": tests["p_t"]}
    return tests | {"test": "Wilcoxon", "p": tests["p_wilcoxon"]}


def compare_all(scores: pd.DataFrame) -> pd.DataFrame:
    """Every pair of columns of a people-by-pipelines table, with Holm's correction over all pairs."""
    rows = [{"first": a, "second": b, **paired_tests(scores[a], scores[b])} for a, b in combinations(scores.columns, 2)]
    table = pd.DataFrame(rows, columns=["first", "second", *COLUMNS])
    return table.assign(**{f"{name}_holm": holm(table[name]) for name in COLUMNS[-3:]})
