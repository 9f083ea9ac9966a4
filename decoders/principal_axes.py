"""Decoders for rows along their principal axes, for a search that refits one decoder many times.

An L2 penalty ignores rotations, so the predictions stay. There are then no more columns than rows, and since they are
uncorrelated, logistic regression needs only a few steps.
"""

from typing import Any

import numpy as np
from scipy import optimize, special

from .base import class_weights
from .logistic import Logistic
from .svm import SVM

_FEWEST_VALUES = 5e4  # below this, a fit costs less than reading the axes
_MOST_AXES = 1500


class LogisticOnAxes(Logistic):
    """The same optimum, by L-BFGS on weights that are scaled to a like curvature. The columns must be centred."""

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        targets = np.eye(codes.max() + 1)[codes]
        row_weights = class_weights(codes, self.class_weight, self.classes_)[codes, None]
        n_classes = targets.shape[1]
        # With two classes, one column of weights is the second's lead, and each class has half of it.
        spread = np.array([[-0.5, 0.5]]) if n_classes == 2 else np.eye(n_classes)
        penalties = np.append(np.full(X.shape[1], 1 / self._setting("C")), 0)[:, None]
        curvatures = 0.15 * np.append(np.einsum("ij,ij->j", X, X), len(X))[:, None] + penalties
        scales = curvatures**-0.5

        def cost(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            weights = scaled.reshape(len(scales), -1) * scales
            logs = special.log_softmax((X @ weights[:-1] + weights[-1]) @ spread, axis=1)
            errors = (row_weights * (np.exp(logs) - targets)) @ spread.T
            gradient = np.vstack([X.T @ errors, errors.sum(axis=0)]) + penalties * weights
            loss = (penalties * weights**2).sum() / 2 - (row_weights * targets * logs).sum()
            return float(loss), (gradient * scales).ravel()

        start = np.zeros(len(scales) * len(spread))
        options = {"gtol": 1e-5, "ftol": 1e-12, "maxiter": 2000}
        found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options=options)
        by_class = ((found.x.reshape(len(scales), -1) * scales) @ spread).T
        self.coef_ = by_class[:, :-1]
        self.intercept_ = by_class[:, -1]


def on_axes(decoder: Any, n_rows: int, n_columns: int) -> Logistic | SVM | None:
    """The decoder's equal on rotated rows, which it does not scale; None if it would notice them, or gain nothing."""
    if n_rows * n_columns < _FEWEST_VALUES or min(n_rows, n_columns) > _MOST_AXES:
        return None
    options = decoder.get_params(deep=False) | {"scale": False}
    if options.get("C") == "auto":
        return None
    if type(decoder) is Logistic:
        return LogisticOnAxes(**options)
    if type(decoder) is SVM and decoder.kernel == "linear" and n_columns > n_rows:
        return SVM(**options)
    return None
