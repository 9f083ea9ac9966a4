"""Support vector regression, solved by LIBSVM."""

from typing import Any, Literal

import numpy as np
from sklearn.svm import SVR

from ..base import Positive, Scale
from ..kernel_decoder import Gamma, KernelName
from ..least_squares import Factors
from ..low_rank import kernel_columns
from .base import KernelRegressor

_TUBE = 0.1  # of the target's standard deviation


class SVMRegressor(KernelRegressor):
    """Support vector regression: `svm` for a number. Errors under a tenth of the target's deviation cost nothing.

    Takes ``(n_samples, n_features)``, or a precomputed kernel ``(n_samples, n_training)``.

    Parameters
    ----------
    C
        Cost of an error, in standard deviations of the target. `auto` takes it from the ridge penalty that does best
        on left-out training people.
    kernel
        An experiment passes `precomputed` by itself for a feature with `kernel`.
    gamma
        Width of the RBF kernel, as in scikit-learn.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    C_ : float
        The cost that was used.
    dual_ : ndarray of shape (n_training,)
        Weights on the training rows.

    Raises
    ------
    ValueError
        If the input is not finite, `kernel` is unknown, or a precomputed training kernel is not square.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import SVMRegressor
    >>> X = np.random.default_rng(0).standard_normal((200, 1))
    >>> SVMRegressor(kernel="rbf").fit(X, X[:, 0] ** 2).predict([[-1], [0], [1]]).round().tolist() == [1, 0, 1]
    True
    """

    def __init__(
        self,
        C: Positive | Literal["auto"] = 1.0,
        kernel: KernelName = "linear",
        gamma: Gamma = "scale",
        scale: Scale = "auto",
    ) -> None:
        self.C: float | Literal["auto"] = C
        self.kernel = kernel
        self.gamma = gamma
        self.scale = scale

    def chosen(self) -> dict[str, float]:
        """Return the cost, if `fit` chose it."""
        return {"C": self.C_} if self.C == "auto" else {}

    def _best_cost(self, X: np.ndarray, gram: np.ndarray, y: np.ndarray, groups: Any) -> float:
        """Match ridge's pull: it weighs a row by its error over the penalty, and the SVM by up to the cost."""
        factors = Factors.of(X if self.kernel == "linear" else kernel_columns(gram)[0])
        (penalty,) = factors.best_penalties(y[:, None, None], groups)
        errors = y - factors.centred @ (factors.centred.T @ factors.dual(y[:, None], penalty))[:, 0]
        return float(max(errors.std(), _TUBE) / penalty)

    def _fit(self, X: np.ndarray, y: np.ndarray, groups: Any) -> None:
        self._learn_kernel(X)
        gram = self._cross_kernel(X)
        self.C_ = self._best_cost(X, gram, y, groups) if self.C == "auto" else float(self.C)
        model = SVR(kernel="precomputed", C=self.C_, epsilon=_TUBE).fit(gram, y)
        self.dual_ = np.zeros(len(y))
        self.dual_[model.support_] = model.dual_coef_[0]
        self.intercept_ = float(model.intercept_[0])

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self._cross_kernel(X) @ self.dual_ + self.intercept_
