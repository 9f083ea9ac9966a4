"""Ridge classification, whose penalty can choose itself from one factorisation."""

from typing import Any, Literal, Self

import numpy as np

from .base import ClassWeight, Decoder, Positive, Scale, weighted_indicators
from .least_squares import Factors


class Ridge(Decoder):
    """Least squares on class indicators, with an L2 penalty.

    The fastest linear decoder, and one with nothing to tune: one factorisation gives the fit for every penalty, every
    left-out training person and every shuffle of the labels. Takes ``(n_samples, n_features)``; further axes are
    flattened. `predict` gives ``(n_samples,)``, and `decision_function` ``(n_samples, n_classes)``, or ``(n_samples,)``
    for two classes. There are no probabilities.

    Parameters
    ----------
    alpha
        Strength of the penalty. `auto` takes the least squared error on left-out training people.
    class_weight
        `balanced` divides each class's indicator by its size. Or give factors on the indicators by class.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The classes, in the order of the scores.
    alpha_ : float
        The penalty that was used.
    coef_ : ndarray of shape (n_classes, n_features)
        Weights on the scaled columns.
    intercept_ : ndarray of shape (n_classes,)
        Offsets of the scores.

    Raises
    ------
    ValueError
        If the training rows hold one class, or are not finite.

    Notes
    -----
    `auto` leaves out each of the ``groups`` given to `fit`, or else each row. With three classes or more that lie on a
    line, least squares can miss the middle one; `LDA` does not.

    References
    ----------
    Hoerl and Kennard (1970), for the penalty.
    Pahikkala et al. (2006), for leaving out groups.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import Ridge
    >>> X = np.random.default_rng(0).standard_normal((60, 5))
    >>> y = np.arange(60) % 2
    >>> X[y == 1, 0] += 6
    >>> Ridge().fit(X, y, groups=np.arange(60) // 20).score(X, y)
    1.0
    """

    __metadata_request__fit = {"groups": True}
    search_space = {"alpha": {"range": [0.1, 1e6], "log": True}}

    def __init__(
        self, alpha: Positive | Literal["auto"] = "auto", class_weight: ClassWeight = "balanced", scale: Scale = "auto"
    ) -> None:
        self.alpha: float | Literal["auto"] = alpha
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def chosen(self) -> dict[str, float]:
        """Return the settings that `fit` chose, by name."""
        if self.alpha == "auto":
            return {"alpha": self.alpha_}
        return {}

    def _targets(self, labellings: np.ndarray) -> np.ndarray:
        """Give the targets, ``(n_rows, n_labellings * n_classes)``."""
        return weighted_indicators(labellings, self.class_weight, self.classes_).reshape(labellings.shape[1], -1)

    def _alphas(self, factors: Factors, targets: np.ndarray, groups: Any) -> np.ndarray:
        """Give a penalty for each column of ``targets``; the classes of a labelling share theirs."""
        if self.alpha != "auto":
            return np.full(targets.shape[1], self.alpha)
        by_labelling = targets.reshape(len(targets), -1, len(self.classes_))
        return np.repeat(factors.best_penalties(by_labelling, groups), len(self.classes_))

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """``groups`` says whose each row is."""
        scaled, codes = self._learn_inputs(X, y)
        factors = Factors.of(scaled)
        targets = self._targets(codes[None])
        alphas = self._alphas(factors, targets, groups)
        self.alpha_ = float(alphas[0])
        self.coef_ = factors.dual(targets, alphas).T @ factors.centred
        self.intercept_ = targets.mean(axis=0) - self.coef_ @ factors.centre
        return self

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return X @ self.coef_.T + self.intercept_

    def _weights(self) -> np.ndarray:
        return self.coef_

    def predict_relabelled(self, train: Any, labellings: np.ndarray, test: Any, groups: Any = None) -> np.ndarray:
        scaled, _ = self._learn_inputs(train, labellings[0])
        factors = Factors.of(scaled)
        targets = self._targets(np.searchsorted(self.classes_, labellings))
        likeness = (self._inputs(test) - factors.centre) @ factors.centred.T
        scores = likeness @ factors.dual(targets, self._alphas(factors, targets, groups)) + targets.mean(axis=0)
        return self.classes_[scores.reshape(len(scores), len(labellings), -1).argmax(axis=2).T]
