"""A regressor together with the mean that it is scored against."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.utils.metaestimators import available_if

from ..traits import chosen_by, group_arguments


class WithTrainingMean(RegressorMixin, BaseEstimator):
    """Fit any regressor, and keep the mean of its training targets as ``training_mean_``."""

    def __init__(self, regressor: Any) -> None:
        self.regressor = regressor

    @property
    def wrapped(self) -> Any:
        return self.regressor

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        self.training_mean_ = float(np.mean(y))
        self.fitted_ = clone(self.regressor).fit(X, y, **group_arguments(self.regressor, groups))
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return np.ravel(self.fitted_.predict(X))

    def predict_interval(self, X: np.ndarray) -> np.ndarray:
        """Give the limits of each 95% predictive interval; NaN where the regressor has none."""
        if hasattr(self.fitted_, "predict_interval"):
            return self.fitted_.predict_interval(X)
        return np.full((len(X), 2), np.nan)

    @available_if(lambda self: hasattr(self.regressor, "predict_relabelled"))
    def predict_relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray, groups: Any) -> Any:
        return clone(self.regressor).predict_relabelled(train, labellings, test, groups)

    def chosen(self) -> dict[str, float]:
        return chosen_by(self.fitted_)

    def losses(self) -> dict[str, list[float]]:
        return self.fitted_.losses() if hasattr(self.fitted_, "losses") else {}

    def linear_weights(self) -> np.ndarray | None:
        if hasattr(self.fitted_, "linear_weights"):
            return self.fitted_.linear_weights()
        weights = getattr(self.fitted_, "coef_", None)
        return None if weights is None else np.reshape(weights, (1, -1))
