"""Scores and the test for a predicted number. Everything is measured against predicting the training mean.

Correlation is given, but never tested: a held-out person pulls the training mean away from their own value, so noise
correlates negatively, and a correlation ignores errors of scale and offset.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from .intervals import mean_interval
from .verdict import LEVEL, Verdict, p_of_luckiest

R2_TEST = "corrected t test of the fall in squared error"
# Two samples each help to predict the other, so every product of the two enters the score twice.
_SHARED_TRAINING = 2.0
_BLOCKS = 10
_SMALLEST_RATIO = 1e-12
_FEWEST_CHANGES_IN_A_FOLD = 10


def with_errors(predictions: pd.DataFrame) -> pd.DataFrame:
    """Add each row's squared error, and that of the training mean."""
    true = predictions["true"]
    return predictions.assign(
        squared_error=(true - predictions["predicted"]) ** 2, baseline_error=(true - predictions["training_mean"]) ** 2
    )


def _baseline(rows: pd.DataFrame) -> float:
    """The training mean's squared error, with equal weight for every person."""
    return float(rows.groupby("subject")["baseline_error"].mean().mean()) or np.nan


def r2_by_person(predictions: pd.DataFrame) -> pd.Series:
    """Give each person's fall in squared error, as a share of everyone's baseline. Its mean is the R²."""
    rows = with_errors(predictions)
    gains = rows["baseline_error"] - rows["squared_error"]
    return gains.groupby(rows["subject"], sort=False).mean() / _baseline(rows)


def _correlation(rows: pd.DataFrame) -> float:
    if rows["true"].nunique() < 2 or rows["predicted"].nunique() < 2:
        return np.nan
    return float(rows["true"].corr(rows["predicted"]))


def _is_covered(rows: pd.DataFrame) -> pd.Series:
    is_inside = rows["true"].between(rows["predicted_low"], rows["predicted_high"])
    return is_inside.astype(float).where(rows["predicted_low"].notna())


def number_scores(predictions: pd.DataFrame) -> pd.DataFrame:
    """Score each person in one pipeline's predictions. `r2` splits exactly into the parts between and within people."""
    true = predictions["true"]
    rows = with_errors(predictions).assign(
        error=true - predictions["predicted"],
        offset=true - predictions["training_mean"],
        covered=_is_covered(predictions),
    )
    rows = rows.assign(mae=rows["error"].abs(), mae_of_mean=rows["offset"].abs())
    people = rows.groupby("subject", sort=False)
    means = people[["error", "offset", "mae", "mae_of_mean", "covered", "squared_error", "baseline_error"]].mean()
    r2 = r2_by_person(predictions)
    between = (means["offset"] ** 2 - means["error"] ** 2) / _baseline(rows)
    scores = {
        "n_trials": people.size(),
        "r2": r2,
        "r2_between": between,
        "r2_within": r2 - between,
        "mae": means["mae"],
        "mae_of_mean": means["mae_of_mean"],
        "correlation": people[["true", "predicted"]].apply(_correlation),
        "coverage": means["covered"],
    }
    return pd.DataFrame(scores).reset_index()


@dataclass(frozen=True)
class R2Estimate:
    """An R², which is one minus a ratio of squared errors. It is tested on the logarithm of that ratio.

    ``log_error`` is the standard error on that scale. ``parts`` are the R² as each person, or each block, pulls it.
    """

    r2: float
    log_error: float
    parts: pd.Series

    def interval(self, n_choices: float = 1.0) -> tuple[float, float]:
        if len(self.parts) < 2:
            return np.nan, np.nan
        quantile = stats.t.ppf((1 - LEVEL / 2) ** (1 / n_choices), len(self.parts) - 1)
        factor = float(np.exp(min(quantile * self.log_error, 50)))
        return 1 - (1 - self.r2) * factor, 1 - (1 - self.r2) / factor

    def verdict(self, n_choices: float = 1.0) -> Verdict:
        """Test against 0, with Šidák's correction for ``n_choices``."""
        p = 1.0
        if self.log_error > 0:
            t = -np.log(max(1 - self.r2, _SMALLEST_RATIO)) / self.log_error
            p = p_of_luckiest(t, len(self.parts) - 1, n_choices)
        return Verdict(R2_TEST, p, self.interval(n_choices), score=self.r2, chance=0.0)


def estimate_r2(predictions: pd.DataFrame, shares_training: bool) -> R2Estimate:
    """Take the spread between people, but never less than their blocks alone would give: a few can agree by luck.

    With one person, up to ten consecutive blocks are the sample. ``shares_training`` says that people train each
    other's decoders.
    """
    rows = with_errors(predictions).sort_values(["subject", "trial"])
    r2 = float(r2_by_person(predictions).mean())
    ratio = max(1 - r2, _SMALLEST_RATIO)
    # Each row's pull on the logarithm of the ratio, to first order.
    pulls = (rows["baseline_error"] - rows["squared_error"] / ratio) / _baseline(rows)
    trials = rows.groupby("subject")["trial"]
    blocks = (trials.cumcount() * _BLOCKS // trials.transform("size")).rename("block")
    by_block = pulls.groupby([rows["subject"], blocks]).mean()
    by_person = pulls.groupby(rows["subject"]).mean()
    from_blocks = _SHARED_TRAINING * (by_block.groupby("subject").sem() ** 2).fillna(0).mean() / len(by_person)
    if len(by_person) == 1:
        return R2Estimate(r2, float(np.sqrt(from_blocks)), r2 + ratio * (by_block - by_block.mean()))
    from_people = by_person.sem() ** 2 * (_SHARED_TRAINING if shares_training else 1)
    return R2Estimate(r2, float(np.sqrt(max(from_people, from_blocks))), r2 + ratio * by_person)


def changes_too_slowly(predictions: pd.DataFrame) -> bool:
    """Tell whether a fold holds so few independent values of the target that its neighbours in time give it away."""
    counts = []
    for _, own in predictions.sort_values("trial").groupby("subject"):
        deviations = own["true"].to_numpy() - own["true"].mean()
        likeness = deviations[1:] @ deviations[:-1] / (deviations @ deviations or 1)
        is_slow = likeness > 3 / np.sqrt(len(own)) or likeness > 0.5
        independent = len(own) * (1 - likeness) / (1 + likeness) / own["fold"].nunique()
        counts.append(independent if is_slow else np.inf)
    return bool(np.median(counts) < _FEWEST_CHANGES_IN_A_FOLD)


def number_row(predictions: pd.DataFrame, scores: pd.DataFrame, estimate: R2Estimate) -> dict[str, float]:
    """Give one pipeline's line of the summary, before any test."""
    low, high = estimate.interval()
    row = {"n_subjects": len(scores), "n_trials": int(scores["n_trials"].sum()), "r2": estimate.r2}
    row |= {"ci_low": low, "ci_high": high, "chance": 0.0, "p_value": np.nan, "p_corrected": np.nan}
    row |= zip(("mae", "mae_ci_low", "mae_ci_high"), np.maximum(mean_interval(scores["mae"]), 0), strict=True)
    row |= scores[["mae_of_mean", "r2_between", "r2_within", "coverage"]].mean().to_dict()
    return row | {"correlation": _correlation(predictions)}
