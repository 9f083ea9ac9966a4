"""Ridge regression, whose penalty can choose itself from one factorisation."""

from typing import Any, Literal

import numpy as np
from sklearn.linear_model import ridge_regression

from ..base import Positive, Scale
from ..least_squares import Factors
from .base import Regressor


class RidgeRegressor(Regressor):
    """Least squares with an L2 penalty: `ridge` for a number.

    Takes ``(n_samples, n_features)``, and `predict` gives ``(n_samples,)``.

    Parameters
    ----------
    alpha
        Strength of the penalty. `auto` takes the least squared error on left-out training people.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    alpha_ : float
        The penalty that was used.
    coef_ : ndarray of shape (n_features,)
        Weights from the scaled columns to the standardised target.

    Raises
    ------
    ValueError
        If the input is not finite, or changes its number of columns.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import RidgeRegressor
    >>> X = np.random.default_rng(0).standard_normal((60, 5))
    >>> RidgeRegressor().fit(X, 40 + 10 * X[:, 0]).predict([[1, 0, 0, 0, 0]]).round()
    array([50.])
    """

    def __init__(self, alpha: Positive | Literal["auto"] = "auto", scale: Scale = "auto") -> None:
        self.alpha: float | Literal["auto"] = alpha
        self.scale = scale

    def chosen(self) -> dict[str, float]:
        """Return the penalty, if `fit` chose it."""
        return {"alpha": self.alpha_} if self.alpha == "auto" else {}

    def _alphas(self, factors: Factors, targets: np.ndarray, groups: Any) -> np.ndarray:
        if self.alpha == "auto":
            return factors.best_penalties(targets[:, :, None], groups)
        return np.full(targets.shape[1], self.alpha)

    def _fit(self, X: np.ndarray, y: np.ndarray, groups: Any) -> None:
        centre = X.mean(axis=0)
        if self.alpha == "auto":
            factors = Factors.of(X)
            self.alpha_ = float(self._alphas(factors, y[:, None], groups)[0])
            self.coef_ = factors.dual(y[:, None], self.alpha_)[:, 0] @ factors.centred
        else:
            self.alpha_ = float(self.alpha)
            self.coef_ = np.asarray(ridge_regression(X - centre, y, self.alpha_, solver="cholesky", check_input=False))
        self.intercept_ = -float(self.coef_ @ centre)

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_ + self.intercept_

    def _weights(self) -> np.ndarray:
        return self.coef_

    def predict_relabelled(self, train: Any, labellings: np.ndarray, test: Any, groups: Any = None) -> np.ndarray:
        """Fit once for each row of ``labellings`` and predict ``test``, all from one factorisation."""
        scaled, _ = self._learn_inputs(train, labellings[0])
        factors = Factors.of(scaled)
        targets = labellings.T
        likeness = (self._inputs(test) - factors.centre) @ factors.centred.T
        return (likeness @ factors.dual(targets, self._alphas(factors, targets, groups)) + targets.mean(axis=0)).T
