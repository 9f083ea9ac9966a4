"""The sentences that say how the first pipeline of a summary scored, and what its verdict supports."""

from typing import Any

import numpy as np
import pandas as pd

from .verdict import NO_TEST, PERMUTATION_TEST, Verdict

ABOVE_CHANCE = "The score is above chance"
LIKE_CHANCE = "The score cannot be told from chance"


def n_sharing_first_place(summary: pd.DataFrame) -> int:
    scores = summary["balanced_accuracy"]
    return int(np.isclose(scores, scores.iloc[0], rtol=0, atol=1e-9).sum())


def people_text(count: int) -> str:
    return "1 person" if count == 1 else f"{count} people"


def _name(summary: pd.DataFrame) -> str:
    first = summary.iloc[0]
    title = f"{first.features} + {first.decoder}"
    if len(summary) == 1:
        return title
    if (n_level := n_sharing_first_place(summary)) > 1:
        return f"{title}, one of {n_level} that share the highest score among {len(summary)} pipelines,"
    return f"{title}, the best of {len(summary)} pipelines,"


def _interval(first: Any, verdict: Verdict, n_pipelines: int) -> str:
    """An interval that agrees with the verdict, or none. The table's own knows nothing of a choice."""
    if verdict.test == NO_TEST:
        return ""
    candidates = {", allowing for the choice": verdict.interval}
    if n_pipelines == 1:
        candidates = {"": (first.ci_low, first.ci_high), ", allowing for cross-validation": verdict.interval}
    for remark, (low, high) in candidates.items():
        agrees = low > first.chance if verdict.above_chance else low <= first.chance <= high
        if agrees:
            return f" (95% interval {low:.2f} to {high:.2f}{remark})"
    return ""


def _claim(first: Any, verdict: Verdict, n_pipelines: int) -> str:
    if verdict.test == NO_TEST:
        return (
            f"{LIKE_CHANCE}: the classes come in blocks that the folds split, so drift alone could give it. Hold out "
            "whole runs, sessions or people."
        )
    claim = ABOVE_CHANCE if verdict.above_chance else LIKE_CHANCE
    corrected = ", corrected for the grid" if n_pipelines > 1 else ""
    if verdict.test == PERMUTATION_TEST:
        return f"{claim} (permutation p = {verdict.p:.3g}{corrected})."
    sentence = f"{claim} (one-sided {verdict.test}, p = {verdict.p:.2g}{corrected})."
    if not np.isnan(first.p_corrected):
        sentence += " The permutations do not decide: they broke up blocks of one class, or failed for a pipeline."
    return sentence


def finding_text(summary: pd.DataFrame, verdict: Verdict, lead: str | None = None) -> str:
    """``lead`` takes the place of the pipeline's name."""
    first = summary.iloc[0]
    interval = _interval(first, verdict, len(summary))
    sentences = [
        f"{lead or _name(summary)} has a balanced accuracy of {first.balanced_accuracy:.2f}{interval} in "
        f"{people_text(first.n_subjects)}; chance is {first.chance:.2f}."
    ]
    if interval and not verdict.above_chance:
        sentences.append("The interval includes chance.")
    sentences.append(_claim(first, verdict, len(summary)))
    return " ".join(sentences)
