"""Support vector machines."""

import warnings
from itertools import combinations
from typing import Any, Literal

import numpy as np
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC

from .base import ClassWeight, Positive, Scale, class_weights, weighted_indicators
from .interior_point import solve_dual
from .kernel_decoder import Gamma, KernelDecoder, KernelName
from .least_squares import Factors, group_numbers, rows_to_choose_on
from .low_rank import kernel_columns, reproduces
from .many_machines import solve_machines
from .self_tuning import SelfTuning, Settings

_STEPS_FOR_EACH_ROW = 4  # LIBSVM needs fewer unless the classes overlap and C is large
_UNLIMITED = -1
# Solving side by side pays for at least so many labellings of at most so many rows.
_MANY_LABELLINGS = 20
_FEW_ROWS = 150
_LEAST_SPREAD = 0.5  # of the training rows' scores, where the margin is 1


def _raised_to_the_margin(cost: float, factors: Factors, targets: np.ndarray) -> float:
    """Raise a cost in steps until the scores of the training rows come near the margin."""
    # Below that cost, every row has the whole of it as its weight.
    scores = factors.strengths[:, None] * (factors.axes.T @ targets)
    spread = cost * np.sqrt(2 * scores.var(axis=1, ddof=1).sum() / len(targets))
    if not 1e-12 < spread < _LEAST_SPREAD:
        return cost
    return cost * 10 ** (np.ceil(4 * np.log10(_LEAST_SPREAD / spread)) / 4)


def _libsvm(gram: np.ndarray, signs: np.ndarray, costs: np.ndarray, most_steps: int) -> SVC:
    is_second = signs < 0
    weights = {0: costs[~is_second][0], 1: costs[is_second][0]}
    with config_context(assume_finite=True, skip_parameter_validation=True), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return SVC(kernel="precomputed", class_weight=weights, max_iter=most_steps).fit(gram, is_second.astype(int))


def _machine(gram: np.ndarray, signs: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, float]:
    """Solve for two classes: the signed weights on the rows, and the offset."""
    model = _libsvm(gram, signs, costs, max(1000, _STEPS_FOR_EACH_ROW * len(gram)))
    if model.fit_status_:
        columns, _ = kernel_columns(gram)
        is_narrow = columns.shape[1] < 0.6 * len(gram)
        if is_narrow and reproduces(columns, gram) and (solution := solve_dual(columns, signs, costs)):
            return solution
        model = _libsvm(gram, signs, costs, _UNLIMITED)
    weights = np.zeros(len(gram))
    weights[model.support_] = -model.dual_coef_[0]
    return weights, -float(model.intercept_[0])


class SVM(SelfTuning, KernelDecoder):
    """A support vector machine; with more than two classes, one for each pair votes.

    For many columns and few rows or, with the RBF kernel, for curved boundaries. Takes ``(n_samples, n_features)``, or
    a precomputed kernel ``(n_samples, n_training)``. `predict` gives ``(n_samples,)``, and `decision_function`
    ``(n_samples, n_classes)``, or ``(n_samples,)`` for two classes. There are no probabilities.

    Parameters
    ----------
    C
        Cost of a margin violation. `auto` takes the one that suits left-out training people best.
    kernel
        An experiment passes `precomputed` by itself for a feature with `kernel`.
    gamma
        Width of the RBF kernel, as in scikit-learn.
    class_weight
        `balanced` weighs each class by the inverse of its size. Or give weights by class, 1 if not named.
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
    chosen_ : dict
        The `C` that `auto` chose; empty for a given one.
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

    `auto` judges each cost by the least-squares SVM with the same kernel, for which leaving out each of the ``groups``
    given to `fit` needs no refitting. With fewer than three groups, it leaves out each row. It takes no cost so low
    that no row reaches the margin, since the offset would then be arbitrary.

    References
    ----------
    Chang and Lin (2011), for LIBSVM.
    Suykens and Vandewalle (1999), for the least-squares SVM.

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
        C: Positive | Literal["auto"] = 1.0,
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

    def _choose(self, X: np.ndarray, labellings: np.ndarray, groups: Any) -> list[Settings]:
        if self.C != "auto":
            return [{} for _ in labellings]
        if self.kernel == "linear":
            rows = rows_to_choose_on(*X.shape)
            columns = X[rows]
        else:
            rows = rows_to_choose_on(len(X), len(X))
            columns, _ = kernel_columns(self._training_kernel(X)[rows][:, rows])
        factors = Factors.of(columns)
        targets = weighted_indicators(labellings, self.class_weight, self.classes_)[rows]
        costs = 1 / factors.best_penalties(targets, group_numbers(groups, len(X))[rows])
        for row, cost in enumerate(costs):
            costs[row] = _raised_to_the_margin(cost, factors, targets[:, row])
        return [{"C": float(cost)} for cost in costs]

    def _fit_kernel(self, gram: np.ndarray, codes: np.ndarray) -> None:
        costs = self._setting("C") * class_weights(codes, self.class_weight, self.classes_)
        pairs = list(combinations(range(len(costs)), 2))
        self.pair_coef_ = np.zeros((len(pairs), len(codes)))
        self.pair_intercept_ = np.zeros(len(pairs))
        self.pair_sides_ = np.zeros((len(pairs), len(costs)))
        for number, pair in enumerate(pairs):
            self.pair_sides_[number, pair] = 1, -1
            signs = self.pair_sides_[number, codes]
            rows = np.flatnonzero(signs)
            own = gram
            if len(pairs) > 1:
                own = gram[np.ix_(rows, rows)]
            self.pair_coef_[number, rows], self.pair_intercept_[number] = _machine(own, signs[rows], costs[codes[rows]])

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        if len(self.classes_) > 2 or len(labellings) < _MANY_LABELLINGS or len(train) > _FEW_ROWS:
            return super()._relabelled(train, labellings, test)
        gram = self._training_kernel(train)
        cross, _ = self._cross_kernel(test)
        weights = np.array([class_weights(codes, self.class_weight, self.classes_)[codes] for codes in labellings])
        signs = 1.0 - 2 * labellings
        machines = solve_machines(gram, signs, self._setting("C") * weights, _STEPS_FOR_EACH_ROW * len(gram))
        winners = (machines.weights @ cross.T + machines.offsets[:, None] < 0).astype(int)
        unsolved = ~machines.is_solved
        if unsolved.any():
            winners[unsolved] = super()._relabelled(train, labellings[unsolved], test)
        return winners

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
