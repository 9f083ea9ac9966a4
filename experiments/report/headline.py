"""The one table that stands under the finding, in the terminal and in a notebook."""

import pandas as pd

from ..results import Results
from ..statistics.rare_classes import rare_class

_RANKED = (
    "pipeline",
    "features",
    "decoder",
    "balanced_accuracy",
    "r2",
    "ci_low",
    "ci_high",
    "mae",
    "roc_auc",
    "selection_score",
    "p_value",
    "p_corrected",
    "ties_with_best",
)
_ONLY_AMONG_SEVERAL = ("ties_with_best", "p_corrected")


def ranking_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The columns of a summary of pipelines that a reader needs first."""
    names = [name for name in _RANKED if name in summary]
    if len(summary) == 1:
        names = [name for name in names if name not in _ONLY_AMONG_SEVERAL]
    return summary[names].dropna(axis=1, how="all")


def headline_table(results: Results) -> pd.DataFrame:
    """The ranking of pipelines, a study's own summary, or else the first table."""
    first = next(iter(results.tables.values()), pd.DataFrame())
    summary = results.tables.get("summary", first).drop(columns="data", errors="ignore")
    if "ties_with_best" not in summary:
        return summary
    if "roc_auc" in summary and not ("predictions" in results.tables and rare_class(results.predictions)):
        summary = summary.drop(columns="roc_auc")
    return ranking_table(summary)
