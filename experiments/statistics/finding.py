"""The sentences that say how the first pipeline of a summary scored, and what its verdict supports."""

from typing import Any

import numpy as np
import pandas as pd

from .metrics import metric_of
from .verdict import NO_TEST, PERMUTATION_TEST, Verdict

ABOVE_CHANCE = "The score is above chance"
LIKE_CHANCE = "The score cannot be told from chance"
NOT_ABOVE_CHANCE = "The score is no better than chance"
# The tests are approximate, so their far tails mean nothing.
_SMALLEST_P = 0.001


def n_sharing_first_place(summary: pd.DataFrame) -> int:
    scores = summary[metric_of(summary).name]
    return int(np.isclose(scores, scores.iloc[0], rtol=0, atol=1e-9).sum())


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count} people"


def leading_name(summary: pd.DataFrame, verdict: Verdict) -> str:
    first = summary.iloc[0]
    title = f"{first.features} + {first.decoder}"
    if len(summary) == 1:
        return title
    if (n_level := n_sharing_first_place(summary)) > 1:
        return f"{title}, one of {n_level} that share the highest score among {len(summary)} pipelines,"
    if summary["ties_with_best"].iloc[1:].any() or not verdict.above_chance:
        return f"{title}, the highest-scoring of {len(summary)} pipelines,"
    return f"{title}, the best of {len(summary)} pipelines,"


def _quotes_interval(first: Any, verdict: Verdict) -> bool:
    """Tell whether the summary's interval is the verdict's own, and agrees with it.

    Near the limit they can differ, since the test is one-sided, and permutations are a test of their own.
    """
    if np.isnan(verdict.interval).any():
        return False
    return (first.ci_low > first.chance) == verdict.above_chance


def _claim(verdict: Verdict, n_pipelines: int, is_below: bool) -> str:
    if verdict.test == NO_TEST:
        return f"{LIKE_CHANCE}, as no valid test exists for this design."
    claim = NOT_ABOVE_CHANCE if is_below else LIKE_CHANCE
    if verdict.above_chance:
        claim = ABOVE_CHANCE
    corrected = ", corrected for the grid" if n_pipelines > 1 else ""
    if verdict.test == PERMUTATION_TEST:
        return f"{claim} (permutation p = {verdict.p:.3g}{corrected})."
    p = f"p = {verdict.p:.2g}" if verdict.p >= _SMALLEST_P else f"p < {_SMALLEST_P:g}"
    return f"{claim} (one-sided {verdict.test}, {p}{corrected})."


def _with_interval(first: Any, name: str) -> str:
    return f"{first[name]:.2f} ({first[f'{name}_ci_low']:.2f} to {first[f'{name}_ci_high']:.2f})"


def diagnosis_text(first: Any) -> str:
    """Further scores, where each person has one class."""
    auc = f"the AUC is {_with_interval(first, 'roc_auc')}"
    if "positive_class" not in first:
        return f"With one prediction for each person, {auc}."
    return (
        f"With one prediction for each person, sensitivity to {first.positive_class} is "
        f"{_with_interval(first, 'sensitivity')}, specificity {_with_interval(first, 'specificity')}, and {auc}."
    )


def finding_text(summary: pd.DataFrame, verdict: Verdict, lead: str | None = None) -> str:
    """``lead`` takes the place of the pipeline's name."""
    first = summary.iloc[0]
    score = f"{first.balanced_accuracy:.2f}"
    is_quoted = _quotes_interval(first, verdict)
    if is_quoted and len(summary) > 1:
        score += f" (95% interval {first.ci_low:.2f} to {first.ci_high:.2f}, allowing for the choice)"
    elif is_quoted:
        score += f" (95% interval {first.ci_low:.2f} to {first.ci_high:.2f})"
    name = lead or leading_name(summary, verdict)
    sentences = [
        f"{name} has a balanced accuracy of {score} in {people_text(first.n_subjects)}; chance is {first.chance:.2f}.",
    ]
    if is_quoted and first.ci_low <= first.chance <= first.ci_high:
        sentences.append("The interval includes chance.")
    sentences.append(_claim(verdict, len(summary), is_below=first.ci_high < first.chance))
    if verdict.above_chance and first.ci_low <= first.chance:
        interval = f"{first.ci_low:.2f} to {first.ci_high:.2f}"
        sentences.append(f"It is a close call: the two-sided 95% interval, {interval}, includes chance.")
    sentences.append(verdict.remark)
    return " ".join(filter(None, sentences))


def below_chance_cautions(summary: pd.DataFrame, causes: str) -> list[str]:
    """Word a caution if a pipeline's whole interval lies below chance. ``causes`` are the usual ones in this task."""
    below = summary[summary["ci_high"] < summary["chance"]]
    if below.empty:
        return []
    lowest = below.iloc[-1]
    caution = (
        f"{lowest.features} + {lowest.decoder} scores below chance: {lowest.balanced_accuracy:.2f} "
        f"({lowest.ci_low:.2f} to {lowest.ci_high:.2f}) against {lowest.chance:.2f}. Noise seldom does that, and it "
        f"is no effect with the sign turned round. The usual causes: {causes}."
    )
    return [caution]
