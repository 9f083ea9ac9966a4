"""The least-Mahalanobis-distance classifier of Edelman et al. (2016)."""

from typing import Literal

import numpy as np

from .base import Decoder, Fraction, Scale
from .shrinkage import shrunk_spectrum, solve


class Mahalanobis(Decoder):
    """The class at the least Mahalanobis distance, each with its own covariance and no log-determinant.

    Meant for a few columns, such as those that `Ranked` keeps. Takes ``(n_samples, n_features)``; further axes are
    flattened. `predict` gives ``(n_samples,)``, and `decision_function` ``(n_samples, n_classes)``, or ``(n_samples,)``
    for two classes. There are no probabilities.

    Parameters
    ----------
    shrinkage
        From 0 (the paper's) to 1; `auto` is Ledoit-Wolf.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    means_ : list of n_classes arrays of shape (n_features,)
        Each class's mean on the scaled input.
    spectra_ : list of n_classes tuples
        Each class's covariance: its axes ``(rank, n_features)``, their variances ``(rank,)``, and the variance in all
        other directions.
    mean_, spread_ : ndarray of shape (1, n_features)
        What is subtracted from the input, and what it is then divided by; ``(1, 1)`` without scaling.

    Raises
    ------
    ValueError
        If the training rows hold one class only, or the input is not finite or changes its number of columns.

    Notes
    -----
    Without the log-determinant, a widely spread class is favoured. Each covariance comes from one class's rows alone,
    so `LDA` is safer with many columns.

    References
    ----------
    Edelman et al. (2016), for the classifier.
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

    def __init__(self, shrinkage: Fraction | Literal["auto"] = "auto", scale: Scale = "auto") -> None:
        self.shrinkage: float | Literal["auto"] = shrinkage
        self.scale = scale

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        members = [X[codes == code] for code in range(codes.max() + 1)]
        self.means_ = [rows.mean(axis=0) for rows in members]
        # A class of one sample has no spread of its own, so it borrows that of all samples.
        members = [rows if np.ptp(rows, axis=0).any() else X for rows in members]
        self.spectra_ = []
        for rows in members:
            centred = rows - rows.mean(axis=0)
            unbiased = centred * np.sqrt(len(rows) / (len(rows) - 1))
            self.spectra_.append(shrunk_spectrum(unbiased, self.shrinkage))

    def _scores(self, X: np.ndarray) -> np.ndarray:
        squares = []
        for mean, spectrum in zip(self.means_, self.spectra_, strict=True):
            offsets = X - mean
            squares.append((solve(spectrum, offsets) * offsets).sum(axis=1))
        return -np.sqrt(np.maximum(np.column_stack(squares), 0))
