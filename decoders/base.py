"""What all decoders share: input checks, scaling, class weights and the forms of their scores."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

Positive = Annotated[float, Gt(0)]
NotNegative = Annotated[float, Ge(0)]
Count = Annotated[int, Gt(0)]
Fraction = Annotated[float, Ge(0), Le(1)]
Seed = Annotated[int, Ge(0), Lt(2**64)]
Scale = bool | Literal["auto"]
ClassWeight = Literal["balanced"] | dict[Any, Positive] | None


def column_statistics(X: np.ndarray, axis: Any = 0) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation. Constant is judged against a column's own size, so tesla are safe."""
    mean = X.mean(axis=axis, dtype=float, keepdims=True)
    spread = X.std(axis=axis, dtype=float, keepdims=True)
    return mean, np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)


def _given_weights(given: dict[Any, float], classes: np.ndarray) -> np.ndarray:
    labels = classes.tolist()
    unknown = [key for key in given if key not in labels]
    # As in scikit-learn, a fold may lack a class that is named, as long as all of its own are named too.
    if unknown and any(label not in given for label in labels):
        raise ValueError(f"`class_weight` names {unknown[0]!r}, which is none of the classes {labels}.")
    weights = np.array([given.get(label, 1.0) for label in labels], float)
    if not (np.isfinite(weights) & (weights > 0)).all():
        raise ValueError(f"Each weight in `class_weight` must be a number above 0, got {given}.")
    return weights


def class_weights(codes: np.ndarray, class_weight: ClassWeight, classes: np.ndarray | None = None) -> np.ndarray:
    """Give each class's weight. ``classes`` holds the label of each class number, for a dictionary's keys."""
    counts = np.bincount(codes)
    if isinstance(class_weight, dict):
        return _given_weights(class_weight, np.arange(len(counts)) if classes is None else classes)
    if class_weight == "balanced":
        return len(codes) / (len(counts) * counts)
    if class_weight is None:
        return np.ones(len(counts))
    raise ValueError(f"`class_weight` is {class_weight!r}. Give 'balanced', None, or a weight for each class.")


def weighted_indicators(labellings: np.ndarray, class_weight: ClassWeight, classes: np.ndarray) -> np.ndarray:
    """Give the targets of least squares, ``(n_rows, n_labellings, n_classes)``: a class's weight at its rows."""
    indicators = np.eye(len(classes))
    return np.stack([indicators[codes] * class_weights(codes, class_weight, classes) for codes in labellings], axis=1)


class ScalingEstimator(BaseEstimator):
    """An estimator that standardises its columns on the training rows, unless they are a precomputed kernel."""

    scale: Scale

    @property
    def takes_kernel(self) -> bool:
        return getattr(self, "kernel", None) == "precomputed"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.takes_kernel
        return tags

    def _learn_scaling(self, X: np.ndarray) -> np.ndarray:
        """Learn `mean_` and `spread_`, and return the scaled rows."""
        if self.takes_kernel and X.shape[0] != X.shape[1]:
            raise ValueError(f"A precomputed kernel must be square, got shape {X.shape}.")
        if self.scale and not self.takes_kernel:
            self.mean_, self.spread_ = column_statistics(X)
            return (X - self.mean_) / self.spread_
        self.mean_ = np.zeros((1, 1))
        self.spread_ = np.ones((1, 1))
        return X.copy(order="K")  # a decoder may keep its rows, and the caller may change theirs

    def _inputs(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, as_rows(X), reset=False, dtype=np.float64)
        return (X - self.mean_) / self.spread_


class Decoder(ClassifierMixin, ScalingEstimator):
    """Subclasses see scaled rows and class numbers, and give a score for each class.

    ``scale="auto"`` standardises columns. An experiment turns it off for features whose columns already
    share a meaningful scale, such as tangent vectors.
    """

    search_space: dict[str, Any] = {}

    def _fit(self, X: np.ndarray, codes: np.ndarray) -> None:
        raise NotImplementedError

    def _scores(self, X: np.ndarray) -> np.ndarray:
        """``(n_samples, n_classes)``; the largest wins."""
        raise NotImplementedError

    def _weights(self) -> np.ndarray | None:
        """``(n_classes, n_features)`` on scaled input, if the model is linear."""
        return None

    def idle_options(self) -> dict[str, str]:
        """The options that its other settings leave unused, each with the reason."""
        return {}

    def memory_needed(self, n_samples: int, n_features: int, n_classes: int) -> float:
        return 8.0 * 4 * n_samples * n_features

    def _learn_classes(self, y: np.ndarray) -> np.ndarray:
        """Each row's class number."""
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"The training data hold only one class, '{self.classes_[0]}'; two or more are needed.")
        return codes

    def _precision_for(self, rows: Any) -> type:
        return np.float64

    def _learn_inputs(self, X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
        rows = as_rows(X)
        X, y = validate_data(self, rows, y, dtype=self._precision_for(rows))
        codes = self._learn_classes(y)
        return self._learn_scaling(X), codes

    def fit(self, X: Any, y: Any) -> Self:
        """``X`` is ``(n_samples, n_features)``; further axes are flattened."""
        scaled, codes = self._learn_inputs(X, y)
        self._fit(scaled, codes)
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """``(n_samples, n_classes)``, or for two classes the second's lead, ``(n_samples,)``."""
        scores = self._scores(self._inputs(X))
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        winners = self._scores(self._inputs(X)).argmax(axis=1)
        return self.classes_[winners]

    def linear_weights(self) -> np.ndarray | None:
        """``(n_classes, n_features)`` on the unscaled input, summing to zero over classes; None if not linear."""
        weights = self._weights()
        if weights is None:
            return None
        return (weights - weights.mean(axis=0)) / self.spread_

    def predict_relabelled(self, train: Any, labellings: np.ndarray, test: Any) -> np.ndarray:
        """Fit once for each row of ``labellings`` and predict ``test``, doing the label-free work only once."""
        scaled, _ = self._learn_inputs(train, labellings[0])
        codes = np.searchsorted(self.classes_, labellings)
        winners = self._relabelled(scaled, codes, self._inputs(test))
        return self.classes_[winners]

    def _relabelled(self, train: np.ndarray, labellings: np.ndarray, test: np.ndarray) -> np.ndarray:
        winners = []
        for codes in labellings:
            self._fit(train, codes)
            winners.append(self._scores(test).argmax(axis=1))
        return np.array(winners)


class ProbabilisticDecoder(Decoder):
    """A decoder whose scores are log-probabilities, up to a constant."""

    def predict_proba(self, X: Any) -> np.ndarray:
        return softmax(self._scores(self._inputs(X)), axis=1)


def as_rows(X: Any) -> Any:
    return X.reshape(len(X), -1) if isinstance(X, np.ndarray) and X.ndim > 2 else X
