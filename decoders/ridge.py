"""Ridge classification, whose penalty can choose itself from one factorisation."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from .base import ClassWeight, Decoder, Positive, Scale, class_weights

_PATH = np.logspace(-3, 2, 11)  # times the mean strength of a direction


@dataclass(frozen=True)
class Factors:
    """The centred rows are ``axes * sqrt(strengths) @ directions``. Nothing here depends on labels or the penalty."""

    centre: np.ndarray
    axes: np.ndarray  # (n_rows, rank)
    strengths: np.ndarray
    centred: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray) -> "Factors":
        centre = X.mean(axis=0)
        centred = X - centre
        is_wide = X.shape[1] > len(X)
        strengths, vectors = np.linalg.eigh(centred @ centred.T if is_wide else centred.T @ centred)
        kept = strengths > 1e-12 * strengths[-1]
        axes = vectors[:, kept] if is_wide else centred @ (vectors[:, kept] / np.sqrt(strengths[kept]))
        return cls(centre, axes, strengths[kept], centred)

    def dual(self, targets: np.ndarray, alphas: np.ndarray | float) -> np.ndarray:
        """Weights on the centred rows, for each column of ``targets`` with its own penalty."""
        return self.axes @ (self.axes.T @ targets / (self.strengths[:, None] + alphas))

    def held_out_residuals(self, targets: np.ndarray, alpha: float, groups: np.ndarray) -> np.ndarray:
        """Exactly those of a fit without each row's group (Pahikkala et al. 2006)."""
        n_rows = len(targets)
        shares = np.sqrt(self.strengths / (self.strengths + alpha))
        # The hat matrix is this times its transpose; the last column is the intercept.
        root = np.column_stack([self.axes * shares, np.full(n_rows, n_rows**-0.5)])
        residuals = targets - root @ (root.T @ targets)
        order = np.argsort(groups, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        if len(members) == n_rows:
            return residuals / (1 - (root**2).sum(axis=1, keepdims=True))
        for rows in members:
            own = root[rows]
            if len(rows) <= own.shape[1]:
                residuals[rows] = np.linalg.solve(np.eye(len(rows)) - own @ own.T, residuals[rows])
            else:
                residuals[rows] += own @ np.linalg.solve(np.eye(own.shape[1]) - own.T @ own, own.T @ residuals[rows])
        return residuals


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
        `balanced` divides each class's indicator by its size.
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

    search_space = {"alpha": {"range": [0.1, 1e6], "log": True}}

    def __init__(
        self, alpha: Positive | Literal["auto"] = "auto", class_weight: ClassWeight = "balanced", scale: Scale = "auto"
    ) -> None:
        self.alpha: float | Literal["auto"] = alpha
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def _targets(self, labellings: np.ndarray) -> np.ndarray:
        """``(n_rows, n_labellings * n_classes)``."""
        indicators = np.eye(len(self.classes_))
        return np.hstack([indicators[codes] * class_weights(codes, self.class_weight) for codes in labellings])

    def _alphas(self, factors: Factors, targets: np.ndarray, groups: Any) -> np.ndarray:
        """One for each column of ``targets``; the classes of a labelling share theirs."""
        if self.alpha != "auto" or not len(factors.strengths):
            return np.full(targets.shape[1], 1.0 if self.alpha == "auto" else self.alpha)
        names, numbers = np.unique([] if groups is None else groups, return_inverse=True)
        if len(names) < 3:
            numbers = np.arange(len(targets))
        path = _PATH * factors.strengths.sum() / min(factors.centred.shape)
        errors = np.array([(factors.held_out_residuals(targets, alpha, numbers) ** 2).sum(axis=0) for alpha in path])
        by_labelling = errors.reshape(len(path), -1, len(self.classes_)).sum(axis=2)
        return np.repeat(path[by_labelling.argmin(axis=0)], len(self.classes_))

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
