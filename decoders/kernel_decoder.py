"""The kernel side of the SVM and the Gaussian process."""

from typing import Literal

import numpy as np
from sklearn.metrics.pairwise import rbf_kernel

from .base import Decoder, Positive

KernelName = Literal["linear", "rbf", "precomputed"]
Gamma = Positive | Literal["scale"]


class KernelDecoder(Decoder):
    """Subclasses work on kernel matrices alone, so that one matrix serves every permutation."""

    kernel: KernelName
    gamma: Gamma

    def _fit_kernel(self, gram: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def _kernel_scores(self, cross: np.ndarray, own: np.ndarray | None) -> np.ndarray:
        """From the kernel between new and training rows, and of each new row with itself if that is known."""
        raise NotImplementedError

    def _dual_weights(self) -> np.ndarray:
        """``(n_classes, n_training_rows)``"""
        raise NotImplementedError

    def _training_kernel(self, X: np.ndarray) -> np.ndarray:
        if self.kernel not in ("linear", "rbf", "precomputed"):
            raise ValueError(f"Unknown kernel '{self.kernel}'. Valid choices: linear, rbf, precomputed.")
        self.rows_ = None if self.takes_kernel else X
        self.gamma_ = 1 / (X.shape[1] * X.var() or 1) if self.gamma == "scale" else float(self.gamma)
        return self._cross_kernel(X)[0]

    def _cross_kernel(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        if self.rows_ is None:
            return X, None
        if self.kernel == "rbf":
            return rbf_kernel(X, self.rows_, self.gamma_), np.ones(len(X))
        return X @ self.rows_.T, (X**2).sum(axis=1)

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self._fit_kernel(self._training_kernel(X), codes)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        return self._kernel_scores(*self._cross_kernel(X))

    def _weights(self) -> np.ndarray | None:
        if self.kernel == "rbf":
            return None
        return self._dual_weights() if self.rows_ is None else self._dual_weights() @ self.rows_

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        gram, cross = self._training_kernel(train), self._cross_kernel(test)
        winners = []
        for codes in labellings:
            self._fit_kernel(gram, codes)
            winners.append(self._kernel_scores(*cross).argmax(axis=1))
        return np.array(winners)
