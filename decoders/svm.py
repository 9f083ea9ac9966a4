"""Support vector machines, solved by LIBSVM."""

from itertools import combinations

import numpy as np
from sklearn import config_context
from sklearn.svm import SVC

from .base import ClassWeight, Positive, Scale, class_weights
from .kernel_decoder import Gamma, KernelDecoder, KernelName


class SVM(KernelDecoder):
    """A support vector machine; with more than two classes, one for each pair votes.

    For many columns and few rows or, with the RBF kernel, for curved boundaries. Takes ``(n_samples, n_features)``, or
    a precomputed kernel ``(n_samples, n_training)``. `predict` gives ``(n_samples,)``, and `decision_function`
    ``(n_samples, n_classes)``, or ``(n_samples,)`` for two classes. There are no probabilities.

    Parameters
    ----------
    C
        Cost of a margin violation.
    kernel
        An experiment passes `precomputed` by itself for a feature with `kernel`.
    gamma
        Width of the RBF kernel, as in scikit-learn.
    class_weight
        `balanced` weighs each class by the inverse of its size.
    scale
        Standardise columns on the training rows.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels, sorted.
    pair_coef_ : ndarray of shape (n_pairs, n_training)
        Each pair's weights on the training rows; a positive score votes for its first class.
    pair_intercept_ : ndarray of shape (n_pairs,)
        Each pair's offset.
    pair_sides_ : ndarray of shape (n_pairs, n_classes)
        1 at a pair's first class, -1 at its second, 0 elsewhere.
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
        `kernel` is unknown, or a precomputed training kernel is not square.

    Notes
    -----
    The whole kernel matrix is held in memory, so `LDA` or `Logistic` suit tens of thousands of rows better.

    References
    ----------
    Chang and Lin (2011), for LIBSVM.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.decoders import SVM
    >>> X = np.random.default_rng(0).standard_normal((200, 2))
    >>> y = np.where(np.linalg.norm(X, axis=1) < 1, "inside", "outside")  # no line separates these
    >>> SVM(kernel="rbf").fit(X, y).predict([[-2, 0], [0, 0], [2, 0]]).tolist()
    ['outside', 'inside', 'outside']
    """

    search_space = {"C": {"range": [1e-4, 10.0], "log": True}}

    def __init__(
        self,
        C: Positive = 1.0,
        kernel: KernelName = "linear",
        gamma: Gamma = "scale",
        class_weight: ClassWeight = "balanced",
        scale: Scale = "auto",
    ) -> None:
        self.C = C
        self.kernel = kernel
        self.gamma = gamma
        self.class_weight: ClassWeight = class_weight
        self.scale = scale

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        return super().memory_needed(n_samples, n_features, n_classes) + 8.0 * 2 * n_samples**2

    def _fit_kernel(self, gram: np.ndarray, codes: np.ndarray) -> None:
        weights = class_weights(codes, self.class_weight)
        with config_context(assume_finite=True):
            model = SVC(C=self.C, kernel="precomputed", class_weight=dict(enumerate(weights))).fit(gram, codes)
        pairs = list(combinations(range(len(weights)), 2))
        class_of_support = codes[model.support_]
        # Each pair's machine is positive for its first class; scikit-learn flips that for two classes.
        sign = -1 if len(weights) == 2 else 1
        self.pair_coef_ = np.zeros((len(pairs), len(codes)))
        self.pair_intercept_ = sign * model.intercept_
        self.pair_sides_ = np.zeros((len(pairs), len(weights)))
        for row, (first, second) in enumerate(pairs):
            # LIBSVM gives each support vector a coefficient against every class but its own.
            of_first = (class_of_support == first) * model.dual_coef_[second - 1]
            of_second = (class_of_support == second) * model.dual_coef_[first]
            self.pair_coef_[row, model.support_] = sign * (of_first + of_second)
            self.pair_sides_[row, [first, second]] = 1, -1

    def _kernel_scores(self, cross: np.ndarray, own: np.ndarray | None) -> np.ndarray:
        margins = cross @ self.pair_coef_.T + self.pair_intercept_
        confidence = margins @ self.pair_sides_
        if len(self.pair_sides_) == 1:
            return confidence / 2
        is_first = np.maximum(self.pair_sides_, 0)
        is_second = np.maximum(-self.pair_sides_, 0)
        votes = (margins > 0) @ is_first + (margins <= 0) @ is_second
        return votes + confidence / (3 * (np.abs(confidence) + 1))  # confidence only breaks ties

    def _dual_weights(self) -> np.ndarray:
        return self.pair_sides_.T @ self.pair_coef_ / self.pair_sides_.shape[1]
