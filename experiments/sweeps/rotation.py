"""A pipeline whose last step turns the rows to their principal axes, so that a search over the decoder is cheap."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from ...data.signals import Signals
from ...decoders.base import column_statistics
from ...decoders.principal_axes import on_axes
from ...features.base import Feature, Wrapper
from ...features.steps import Step, as_rows
from ..config.pairing import Pipeline
from ..folds import FoldSet


class RotationStep(Step):
    """Centre the rows, standardise them if ``scaled``, and give them along the training rows' principal axes."""

    is_slow = True
    is_slow_on_rows = True

    def __init__(self, scaled: bool) -> None:
        self.scaled = scaled

    def fit_transform(self, X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
        self.mean_, spread = column_statistics(as_rows(X))
        self.divisor_ = spread if self.scaled else 1.0
        rows = (as_rows(X) - self.mean_) / self.divisor_
        if rows.shape[1] <= len(rows):
            self.rows_ = None
            _, self.axes_ = np.linalg.eigh(rows.T @ rows)
            return rows @ self.axes_
        strengths, vectors = np.linalg.eigh(rows @ rows.T)
        kept = strengths >= 1e-13 * strengths[-1]
        roots = np.sqrt(np.maximum(strengths[kept], 1e-300))
        self.rows_ = rows
        self.axes_ = vectors[:, kept] / roots  # as weights on the training rows
        return vectors[:, kept] * roots

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        rows = (as_rows(X) - self.mean_) / self.divisor_
        if self.rows_ is not None:
            rows = rows @ self.rows_.T
        return rows @ self.axes_


class Rotated(Wrapper):
    def __init__(self, feature: Feature, scaled: bool) -> None:
        self.feature = feature
        self.scaled = scaled

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [*self.feature.fold_steps(empty_signals), RotationStep(self.scaled)]


def rotated(pipeline: Pipeline, fold_set: FoldSet) -> Pipeline:
    """The same pipeline on principal axes, which the cache keeps for each fold; itself where that does not pay."""
    if pipeline.feature.output == "kernel":
        return pipeline
    n_columns = pipeline.feature.values_per_row(fold_set.empty_signals)
    decoder = on_axes(pipeline.model, len(fold_set.folds[0].train), n_columns)
    if decoder is None:
        return pipeline
    return replace(pipeline, feature=Rotated(pipeline.feature, bool(pipeline.model.scale)), model=decoder)
