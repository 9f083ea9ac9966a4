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

    def idle_options(self) -> dict[str, str]:
        idle = {} if self.kernel == "rbf" else {"gamma": "it is for `kernel: rbf`"}
        if self.takes_kernel and self.scale:
            idle["scale"] = "a feature with `kernel` has no columns to scale"
        return idle

    def _learn_kernel(self, X: np.ndarray) -> None:
        if self.kernel not in ("linear", "rbf", "precomputed"):
            raise ValueError(f"Unknown kernel '{self.kernel}'. Valid choices: linear, rbf, precomputed.")
        self.rows_ = None if self.takes_kernel else X
        if self.gamma == "scale":
            total_variance = X.shape[1] * X.var()
            self.gamma_ = 1 / (total_variance or 1)
        else:
            self.gamma_ = float(self.gamma)

    def _training_kernel(self, X: np.ndarray) -> np.ndarray:
        self._learn_kernel(X)
        gram, _ = self._cross_kernel(X)
        return gram

    def _cross_kernel(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        if self.rows_ is None:
            return X, None
        if self.kernel == "rbf":
            return rbf_kernel(X, self.rows_, self.gamma_), np.ones(len(X))
        return X @ self.rows_.T, (X**2).sum(axis=1)

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        self._fit_kernel(self._training_kernel(X), codes)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        cross, own = self._cross_kernel(X)
        return self._kernel_scores(cross, own)

    def _weights(self) -> np.ndarray | None:
        if self.kernel == "rbf":
            return None
        dual = self._dual_weights()
        return dual if self.rows_ is None else dual @ self.rows_

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        gram = self._training_kernel(train)
        cross, own = self._cross_kernel(test)
        winners = []
        for codes in labellings:
            self._fit_kernel(gram, codes)
            winners.append(self._kernel_scores(cross, own).argmax(axis=1))
        return np.array(winners)
