"""A decoder for people who each have one class."""

from math import ceil
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .traits import chosen_by, group_arguments, input_of

_MOST_MEMBERS = 10
_SPARED = 0.1  # of the largest class may go unused, where that saves a member


def equal_subsets(codes: np.ndarray, groups: np.ndarray, seed: int) -> list[np.ndarray]:
    """Sets of rows with as many people of every class. The larger classes' people take turns."""
    rng = np.random.default_rng(seed)
    by_class = [rng.permutation(np.unique(groups[codes == code])) for code in np.unique(codes)]
    sizes = [len(people) for people in by_class]
    n_members = min(ceil((1 - _SPARED) * max(sizes) / min(sizes)), _MOST_MEMBERS)
    subsets = []
    for member in range(n_members):
        turn = member * min(sizes) + np.arange(min(sizes))
        chosen = np.concatenate([people.take(turn, mode="wrap") for people in by_class])
        subsets.append(np.flatnonzero(np.isin(groups, chosen)))
    return subsets


class EqualClasses(ClassifierMixin, BaseEstimator):
    """Copies of a decoder, each fitted on as many people of every class, whose scores are averaged.

    A person who is held out leaves their own class the smaller one. Weights cannot undo that: the mean of fewer people
    is noisier, and so lies further from everyone. On equal classes, no class is favoured, and noise scores chance.

    Parameters
    ----------
    decoder
        Any classifier.
    random_state
        Seed of the order in which people take turns.

    Attributes
    ----------
    members_ : list of classifiers
        The fitted copies.
    rows_ : list of ndarray
        The training rows of each.

    References
    ----------
    Liu et al. (2009), for ensembles on undersampled classes.
    """

    def __init__(self, decoder: Any, random_state: int = 0) -> None:
        self.decoder = decoder
        self.random_state = random_state

    @property
    def wrapped(self) -> Any:
        return self.decoder

    @property
    def _takes_kernel(self) -> bool:
        return input_of(self.decoder) == "kernel"

    def _input(self, X: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return X[:, rows] if self._takes_kernel else X

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        """``groups`` says whose each row is."""
        self.classes_ = np.unique(y)
        self.n_training_rows_ = len(X)
        self.rows_ = equal_subsets(y, groups, self.random_state)
        self.members_ = []
        for rows in self.rows_:
            options = group_arguments(self.decoder, groups[rows])
            self.members_.append(clone(self.decoder).fit(self._input(X[rows], rows), y[rows], **options))
        return self

    def chosen(self) -> dict[str, float]:
        """The median over the members of each setting that they chose."""
        by_member = [chosen_by(member) for member in self.members_]
        return {name: float(np.median([each[name] for each in by_member])) for name in by_member[0]}

    def _of_members(self, method: str, X: np.ndarray) -> np.ndarray:
        check_is_fitted(self)
        pairs = zip(self.members_, self.rows_, strict=True)
        return np.array([getattr(member, method)(self._input(X, rows)) for member, rows in pairs])

    @available_if(lambda self: hasattr(self.decoder, "predict_proba"))
    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return self._of_members("predict_proba", X).mean(axis=0)

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """``(n_samples, n_classes)``: the members' decision values, or else their votes."""
        if not hasattr(self.decoder, "decision_function"):
            return (self._of_members("predict", X)[..., None] == self.classes_).mean(axis=0)
        values = self._of_members("decision_function", X).mean(axis=0)
        return np.column_stack([-values, values]) if values.ndim == 1 else values

    def predict(self, X: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
        """The rows of a person all get the class with their highest mean score. By default, all are one person's."""
        scores = self.predict_proba(X) if hasattr(self, "predict_proba") else self.decision_function(X)
        _, people = np.unique(np.zeros(len(X)) if groups is None else groups, return_inverse=True)
        totals = np.zeros((people.max() + 1, len(self.classes_)))
        np.add.at(totals, people, scores)
        return self.classes_[totals.argmax(axis=1)][people]

    def linear_weights(self) -> np.ndarray | None:
        """The members' mean; None unless all are linear."""
        by_member: list[Any] = [getattr(member, "linear_weights", lambda: None)() for member in self.members_]
        if any(weights is None for weights in by_member):
            return None
        if not self._takes_kernel:
            return np.mean(by_member, axis=0)
        total = np.zeros((len(self.classes_), self.n_training_rows_))
        for weights, rows in zip(by_member, self.rows_, strict=True):
            total[:, rows] += weights
        return total / len(by_member)
