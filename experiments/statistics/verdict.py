"""Whether a score beats chance, allowing for the choice among pipelines. Findings and controls rest on this alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
PERMUTATION_TEST = "permutation test"
NO_TEST = "none"
NO_INTERVAL = (np.nan, np.nan)
_DRAWS = 20_000


@dataclass(frozen=True)
class Verdict:
    """The test of a ``score`` against ``chance``.

    Attributes
    ----------
    p, interval
        One-sided, and 95%. Both allow for the choice among pipelines.
    remark
        Sentences on what the design forced upon the test, or on why there is none.
    n_clear_people
        How many people pass the same test alone, and by far.
    against_shuffles
        Why shuffles are no valid test of this design, if they are not; it follows "since".
    """

    test: str
    p: float
    interval: tuple[float, float]
    remark: str = ""
    score: float = np.nan
    chance: float = np.nan
    n_clear_people: int = 0
    against_shuffles: str = ""

    @property
    def above_chance(self) -> bool:
        return bool(self.p <= LEVEL)

    def with_remark(self, sentence: str) -> "Verdict":
        return replace(self, remark=f"{self.remark} {sentence}".strip())


def independent_pipelines(by_unit: np.ndarray) -> float:
    """Count the unrelated pipelines that would get as lucky as these, whose columns of leads may be alike."""
    sizes = np.linalg.norm(by_unit, axis=0)
    unit = by_unit[:, sizes > 0] / sizes[sizes > 0]
    if unit.shape[1] < 2:
        return 1.0
    strengths, axes = np.linalg.eigh(unit.T @ unit)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(axes))) @ (axes * np.sqrt(strengths.clip(0))).T
    luckiest = np.quantile(draws.max(axis=1), 1 - LEVEL)
    return float(np.clip(np.log(1 - LEVEL) / stats.norm.logcdf(luckiest), 1, len(axes)))


def p_of_luckiest(t: float, degrees_of_freedom: float, n_choices: float) -> float:
    """Give the one-sided p of ``t``, with Šidák's correction for ``n_choices``."""
    return float(-np.expm1(n_choices * stats.t.logcdf(t, min(degrees_of_freedom, 1e6))))


def with_permutations(verdicts: list[Verdict], summary: pd.DataFrame, smallest_p: float = 0.0) -> list[Verdict]:
    """Let the summary's permutations decide where they validly can. ``smallest_p`` is the least that they allow."""
    if summary["p_corrected"].isna().all():
        return verdicts
    reason = verdicts[0].against_shuffles
    if summary["p_corrected"].isna().any():
        reason = "they failed for a pipeline"
    elif smallest_p > LEVEL:
        reason = "they are too few"
    if reason:
        return [each.with_remark(f"The permutations do not decide, since {reason}.") for each in verdicts]
    return [replace(each, test=PERMUTATION_TEST, p=p) for each, p in zip(verdicts, summary["p_corrected"], strict=True)]


def with_intervals(summary: pd.DataFrame, verdicts: list[Verdict]) -> pd.DataFrame:
    """Give a summary its verdicts' intervals, so that the table and the finding show the same."""
    limits = pd.DataFrame([each.interval for each in verdicts], summary.index, ["ci_low", "ci_high"])
    return summary.assign(**limits.fillna(summary[limits.columns]))
