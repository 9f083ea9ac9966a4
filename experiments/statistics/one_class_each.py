"""Scores where each person has one class, and so gives one prediction. The people are the sample."""

import re
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from .intervals import adjusted_wald, effective_trials, score_interval
from .metrics import confusion_counts, kappa, roc_auc

Interval = tuple[float, float, float]  # an estimate, and its 95% limits

_Z = float(stats.norm.ppf(0.975))
_PIPELINE = ["features", "decoder"]
_UNAFFECTED = re.compile(
    r"(?<![a-z])(controls?|ctrl|ctl|cn|con|c|hcs?|nc|h|td|healthy|norm|normal|typical|neurotypical|no|non|false|"
    r"negative|0)(?![a-z\d])"
)


def positive_class(classes: list[str], stated: str | None) -> str | None:
    """The class that sensitivity is for: as stated, or else the last that is not named like controls."""
    if len(classes) != 2:
        return None
    affected = [label for label in classes if not _UNAFFECTED.search(label.casefold())]
    return stated or (affected or classes)[-1]


def pooled_predictions(segments: pd.DataFrame) -> pd.DataFrame:
    """A row for each pipeline and person, with their segments' mean scores. `trial` is the first of them."""
    by_person = segments.groupby([*_PIPELINE, "subject"], sort=False)
    ways = {name: "mean" if name.startswith("score_") else "first" for name in segments.columns[3:]}
    return by_person.agg(ways).assign(n_segments=by_person.size()).reset_index()


def weighted_hits(is_right: Any, labels: Any) -> np.ndarray:
    """Each person's part in the balanced accuracy, which is the mean of these. A rare class's people count more."""
    classes, codes, counts = np.unique(np.asarray(labels), return_inverse=True, return_counts=True)
    return np.asarray(is_right, float) * len(codes) / (len(classes) * counts[codes])


def share_interval(n_right: int, n_people: int) -> Interval:
    """Wilson's."""
    low, high = stats.binomtest(n_right, n_people).proportion_ci(method="wilson")
    return n_right / n_people, float(low), float(high)


def auc_interval(auc: float, n_first: int, n_second: int) -> Interval:
    """The score interval of Newcombe (2006), which keeps a width where the classes do not overlap."""
    others = (n_first + n_second) / 2 - 1

    def excess(true: float) -> float:
        dependence = 1 + others * ((1 - true) / (2 - true) + true / (1 + true))
        variance = true * (1 - true) * dependence / (n_first * n_second)
        return (auc - true) ** 2 - _Z**2 * variance

    inside = float(np.clip(auc, 1e-9, 1 - 1e-9))
    low: Any = optimize.brentq(excess, 0, inside) if auc > 1e-9 else 0.0
    high: Any = optimize.brentq(excess, inside, 1) if auc < 1 - 1e-9 else 1.0
    return auc, low, high


def classes_auc(codes: np.ndarray, scores: np.ndarray) -> Interval:
    """With more than two classes, the mean of each against the rest, and of its limits."""
    if scores.shape[1] == 2:
        return auc_interval(roc_auc(codes, scores), *np.bincount(codes))
    by_class = []
    for code in np.unique(codes):
        is_own = (codes == code).astype(int)
        own = np.nan_to_num(scores[:, code], nan=-1e300)
        by_class.append(classes_auc(is_own, np.column_stack([-own, own])))
    auc, low, high = np.mean(by_class, axis=0)
    return auc, low, high


def pooled_auc(people: pd.DataFrame, classes: list[str]) -> Interval:
    codes = pd.Categorical(people["true"], classes).codes.astype(int)
    return classes_auc(codes, people[[f"score_{label}" for label in classes]].to_numpy())


def pooled_accuracy(people: pd.DataFrame) -> tuple[float, float]:
    """The balanced accuracy, and the effective number of people behind it."""
    return float(weighted_hits(people["true"] == people["predicted"], people["true"]).mean()), effective_trials(
        people["true"]
    )


def scores_by_person(people: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    """The usual columns of scores, in which a person is right or wrong, and then their class and its mean score."""
    is_right = (people["true"] == people["predicted"]).astype(float)
    codes = pd.Categorical(people["true"], classes).codes
    own_score = people[[f"score_{label}" for label in classes]].to_numpy()[np.arange(len(people)), codes]
    recalls = {f"recall_{label}": is_right.where(people["true"] == label) for label in classes}
    undefined = dict.fromkeys(("roc_auc", "kappa", "bits_per_minute"), np.nan)
    return people[[*_PIPELINE, "subject"]].assign(
        n_trials=people["n_segments"],
        accuracy=is_right,
        balanced_accuracy=is_right,
        **undefined,
        **recalls,
        true=people["true"],
        predicted=people["predicted"],
        own_class_score=own_score,
    )


def _kappa_interval(confusion: np.ndarray) -> Interval:
    """The accuracy's limits on kappa's scale."""
    shares = confusion / confusion.sum()
    expected = shares.sum(axis=0) @ shares.sum(axis=1)
    _, low, high = share_interval(int(np.trace(confusion)), int(confusion.sum()))
    return kappa(confusion), max((low - expected) / (1 - expected), -1), (high - expected) / (1 - expected)


def summary_row(people: pd.DataFrame, classes: list[str], positive: str | None) -> dict[str, Any]:
    """One pipeline's line of the summary, before any test."""
    score, n_effective = pooled_accuracy(people)
    _, low, high = score_interval([score], n_effective)
    chance = 1 / people["true"].nunique()
    centre, half = adjusted_wald(chance, n_effective)
    row: dict[str, Any] = {"n_subjects": len(people), "n_trials": int(people["n_segments"].sum())}
    row |= {"balanced_accuracy": score, "ci_low": low, "ci_high": high}
    row |= {"chance": chance, "chance_low": max(centre - half, 0), "chance_high": centre + half}
    row |= {"p_value": np.nan, "p_corrected": np.nan}
    confusion = confusion_counts(people, classes)
    unknown = (np.nan, np.nan, np.nan)
    recalls = {
        label: share_interval(int(counts[code]), int(counts.sum())) if counts.any() else unknown
        for code, (label, counts) in enumerate(zip(classes, confusion, strict=True))
    }
    metrics = {
        "accuracy": share_interval(int(np.trace(confusion)), len(people)),
        "roc_auc": pooled_auc(people, classes),
        "kappa": _kappa_interval(confusion),
        "bits_per_minute": unknown,
        **{f"recall_{label}": recall for label, recall in recalls.items()},
    }
    if positive:
        metrics |= {"sensitivity": recalls.pop(positive), "specificity": recalls.popitem()[1]}
    for metric, values in metrics.items():
        row |= zip((metric, f"{metric}_ci_low", f"{metric}_ci_high"), values, strict=True)
    return row | ({"positive_class": positive} if positive else {})
