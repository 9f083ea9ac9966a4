"""Multiclass Gaussian process classification (Rasmussen and Williams 2006, section 3.5)."""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge
from scipy import linalg, optimize, special

from .base import ClassWeight, Decoder, NotNegative, Positive, ProbabilisticDecoder, Scale, class_weights
from .kernel_decoder import Gamma, KernelDecoder, KernelName
from .laplace import contrasts_of, laplace_posterior, two_class_posterior, weight_posterior

_LOG_SCALE_RANGE = (-4.0, 9.0)  # around the scale that gives the latent functions unit variance
_ROWS_FOR_BASE_RATES = 256
Landmarks = Annotated[int, Ge(2)] | None
# From a factor on the kernel, and the posterior at the nearest factor tried so far with the ratio of the two.
Inference = Callable[[float, Any, float], Any]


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
        `balanced` divides the probabilities by their means over the training rows. Or give factors on them by class.
    scale
        Standardise columns on the training rows.
    landmarks
        With more training rows than this, approximate the kernel from so many of them, evenly spaced (Nyström).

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
    precisions_, coupling_, roots_, factor_, weights_ : ndarray or None
        The rest of the posterior, in whichever form of `decoders.laplace` was the cheapest.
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
    With a linear kernel on few columns, or with `landmarks`, time and memory grow in step with the training rows.
    Otherwise time grows with their cube and memory with their square, which suits a few thousand at the most.

    References
    ----------
    Rasmussen and Williams (2006), sections 3.4 and 3.5, and 8.3.4 for `landmarks`.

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
    # For models that were exported before these:
    landmarks: Landmarks = None
    weights_: Any = None

    precisions_: Any
    coupling_: Any
    roots_: Any
    factor_: Any

    def __init__(
        self,
        kernel: KernelName = "linear",
        kernel_scale: Positive | Literal["auto"] = "auto",
        bias: NotNegative = 1.0,
        gamma: Gamma = "scale",
        class_weight: ClassWeight = "balanced",
        scale: Scale = "auto",
        landmarks: Landmarks = None,
    ) -> None:
        self.kernel = kernel
        self.kernel_scale = kernel_scale
        self.bias = bias
        self.gamma = gamma
        self.class_weight: ClassWeight = class_weight
        self.scale = scale
        self.landmarks = landmarks

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        needed = super().memory_needed(n_samples, n_features, n_classes)
        if n_columns := self._n_columns(n_samples, n_features, n_classes):
            return needed + 8.0 * 3 * n_columns * (n_samples + n_columns * (n_classes - 1) ** 2)
        n_squares = 6 if n_classes == 2 else 5 * n_classes + 6
        return needed + 8.0 * n_squares * n_samples**2

    def chosen(self) -> dict[str, float]:
        """Return the settings that `fit` chose, by name."""
        if self.kernel_scale == "auto":
            return {"kernel_scale": self.kernel_scale_}
        return {}

    def _n_columns(self, n_samples: int, n_features: int, n_classes: int) -> int | None:
        """How many columns stand for the kernel, if working on those is asked for or is the faster way."""
        n_landmarks = self.landmarks if self.landmarks and self.landmarks < n_samples else None
        is_narrow = 2 * (n_classes - 1) * n_features < (n_samples if n_classes == 2 else 3 * n_samples)
        if self.kernel == "linear" and (n_features <= n_landmarks if n_landmarks else is_narrow):
            return n_features
        return n_landmarks

    def _at_best_scale(self, infer: Inference) -> Any:
        if self.kernel_scale != "auto":
            self.kernel_scale_ = float(self.kernel_scale)
            return infer(self.kernel_scale_, None, 1.0)
        modes: dict[float, Any] = {}
        best = None

        def cost(log_scale: float) -> float:
            nonlocal best
            nearest = min(modes, key=lambda tried: abs(tried - log_scale), default=log_scale)
            factor = float(np.exp(log_scale)) / self.typical_variance_
            posterior = infer(factor, modes.get(nearest), np.exp(log_scale - nearest))
            modes[log_scale] = getattr(posterior, "weights", posterior.dual)
            if best is None or posterior.log_evidence >= best.log_evidence:
                best = posterior
                self.kernel_scale_ = factor
            return -posterior.log_evidence

        optimize.minimize_scalar(cost, bounds=_LOG_SCALE_RANGE, method="bounded", options={"xatol": 0.3})
        return best

    def _keep(self, posterior: Any) -> None:
        self.dual_ = posterior.dual
        self.log_marginal_likelihood_ = posterior.log_evidence
        for name in ("precisions", "coupling", "roots", "factor", "weights"):
            setattr(self, f"{name}_", getattr(posterior, name, None))

    def _balance(self, codes: np.ndarray, scores_of: Callable[[slice], np.ndarray]) -> None:
        if self.class_weight != "balanced":
            self.class_weights_ = class_weights(codes, self.class_weight, self.classes_)
            return
        counts = np.bincount(codes)
        self.class_weights_ = np.ones(len(counts))
        if np.ptp(counts):
            # The model's own base rates, which for a rare class lie well above its share of the rows.
            rates = np.exp(scores_of(slice(None, None, len(codes) // _ROWS_FOR_BASE_RATES + 1))).mean(axis=0)
            self.class_weights_ = 1 / (len(rates) * rates)

    def _fit_kernel(self, gram: np.ndarray, codes: np.ndarray) -> None:
        targets = np.eye(codes.max() + 1)[codes].T
        posterior_of = two_class_posterior if len(targets) == 2 else laplace_posterior

        def infer(factor: float, dual: Any, ratio: float) -> Any:
            return posterior_of(factor * gram + self.bias, targets, None if dual is None else dual / max(1, ratio))

        self.typical_variance_ = float(np.diag(gram).mean()) or 1.0
        self._keep(self._at_best_scale(infer))
        self._balance(codes, lambda rows: self._kernel_scores(gram[rows], np.diag(gram)[rows]))

    def _choose_landmarks(self, X: np.ndarray, count: int) -> None:
        self.landmark_rows_ = np.linspace(0, len(X) - 1, count).round().astype(int)
        self.rows_ = None if self.takes_kernel else X[self.landmark_rows_]
        strengths, axes = np.linalg.eigh(self._at_landmarks(X[self.landmark_rows_])[0])
        kept = strengths > 1e-10 * strengths[-1]
        self.projection_ = axes[:, kept] / np.sqrt(strengths[kept])

    def _at_landmarks(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        return (X[:, self.landmark_rows_], None) if self.takes_kernel else self._cross_kernel(X)

    def _columns(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Columns whose inner products are the kernel, and each row's variance that they leave out."""
        if self.projection_ is None:
            return X, np.zeros(len(X))
        cross, own = self._at_landmarks(X)
        columns = cross @ self.projection_
        left_out = (self.typical_variance_ if own is None else own) - (columns**2).sum(axis=1)
        return columns, np.maximum(left_out, 0)

    def _with_offset(self, columns: np.ndarray) -> np.ndarray:
        return np.column_stack([columns, np.ones(len(columns))]) if self.bias else columns

    def _variances(self, factor: float, n_columns: int) -> np.ndarray:
        return np.array([factor] * n_columns + [self.bias] * bool(self.bias))

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        targets = np.eye(codes.max() + 1)[codes].T
        n_columns = self._n_columns(len(X), X.shape[1], len(targets))
        self.projection_ = None
        if n_columns is None:
            super()._fit(X, codes)
            return
        self._learn_kernel(X)
        own_variances = {"linear": (X**2).sum(axis=1), "rbf": np.ones(1)}.get(self.kernel)
        self.typical_variance_ = float(np.mean(np.diag(X) if own_variances is None else own_variances)) or 1.0
        if self.kernel != "linear" or n_columns < X.shape[1]:
            self._choose_landmarks(X, n_columns)
        columns, _ = self._columns(X)
        design = self._with_offset(columns)

        def infer(factor: float, weights: Any, ratio: float) -> Any:
            return weight_posterior(design, self._variances(factor, columns.shape[1]), targets, weights)

        self._keep(self._at_best_scale(infer))
        self._balance(codes, lambda rows: self._scores(X[rows]))

    def _log_probabilities(self, means: np.ndarray, covariances: np.ndarray) -> np.ndarray:
        variances, axes = np.linalg.eigh(covariances)
        deviations = np.sqrt(np.maximum(variances, 0))
        roots = (axes * deviations[:, None, :]) @ axes.transpose(0, 2, 1)
        draws = means[:, :, None] + roots @ _normal_points(len(self.dual_)).T
        probabilities = special.softmax(draws, axis=1).mean(axis=2)
        return np.log(probabilities * self.class_weights_ + 1e-300)

    def _kernel_scores(self, cross: np.ndarray, own: np.ndarray | None) -> np.ndarray:
        # scikit-learn's precomputed form lacks a new row's own variance; for normalised kernels this is exact.
        own_variance = np.full(len(cross), self.typical_variance_) if own is None else own
        prior = self.kernel_scale_ * own_variance + self.bias
        cross = self.kernel_scale_ * cross + self.bias
        covariances = np.eye(len(self.dual_)) * prior[:, None, None]
        if self.precisions_ is None:
            solved = linalg.solve_triangular(self.factor_, (cross * self.roots_).T, lower=True, check_finite=False)
            covariances -= np.array([[1, -1], [-1, 1]]) * (solved**2).sum(axis=0)[:, None, None]
        else:
            projected = cross @ self.precisions_
            covariances += np.einsum("ctn,dtn->tcd", projected @ self.coupling_, projected)
            covariances -= np.eye(len(self.dual_)) * (projected * cross).sum(axis=2).T[:, :, None]
        return self._log_probabilities(cross @ self.dual_.T, covariances)

    def _scores(self, X: np.ndarray) -> np.ndarray:
        if self.weights_ is None:
            return super()._scores(X)
        columns, left_out = self._columns(X)
        design = self._with_offset(columns)
        contrasts = contrasts_of(len(self.dual_))
        by_class = np.einsum("kc,td->kdtc", contrasts, design).reshape(len(self.factor_), -1)
        solved = linalg.solve_triangular(self.factor_, by_class, lower=True, check_finite=False)
        solved = solved.reshape(-1, len(X), len(self.dual_))
        covariances = solved.transpose(1, 2, 0) @ solved.transpose(1, 0, 2)
        covariances += np.eye(len(self.dual_)) * self.kernel_scale_ * left_out[:, None, None]
        return self._log_probabilities(design @ self.weights_.T @ contrasts, covariances)

    def _dual_weights(self) -> np.ndarray:
        return self.kernel_scale_ * self.dual_

    def _weights(self) -> np.ndarray | None:
        if self.weights_ is None or self.kernel == "rbf":
            return super()._weights()
        by_class = contrasts_of(len(self.dual_)).T @ self.weights_
        on_columns = by_class[:, :-1] if self.bias else by_class
        if self.projection_ is None:
            return on_columns
        on_landmarks = on_columns @ self.projection_.T
        if self.rows_ is not None:
            return on_landmarks @ self.rows_
        on_rows = np.zeros_like(self.dual_)
        on_rows[:, self.landmark_rows_] = on_landmarks
        return on_rows

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        has_columns = self._n_columns(len(train), train.shape[1], len(self.classes_))
        return (Decoder if has_columns else KernelDecoder)._relabelled(self, train, labellings, test)
