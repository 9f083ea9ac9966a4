"""Gaussian process regression, with the noise and the kernel's scale that make the training targets most likely."""

from typing import Any, Literal

import numpy as np
from scipy import optimize, stats

from ..base import NotNegative, Positive, Scale
from ..kernel_decoder import Gamma, KernelName
from .base import KernelRegressor

_LOG_RATIOS = (-12.0, 12.0)  # of the kernel's variance to the noise's
_Z = float(stats.norm.ppf(0.975))


class GaussianProcessRegressor(KernelRegressor):
    """A Gaussian process: `gaussian_process` for a number, with a predictive interval for each sample.

    Takes ``(n_samples, n_features)``, or a precomputed kernel ``(n_samples, n_training)``. One eigendecomposition
    serves every noise and scale that is tried.

    Parameters
    ----------
    kernel
        An experiment passes `precomputed` by itself for a feature with `kernel`.
    kernel_scale
        Factor on the kernel, for the standardised target. `auto` maximises the marginal likelihood.
    bias
        Prior variance of the offset.
    gamma
        Width of the RBF kernel, as in scikit-learn.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    kernel_scale_, noise_ : float
        The factor on the kernel and the noise's variance, for the standardised target.
    dual_ : ndarray of shape (n_training,)
        Weights on the training rows.

    Raises
    ------
    ValueError
        If the input is not finite, `kernel` is unknown, or a precomputed training kernel is not square.

    Notes
    -----
    The intervals take every row for independent. A new person differs from the others as a whole, so check the
    `coverage` in an experiment's summary.

    References
    ----------
    Rasmussen, C. E. and Williams, C. K. I. (2006). Gaussian Processes for Machine Learning, chapter 2. MIT Press.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import GaussianProcessRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((500, 2))
    >>> process = GaussianProcessRegressor().fit(X, 3 * X[:, 0] + rng.standard_normal(500))
    >>> process.predict_interval([[1, 0]]).round()
    array([[1., 5.]])
    """

    def __init__(
        self,
        kernel: KernelName = "linear",
        kernel_scale: Positive | Literal["auto"] = "auto",
        bias: NotNegative = 1.0,
        gamma: Gamma = "scale",
        scale: Scale = "auto",
    ) -> None:
        self.kernel = kernel
        self.kernel_scale: float | Literal["auto"] = kernel_scale
        self.bias = bias
        self.gamma = gamma
        self.scale = scale

    def chosen(self) -> dict[str, float]:
        """Return the settings that `fit` chose, by name."""
        chosen = {"noise": self.noise_}
        if self.kernel_scale == "auto":
            chosen["kernel_scale"] = self.kernel_scale_
        return chosen

    def _spectrum(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the training kernel's eigenvalues and eigenvectors, leaving out those that must be zero."""
        if self.kernel == "linear" and X.shape[1] < len(X):
            axes, roots, _ = np.linalg.svd(X, full_matrices=False)
            return roots**2, axes
        strengths, axes = np.linalg.eigh(self._cross_kernel(X))
        return np.maximum(strengths, 0), axes

    def _most_likely(self, strengths: np.ndarray, along: np.ndarray, y: np.ndarray) -> tuple[float, float]:
        """Find the kernel's scale and the noise. At a given ratio of the two, the best noise has a closed form."""
        outside = max(y @ y - along @ along, 0)

        def settings_and_cost(log_ratio: float) -> tuple[float, float, float]:
            ratio = np.exp(log_ratio) / self.typical_variance_
            squares = (along**2 / (1 + ratio * strengths)).sum() + outside + 1e-12
            noise = squares / len(y) if self.kernel_scale == "auto" else self.kernel_scale / ratio
            return ratio * noise, noise, squares / noise + len(y) * np.log(noise) + np.log1p(ratio * strengths).sum()

        tried = np.linspace(*_LOG_RATIOS, 25)
        start = tried[np.argmin([settings_and_cost(each)[2] for each in tried])]
        best: Any = optimize.minimize_scalar(lambda each: settings_and_cost(each)[2], bounds=(start - 1, start + 1))
        kernel_scale, noise, _ = settings_and_cost(best.x)
        return float(kernel_scale), float(noise)

    def _solved(self, columns: np.ndarray) -> np.ndarray:
        """Divide ``columns`` by the covariance of the training targets, without the offset."""
        shares = self.kernel_scale_ * self.strengths_ / (self.kernel_scale_ * self.strengths_ + self.noise_)
        return (columns - self.axes_ @ (shares[:, None] * (self.axes_.T @ columns))) / self.noise_

    def _solved_with_offset(self, columns: np.ndarray) -> np.ndarray:
        solved = self._solved(columns)
        of_ones = self._solved(np.ones((len(columns), 1)))
        return solved - of_ones * solved.sum(axis=0) * self.bias / (1 + self.bias * of_ones.sum())

    def _fit(self, X: np.ndarray, y: np.ndarray, groups: Any) -> None:
        self._learn_kernel(X)
        self.strengths_, self.axes_ = self._spectrum(X)
        self.typical_variance_ = float(self.strengths_.sum() / len(y)) or 1.0
        self.kernel_scale_, self.noise_ = self._most_likely(self.strengths_, self.axes_.T @ y, y)
        weights = self._solved_with_offset(y[:, None])[:, 0]
        self.dual_ = self.kernel_scale_ * weights
        self.intercept_ = self.bias * float(weights.sum())

    def _predict(self, X: np.ndarray) -> np.ndarray:
        return self._cross_kernel(X) @ self.dual_ + self.intercept_

    def predict_interval(self, X: Any) -> np.ndarray:
        """Give the limits of each sample's 95% predictive interval, ``(n_samples, 2)``."""
        rows = self._inputs(X)
        # A precomputed kernel lacks a new row's own variance, so the typical one stands in.
        own = (rows**2).sum(axis=1) if self.kernel == "linear" else self.typical_variance_
        cross = (self.kernel_scale_ * self._cross_kernel(rows) + self.bias).T
        explained = (cross * self._solved_with_offset(cross)).sum(axis=0)
        variance = np.maximum(self.kernel_scale_ * own + self.bias - explained, 0) + self.noise_
        reach = _Z * np.sqrt(variance) * self.target_spread_
        return self.predict(X)[:, None] + reach[:, None] * [-1, 1]
