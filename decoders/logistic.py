"""Logistic regression."""

import numpy as np
from sklearn.linear_model import LogisticRegression

from .base import ClassWeight, Positive, ProbabilisticDecoder, Scale


class Logistic(ProbabilisticDecoder):
    """Multinomial logistic regression with an L2 penalty.

    Parameters
    ----------
    C
        Inverse strength of the penalty.
    class_weight
        `balanced` weighs each class by the inverse of its size.
    scale
        Standardise columns on the training rows.
    """

    search_space = {"C": {"range": [1e-4, 10.0], "log": True}}

    def __init__(self, C: Positive = 1.0, class_weight: ClassWeight = "balanced", scale: Scale = "auto") -> None:
        self.C = C
        self.class_weight = class_weight
        self.scale = scale

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        model = LogisticRegression(C=self.C, class_weight=self.class_weight, max_iter=2000).fit(X, codes)
        # For two classes, scikit-learn gives only the second's lead. Each class gets half of it.
        shares = np.array([-0.5, 0.5]) if len(model.coef_) == 1 else np.ones(1)
        self.coef_ = shares[:, None] * model.coef_
        self.intercept_ = shares * model.intercept_

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_

    def _weights(self) -> np.ndarray:
        return self.coef_

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        if train.shape[1] > train.shape[0]:
            # The solution lies in the span of the training rows, and the penalty ignores rotations.
            basis, _ = np.linalg.qr(train.T)
            train = train @ basis
            test = test @ basis
        return super()._relabelled(train, labellings, test)
