"""Which feature and which decoder is better, and whether that depends on the other.

Each person's grid of scores is fitted as a feature's effect plus a decoder's. A level's mean is that of the fitted
grid, so a feature gains nothing by missing a weak decoder. In a full grid, it is the plain mean.
"""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from .intervals import mean_interval
from .ranking import STEP_DOWN, corrected_p, paired_test_for
from .sign_flips import SignFlips, all_pairs

_LEVEL = 0.05
FACTORS = ("features", "decoder")
COLUMNS = [
    "factor",
    "level",
    "mean",
    "ci_low",
    "ci_high",
    "n_pipelines",
    "behind_best",
    "p_value",
    "ties_with_best",
    "p_interaction",
    "note",
]
_OTHER = {"features": "decoder", "decoder": "feature"}


def _linked(cells: pd.DataFrame) -> np.ndarray:
    """Mark the largest set of pipelines that are linked by shared features and decoders."""
    shares = sum(cells[name].to_numpy()[:, None] == cells[name].to_numpy() for name in FACTORS)
    _, component = connected_components(shares)
    return component == np.bincount(component).argmax()


def _additive_fit(by_person: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Give each factor's table of people by levels, and what the two together leave of each score."""
    cells = by_person.columns.to_frame(index=False)
    indicators = {name: pd.get_dummies(cells[name], dtype=float)[cells[name].unique()] for name in FACTORS}
    design = np.hstack(list(indicators.values()))
    coefficients = by_person.to_numpy() @ np.linalg.pinv(design).T
    of_features, of_decoders = np.split(coefficients, [indicators["features"].shape[1]], axis=1)
    means = {
        "features": of_features + of_decoders.mean(axis=1, keepdims=True),
        "decoder": of_decoders + of_features.mean(axis=1, keepdims=True),
    }
    levels = {name: pd.DataFrame(means[name], by_person.index, indicators[name].columns) for name in FACTORS}
    return levels, by_person - coefficients @ design.T


def _linked_scores(by_person: pd.DataFrame) -> pd.DataFrame:
    return by_person.loc[:, _linked(by_person.columns.to_frame(index=False))].dropna()


def departures(by_person: pd.DataFrame) -> pd.Series:
    """How far each pipeline's mean lies from what its feature and its decoder give apart."""
    return _additive_fit(_linked_scores(by_person))[1].mean()


def _interaction_p(residuals: pd.DataFrame, n_levels: int) -> float:
    """NaN where the grid has no pipeline to spare, or the people are too few for sign flips."""
    if residuals.shape[1] < n_levels or paired_test_for(len(residuals)) != STEP_DOWN:
        return np.nan
    return SignFlips.of(residuals).overall()


def _rows_of(factor: str, by_level: pd.DataFrame) -> pd.DataFrame:
    """Test each level against the best, in the family of all pairs of levels. The best gets the largest of those p."""
    by_level = by_level[by_level.mean().round(12).sort_values(ascending=False, kind="stable").index]
    rows = pd.DataFrame([mean_interval(own) for _, own in by_level.items()], columns=["mean", "ci_low", "ci_high"])
    p_values = np.full(len(rows), np.nan)
    if len(rows) > 1:
        p_values[1:] = corrected_p(all_pairs(by_level.to_numpy()))[: len(rows) - 1]
        p_values[0] = p_values[1:].max()
    ties = ~(p_values < _LEVEL)
    ties[0] = True
    behind = (rows["mean"].iloc[0] - rows["mean"]).round(12)
    return rows.assign(factor=factor, level=by_level.columns, behind_best=behind, p_value=p_values, ties_with_best=ties)


def _unlinked_rows(factor: str, by_person: pd.DataFrame, linked: pd.Index) -> pd.DataFrame:
    means = by_person.mean().groupby(level=factor, sort=False).mean().drop(linked)
    note = f"Not compared: it shares no {_OTHER[factor]} with the others, so its mean holds that {_OTHER[factor]} too."
    return pd.DataFrame({"factor": factor, "level": means.index, "mean": means.to_numpy(), "note": note})


def effects(by_person: pd.DataFrame) -> pd.DataFrame:
    """Give a row to each feature and each decoder, best first.

    ``by_person`` has a row for each person, and columns that are indexed by `features` and `decoder`.
    """
    levels, residuals = _additive_fit(_linked_scores(by_person))
    p_interaction = _interaction_p(residuals, sum(table.shape[1] for table in levels.values()))
    tables = []
    for factor, by_level in levels.items():
        rows = _rows_of(factor, by_level).assign(p_interaction=p_interaction, note="")
        if len(unlinked := _unlinked_rows(factor, by_person, by_level.columns)):
            rows = pd.concat([rows, unlinked], ignore_index=True)
        counts = by_person.columns.get_level_values(factor).value_counts()
        tables.append(rows.assign(n_pipelines=rows["level"].map(counts)))
    return pd.concat(tables, ignore_index=True)[COLUMNS]
