"""Calibration as a linear correction of a decoder's scores, under a Gaussian prior from the training people."""

from typing import Any, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.metaestimators import available_if

from ..base import column_statistics
from ..traits import chosen_by, fitted_copy, input_of
from .rehearsal import balancing_weights, class_scores, earlier_and_later, stand_ins

_VARIANCES = np.logspace(-2, 2, 9)
_N_FOLDS = 4
_MOST_REHEARSED = 100  # trials of each class


def _dual_weights(rows: np.ndarray, residuals: np.ndarray, weights: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Solve weighted ridge regression for each prior variance. Returns ``(n_variances, n_rows, n_classes)``."""
    roots = np.sqrt(weights)[:, None]
    strengths, axes = np.linalg.eigh(roots * (rows @ rows.T) * roots.T)
    along_axes = axes.T @ (roots * residuals)
    return np.array([roots * (axes @ (along_axes / (strengths + 1 / each)[:, None])) for each in variances])


def _scores_of_strangers(decoder: Any, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Score each training person by a copy of the decoder that did not see them."""
    classes = np.unique(y)
    people = stand_ins(groups)
    scores = np.zeros((len(y), len(classes)))
    for fold in range(min(_N_FOLDS, len(people))):
        held_out = np.concatenate(people[fold::_N_FOLDS])
        train = np.setdiff1d(np.arange(len(y)), held_out)
        if len(np.unique(y[train])) < 2:
            continue
        values = X
        if input_of(decoder) == "kernel":
            values = X[:, train]
        fitted = fitted_copy(decoder, values[train], y[train], groups[train])
        scores[held_out] = class_scores(fitted, values[held_out], classes)
    return scores


class ScorePrior(BaseEstimator):
    """How far a new person's weights may be expected to lie from those of the training people.

    A person's scores are `gain_` times the decoder's, plus a linear function of the decoder's input. That function is
    fitted to their trials by least squares, under a Gaussian prior of variance `variance_`. Each training person in
    turn is scored by a decoder that did not see them, and calibrated on their earlier trials. The variance is the one
    that then predicts their later trials best. No trial is kept.

    Attributes
    ----------
    centre_, divisor_ : ndarray of shape (1, n_features)
        What brings the input to a mean of 0 and a total variance of 1.
    sharpness_ : float
        The factor that turns corrected scores into log-probabilities.
    """

    def fit(self, decoder: Any, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        """Choose the prior on the rows that `decoder` was fitted on."""
        self.classes_ = np.unique(y)
        weights = balancing_weights(y)[:, None]
        self._learn_scale(decoder, X.reshape(len(X), -1), weights)
        scores = _scores_of_strangers(decoder, X, y, groups)
        targets = self._targets(y)
        self.gain_ = max(0.0, float((weights * scores * targets).sum() / ((weights * scores**2).sum() or 1)))
        later, predicted = self._rehearsed(X, y, groups, self.gain_ * scores)
        errors = (weights[later] * (predicted - targets[later]) ** 2).sum(axis=(1, 2))
        self.variance_ = float(_VARIANCES[errors.argmin()])
        best = predicted[errors.argmin()]

        def loss(sharpness: float) -> float:
            return -(weights[later] * log_softmax(sharpness * best, axis=1))[targets[later] > 0].sum()

        self.sharpness_ = float(minimize_scalar(loss, bounds=(0.1, 30), method="bounded").x)
        return self

    def _learn_scale(self, decoder: Any, rows: np.ndarray, weights: np.ndarray) -> None:
        self.centre_ = (weights * rows).mean(axis=0, keepdims=True)
        _, spread = column_statistics(rows)
        varies = np.isfinite(spread)
        if getattr(decoder, "scale", True) and input_of(decoder) != "kernel":
            self.divisor_ = spread * np.sqrt(max(varies.sum(), 1))
        else:
            self.divisor_ = np.where(varies, np.linalg.norm(spread[varies]), np.inf)

    def _targets(self, y: np.ndarray) -> np.ndarray:
        return (y[:, None] == self.classes_) - 1 / len(self.classes_)

    def scaled(self, X: np.ndarray) -> np.ndarray:
        return (X.reshape(len(X), -1) - self.centre_) / self.divisor_

    def _corrections(self, X: np.ndarray, y: np.ndarray, scores: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Fit the weights of the correction, ``(n_variances, n_features, n_classes)``."""
        rows = self.scaled(X)
        return rows.T @ _dual_weights(rows, self._targets(y) - scores, balancing_weights(y), variances)

    def _rehearsed(
        self, X: np.ndarray, y: np.ndarray, groups: np.ndarray, scores: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the training people's later rows, and their corrected scores under each variance."""
        rows = []
        predicted = []
        for own in stand_ins(groups):
            earlier, later = earlier_and_later(own, y, _MOST_REHEARSED)
            corrected = np.tile(scores[later], (len(_VARIANCES), 1, 1))
            if len(earlier):
                corrected += self.scaled(X[later]) @ self._corrections(
                    X[earlier], y[earlier], scores[earlier], _VARIANCES
                )
            rows.append(later)
            predicted.append(corrected)
        return np.concatenate(rows), np.concatenate(predicted, axis=1)

    def calibrated(self, decoder: Any, X: np.ndarray, y: np.ndarray) -> "Corrected":
        """Return the fitted `decoder` with its correction for the person whose labelled rows these are."""
        scores = self.gain_ * class_scores(decoder, X, self.classes_)
        (weights,) = self._corrections(X, y, scores, np.array([self.variance_]))
        return Corrected(decoder, self, weights)


class Corrected(ClassifierMixin, BaseEstimator):
    """A fitted decoder whose scores are corrected for one person by `weights`, ``(n_features, n_classes)``."""

    def __init__(self, decoder: Any, prior: ScorePrior, weights: np.ndarray) -> None:
        self.decoder = decoder
        self.prior = prior
        self.weights = weights

    @property
    def wrapped(self) -> Any:
        return self.decoder

    @property
    def classes_(self) -> np.ndarray:
        return self.prior.classes_

    def chosen(self) -> dict[str, float]:
        return chosen_by(self.decoder) | {"calibration_variance": self.prior.variance_}

    def _scores(self, X: np.ndarray) -> np.ndarray:
        prior = self.prior
        return prior.gain_ * class_scores(self.decoder, X, prior.classes_) + prior.scaled(X) @ self.weights

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self.classes_[self._scores(X).argmax(axis=1)]

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        scores = self._scores(X)
        if scores.shape[1] == 2:
            return scores[:, 1] - scores[:, 0]
        return scores

    @available_if(lambda self: hasattr(self.decoder, "predict_proba"))
    def predict_proba(self, X: np.ndarray) -> np.ndarray:
        return softmax(self.prior.sharpness_ * self._scores(X), axis=1)
