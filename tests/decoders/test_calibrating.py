"""Every kind of decoder learns from a new person's labelled trials, as far as the training people justify."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.linear_model import Ridge as ReferenceRidge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from neurofold.decoders import LDA, MLP, SVM, Logistic, Mahalanobis, Ridge
from neurofold.decoders.calibrating.choice import calibrator_for
from neurofold.decoders.calibrating.rehearsal import balancing_weights
from neurofold.decoders.traits import fitted_copy

N_TRIALS = 80
GROUPS = np.repeat(np.arange(5), N_TRIALS)
NEW = slice(5 * N_TRIALS, 5 * N_TRIALS + 30)
LATER = slice(NEW.stop, None)


def people(own_effect, n_classes=2, seed=0):
    """Six people. All show the class weakly in column 0, and each shows it by `own_effect` in a column of their own."""
    y = np.arange(6 * N_TRIALS) % n_classes
    X = np.random.default_rng(seed).standard_normal((len(y), 7))
    X[:, 0] += 0.7 * (y - y.mean())
    X[np.arange(len(y)), 1 + np.repeat(np.arange(6), N_TRIALS)] += own_effect * (y - y.mean())
    return X, y


def prepared(decoder, X, y):
    training = X[: len(GROUPS)], y[: len(GROUPS)], GROUPS
    fitted = fitted_copy(decoder, *training)
    return fitted, calibrator_for(fitted, *training)


@pytest.mark.parametrize(
    ("decoder", "way"),
    [
        (Logistic(), "ScorePrior"),
        (Ridge(), "ScorePrior"),
        (LDA(), "ScorePrior"),
        (Mahalanobis(), "ScorePrior"),
        (SVM(kernel="precomputed"), "ScorePrior"),
        (KNeighborsClassifier(15), "ScorePrior"),
        (make_pipeline(StandardScaler(), LogisticRegression()), "WeightedRefit"),
        pytest.param(MLP(max_epochs=10, learning_rate=0.01), "FineTuning", marks=pytest.mark.slow),
    ],
    ids=lambda value: str(value)[:14],
)
def test_own_trials_teach_what_the_others_cannot(decoder, way):
    X, y = people(own_effect=4)
    X[: len(GROUPS), -1] *= 1.5  # the new person's column is noise in everyone else
    if getattr(decoder, "takes_kernel", False):
        X = X @ X[: len(GROUPS)].T
    fitted, calibrator = prepared(decoder, X, y)
    before = fitted.predict(X[LATER])
    calibrated = calibrator.calibrated(fitted, X[NEW], y[NEW])
    assert type(calibrator).__name__ == way
    assert (before == y[LATER]).mean() < 0.8 and (calibrated.predict(X[LATER]) == y[LATER]).mean() > 0.88
    np.testing.assert_array_equal(fitted.predict(X[LATER]), before)


def test_the_prior_is_narrower_where_people_are_alike():
    def typical_variance(effect):
        return np.median([prepared(Logistic(), *people(effect, seed=seed))[1].variance_ for seed in range(9)])

    alike, unlike = typical_variance(0), typical_variance(4)
    assert unlike > 5 * alike


def test_the_correction_is_weighted_ridge_regression_of_the_residuals():
    X, y = people(own_effect=2, n_classes=3)
    fitted, prior = prepared(Logistic(), X, y)
    own = np.r_[NEW][:-4]
    scores = prior.gain_ * fitted.decision_function(X)
    scores -= scores.mean(axis=1, keepdims=True)
    ridge = ReferenceRidge(1 / prior.variance_, fit_intercept=False)
    ridge.fit(prior.scaled(X[own]), np.eye(3)[y[own]] - 1 / 3 - scores[own], balancing_weights(y[own]))
    corrected = prior.calibrated(fitted, X[own], y[own])
    np.testing.assert_allclose(corrected.decision_function(X), scores + ridge.predict(prior.scaled(X)), atol=1e-8)
    assert corrected.predict_proba(X[LATER]).max(axis=1).mean() == pytest.approx(
        corrected.score(X[LATER], y[LATER]), abs=0.15
    )
    assert max(np.size(value) for value in vars(prior).values()) == X.shape[1]  # no trial is kept
