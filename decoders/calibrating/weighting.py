"""Calibration by fitting anew on everyone's trials, with more weight on the new person's."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from ..traits import fitted_copy, output_of
from .rehearsal import balancing_weights, earlier_and_later, stand_ins

_WEIGHTS = (1.0, 3.0, 10.0, 30.0)
_MOST_PEOPLE = 4  # each costs a fit for every weight
_MOST_REHEARSED = 20  # trials of each class


class WeightedRefit(BaseEstimator):
    """Gives a new person's trials a `sample_weight` of `weight_`. It keeps the training rows.

    The weight is the one under which the earlier trials of a few training people best predict their later ones.
    """

    def fit(self, decoder: Any, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        """Choose the weight on the rows that `decoder` was fitted on."""
        self.X_ = X
        self.y_ = y
        self.groups_ = groups
        people = stand_ins(groups)
        hits = np.zeros(len(_WEIGHTS))
        for number in np.unique(np.linspace(0, len(people) - 1, _MOST_PEOPLE).round().astype(int)):
            earlier, later = earlier_and_later(people[number], y, _MOST_REHEARSED)
            train = np.setdiff1d(np.arange(len(y)), later)
            if len(np.unique(y[train])) < 2:
                continue
            for place, weight in enumerate(_WEIGHTS):
                weights = np.where(np.isin(train, earlier), weight, 1.0)
                fitted = fitted_copy(decoder, X[train], y[train], groups[train], weights)
                is_right = output_of(fitted, "predict", X[later]) == y[later]
                hits[place] += np.average(is_right, weights=balancing_weights(y[later]))
        self.weight_ = _WEIGHTS[hits.argmax()]
        return self

    def calibrated(self, decoder: Any, X: np.ndarray, y: np.ndarray) -> Any:
        """Return a copy of `decoder`, fitted on the training rows and on these labelled rows of one person."""
        groups = np.r_[self.groups_, np.full(len(y), self.groups_.max() + 1)]
        weights = np.r_[np.ones(len(self.y_)), np.full(len(y), self.weight_)]
        return fitted_copy(decoder, np.concatenate([self.X_, X]), np.r_[self.y_, y], groups, weights)
