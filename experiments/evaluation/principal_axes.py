"""A fold's rows along the principal axes of its training rows, for a search that refits one decoder many times.

An L2 penalty ignores rotations, so the predictions stay. There are then no more columns than rows, and since they are
uncorrelated, logistic regression needs only a few steps.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from ...decoders import SVM, Logistic
from ...decoders.base import class_weights, column_statistics
from ...features.steps import as_rows

_FEWEST_VALUES = 5e4  # below this, a fit costs less than reading the axes
_MOST_AXES = 1500


class LogisticOnAxes(Logistic):
    """The same optimum, by L-BFGS on weights that are scaled to a like curvature. The columns must be centred."""

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        targets = np.eye(codes.max() + 1)[codes]
        row_weights = class_weights(codes, self.class_weight)[codes, None]
        n_classes = targets.shape[1]
        # With two classes, one column of weights is the second's lead, and each class has half of it.
        spread = np.array([[-0.5, 0.5]]) if n_classes == 2 else np.eye(n_classes)
        penalties = np.append(np.full(X.shape[1], 1 / self.C), 0)[:, None]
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


@dataclass(frozen=True)
class OnAxes:
    """``model`` stands for the user's decoder, on rows that were standardised first if ``scaled``."""

    model: Any
    scaled: bool


def on_axes(model: Any, n_rows: int, n_columns: int) -> OnAxes | None:
    """None if the decoder would notice the rotation, or gain nothing by it."""
    if n_rows * n_columns < _FEWEST_VALUES or min(n_rows, n_columns) > _MOST_AXES:
        return None
    options = model.get_params(deep=False) | {"scale": False}
    if type(model) is Logistic:
        return OnAxes(LogisticOnAxes(**options), bool(model.scale))
    if type(model) is SVM and model.kernel == "linear" and n_columns > n_rows:
        return OnAxes(SVM(**options), bool(model.scale))
    return None


def along_axes(train: np.ndarray, test: np.ndarray, scaled: bool) -> tuple[np.ndarray, np.ndarray]:
    train = as_rows(train)
    mean, spread = column_statistics(train)
    divisor = spread if scaled else 1.0
    train = (train - mean) / divisor
    test = (as_rows(test) - mean) / divisor
    is_wide = train.shape[1] > len(train)
    strengths, vectors = np.linalg.eigh(train @ train.T if is_wide else train.T @ train)
    if not is_wide:
        return train @ vectors, test @ vectors
    kept = strengths >= 1e-13 * strengths[-1]
    roots = np.sqrt(np.maximum(strengths[kept], 1e-300))
    return vectors[:, kept] * roots, (test @ train.T) @ vectors[:, kept] / roots
