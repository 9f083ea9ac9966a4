"""Linear discriminant analysis."""

from typing import Literal

import numpy as np

from .base import ClassWeight, Fraction, ProbabilisticDecoder, Scale, class_weights
from .shrinkage import shrunk_spectrum, solve


class LDA(ProbabilisticDecoder):
    """Linear discriminant analysis with a shrunk pooled covariance.

    A good first decoder: it is fast, has nothing to tune, and copes with more columns than rows. Takes ``(n_samples,
    n_features)``; further axes are flattened. `predict` gives ``(n_samples,)`` and `predict_proba` ``(n_samples,
    n_classes)``.

    Parameters
    ----------
    shrinkage
        From 0 to 1, towards a multiple of the identity; `auto` is Ledoit-Wolf.
    class_weight
        `balanced` gives the classes equal priors. Or give factors on the priors by class, 1 if not named.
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
    mean_, spread_ : ndarray of shape (1, n_features)
        What is subtracted from the input, and what it is then divided by; ``(1, 1)`` without scaling.

    Raises
    ------
    ValueError
        If the training rows hold one class only, or the input is not finite or changes its number of columns.

    Notes
    -----
    All classes share one covariance, so classes that differ only in spread are not told apart. Outliers pull on the
    means and the covariance.

    References
    ----------
    Ledoit and Wolf (2004), for the amount of shrinkage.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import LDA
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> lda = LDA().fit(X[:80], y[:80])
    >>> lda.score(X[80:], y[80:])
    1.0
    >>> int(lda.linear_weights()[1].argmax())
    2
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
        priors = np.bincount(codes) * class_weights(codes, self.class_weight, self.classes_)
        pooled = shrunk_spectrum(X - means[codes], self.shrinkage)
        self.coef_ = solve(pooled, means - centre)
        self.intercept_ = np.log(priors) - 0.5 * (self.coef_ * (means + centre)).sum(axis=1)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_

    def _weights(self) -> np.ndarray:
        return self.coef_
