"""The ranked table of pipelines."""

from typing import Any

import numpy as np
import pandas as pd

from ..config.pairing import Names
from .dependence import independent_trials
from .guessing import Answers
from .intervals import adjusted_wald, effective_trials, mean_interval, score_interval
from .metrics import metric_of
from .one_class_each import summary_row, weighted_hits
from .permutation import permutation_p
from .ranking import rank

_BOUNDS = {"kappa": (-1, 1), "bits_per_minute": (0, np.inf)}


def titles(table: pd.DataFrame) -> pd.Series:
    return table["features"] + " + " + table["decoder"]


def _row(own: pd.DataFrame, trials: pd.DataFrame) -> dict[str, float]:
    n_trials = int(own["n_trials"].sum())
    mean, low, high = score_interval(own["balanced_accuracy"], independent_trials(trials))
    chance = Answers.of_predictions(trials).by_person()["chance"].mean()
    centre, half = adjusted_wald(chance, effective_trials(trials["true"], trials["subject"]))
    row = {"n_subjects": len(own), "n_trials": n_trials, "balanced_accuracy": mean, "ci_low": low, "ci_high": high}
    row |= {"chance": chance, "chance_low": max(centre - half, 0), "chance_high": centre + half}
    row |= {"p_value": np.nan, "p_corrected": np.nan}
    for metric in own.columns.drop(["features", "decoder", "subject", "n_trials", "balanced_accuracy"]):
        values = np.clip(mean_interval(own[metric]), *_BOUNDS.get(metric, (0, 1)))
        row |= zip((metric, f"{metric}_ci_low", f"{metric}_ci_high"), values, strict=True)
    return row


def ranked(
    rows: dict[Names, dict[str, Any]], scores: pd.DataFrame, nulls: dict[Names, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sort the pipelines' rows into the summary, and compare them by each person's ``scores``.

    The summary's `p_corrected` is against the best of the grid in each shuffle.
    """
    metric = metric_of(scores).name
    for names, null in nulls.items():
        score = rows[names][metric]
        largest = np.max(list(nulls.values()), axis=0)
        rows[names] |= {"p_value": permutation_p(score, null), "p_corrected": permutation_p(score, largest)}
    named = [{"features": features, "decoder": decoder, **row} for (features, decoder), row in rows.items()]
    summary = pd.DataFrame(named).sort_values(
        metric, ascending=False, kind="stable", key=lambda column: column.round(12), ignore_index=True
    )
    by_person = scores.assign(title=titles(scores)).pivot_table(metric, index="subject", columns="title", dropna=False)
    ranking = rank(by_person[titles(summary)])
    return summary.assign(**ranking.columns), ranking.comparisons


def by_pipeline(table: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    return dict(iter(table.groupby(["features", "decoder"], sort=False)))


def summarise(
    scores: pd.DataFrame, trials: dict[Names, pd.DataFrame], nulls: dict[Names, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The summary, best first, and paired comparisons. ``trials`` are each pipeline's, as `dependence` takes them."""
    rows = {names: _row(own, trials[names]) for names, own in by_pipeline(scores).items()}
    return ranked(rows, scores, nulls)


def summarise_people(
    people: dict[Names, pd.DataFrame], classes: list[str], positive: str | None, nulls: dict[Names, np.ndarray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same from each pipeline's pooled predictions, where each person has one class."""
    rows = {names: summary_row(own, classes, positive) for names, own in people.items()}
    weighted = [
        own.assign(balanced_accuracy=weighted_hits(own["true"] == own["predicted"], own["true"]))
        for own in people.values()
    ]
    return ranked(rows, pd.concat(weighted), nulls)
