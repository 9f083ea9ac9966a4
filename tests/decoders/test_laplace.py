"""The cheap forms of the Gaussian process against the book's own."""

import numpy as np
import pytest

from neurofold.decoders import GaussianProcess, gaussian_process
from neurofold.decoders.laplace import laplace_posterior


def planted(n_classes, n_columns=6):
    codes = np.arange(150) % (n_classes + 1) % n_classes
    return np.random.default_rng(0).standard_normal((150, n_columns)) + 1.5 * np.eye(n_classes, n_columns)[codes], codes


@pytest.mark.parametrize(
    ("n_classes", "n_columns", "options"),
    [(2, 6, {}), (3, 6, {}), (4, 6, {"bias": 0}), (2, 200, {}), (2, 6, {"kernel": "rbf"})],
)
def test_each_form_gives_the_same_posterior(monkeypatch, n_classes, n_columns, options):
    X, y = planted(n_classes, n_columns)
    cheap = GaussianProcess(**options).fit(X[:120], y[:120])
    monkeypatch.setattr(gaussian_process, "two_class_posterior", laplace_posterior)
    monkeypatch.setattr(GaussianProcess, "_n_columns", lambda *_: None)
    full = GaussianProcess(**options).fit(X[:120], y[:120])
    assert cheap.precisions_ is None and full.precisions_ is not None
    assert cheap.log_marginal_likelihood_ == pytest.approx(full.log_marginal_likelihood_, abs=1e-3)
    np.testing.assert_allclose(cheap.predict_proba(X[120:]), full.predict_proba(X[120:]), atol=1e-3)
    if "kernel" not in options:
        np.testing.assert_allclose(cheap.linear_weights(), full.linear_weights(), atol=1e-3)


def test_more_landmarks_come_nearer_to_the_exact_process():
    X, y = planted(2)
    exact, many, few = (
        GaussianProcess("rbf", landmarks=count).fit(X[:120], y[:120]).predict_proba(X[120:]) for count in (None, 100, 5)
    )
    assert np.abs(many - exact).max() < 0.03 < np.abs(few - exact).max()


def test_landmarks_that_span_a_precomputed_kernel_lose_nothing():
    X, y = planted(3)
    gram = X @ X.T
    exact, cheap = (GaussianProcess("precomputed", landmarks=count).fit(gram, y) for count in (None, 20))
    np.testing.assert_allclose(cheap.linear_weights() @ X, exact.linear_weights() @ X, atol=1e-3)
    assert np.mean(cheap.predict(gram) == exact.predict(gram)) > 0.97
