"""The least-Mahalanobis-distance classifier of Edelman et al. (2016)."""

from typing import Literal

import numpy as np

from .base import Decoder, Fraction, Scale
from .shrinkage import shrunk_spectrum, solve


class Mahalanobis(Decoder):
    """The class at the least Mahalanobis distance, each with its own covariance and no log-determinant.

    Parameters
    ----------
    shrinkage
        From 0 (the paper's) to 1; `auto` is Ledoit-Wolf.
    scale
        Standardise columns on the training rows.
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
