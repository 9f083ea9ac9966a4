"""Rehearsing calibration on the training people, each of whom stands in for a new one."""

from typing import Any

import numpy as np

from ..traits import output_of


def stand_ins(groups: np.ndarray) -> list[np.ndarray]:
    """List each training person's rows. A lone person's are cut into four consecutive parts."""
    names = np.unique(groups)
    if len(names) == 1:
        return [rows for rows in np.array_split(np.arange(len(groups)), 4) if len(rows)]
    return [np.flatnonzero(groups == name) for name in names]


def earlier_and_later(rows: np.ndarray, y: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Split one person's rows into the earlier half of each class, up to `most` of each, and all later ones."""
    by_class = [rows[y[rows] == label] for label in np.unique(y[rows])]
    earlier = np.concatenate([own[: min(len(own) // 2, most)] for own in by_class])
    return np.sort(earlier), np.setdiff1d(rows, earlier)


def balancing_weights(y: np.ndarray) -> np.ndarray:
    """Weigh each row so that all classes count equally, and the mean weight is 1."""
    _, codes, counts = np.unique(y, return_inverse=True, return_counts=True)
    return len(y) / (len(counts) * counts[codes])


def class_scores(decoder: Any, X: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Give any fitted classifier's scores as ``(n_rows, n_classes)``, summing to 0. A class that it lacks gets 0."""
    methods = [name for name in ("decision_function", "predict_proba") if hasattr(decoder, name)]
    known = np.ones(len(classes), bool)
    if methods and hasattr(decoder, "classes_"):
        known = np.isin(classes, decoder.classes_)
        own = output_of(decoder, methods[0], X).astype(float)
    else:
        own = (output_of(decoder, "predict", X)[:, None] == classes).astype(float)
    if own.ndim == 1:
        own = np.column_stack([-own, own]) / 2
    scores = np.zeros((len(X), len(classes)))
    scores[:, known] = own - own.mean(axis=1, keepdims=True)
    return scores
