import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.svm import SVC

from neurofold.decoders import SVM, Logistic, Mahalanobis, Ridge
from neurofold.decoders.equal_classes import EqualClasses
from neurofold.decoders.interior_point import solve_dual

AUTO = [SVM(C="auto"), SVM(C="auto", kernel="rbf"), Logistic(C="auto"), Mahalanobis(pooling="auto")]
PEOPLE = np.arange(120) // 20


def weak_everywhere(n_rows, seed, n_classes=2):
    """Many columns that each say little, which calls for a strong penalty."""
    codes = np.arange(n_rows) % n_classes
    return np.random.default_rng(seed).standard_normal((n_rows, 60)) + 0.25 * codes[:, None], codes


def under_shared_noise(n_rows, seed):
    """The classes differ in a small difference of two columns, which calls for a weak penalty."""
    rng = np.random.default_rng(seed)
    codes = np.arange(n_rows) % 2
    X = rng.standard_normal((n_rows, 4)) + 10 * rng.standard_normal((n_rows, 1))
    X[:, 0] += 3 * codes
    return X, codes


@pytest.mark.parametrize("decoder", [SVM, Logistic])
def test_auto_comes_near_the_best_cost_where_no_one_cost_does(decoder):
    losses = []
    for make in (weak_everywhere, under_shared_noise):
        train, test = make(120, 0), make(2000, 1)
        scores = [decoder(C=C).fit(*train, PEOPLE).score(*test) for C in ("auto", 0.001, 0.01, 0.1, 1, 10)]
        losses.append(max(scores) - np.array(scores))
    auto, *fixed = np.max(losses, axis=0)
    assert auto < 0.025 < min(fixed)


@pytest.mark.parametrize("decoder", [SVM(C="auto"), Logistic(C="auto")])
def test_near_copies_within_a_person_earn_no_weak_penalty(decoder):
    """Noise, with each row twice. Leaving out single rows would reward learning them by heart."""
    y = np.arange(120) // 2 % 2
    X = np.repeat(np.random.default_rng(0).standard_normal((60, 100)), 2, axis=0)
    assert decoder.fit(X, y, PEOPLE).chosen()["C"] < decoder.fit(X, y).chosen()["C"] / 3


@pytest.mark.parametrize("decoder", AUTO)
def test_the_reported_choice_is_the_one_in_use(decoder):
    X, y = weak_everywhere(120, 0, n_classes=3)
    fitted = clone(decoder).fit(X, y, PEOPLE)
    fixed = clone(decoder).set_params(**fitted.chosen()).fit(X, y)
    np.testing.assert_array_equal(fitted.decision_function(X), fixed.decision_function(X))
    assert fixed.chosen() == {}


@pytest.mark.parametrize("decoder", AUTO[:3])
def test_a_large_problem_does_as_well_with_the_cost_from_a_sample(decoder, monkeypatch):
    train, test = weak_everywhere(120, 0), weak_everywhere(1000, 1)
    from_all = clone(decoder).fit(*train, PEOPLE)
    monkeypatch.setattr("neurofold.decoders.least_squares._MOST_DIRECTIONS", 59)
    from_sample = clone(decoder).fit(*train, PEOPLE)
    assert from_sample.chosen() != from_all.chosen() and from_sample.score(*test) > from_all.score(*test) - 0.03


def test_a_precomputed_kernel_gets_the_cost_of_its_columns():
    X, y = weak_everywhere(120, 0)
    on_kernel = SVM(C="auto", kernel="precomputed").fit(X @ X.T, y, PEOPLE)
    assert on_kernel.chosen() == pytest.approx(SVM(C="auto", scale=False).fit(X, y, PEOPLE).chosen())


@pytest.mark.parametrize("decoder", AUTO)
def test_each_shuffle_gets_a_choice_of_its_own(decoder):
    (X, y), (new, _) = under_shared_noise(120, 0), under_shared_noise(50, 1)
    labellings = np.vstack([y, np.random.default_rng(0).permuted(np.tile(y, (3, 1)), axis=1)])
    fitted = [clone(decoder).fit(X, each, PEOPLE) for each in labellings]
    assert len({str(each.chosen()) for each in fitted}) > 1
    at_once = clone(decoder).predict_relabelled(X, labellings, new, PEOPLE)
    np.testing.assert_array_equal(at_once, [each.predict(new) for each in fitted])


@pytest.mark.parametrize("decoder", AUTO)
@pytest.mark.parametrize("groups", [None, [0] * 6, list("aaabbb"), list("ababcc")])
def test_auto_copes_with_few_rows_and_groups(decoder, groups):
    y = np.arange(6) % 2
    X = np.random.default_rng(0).standard_normal((6, 3)) + 20 * y[:, None]
    assert clone(decoder).fit(X, y, groups).score(X, y) == 1
    assert np.isfinite(clone(decoder).fit(np.ones_like(X), y, groups).decision_function(X)).all()


@pytest.mark.parametrize("decoder", AUTO)
def test_auto_classifies_people(decoder):
    people = np.arange(90) // 3
    y = (people < 12).astype(int)
    train, test = (np.random.default_rng(seed).standard_normal((90, 20)) + y[:, None] for seed in (0, 1))
    assert np.mean(EqualClasses(decoder).fit(train, y, people).predict(test, people) == y) > 0.9


@pytest.mark.parametrize("decoder", [SVM(C="auto"), Ridge()])
def test_groups_arrive_under_metadata_routing(decoder):
    X, y = weak_everywhere(120, 0)
    with config_context(enable_metadata_routing=True), pytest.raises(ValueError, match="`groups` has 3 entries"):
        cross_validate(decoder, X, y, cv=2, params={"groups": [0, 1, 2]}, error_score="raise")
    with config_context(enable_metadata_routing=True):
        assert cross_validate(decoder, X, y, cv=GroupKFold(3), params={"groups": PEOPLE})["test_score"].mean() > 0.6


@pytest.mark.parametrize("n_rows", [41, 201])
@pytest.mark.parametrize("pooling", [0.4, 1])
def test_pooling_is_the_direct_formula(n_rows, pooling):
    X, y = weak_everywhere(n_rows, 0, n_classes=3)
    own = [np.cov(X[y == code].T) for code in range(3)]
    pooled = np.average(own, axis=0, weights=np.bincount(y))
    distances = []
    for code in range(3):
        mixed = (1 - pooling) * own[code] + pooling * pooled
        shrunk = 0.7 * mixed + 0.3 * np.trace(mixed) / 60 * np.eye(60)
        distances.append(cdist(X, X[y == code].mean(axis=0)[None], "mahalanobis", VI=np.linalg.inv(shrunk)))
    fitted = Mahalanobis(0.3, scale=False, pooling=pooling).fit(X, y)
    np.testing.assert_allclose(-fitted.decision_function(X), np.hstack(distances))


def test_auto_pools_unless_the_classes_differ_in_spread():
    def crossed(n_rows, seed):
        X, codes = np.random.default_rng(seed).standard_normal((n_rows, 2)), np.arange(n_rows) % 2
        X[:, 1] = 0.2 * X[:, 1] + (2 * codes - 1) * X[:, 0]
        return X, codes

    alike = Mahalanobis(pooling="auto").fit(*weak_everywhere(120, 0), PEOPLE)
    assert alike.chosen()["pooling"] >= 0.9 and alike.score(*weak_everywhere(2000, 1)) > 0.75
    unlike = Mahalanobis(pooling="auto").fit(*crossed(120, 0), PEOPLE)
    assert unlike.chosen()["pooling"] < 1 and unlike.score(*crossed(2000, 1)) > 0.85


@pytest.mark.parametrize("C", [0.01, 1, 30])
def test_the_interior_point_is_libsvms_optimum(C):
    X, y = weak_everywhere(150, 0)
    X = X[:, :12] + 5
    theirs = SVC(C=C, kernel="linear", class_weight={0: 1, 1: 1.3}, tol=1e-6).fit(X - 5, y)
    weights, offset = solve_dual(X, 2.0 * y - 1, C * (1 + 0.3 * y))
    np.testing.assert_allclose(X @ (X.T @ weights) + offset, theirs.decision_function(X - 5), atol=2e-3)


def test_overlapping_classes_at_a_high_cost_agree_with_scikit_learn():
    X, y = weak_everywhere(240, 0, n_classes=3)
    X = X[:, :12]
    theirs = SVC(C=10, kernel="linear", tol=1e-5).fit(X, y)
    assert theirs.n_iter_.min() > 1000  # beyond which the other solver takes over
    np.testing.assert_allclose(
        SVM(C=10, scale=False).fit(X, y).decision_function(X), theirs.decision_function(X), atol=2e-3
    )
