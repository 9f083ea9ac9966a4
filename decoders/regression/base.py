"""What all regressors share: input checks, and the scaling of columns and of the target."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.utils.validation import validate_data

from ..base import ScalingEstimator, as_rows
from ..kernel_decoder import Gamma, KernelName


class Regressor(RegressorMixin, ScalingEstimator):
    """Subclasses see scaled rows and a standardised target, so that their settings do not depend on its unit."""

    __metadata_request__fit = {"groups": True}

    def _fit(self, X: np.ndarray, y: np.ndarray, groups: Any) -> None:
        raise NotImplementedError

    def _predict(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def _weights(self) -> np.ndarray | None:
        """``(n_features,)`` on scaled input, if the model is linear."""
        return None

    def _learn_inputs(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        X, y = validate_data(self, as_rows(X), y, dtype=np.float64, y_numeric=True, ensure_min_samples=2)
        rows = self._learn_scaling(X)
        self.target_mean_ = float(np.mean(y))
        self.target_spread_ = float(np.std(y)) or 1.0
        return rows, (y - self.target_mean_) / self.target_spread_

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Fit on ``X``, ``(n_samples, n_features)``; further axes are flattened. ``groups`` says whose each row is."""
        self._fit(*self._learn_inputs(X, y), groups)
        return self

    def predict(self, X: Any) -> np.ndarray:
        return self._predict(self._inputs(X)) * self.target_spread_ + self.target_mean_

    def linear_weights(self) -> np.ndarray | None:
        """Give ``(1, n_features)`` weights on the unscaled input, or None if the model is not linear."""
        weights = self._weights()
        if weights is None:
            return None
        return weights[None] * self.target_spread_ / self.spread_


class KernelRegressor(Regressor):
    """A regressor whose prediction is a weighted sum, ``dual_``, of kernels with the training rows."""

    kernel: KernelName
    gamma: Gamma
    dual_: np.ndarray

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        return 8.0 * 4 * n_samples * (n_features + n_samples)

    def _learn_kernel(self, X: np.ndarray) -> None:
        if self.kernel not in ("linear", "rbf", "precomputed"):
            raise ValueError(f"Unknown kernel '{self.kernel}'. Valid choices: linear, rbf, precomputed.")
        self.rows_ = None if self.takes_kernel else X
        self.gamma_ = 1 / (X.shape[1] * X.var() or 1) if self.gamma == "scale" else float(self.gamma)

    def _cross_kernel(self, X: np.ndarray) -> np.ndarray:
        if self.rows_ is None:
            return X
        if self.kernel == "rbf":
            return rbf_kernel(X, self.rows_, self.gamma_)
        return X @ self.rows_.T

    def _weights(self) -> np.ndarray | None:
        if self.kernel == "rbf":
            return None
        return self.dual_ if self.rows_ is None else self.dual_ @ self.rows_
