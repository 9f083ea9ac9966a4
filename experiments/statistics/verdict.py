"""Whether a pipeline beats chance, allowing for the choice among pipelines. Findings rest on this alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ..config.pairing import Names
from .dependence import cluster_numbers, comes_in_blocks, design_effect, folds_split_blocks, surprises

LEVEL = 0.05
PERMUTATION_TEST = "permutation test"
PEOPLE_TEST = "corrected t test over people"
TRIALS_TEST = "corrected z test over trials"
NO_TEST = "none"
# In cross-validation, two trials each help to classify the other, so their hits agree. On noise, a linear decoder's
# hit is the sign of a sum of n likenesses; two such signs share one term and correlate by (2 / pi) / n.
_SHARED_TRAINING = 1 + 2 / np.pi
_DRAWS = 20_000


@dataclass(frozen=True)
class Verdict:
    """``p`` is one-sided and ``interval`` is a 95% one. Both allow for the choice among pipelines."""

    test: str
    p: float
    interval: tuple[float, float]

    @property
    def above_chance(self) -> bool:
        return bool(self.p <= LEVEL)


@dataclass(frozen=True)
class _Uncertainty:
    """Of a pipeline's mean score. ``surprises`` has each trial's part in it, by subject and trial."""

    standard_error: float
    degrees_of_freedom: float
    surprises: pd.Series


def guessing_variance(true: np.ndarray, predicted: np.ndarray) -> float:
    """The exact variance of one person's balanced accuracy when their predictions are dealt out at random."""
    classes, n_true = np.unique(true, return_counts=True)
    guesses, n_guessed = np.unique(predicted, return_counts=True)
    credit = (classes[:, None] == guesses) / (len(classes) * n_true[:, None])
    credit = credit - np.average(credit, axis=0, weights=n_true)
    credit = credit - np.average(credit, axis=1, weights=n_guessed)[:, None]
    return float(n_true @ credit**2 @ n_guessed / max(len(true) - 1, 1))


def _uncertainty(trials: pd.DataFrame, within_people: bool) -> _Uncertainty:
    """The spread between people, but never less than their trials alone would give: a few can agree by luck."""
    true = trials["true"].to_numpy(str)
    predicted = trials["predicted"].to_numpy(str)
    clusters = cluster_numbers(trials)
    surprise = np.zeros(len(trials))
    leads = []
    variances = []
    for rows in trials.groupby("subject").indices.values():
        surprise[rows] = surprises(true[rows], predicted[rows])
        leads.append(surprise[rows].sum())
        variances.append(guessing_variance(true[rows], predicted[rows]) * design_effect(surprise[rows], clusters[rows]))
    n_people = len(leads)
    from_trials = _SHARED_TRAINING * np.mean(variances) / n_people
    from_people = np.var(leads, ddof=1) / n_people if n_people > 1 else 0.0
    if not within_people:
        from_people *= _SHARED_TRAINING
    variance = max(from_trials, from_people)
    # Satterthwaite: only the excess over the trials' variance is estimated from the people.
    excess = variance - from_trials
    degrees_of_freedom = (n_people - 1) * (variance / excess) ** 2 if excess > 0 else np.inf
    index = pd.MultiIndex.from_frame(trials[["subject", "trial"]])
    return _Uncertainty(float(np.sqrt(variance)), float(degrees_of_freedom), pd.Series(surprise, index))


def independent_pipelines(by_trial: np.ndarray) -> float:
    """How many unrelated pipelines would get as lucky as these, whose columns of surprises may be alike."""
    sizes = np.linalg.norm(by_trial, axis=0)
    unit = by_trial[:, sizes > 0] / sizes[sizes > 0]
    if unit.shape[1] < 2:
        return 1.0
    strengths, axes = np.linalg.eigh(unit.T @ unit)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(axes))) @ (axes * np.sqrt(strengths.clip(0))).T
    luckiest = np.quantile(draws.max(axis=1), 1 - LEVEL)
    return float(np.clip(np.log(1 - LEVEL) / stats.norm.logcdf(luckiest), 1, len(axes)))


def _tested(row: Any, uncertainty: _Uncertainty, n_choices: float) -> Verdict:
    """Šidák's correction for ``n_choices``, and a continuity correction of half a trial."""
    test = PEOPLE_TEST if row.n_subjects > 1 else TRIALS_TEST
    half_trial = 0.5 / row.n_trials
    lead = row.balanced_accuracy - row.chance - half_trial
    distribution = stats.t(min(uncertainty.degrees_of_freedom, 1e6))
    p = 1.0
    if uncertainty.standard_error > 0:
        p = float(-np.expm1(n_choices * distribution.logcdf(lead / uncertainty.standard_error)))
    reach = half_trial + uncertainty.standard_error * float(distribution.ppf((1 - LEVEL / 2) ** (1 / n_choices)))
    return Verdict(test, p, (max(row.balanced_accuracy - reach, 0.0), min(row.balanced_accuracy + reach, 1.0)))


def judge(summary: pd.DataFrame, trials: dict[Names, pd.DataFrame], within_people: bool) -> list[Verdict]:
    """A verdict for each row of the summary. ``trials`` are each pipeline's, as `dependence` takes them.

    Permutations decide where every pipeline has them, unless they broke up blocks that the true labels come in.
    """
    ordered = [trials[names] for names in zip(summary["features"], summary["decoder"], strict=True)]
    uncertainties = [_uncertainty(own, within_people) for own in ordered]
    by_trial = pd.concat([each.surprises for each in uncertainties], axis=1).fillna(0).to_numpy()
    n_choices = independent_pipelines(by_trial)
    verdicts = [_tested(row, each, n_choices) for row, each in zip(summary.itertuples(), uncertainties, strict=True)]
    if summary["p_corrected"].notna().all() and not comes_in_blocks(ordered[0], within=("subject", "part")):
        return [
            Verdict(PERMUTATION_TEST, p, each.interval)
            for p, each in zip(summary["p_corrected"], verdicts, strict=True)
        ]
    if folds_split_blocks(ordered[0]):
        return [Verdict(NO_TEST, np.nan, (np.nan, np.nan))] * len(verdicts)
    return verdicts
