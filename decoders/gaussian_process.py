"""Multiclass Gaussian process classification (Rasmussen and Williams 2006, section 3.5)."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import optimize, special
from scipy.linalg import lapack

from .base import ClassWeight, NotNegative, Positive, ProbabilisticDecoder, Scale
from .kernel_decoder import Gamma, KernelDecoder, KernelName

_LOG_SCALE_RANGE = (-4.0, 9.0)  # around the scale that gives the latent functions unit variance


@dataclass
class Posterior:
    """The Laplace approximation. ``precisions`` and ``coupling`` are the book's E and the inverse of their sum."""

    dual: np.ndarray
    precisions: np.ndarray
    coupling: np.ndarray
    log_evidence: float


def _inverse(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse of a positive definite matrix, and half its log-determinant."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise ValueError("The kernel is not positive semi-definite.")
    lower, _ = lapack.dpotri(factor, lower=True)
    inverse = lower + np.tril(lower, -1).T
    return inverse, float(np.log(np.diag(factor)).sum())


def _objective(dual: np.ndarray, latent: np.ndarray, targets: np.ndarray) -> float:
    peak = latent.max(axis=0)
    log_normalisers = peak + np.log(np.exp(latent - peak).sum(axis=0))
    penalised_fit = ((targets - dual / 2) * latent).sum()
    return float(penalised_fit - log_normalisers.sum())


def laplace_posterior(gram: np.ndarray, targets: np.ndarray, start: np.ndarray | None = None) -> Posterior:
    """Newton's method for the mode under a softmax likelihood. ``targets`` is one-hot, ``(n_classes, n)``."""
    dual = np.zeros_like(targets) if start is None else start
    latent = dual @ gram
    identity = np.eye(len(gram))
    objective = _objective(dual, latent, targets)
    while True:
        probabilities = special.softmax(latent, axis=0)
        roots = np.sqrt(probabilities)
        outers = roots[:, :, None] * roots[:, None, :]
        inverses, determinants = zip(*(_inverse(identity + outer * gram) for outer in outers), strict=True)
        precisions = outers * np.array(inverses)
        coupling, determinant = _inverse(precisions.sum(axis=0))
        # b and c are the book's, from its algorithm 3.3.
        b = probabilities * (latent - (probabilities * latent).sum(axis=0)) + targets - probabilities
        c = (precisions @ (b @ gram)[:, :, None])[:, :, 0]
        step = b - c + precisions @ (coupling @ c.sum(axis=0)) - dual
        change = step @ gram
        # A full step may overshoot.
        length = 1.0
        while True:
            reached = _objective(dual + length * step, latent + length * change, targets)
            overshoots = reached < objective
            if not overshoots or length <= 1e-4:
                break
            length /= 2
        gain = reached - objective
        dual = dual + length * step
        latent = latent + length * change
        objective = reached
        if gain < 1e-7:
            log_evidence = objective - sum(determinants) - determinant
            return Posterior(dual=dual, precisions=precisions, coupling=coupling, log_evidence=log_evidence)


@cache
def _normal_points(n_classes: int) -> np.ndarray:
    from scipy.stats import qmc

    half = special.ndtri(qmc.Sobol(n_classes, rng=0).random(512))
    return np.vstack([half, -half])


class GaussianProcess(KernelDecoder, ProbabilisticDecoder):
    """A Gaussian process with one latent function for each class, a softmax and the Laplace approximation.

    For probabilities that allow for the model's own uncertainty, with the strength of the prior chosen without
    validation. Takes ``(n_samples, n_features)``, or a precomputed kernel ``(n_samples, n_training)``. `predict` gives
    ``(n_samples,)`` and `predict_proba` ``(n_samples, n_classes)``.

    Parameters
    ----------
    kernel
        An experiment passes `precomputed` by itself for a feature with `kernel`.
    kernel_scale
        Factor on the kernel; `auto` maximises the marginal likelihood.
    bias
        Prior variance of each class's offset.
    gamma
        Width of the RBF kernel, as in scikit-learn.
    class_weight
        `balanced` divides the probabilities by their means over the training rows.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    kernel_scale_ : float
        The factor on the kernel.
    log_marginal_likelihood_ : float
        Its Laplace approximation, at that factor.
    dual_ : ndarray of shape (n_classes, n_training)
        Weights on the training rows that give the latent means.
    precisions_ : ndarray of shape (n_classes, n_training, n_training)
        With `coupling_`, what gives the latent covariances.
    coupling_ : ndarray of shape (n_training, n_training)
        The inverse of the summed `precisions_`.
    typical_variance_ : float
        The mean of the training kernel's diagonal.
    class_weights_ : ndarray of shape (n_classes,)
        Factors on the probabilities.
    rows_ : ndarray of shape (n_training, n_features), or None
        The scaled training rows; None with a precomputed kernel.
    gamma_ : float
        The `gamma` in use.
    mean_, spread_ : ndarray of shape (1, n_features)
        What is subtracted from the input, and what it is then divided by; ``(1, 1)`` without scaling.

    Raises
    ------
    ValueError
        If the training rows hold one class only, or the input is not finite or changes its number of columns. Also if
        `kernel` is unknown, or a precomputed training kernel is not square, or is too far from positive semi-definite
        to be factorised.

    Notes
    -----
    Time grows with the cube of the training rows and memory with their square, so it is a poor choice beyond a few
    thousand.

    References
    ----------
    Rasmussen and Williams (2006), section 3.5.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import GaussianProcess
    >>> X = np.random.default_rng(0).standard_normal((100, 4))
    >>> y = np.arange(100) % 2
    >>> X[y == 1, 2] += 6  # the classes differ in the third column
    >>> process = GaussianProcess().fit(X, y)
    >>> first, between, second = process.predict_proba([[0, 0, 0, 0], [0, 0, 3, 0], [0, 0, 6, 0]])[:, 1]
    >>> bool(first < 0.1 < between < 0.9 < second)
    True
    """

    search_space = {"kernel": {"choices": ["linear", "rbf"]}}

    def __init__(
        self,
        kernel: KernelName = "linear",
        kernel_scale: Positive | Literal["auto"] = "auto",
        bias: NotNegative = 1.0,
        gamma: Gamma = "scale",
        class_weight: ClassWeight = "balanced",
        scale: Scale = "auto",
    ) -> None:
        self.kernel = kernel
        self.kernel_scale = kernel_scale
        self.bias = bias
        self.gamma = gamma
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        return super().memory_needed(n_samples, n_features, n_classes) + 8.0 * (5 * n_classes + 6) * n_samples**2

    def _best_scale(self, gram: np.ndarray, targets: np.ndarray) -> tuple[float, np.ndarray]:
        modes: dict[float, np.ndarray] = {}

        def cost(log_scale: float) -> float:
            nearest = min(modes, key=lambda tried: abs(tried - log_scale), default=None)
            start = None if nearest is None else modes[nearest] * np.exp(min(0, nearest - log_scale))
            factor = np.exp(log_scale) / self.typical_variance_
            posterior = laplace_posterior(factor * gram + self.bias, targets, start)
            modes[log_scale] = posterior.dual
            return -posterior.log_evidence

        best = optimize.minimize_scalar(cost, bounds=_LOG_SCALE_RANGE, method="bounded", options={"xatol": 0.3}).x
        return float(np.exp(best) / self.typical_variance_), modes[best]

    def _fit_kernel(self, gram: np.ndarray, codes: np.ndarray) -> None:
        targets = np.eye(codes.max() + 1)[codes].T
        self.typical_variance_ = float(np.diag(gram).mean()) or 1.0
        if self.kernel_scale == "auto":
            self.kernel_scale_, start = self._best_scale(gram, targets)
        else:
            self.kernel_scale_ = float(self.kernel_scale)
            start = None
        posterior = laplace_posterior(self.kernel_scale_ * gram + self.bias, targets, start)
        self.dual_ = posterior.dual
        self.precisions_ = posterior.precisions
        self.coupling_ = posterior.coupling
        self.log_marginal_likelihood_ = posterior.log_evidence
        self.class_weights_ = np.ones(len(targets))
        if self.class_weight == "balanced" and np.ptp(targets.sum(axis=1)):
            # The model's own base rates, which for a rare class lie well above its share of the rows.
            rows = slice(None, None, len(gram) // 256 + 1)
            rates = np.exp(self._kernel_scores(gram[rows], np.diag(gram)[rows])).mean(axis=0)
            self.class_weights_ = 1 / (len(rates) * rates)

    def _kernel_scores(self, cross: np.ndarray, own: np.ndarray | None) -> np.ndarray:
        # scikit-learn's precomputed form lacks a new row's own variance; for normalised kernels this is exact.
        own_variance = self.typical_variance_ if own is None else own
        prior = self.kernel_scale_ * own_variance + self.bias
        cross = self.kernel_scale_ * cross + self.bias
        n_classes = len(self.dual_)
        projected = cross @ self.precisions_
        covariances = np.einsum("ctn,dtn->tcd", projected @ self.coupling_, projected)
        unexplained = prior - (projected * cross).sum(axis=2)
        covariances += np.eye(n_classes) * unexplained.T[:, :, None]
        variances, axes = np.linalg.eigh(covariances)
        deviations = np.sqrt(np.maximum(variances, 0))
        roots = (axes * deviations[:, None, :]) @ axes.transpose(0, 2, 1)
        means = cross @ self.dual_.T
        draws = means[:, None, :] + _normal_points(n_classes) @ roots
        probabilities = special.softmax(draws, axis=2).mean(axis=1)
        return np.log(probabilities * self.class_weights_ + 1e-300)

    def _dual_weights(self) -> np.ndarray:
        return self.kernel_scale_ * self.dual_
