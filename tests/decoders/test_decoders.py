import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis
from sklearn.covariance import ledoit_wolf
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.gaussian_process import GaussianProcessClassifier, kernels
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from neurofold.decoders import LDA, MLP, SVM, GaussianProcess, Logistic, Mahalanobis
from neurofold.decoders.shrinkage import shrunk_spectrum, solve

CLASSICAL = [SVM, GaussianProcess, Mahalanobis, LDA, Logistic]


def blobs(n_classes=3, n_rows=90, n_columns=5, seed=0, gap=1.5):
    codes = np.arange(n_rows) % n_classes
    return np.random.default_rng(seed).standard_normal((n_rows, n_columns)) + gap * np.eye(n_classes, n_columns)[
        codes
    ], codes


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    ("ours", "theirs", "method"),
    [
        (SVM(scale=False), SVC(kernel="linear"), "decision_function"),
        (SVM(kernel="rbf", scale=False), SVC(), "decision_function"),
        (LDA(shrinkage=0), LinearDiscriminantAnalysis(solver="lsqr"), "predict_proba"),
        (Logistic(scale=False), LogisticRegression(), "predict_proba"),
    ],
)
def test_agrees_with_scikit_learn(ours, theirs, method, n_classes):
    (X, y), (new, _) = blobs(n_classes), blobs(n_classes, seed=1)
    np.testing.assert_allclose(getattr(ours.fit(X, y), method)(new), getattr(theirs.fit(X, y), method)(new), atol=5e-3)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_the_gaussian_process_is_scikit_learns_with_twice_the_kernel(kernel):
    (X, y), (new, _) = blobs(2), blobs(2, seed=1)
    ours = GaussianProcess(kernel, kernel_scale=0.7, bias=0.5, gamma=0.125, scale=False).fit(X, y)
    shape = kernels.DotProduct(0, "fixed") if kernel == "linear" else kernels.RBF(2.0)
    theirs = GaussianProcessClassifier(1.4 * shape + 1.0, optimizer=None).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(new), theirs.predict_proba(new), atol=5e-3)
    assert ours.log_marginal_likelihood_ == pytest.approx(theirs.log_marginal_likelihood_value_, abs=1e-4)


def test_the_kernel_scale_maximises_the_marginal_likelihood():
    X, y = blobs(4, 80)
    fitted = GaussianProcess().fit(X, y)
    for factor in (0.4, 2.5):
        assert (
            GaussianProcess(kernel_scale=factor * fitted.kernel_scale_).fit(X, y).log_marginal_likelihood_
            < fitted.log_marginal_likelihood_
        )


def test_mahalanobis_without_shrinkage_is_the_direct_formula():
    X, y = blobs()
    direct = [
        [mahalanobis(row, X[y == code].mean(axis=0), np.linalg.inv(np.cov(X[y == code].T))) for code in range(3)]
        for row in X
    ]
    np.testing.assert_allclose(-Mahalanobis(shrinkage=0).fit(X, y).decision_function(X), direct)


@pytest.mark.parametrize("n_columns", [5, 200])
def test_shrinkage_is_ledoit_wolf(n_columns):
    X = blobs(n_columns=n_columns, gap=4)[0]
    np.testing.assert_allclose(
        solve(shrunk_spectrum(X - X.mean(axis=0), "auto"), X), X @ np.linalg.inv(ledoit_wolf(X)[0]), atol=1e-8
    )


@pytest.mark.parametrize("decoder", [*CLASSICAL, MLP])
@pytest.mark.parametrize("case", ["singular", "wide", "unbalanced", "tesla"])
@pytest.mark.slow
def test_defaults_cope(decoder, case):
    (X, y), (new, true) = blobs(2, 200, gap=3), blobs(2, 200, seed=1, gap=3)
    change = {
        "singular": lambda X: np.c_[X, X, np.ones(len(X))],
        "wide": lambda X: np.tile(X, 60),
        "tesla": lambda X: 1e-26 * X,
    }.get(case, lambda X: X)
    rows = (y == 0) | (np.arange(200) < 30) if case == "unbalanced" else slice(None)
    assert decoder().fit(change(X)[rows], y[rows]).score(change(new), true) > 0.9


@pytest.mark.parametrize("decoder", CLASSICAL)
def test_the_permutation_shortcut_equals_refitting(decoder):
    (X, y), (new, _) = blobs(3, 30, 50), blobs(3, 30, 50, seed=1)
    labellings = np.random.default_rng(0).permuted(np.tile(y, (3, 1)), axis=1)
    np.testing.assert_array_equal(
        decoder().predict_relabelled(X, labellings, new), [decoder().fit(X, each).predict(new) for each in labellings]
    )


@pytest.mark.parametrize("decoder", [SVM, LDA, Logistic])
def test_linear_weights_reproduce_the_decision(decoder):
    X, y = blobs(2)
    fitted = decoder().fit(X := X * [1, 10, 100, 1, 1], y)
    assert np.ptp(fitted.decision_function(X) - X @ np.diff(fitted.linear_weights(), axis=0)[0]) < 1e-9


def test_the_gaussian_process_learns_a_class_of_two_rows():
    (X, y), (new, true) = blobs(2, 60, 24, gap=6), blobs(2, 200, 24, seed=1, gap=6)
    rows = (y == 0) | (np.arange(60) < 4)
    assert GaussianProcess().fit(X[rows], y[rows]).score(new, true) > 0.8
