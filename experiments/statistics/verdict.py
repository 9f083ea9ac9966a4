"""Whether a pipeline beats chance, allowing for the choice among pipelines. Findings rest on this alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from ..config.pairing import Names
from .dependence import (
    block_design_effect,
    block_numbers,
    comes_in_blocks,
    design_effect,
    excess_hits,
    stretch_numbers,
    without_split_blocks,
)
from .metrics import balanced_accuracies

LEVEL = 0.05
PERMUTATION_TEST = "permutation test"
PEOPLE_TEST = "corrected t test over people"
TRIALS_TEST = "corrected z test over trials"
ONE_CLASS_EACH_TEST = "corrected z test over people"
NO_TEST = "none"
_NO_INTERVAL = (np.nan, np.nan)
_DRAWS = 20_000


@dataclass(frozen=True)
class Verdict:
    """``p`` is one-sided and ``interval`` is a 95% one. Both allow for the choice among pipelines.

    ``remark`` holds sentences on what the design forced upon the test.
    """

    test: str
    p: float
    interval: tuple[float, float]
    remark: str = ""

    @property
    def above_chance(self) -> bool:
        return bool(self.p <= LEVEL)


@dataclass(frozen=True)
class _Estimate:
    """A pipeline's mean score. ``excess_hits`` has each trial's part in it, by subject and trial."""

    score: float
    chance: float
    n_people: int
    standard_error: float  # of the lead over chance
    error_of_score: float  # larger where people differ in chance, as when some lack a class
    degrees_of_freedom: float
    excess_hits: pd.Series


def guessing_variance(true: np.ndarray, predicted: np.ndarray) -> float:
    """The exact variance of one person's balanced accuracy when their predictions are dealt out at random."""
    classes, n_true = np.unique(true, return_counts=True)
    guesses, n_guessed = np.unique(predicted, return_counts=True)
    credit = (classes[:, None] == guesses) / (len(classes) * n_true[:, None])
    credit = credit - np.average(credit, axis=0, weights=n_true)
    credit = credit - np.average(credit, axis=1, weights=n_guessed)[:, None]
    return float(n_true @ credit**2 @ n_guessed / max(len(true) - 1, 1))


def shared_training_factor(n_classes: int) -> float:
    """How many times cross-validation multiplies the variance of a score on noise: 1 + 2 / pi for two classes.

    Two trials each help to classify the other. A nearest-mean decoder picks the largest of K sums of likenesses, and
    the two trials' sums share one term. Over all pairs that adds m² K / (K - 1)², where m is the mean of the largest
    of K standard normal values.
    """
    x = np.linspace(-8, 8, 401)
    density = n_classes * stats.norm.pdf(x) * stats.norm.cdf(x) ** (n_classes - 1)
    mean_largest = np.average(x, weights=density)
    return float(1 + mean_largest**2 * n_classes / (n_classes - 1) ** 2)


def _estimate(trials: pd.DataFrame, within_people: bool, in_blocks: bool) -> _Estimate:
    """The spread between people, but never less than their trials alone would give: a few can agree by luck."""
    true = trials["true"].to_numpy(str)
    predicted = trials["predicted"].to_numpy(str)
    clusters = block_numbers(trials) if in_blocks else stretch_numbers(trials)
    inflation = block_design_effect if in_blocks else design_effect
    excess = np.zeros(len(trials))
    scores = []
    chances = []
    variances = []
    for rows in trials.groupby("subject").indices.values():
        excess[rows] = excess_hits(true[rows], predicted[rows])
        scores.append(balanced_accuracies(true[rows], predicted[rows]))
        chances.append(1 / len(np.unique(true[rows])))
        variances.append(guessing_variance(true[rows], predicted[rows]) * inflation(excess[rows], clusters[rows]))
    n_people = len(scores)
    leads = np.subtract(scores, chances)
    shared_training = shared_training_factor(len(np.unique(true)))
    from_trials = shared_training * np.mean(variances) / n_people
    from_people = np.var(leads, ddof=1) / n_people if n_people > 1 else 0.0
    if not within_people:
        from_people *= shared_training
    variance = max(from_trials, from_people)
    # Satterthwaite: only the excess over the trials' variance is estimated from the people.
    between = variance - from_trials
    degrees_of_freedom = (n_people - 1) * (variance / between) ** 2 if between > 0 else np.inf
    between_scores = np.var(scores, ddof=1) / n_people if np.ptp(chances) else 0.0
    index = pd.MultiIndex.from_frame(trials[["subject", "trial"]])
    return _Estimate(
        score=float(np.mean(scores)),
        chance=float(np.mean(chances)),
        n_people=n_people,
        standard_error=float(np.sqrt(variance)),
        error_of_score=float(np.sqrt(max(variance, between_scores))),
        degrees_of_freedom=float(degrees_of_freedom),
        excess_hits=pd.Series(excess, index),
    )


def independent_pipelines(by_trial: np.ndarray) -> float:
    """How many unrelated pipelines would get as lucky as these, whose columns of excess hits may be alike."""
    sizes = np.linalg.norm(by_trial, axis=0)
    unit = by_trial[:, sizes > 0] / sizes[sizes > 0]
    if unit.shape[1] < 2:
        return 1.0
    strengths, axes = np.linalg.eigh(unit.T @ unit)
    draws = np.random.default_rng(0).standard_normal((_DRAWS, len(axes))) @ (axes * np.sqrt(strengths.clip(0))).T
    luckiest = np.quantile(draws.max(axis=1), 1 - LEVEL)
    return float(np.clip(np.log(1 - LEVEL) / stats.norm.logcdf(luckiest), 1, len(axes)))


def _tested(estimate: _Estimate, n_choices: float) -> Verdict:
    """With Šidák's correction for ``n_choices``."""
    test = PEOPLE_TEST if estimate.n_people > 1 else TRIALS_TEST
    distribution = stats.t(min(estimate.degrees_of_freedom, 1e6))
    p = 1.0
    if estimate.standard_error > 0:
        t = (estimate.score - estimate.chance) / estimate.standard_error
        p = float(-np.expm1(n_choices * distribution.logcdf(t)))
    if estimate.error_of_score > estimate.standard_error:
        distribution = stats.t(estimate.n_people - 1)
    reach = estimate.error_of_score * float(distribution.ppf((1 - LEVEL / 2) ** (1 / n_choices)))
    return Verdict(test, p, (max(estimate.score - reach, 0.0), min(estimate.score + reach, 1.0)))


def _verdict(trials: pd.DataFrame, estimate: _Estimate | None, n_choices: float, in_blocks: bool) -> Verdict:
    if estimate is None:
        return Verdict(NO_TEST, np.nan, _NO_INTERVAL)
    verdict = _tested(estimate, n_choices)
    if (n_tested := len(estimate.excess_hits)) < len(trials):
        remark = (
            "The folds split blocks of one class, which drift alone can give away, so the test covers only the other "
            f"{n_tested} of {len(trials)} trials. They score {estimate.score:.2f}."
        )
        return replace(verdict, interval=_NO_INTERVAL, remark=remark)
    if in_blocks:
        n_blocks = block_numbers(trials).max() + 1
        return replace(verdict, remark=f"The trials come in {n_blocks} blocks of one class, which the test allows for.")
    return verdict


def _why_permutations_cannot_decide(summary: pd.DataFrame, trials: pd.DataFrame, smallest_p: float) -> str:
    if summary["p_value"].isna().any():
        return "they failed for a pipeline"
    if comes_in_blocks(trials, within=("subject", "part")):
        return "they break up the blocks"
    return "they are too few" if smallest_p > LEVEL else ""


def judge(
    summary: pd.DataFrame, trials: dict[Names, pd.DataFrame], within_people: bool, smallest_p: float = 0.0
) -> list[Verdict]:
    """A verdict for each row of the summary. ``trials`` are each pipeline's, as `dependence` takes them.

    Permutations decide where they validly can. ``smallest_p`` is the least that their number allows.
    """
    ordered = [trials[names] for names in zip(summary["features"], summary["decoder"], strict=True)]
    in_blocks = comes_in_blocks(ordered[0])
    testable = [without_split_blocks(own) for own in ordered] if in_blocks else ordered
    estimates = [_estimate(own, within_people, in_blocks) if len(own) else None for own in testable]
    n_choices = 1.0
    if columns := [each.excess_hits for each in estimates if each]:
        n_choices = independent_pipelines(pd.concat(columns, axis=1).fillna(0).to_numpy())
    verdicts = [_verdict(own, each, n_choices, in_blocks) for own, each in zip(ordered, estimates, strict=True)]
    if summary["p_corrected"].isna().all():
        return verdicts
    if reason := _why_permutations_cannot_decide(summary, ordered[0], smallest_p):
        aside = f"The permutations do not decide, since {reason}."
        return [replace(each, remark=f"{each.remark} {aside}".strip()) for each in verdicts]
    return [
        Verdict(PERMUTATION_TEST, p, each.interval) for p, each in zip(summary["p_corrected"], verdicts, strict=True)
    ]


def judge_people(summary: pd.DataFrame, people: dict[Names, pd.DataFrame], smallest_p: float = 0.0) -> list[Verdict]:
    """The same where each person has one class. Their pooled predictions are tested as one person's trials are."""
    estimates = []
    for names in zip(summary["features"], summary["decoder"], strict=True):
        own = people[names]
        as_trials = own.assign(subject="", trial=own["subject"], part=own["subject"], unit=0)
        estimates.append(_estimate(as_trials, within_people=True, in_blocks=False))
    n_choices = independent_pipelines(pd.concat([each.excess_hits for each in estimates], axis=1).fillna(0).to_numpy())
    verdicts = [replace(_tested(each, n_choices), test=ONE_CLASS_EACH_TEST) for each in estimates]
    if summary["p_corrected"].isna().any() or smallest_p > LEVEL:
        return verdicts
    return [
        Verdict(PERMUTATION_TEST, p, each.interval) for p, each in zip(summary["p_corrected"], verdicts, strict=True)
    ]
