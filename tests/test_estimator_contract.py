"""One contract for every registered feature and decoder."""

import pickle

import mne
import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, scored, trials
from registered import DECODERS, FEATURES
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from neurofold import decoders, features
from neurofold.experiments import load_experiment

BUILT = load_experiment({"features": FEATURES, "decoders": DECODERS})
X, Y, PEOPLE = trials(3, 16)


def as_epochs(data):
    return mne.EpochsArray(data, mne.create_info(CHANNELS, SFREQ, "eeg"))


@pytest.mark.parametrize("name", [*FEATURES, *DECODERS])
def test_contract(name):
    estimator, is_feature = clone({**BUILT.features, **BUILT.decoders}[name]), name in FEATURES
    given, apply = (as_epochs(X), "transform") if is_feature else (X, "predict")
    if name == "mdm":
        given = X @ X.mT
    with pytest.raises(NotFittedError):
        getattr(estimator, apply)(given)
    settings, untouched = repr(estimator), X.copy()
    matrices = None if is_feature else given.copy()
    assert estimator.fit(given, Y) is estimator and repr(estimator) == settings
    output = getattr(estimator, apply)(given)
    np.testing.assert_array_equal(X, untouched)
    for twin in (pickle.loads(pickle.dumps(estimator)), clone(estimator).fit(given, Y)):
        np.testing.assert_array_equal(getattr(twin, apply)(given), output)
    if not is_feature:
        assert set(output) <= set(Y) and estimator.decision_function(given).shape == Y.shape
        np.testing.assert_array_equal(given, matrices)
        return
    names = estimator.get_feature_names_out()
    assert len(output) == len(X) and np.isfinite(output).all() and len(set(names)) == output[0].size
    if not estimator.unlabelled_uses:  # then no trial may depend on its neighbours
        np.testing.assert_allclose(
            estimator.transform(as_epochs(X[:3])), output[:3], rtol=1e-4, atol=1e-5 * np.abs(output).max()
        )


@pytest.mark.parametrize("name", ["svm", "gaussian_process", "mahalanobis", "lda", "logistic", "ridge"])
def test_scikit_learns_own_checks(name):
    outcomes = check_estimator(BUILT.decoders[name], on_fail=None, on_skip=None)
    assert len(outcomes) > 30 and not [
        (each["check_name"], each["exception"]) for each in outcomes if each["status"] == "failed"
    ]


@pytest.mark.parametrize(
    ("own_features", "own_decoders"),
    [
        (FEATURES, {"svm": DECODERS["svm"]}),
        ({"raw": {}, "csp": {}, "tangent_space": {}}, DECODERS),
    ],
    ids=["every feature", "every decoder"],
)
@pytest.mark.slow
def test_the_held_out_persons_labels_change_none_of_their_predictions(own_features, own_decoders):
    changed = np.r_[np.roll(Y[:16], 3), Y[16:]]
    document = {"features": own_features, "decoders": own_decoders}
    first, second = (scored(document, in_memory(X, labels, PEOPLE)).predictions for labels in (Y, changed))
    held_out, columns = first["subject"] == "s0", ["predicted", "score_a", "score_b"]
    assert first[held_out][columns].equals(second[held_out][columns]) and not first[columns].equals(second[columns])
    assert set(first["features"]) == set(own_features) and set(first["decoder"]) == set(own_decoders)


@pytest.mark.parametrize("given", [X, as_epochs(X)], ids=["array", "epochs"])
def test_grid_search(given):
    pipeline = make_pipeline(features.Ranked(features.BandPower(sfreq=SFREQ), 2), decoders.SVM())
    grid = {"ranked__feature__bands": [{"off": (30, 40)}, {"on": (8, 12)}], "svm__C": [0.1, 1]}
    search = GridSearchCV(pipeline, grid, cv=GroupKFold(3), error_score="raise").fit(given, Y, groups=PEOPLE)
    assert search.best_params_["ranked__feature__bands"] == {"on": (8, 12)} and search.best_score_ > 0.9
