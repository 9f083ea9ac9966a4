"""Linear discriminant analysis."""

from typing import Literal

import numpy as np

from .base import ClassWeight, Fraction, ProbabilisticDecoder, Scale, class_weights
from .shrinkage import shrunk_spectrum, solve


class LDA(ProbabilisticDecoder):
    """Linear discriminant analysis with a shrunk pooled covariance.

    Parameters
    ----------
    shrinkage
        From 0 to 1, towards a multiple of the identity; `auto` is Ledoit-Wolf.
    class_weight
        `balanced` gives the classes equal priors.
    scale
        Standardise columns on the training rows.
    """

    search_space = {"shrinkage": {"range": [0.01, 1.0]}}

    def __init__(
        self,
        shrinkage: Fraction | Literal["auto"] = "auto",
        class_weight: ClassWeight = "balanced",
        scale: Scale = "auto",
    ) -> None:
        self.shrinkage: float | Literal["auto"] = shrinkage
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        centre = X.mean(axis=0)
        means = np.stack([X[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
        priors = np.bincount(codes) * class_weights(codes, self.class_weight)
        pooled = shrunk_spectrum(X - means[codes], self.shrinkage)
        self.coef_ = solve(pooled, means - centre)
        self.intercept_ = np.log(priors) - 0.5 * (self.coef_ * (means + centre)).sum(axis=1)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_

    def _weights(self) -> np.ndarray:
        return self.coef_
