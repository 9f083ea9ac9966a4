"""Logistic regression."""

from typing import Any, Literal

import numpy as np
from sklearn import config_context
from sklearn.linear_model import LogisticRegression

from .base import ClassWeight, Positive, ProbabilisticDecoder, Scale, class_weights, weighted_indicators
from .least_squares import Factors, group_numbers, rows_to_choose_on
from .self_tuning import SelfTuning, Settings

_FEWEST_FOR_SINGLE_PRECISION = 1e6  # values


class Logistic(SelfTuning, ProbabilisticDecoder):
    """Multinomial logistic regression with an L2 penalty.

    A linear decoder that assumes nothing about how the columns are distributed, and suits tangent vectors. Takes
    ``(n_samples, n_features)``; further axes are flattened. `predict` gives ``(n_samples,)`` and `predict_proba`
    ``(n_samples, n_classes)``.

    Parameters
    ----------
    C
        Inverse strength of the penalty. `auto` takes the one that suits left-out training people best.
    class_weight
        `balanced` weighs each class by the inverse of its size. Or give weights by class, 1 if not named.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    coef_ : ndarray of shape (n_classes, n_features)
        Weights on the scaled input, with a row for each class even where there are two.
    intercept_ : ndarray of shape (n_classes,)
        Each class's offset.
    chosen_ : dict
        The `C` that `auto` chose; empty for a given one.
    mean_, spread_ : ndarray of shape (1, n_features)
        What is subtracted from the input, and what it is then divided by; ``(1, 1)`` without scaling.

    Raises
    ------
    ValueError
        If the training rows hold one class only, or the input is not finite or changes its number of columns.

    Notes
    -----
    With many columns and few rows, the default `C` is a weak penalty and the probabilities are overconfident. The
    solver warns if 2,000 iterations are not enough.

    `auto` judges each penalty by the quadratic approximation of the loss, for which leaving out each of the ``groups``
    given to `fit` needs no refitting. With fewer than three groups, it leaves out each row.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import Logistic
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> logistic = Logistic().fit(X[:80], y[:80])
    >>> logistic.predict([[0, 0, 0, 0], [0, 0, 6, 0]])
    array([0, 1])
    >>> logistic.predict_proba(X[80:]).shape
    (20, 2)
    """

    search_space = {"C": {"range": [1e-4, 10.0], "log": True}}

    def __init__(
        self, C: Positive | Literal["auto"] = 1.0, class_weight: ClassWeight = "balanced", scale: Scale = "auto"
    ) -> None:
        self.C = C
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def _precision_for(self, rows: Any) -> type:
        is_large = isinstance(rows, np.ndarray) and rows.size >= _FEWEST_FOR_SINGLE_PRECISION
        return np.float32 if is_large and not self.scale else np.float64

    def _choose(self, X: np.ndarray, labellings: np.ndarray, groups: Any) -> list[Settings]:
        if self.C != "auto":
            return [{} for _ in labellings]
        targets = weighted_indicators(labellings, self.class_weight, self.classes_)
        rows = rows_to_choose_on(*X.shape)
        factors = Factors.of(np.asarray(X[rows], float))
        penalties = factors.best_penalties(targets[rows], group_numbers(groups, len(X))[rows])
        # The loss's curvature where all classes are equally likely. Two classes share one set of weights.
        curvature = 1 / len(self.classes_)
        if len(self.classes_) == 2:
            curvature = 1 / 4
        return [{"C": float(1 / (curvature * penalty))} for penalty in penalties]

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        # A large fit waits for memory, and the solver's tolerance lies far above single precision.
        rows = X.astype(np.float32, copy=False) if X.size >= _FEWEST_FOR_SINGLE_PRECISION else X
        weights = dict(enumerate(class_weights(codes, self.class_weight, self.classes_)))
        with config_context(assume_finite=True):
            model = LogisticRegression(C=self._setting("C"), class_weight=weights, max_iter=2000).fit(rows, codes)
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
