"""The least-Mahalanobis-distance classifier of Edelman et al. (2016)."""

from typing import Any, Literal

import numpy as np

from .base import Fraction, Scale
from .least_squares import Factors, group_numbers
from .pooling import best_pooling, class_deviations, pooled_spectra
from .self_tuning import SelfTuning, Settings
from .shrinkage import shrunk_spectrum, solve


class Mahalanobis(SelfTuning):
    """The class at the least Mahalanobis distance, each with its own covariance and no log-determinant.

    Meant for a few columns, such as those that `Ranked` keeps, or for many with `pooling`. Takes ``(n_samples,
    n_features)``; further axes are flattened. `predict` gives ``(n_samples,)``, and `decision_function` ``(n_samples,
    n_classes)``, or ``(n_samples,)`` for two classes. There are no probabilities.

    Parameters
    ----------
    shrinkage
        From 0 (the paper's) to 1; `auto` is Ledoit-Wolf, or is chosen together with `pooling: auto`.
    scale
        Standardise columns on the training rows.
    pooling
        How far each class's covariance moves to the pooled one, from 0 (the paper's) to 1. `auto` takes what suits
        left-out training people best.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    means_ : list of n_classes arrays of shape (n_features,)
        Each class's mean on the scaled input.
    spectra_ : list of n_classes tuples
        Each class's covariance: its axes ``(rank, n_features)``, their variances ``(rank,)``, and the variance in all
        other directions.
    chosen_ : dict
        The `pooling` and `shrinkage` that `auto` chose; empty for a given `pooling`.
    mean_, spread_ : ndarray of shape (1, n_features)
        What is subtracted from the input, and what it is then divided by; ``(1, 1)`` without scaling.

    Raises
    ------
    ValueError
        If the training rows hold one class only, or the input is not finite or changes its number of columns.

    Notes
    -----
    Without the log-determinant, a widely spread class is favoured. Without `pooling`, each covariance comes from one
    class's rows alone, and with many columns its errors swamp the difference between the means.

    ``pooling="auto"`` tries 0, 0.5, 0.9 and 1 in four folds of the ``groups`` given to `fit`, or of the rows if there
    are fewer than three groups. It keeps 1 unless another is clearly better.

    References
    ----------
    Edelman et al. (2016), for the classifier.
    Friedman (1989), for pooling.
    Ledoit and Wolf (2004), for the amount of shrinkage.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import Mahalanobis
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> Mahalanobis().fit(X, y).predict([[0, 0, 0, 0], [0, 0, 6, 0]])
    array([0, 1])
    """

    search_space = {"shrinkage": {"range": [0.01, 1.0]}}
    pooling: float | Literal["auto"] = 0.0  # for models that were exported before the option

    def __init__(
        self,
        shrinkage: Fraction | Literal["auto"] = "auto",
        scale: Scale = "auto",
        pooling: Fraction | Literal["auto"] = 0.0,
    ) -> None:
        self.shrinkage: float | Literal["auto"] = shrinkage
        self.scale = scale
        self.pooling = pooling

    def _choose(self, X: np.ndarray, labellings: np.ndarray, groups: Any) -> list[Settings]:
        if self.pooling != "auto":
            return [{} for _ in labellings]
        factors = Factors.of(X)
        numbers = group_numbers(groups, len(X))
        choices = [best_pooling(factors, codes, numbers, self.shrinkage) for codes in labellings]
        if self.shrinkage == "auto":
            return [{"pooling": pooling, "shrinkage": shrinkage} for pooling, shrinkage in choices]
        return [{"pooling": pooling} for pooling, _ in choices]

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        pooling = self._setting("pooling")
        shrinkage = self._setting("shrinkage")
        if not 0 <= pooling <= 1:
            raise ValueError(f"`pooling` is {pooling}. Give a number from 0 to 1, or 'auto'.")
        self.means_ = [X[codes == code].mean(axis=0) for code in range(codes.max() + 1)]
        by_class = class_deviations(X, codes)
        if pooling:
            self.spectra_ = pooled_spectra(by_class, pooling, shrinkage)
        else:
            self.spectra_ = [shrunk_spectrum(rows, shrinkage) for rows in by_class]

    def _scores(self, X: np.ndarray) -> np.ndarray:
        squares = []
        for mean, spectrum in zip(self.means_, self.spectra_, strict=True):
            offsets = X - mean
            squares.append((solve(spectrum, offsets) * offsets).sum(axis=1))
        return -np.sqrt(np.maximum(np.column_stack(squares), 0))
