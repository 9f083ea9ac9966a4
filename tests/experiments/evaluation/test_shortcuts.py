"""Each shortcut gives the plain loop's result, and the held-out person's labels play no part."""

import numpy as np
import pytest
from cohorts import in_memory, scored, searched, trials
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler

from neurofold.decoders import LDA, SVM, Logistic, principal_axes
from neurofold.decoders.principal_axes import on_axes
from neurofold.experiments.sweeps.rotation import RotationStep
from neurofold.features import tangent_space
from neurofold.features.tangent_space import TangentStep

X, Y, PEOPLE = trials(n_people=8, effect=0.5)
TANGENT = {"features": ["tangent_space"], "decoders": ["logistic"]}


@pytest.mark.slow
def test_shared_tangent_folds(monkeypatch):
    plain = scored(TANGENT, in_memory(X, Y, PEOPLE)).predictions
    monkeypatch.setattr(tangent_space, "_LEAST_WORK_TO_SHARE", 0)
    monkeypatch.setattr(TangentStep, "fit", lambda *_: pytest.fail("a fold took the plain way"))
    shared = scored(TANGENT, in_memory(X, Y, PEOPLE)).predictions
    np.testing.assert_allclose(shared["score_a"], plain["score_a"], atol=2e-3)
    flipped = scored(TANGENT, in_memory(X, np.r_[Y[23::-1], Y[24:]], PEOPLE)).predictions
    np.testing.assert_array_equal(flipped["score_a"][:24], shared["score_a"][:24])


@pytest.mark.parametrize(("n_columns", "n_classes", "scale"), [(400, 2, False), (400, 3, True), (30, 2, True)])
@pytest.mark.parametrize("C", [1e-3, 10.0])
def test_logistic_regression_on_the_axes_is_scikit_learns(n_columns, n_classes, scale, C):
    rng = np.random.default_rng(0)
    codes = np.arange(150) % (n_classes + 1) % n_classes
    rows = (rng.standard_normal((150, n_columns)) + np.eye(n_classes, n_columns)[codes]) * rng.random(n_columns) + 3
    rotated = on_axes(Logistic(C, scale=scale), 1000, 1000)
    step = RotationStep(scale)
    train, test = step.fit_transform(rows[:120]), step.transform(rows[120:])
    rows = StandardScaler(with_std=scale).fit(rows[:120]).transform(rows)
    theirs = LogisticRegression(C=C, class_weight="balanced", tol=1e-10, max_iter=9999).fit(rows[:120], codes[:120])
    ours = rotated.fit(train, codes[:120]).predict_proba(test)
    np.testing.assert_allclose(ours, theirs.predict_proba(rows[120:]), atol=1e-3)


def test_decoders_that_notice_a_rotation_get_none():
    assert on_axes(LDA(), 400, 2000) is None
    assert on_axes(SVM(kernel="rbf"), 400, 2000) is None


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["logistic", "svm"])
def test_a_search_on_the_axes_scores_its_trials_alike(monkeypatch, tmp_path, decoder):
    document = {
        "features": {"band_power": {"windows": 4}},
        "decoders": {decoder: {"C": {"choices": [0.001, 0.1]}}},
        "sweep": {"outer_folds": 2, "prune": False},
    }
    recordings = in_memory(X[:96], Y[:96], PEOPLE[:96])
    plain = searched(document, recordings, tmp_path / "plain").trials
    rotations, rotate = [], RotationStep.fit_transform
    monkeypatch.setattr(principal_axes, "_FEWEST_VALUES", 0)
    monkeypatch.setattr(RotationStep, "fit_transform", lambda *given: rotations.append(1) or rotate(*given))
    rotated = searched(document, recordings, tmp_path / "rotated").trials
    assert len(rotations) == 2 + 2 + 4
    np.testing.assert_allclose(rotated["selection_score"], plain["selection_score"], atol=0.011)
