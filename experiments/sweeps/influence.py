"""Which settings of a search mattered.

Each person's score in each trial is fitted as the person's own level plus one effect for each setting. Optuna's own
importances would leave out every setting that only some pipelines have, and cannot tell an effect from noise.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

_COLUMNS = ["setting", "best", "worst", "difference", "margin", "mattered"]
_PARTS_OF_A_RANGE = 3
_FEWEST_PEOPLE = 3
_LEVEL = 0.05
_SMALLEST_DIFFERENCE = 0.01


def _levels(values: pd.Series) -> pd.Series:
    """Name each trial's choice, or the third of the tried values that it lies in."""
    values = values.dropna().infer_objects()
    if not pd.api.types.is_numeric_dtype(values):
        return values.astype(str)
    if values.nunique() <= _PARTS_OF_A_RANGE:
        return values.map("{:.3g}".format)
    parts = values.groupby(pd.qcut(values.rank(method="dense"), _PARTS_OF_A_RANGE, labels=False, duplicates="drop"))
    lowest, highest = (parts.transform(end).map("{:.3g}".format) for end in ("min", "max"))
    return lowest.where(lowest == highest, lowest + " to " + highest)


def _design(trials: list[Any]) -> pd.DataFrame:
    """A row for each trial, and a column for each level of each setting that varied."""
    params = pd.DataFrame([trial.params for trial in trials])
    blocks = {}
    for name, values in params.items():
        indicators = pd.get_dummies(_levels(values), dtype=float)
        if indicators.shape[1] > 1:
            # Centred, so that a pipeline's own settings take nothing from the effect of the pipeline.
            blocks[name] = (indicators - 1 / indicators.shape[1]).reindex(params.index, fill_value=0)
    if not blocks:
        return pd.DataFrame()
    return pd.concat(blocks, axis=1)


def _effects(design: np.ndarray, scores: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The effects from all people, and from all but each one. A pruned trial lacks some people's scores."""
    products = []
    moments = []
    for _, own in scores.items():
        rows = design[own.notna().to_numpy()]
        rows = rows - rows.mean(axis=0)
        products.append(rows.T @ rows)
        moments.append(rows.T @ own.dropna().to_numpy())
    product, moment = np.sum(products, axis=0), np.sum(moments, axis=0)
    without = [
        np.linalg.lstsq(product - own_product, moment - own_moment, rcond=1e-9)[0]
        for own_product, own_moment in zip(products, moments, strict=True)
    ]
    return np.linalg.lstsq(product, moment, rcond=1e-9)[0], np.array(without)


def _margin(differences: np.ndarray, n_levels: int, n_settings: int) -> float:
    """Half a 95% interval from a jackknife over people, widened for all pairs of levels and all settings."""
    n_people = len(differences)
    if n_people < _FEWEST_PEOPLE:
        return np.nan
    error = np.sqrt((n_people - 1) * differences.var())
    n_tails = n_settings * n_levels * (n_levels - 1)
    return float(error * stats.t.isf(_LEVEL / n_tails, n_people - 1))


def influence_table(trials: list[Any]) -> pd.DataFrame:
    """For each setting that varied, its best and worst values and the difference in score, the largest first."""
    trials = [trial for trial in trials if trial.value is not None]
    design = _design(trials)
    if design.empty:
        return pd.DataFrame(columns=_COLUMNS)
    scores = pd.DataFrame([trial.user_attrs["scores"] for trial in trials])
    effects, without = _effects(design.to_numpy(), scores)
    settings = design.columns.get_level_values(0)
    levels = design.columns.get_level_values(1)
    rows = []
    for setting in settings.unique():
        own = np.flatnonzero(settings == setting)
        best, worst = own[effects[own].argmax()], own[effects[own].argmin()]
        difference = round(float(effects[best] - effects[worst]), 9)
        margin = _margin(without[:, best] - without[:, worst], len(own), settings.nunique())
        mattered = bool(difference > margin and difference >= _SMALLEST_DIFFERENCE)
        rows.append([setting, levels[best], levels[worst], difference, round(margin, 9), mattered])
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values("difference", ascending=False, ignore_index=True)


def influence_sentence(table: pd.DataFrame) -> str:
    """Empty if no setting varied, or the people are too few to tell."""
    if table["margin"].isna().all():
        return ""
    mattered = table[table["mattered"]]
    if mattered.empty:
        return "No setting changed the score by more than the scatter among people can explain."
    gains = [
        f"`{row.setting}` ({row.difference:.2f} more with {row.best} than with {row.worst})"
        for row in mattered.itertuples()
    ]
    sentence = f"What mattered: {', '.join(gains)}."
    if len(mattered) < len(table):
        sentence += " No other setting clearly did."
    return sentence
