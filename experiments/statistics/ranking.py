"""Which pipelines can be told from the best, and from each other. Each pair gets one corrected p."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .paired import compare_all, holm
from .power import detectable_difference, people_needed
from .sign_flips import FEWEST_PEOPLE, SignFlips, all_pairs

_LEVEL = 0.05
STEP_DOWN = "step-down sign-flip"
PAIRED_T = "paired t"
AGAINST_BEST = "the best against each other one"
ALL_PAIRS = "all pairs"


def paired_test_for(n_people: int) -> str:
    """Sign flips decide, unless people are so few that no lead, however large, could pass."""
    return STEP_DOWN if n_people >= FEWEST_PEOPLE else PAIRED_T


def corrected_p(differences: np.ndarray) -> np.ndarray:
    """Test a family of differences, ``(n_people, n_differences)``, by the test that `paired_test_for` names."""
    n_people = len(differences)
    if n_people < 2:
        return np.full(differences.shape[1], np.nan)
    flips = SignFlips.of(differences)
    if paired_test_for(n_people) == STEP_DOWN:
        return flips.step_down()
    squares = flips.differences.sum(axis=0) ** 2
    # A few people can have the same lead by chance, which makes t infinite. Its sign flips speak for it then.
    is_constant = squares > n_people - 1e-9
    t = np.sqrt(squares * (n_people - 1) / np.where(is_constant, 1, n_people - squares))
    return holm(np.where(is_constant, 2.0 ** (1 - n_people), 2 * stats.t.sf(t, n_people - 1)))


def against_the_first(scores: np.ndarray) -> np.ndarray:
    """Test the first column's leads. It was chosen for its score, so none counts unless the columns differ at all."""
    p_values = corrected_p(scores[:, :1] - scores[:, 1:])
    if paired_test_for(len(scores)) == STEP_DOWN:
        return np.maximum(p_values, SignFlips.of(all_pairs(scores)).overall())
    return p_values


def _reach(leads: np.ndarray) -> pd.DataFrame:
    """For each of the best's leads, the size that the study could have shown and the people that it would take."""
    n_people, n_leads = leads.shape
    level = _LEVEL / n_leads
    if paired_test_for(n_people) == STEP_DOWN:
        level = SignFlips.of(leads).level_of_one(_LEVEL)
    spreads = np.nanstd(leads, axis=0, ddof=1)
    rows = [
        (float(detectable_difference(spread, n_people, level)), people_needed(lead, spread, level))
        for lead, spread in zip(np.nanmean(leads, axis=0), spreads, strict=True)
    ]
    return pd.DataFrame(rows, columns=["detectable_difference", "people_needed"])


@dataclass(frozen=True)
class Ranking:
    """``columns`` for a summary that has the pipelines in the same order, and the table of ``comparisons``."""

    columns: dict[str, Any]
    comparisons: pd.DataFrame


def rank(by_person: pd.DataFrame) -> Ranking:
    """Compare the columns of a table of people by pipelines, whose first has the highest score."""
    scores = by_person.to_numpy(float)
    n_people, n_pipelines = scores.shape
    comparisons = compare_all(by_person).assign(
        p_corrected=np.nan, family=ALL_PAIRS, detectable_difference=np.nan, people_needed=np.nan
    )
    of_best = comparisons.index[: n_pipelines - 1]
    comparisons.loc[of_best, "family"] = AGAINST_BEST
    if n_pipelines > 1 and n_people > 1:
        comparisons["p_corrected"] = corrected_p(all_pairs(scores))
        comparisons.loc[of_best, "p_corrected"] = against_the_first(scores)
        comparisons.update(_reach(scores[:, :1] - scores[:, 1:]))
    p_values = np.r_[np.nan, comparisons.loc[of_best, "p_corrected"]]
    columns = {
        "test_against_best": paired_test_for(n_people),
        "p_against_best": p_values,
        "ties_with_best": ~(p_values < _LEVEL),
        "mean_rank": by_person.round(12).rank(axis=1, ascending=False).mean().to_numpy(),
    }
    return Ranking(columns, comparisons)


def critical_difference(n_pipelines: int, n_people: int) -> float:
    """The least difference between two mean ranks that Nemenyi's test accepts (Demšar 2006)."""
    quantile = stats.studentized_range.ppf(1 - _LEVEL, n_pipelines, np.inf) / np.sqrt(2)
    return float(quantile * np.sqrt(n_pipelines * (n_pipelines + 1) / (6 * n_people)))
