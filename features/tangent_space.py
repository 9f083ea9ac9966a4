"""Covariances as vectors in the tangent space (Barachant et al. 2012)."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..data.signals import Signals
from .columns import column_table
from .covariance import CovarianceFeature
from .riemann import mean_whiteners, tangent_vectors
from .steps import Step


class TangentStep(Step):
    """Rows that arrive as vectors were aligned, and so have the identity as their reference already."""

    is_slow = True

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.whiteners_ = mean_whiteners(X) if X.ndim > 2 else None
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        if self.whiteners_ is None:
            return X
        return tangent_vectors(X, self.whiteners_).reshape(len(X), -1)

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        names = incoming["place"].unique()
        entries = []
        for row, column in zip(*np.triu_indices(len(names)), strict=True):
            if row == column:
                entries.append((names[row], "sensor"))
            else:
                entries.append((f"{names[row]}×{names[column]}", ""))
        where = pd.DataFrame(entries, columns=["place", "space"])
        return pd.concat([column_table(where, band=[band]) for band in incoming["band"].unique()], ignore_index=True)


class TangentSpace(CovarianceFeature):
    """Covariances projected to the tangent space at the training trials' Riemannian mean."""

    search_space = {"shrinkage": {"choices": ["oas", 0.01, 0.1]}, "align": {"choices": [None, "subject"]}}

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [TangentStep()]

    def align(self, values: np.ndarray) -> np.ndarray:
        """The tangent space at the person's own mean."""
        return TangentStep().fit_transform(values)

    @property
    def keeps_scale(self) -> bool:
        return True
