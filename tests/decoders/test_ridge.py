import numpy as np
import pytest
from sklearn import linear_model
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from neurofold.decoders import Ridge
from neurofold.decoders.ridge import Factors

RNG = np.random.default_rng(0)
Y = RNG.permutation(np.arange(90) % 3)
PEOPLE = np.arange(90) // 15


def rows(n_columns, effect=1.0):
    return np.random.default_rng(1).standard_normal((90, n_columns)) + effect * np.eye(3, n_columns)[Y]


@pytest.mark.parametrize("n_columns", [5, 200])
def test_it_is_scikit_learns(n_columns):
    X = rows(n_columns)
    theirs = linear_model.Ridge(7.0).fit(X[:60], np.eye(3)[Y[:60]]).predict(X[60:])
    ours = Ridge(7.0, class_weight=None, scale=False).fit(X[:60], Y[:60]).decision_function(X[60:])
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


@pytest.mark.parametrize("n_columns", [5, 200])
@pytest.mark.parametrize("groups", [PEOPLE, np.arange(90)], ids=["people", "rows"])
def test_leaving_out_is_exact(n_columns, groups):
    X = rows(n_columns)
    targets = np.eye(3)[Y]
    plain = cross_val_predict(linear_model.Ridge(3.0), X, targets, groups=groups, cv=LeaveOneGroupOut())
    np.testing.assert_allclose(Factors.of(X).held_out_residuals(targets, 3.0, groups), targets - plain, atol=1e-8)


def test_the_penalty_is_strong_on_noise_and_weak_on_an_effect():
    on_noise, on_effect = (Ridge().fit(rows(10, effect), Y, PEOPLE).alpha_ for effect in (0, 5))
    assert on_noise > 20 * on_effect


def test_shuffles_equal_a_fit_for_each():
    X = rows(40)
    labellings = np.array([RNG.permutation(Y[:75]) for _ in range(4)])
    plain = [Ridge().fit(X[:75], labels, PEOPLE[:75]).predict(X[75:]) for labels in labellings]
    np.testing.assert_array_equal(Ridge().predict_relabelled(X[:75], labellings, X[75:], PEOPLE[:75]), plain)
