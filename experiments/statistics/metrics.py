"""Each person's scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats


@dataclass(frozen=True)
class Metric:
    """A score that ranks pipelines: its column's ``name``, its ``label`` on an axis, and its ``words`` in prose.

    ``person_label`` is for an axis of single people's values, where those are not scores of their own.
    """

    name: str
    label: str
    words: str
    lowest: float = 0.0
    person_label: str = ""


BALANCED_ACCURACY = Metric("balanced_accuracy", "Balanced accuracy", "balanced accuracy")
R2 = Metric("r2", "R²", "R²", lowest=-np.inf, person_label="Contribution to R²")
METRICS = (BALANCED_ACCURACY, R2)


def metric_of(table: pd.DataFrame) -> Metric:
    """The metric that a table of results holds."""
    return next(metric for metric in METRICS if metric.name in table)


def balanced_accuracies(true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Mean recall over the classes present, along the last axis."""
    members = np.stack([true == label for label in np.unique(true)])
    counts = members.sum(axis=-1)
    hits = (members & (true == predicted)).sum(axis=-1)
    return (hits / np.maximum(counts, 1)).sum(axis=0) / (counts > 0).sum(axis=0)


def roc_auc(true: np.ndarray, scores: np.ndarray) -> float:
    """One class against the rest, averaged over the classes present. ``true`` holds column numbers."""
    present = np.unique(true)
    if len(present) < 2:
        return np.nan
    ranks = stats.rankdata(np.nan_to_num(scores, nan=-np.inf), axis=0)
    # Of two probabilities, the one near 1 loses its digits; the other still orders the trials.
    if scores.shape[1] == 2:
        lead = np.lexsort((-scores[:, 0], scores[:, 1]))
        ties = np.r_[0, np.cumsum(np.diff(scores[lead], axis=0).any(axis=1))]
        ranks[lead, 1] = stats.rankdata(ties)
        present = present[1:]
    sizes = [(np.count_nonzero(true == code), ranks[true == code, code].sum()) for code in present]
    return float(np.mean([(total - n * (n + 1) / 2) / (n * (len(true) - n)) for n, total in sizes]))


def kappa(confusion: np.ndarray) -> float:
    shares = confusion / confusion.sum()
    expected = shares.sum(axis=0) @ shares.sum(axis=1)
    return float((np.trace(shares) - expected) / (1 - expected)) if expected < 1 else np.nan


def bits_per_trial(accuracy: float, n_classes: int) -> float:
    """Wolpaw's information transfer rate; 0 at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    nats = special.xlogy(accuracy, accuracy) + special.xlogy(1 - accuracy, (1 - accuracy) / (n_classes - 1))
    return float(np.log2(n_classes) + nats / np.log(2))


def confusion_counts(predictions: pd.DataFrame, classes: list[str]) -> np.ndarray:
    true, predicted = (pd.Categorical(predictions[name], classes).codes.astype(int) for name in ("true", "predicted"))
    return np.bincount(true * len(classes) + predicted, minlength=len(classes) ** 2).reshape(len(classes), -1)


def person_scores(predictions: pd.DataFrame, classes: list[str], trial_seconds: float = np.nan) -> pd.DataFrame:
    rows = []
    size = len(classes)
    true, predicted = (pd.Categorical(predictions[name], classes).codes.astype(int) for name in ("true", "predicted"))
    scores = predictions[[f"score_{label}" for label in classes]].to_numpy()
    groups = predictions.groupby(["features", "decoder", "subject"], sort=False).indices
    for (features, decoder, subject), own in sorted(groups.items(), key=lambda group: group[1][0]):
        confusion = np.bincount(true[own] * size + predicted[own], minlength=size**2).reshape(size, size)
        recalls = np.diag(confusion) / np.where(confusion.any(axis=1), confusion.sum(axis=1), np.nan)
        balanced = float(np.nanmean(recalls))
        rows.append(
            {
                "features": features,
                "decoder": decoder,
                "subject": subject,
                "n_trials": len(own),
                "accuracy": np.trace(confusion) / len(own),
                "balanced_accuracy": balanced,
                "roc_auc": roc_auc(true[own], scores[own]),
                "kappa": kappa(confusion),
                "bits_per_minute": bits_per_trial(balanced, int(confusion.any(axis=1).sum())) * 60 / trial_seconds,
                **{f"recall_{label}": recall for label, recall in zip(classes, recalls, strict=True)},
            }
        )
    return pd.DataFrame(rows)
