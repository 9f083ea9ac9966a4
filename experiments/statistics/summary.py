"""The ranked table of pipelines."""

import numpy as np
import pandas as pd

from ..config.pairing import Names
from .dependence import independent_trials
from .intervals import adjusted_wald, effective_trials, mean_interval, score_interval
from .paired import against_best, compare_all
from .permutation import permutation_p

_BOUNDS = {"kappa": (-1, 1), "bits_per_minute": (0, np.inf)}


def titles(table: pd.DataFrame) -> pd.Series:
    return table["features"] + " + " + table["decoder"]


def chance_level(scores: pd.DataFrame) -> float:
    """The most that guessing can give. Each person is scored on the classes that they have."""
    return float((1 / scores.filter(regex="^recall_").notna().sum(axis=1)).mean())


def _row(
    own: pd.DataFrame, trials: pd.DataFrame, null: np.ndarray | None, largest: np.ndarray | None
) -> dict[str, float]:
    n_trials = int(own["n_trials"].sum())
    mean, low, high = score_interval(own["balanced_accuracy"], independent_trials(trials))
    chance = chance_level(own)
    centre, half = adjusted_wald(chance, effective_trials(trials["true"], trials["subject"]))
    row = {"n_subjects": len(own), "n_trials": n_trials, "balanced_accuracy": mean, "ci_low": low, "ci_high": high}
    row |= {"chance": chance, "chance_low": max(centre - half, 0), "chance_high": centre + half}
    row["p_value"] = np.nan if null is None else permutation_p(mean, null)
    row["p_corrected"] = np.nan if null is None or largest is None else permutation_p(mean, largest)
    for metric in own.columns.drop(["features", "decoder", "subject", "n_trials", "balanced_accuracy"]):
        values = np.clip(mean_interval(own[metric]), *_BOUNDS.get(metric, (0, 1)))
        row |= zip((metric, f"{metric}_ci_low", f"{metric}_ci_high"), values, strict=True)
    return row


def summarise(
    scores: pd.DataFrame, trials: dict[Names, pd.DataFrame], nulls: dict[Names, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary, best first, and paired comparisons.

    `p_corrected` is against the best of the grid in each shuffle. ``trials`` are each pipeline's, as `dependence`
    takes them.
    """
    largest = np.max(list(nulls.values()), axis=0) if nulls else None
    rows = [
        {
            "features": features,
            "decoder": decoder,
            **_row(own, trials[features, decoder], nulls.get((features, decoder)), largest),
        }
        for (features, decoder), own in scores.groupby(["features", "decoder"], sort=False)
    ]
    summary = pd.DataFrame(rows).sort_values(
        "balanced_accuracy", ascending=False, kind="stable", key=lambda column: column.round(12), ignore_index=True
    )
    by_person = scores.assign(title=titles(scores)).pivot_table("balanced_accuracy", index="subject", columns="title")
    by_person = by_person[titles(summary)]
    comparisons = compare_all(by_person)
    return summary.assign(**against_best(comparisons, by_person.columns[0])), comparisons
