import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, trials
from scipy.optimize import minimize
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.preprocessing import KernelCenterer

from neurofold.decoders import SVM
from neurofold.features import BandPower, Kernel
from neurofold.features.kernel import KernelStep

MEMBERS = [np.arange(start, start + 2) for start in range(0, 40, 2)]


def regions(n_rows, seed, effect):
    """Twenty regions of two columns each, in unlike units. Only the eighth differs between the classes."""
    y = np.arange(n_rows) % 2
    X = np.random.default_rng(seed).standard_normal((n_rows, 40))
    X[:, 14:16] += effect * y[:, None]
    return X * np.repeat(np.geomspace(100, 0.01, 20), 2), y


def step(kind="linear", weights=None, normalise="trace"):
    return KernelStep(kind, None, MEMBERS, weights, normalise)


@pytest.mark.parametrize("kind", ["linear", "rbf"])
def test_trace_scales_each_centred_training_kernel_to_a_mean_diagonal_of_one(kind):
    X, _ = regions(50, 0, 0)
    expected = 0
    for columns in MEMBERS:
        width = {"gamma": 1 / X[:30, columns].var(axis=0).sum()} if kind == "rbf" else {}
        kernel = pairwise_kernels(X[:, columns], X[:30, columns], metric=kind, **width)
        centred = KernelCenterer().fit(kernel[:30]).transform(kernel)
        expected = expected + centred[30:] / np.trace(centred) * 30 / 20
    np.testing.assert_allclose(step(kind, [1 / 20] * 20).fit(X[:30]).transform(X[30:]), expected, atol=1e-8)


@pytest.mark.parametrize("kind", ["linear", "rbf"])
@pytest.mark.parametrize("normalise", ["trial", "trace"])
def test_learned_weights_find_a_planted_region_and_score_better_for_it(kind, normalise):
    (X, y), (new, true) = regions(80, 0, 1.5), regions(400, 1, 1.5)
    learned, equal = (step(kind, weights, normalise).fit(X, y) for weights in (None, [1 / 20] * 20))
    assert learned.learned_[7] > 2 * np.delete(learned.learned_, 7).max()
    assert learned.learned_.sum() == pytest.approx(1)
    scores = [
        SVM(C="auto", kernel="precomputed").fit(each.transform(X), y).score(each.transform(new), true)
        for each in (learned, equal)
    ]
    assert scores[0] > scores[1] + 0.02


def test_without_an_effect_no_region_is_favoured():
    weights = np.array([step().fit(*regions(80, seed, 0)).learned_ for seed in range(40)])
    assert weights.mean(axis=0).max() < 0.1 and np.bincount(weights.argmax(axis=1)).max() <= 6


@pytest.mark.parametrize("n_rows", [30, 60])
def test_columns_and_precomputed_products_learn_the_same_weights(n_rows):
    X, y = regions(n_rows, 0, 1)
    products = step().precompute(np.c_[X, np.zeros((n_rows, 20 * n_rows))])
    assert products.dtype.names
    np.testing.assert_allclose(step().fit(products, y).learned_, step().fit(X, y).learned_, atol=1e-8)


def test_the_weights_are_the_optimum_for_their_norm():
    X, y = regions(60, 0, 1)
    fitted = step().fit(X, y)
    parts = [X[:, columns] - X[:, columns].mean(axis=0) for columns in MEMBERS]
    kernels = np.array([part @ part.T / part.var(axis=0).sum() for part in parts])
    radius = np.linalg.norm(fitted.learned_, 4 / 3)

    def loss(logs):
        weights = radius * np.exp(logs) / np.linalg.norm(np.exp(logs), 4 / 3)
        return (y - 0.5) @ np.linalg.solve(np.tensordot(weights, kernels, 1) + 3 * np.eye(60), y - 0.5)

    best = np.exp(minimize(loss, np.zeros(20), method="L-BFGS-B", options={"maxiter": 30}).x)
    np.testing.assert_allclose(fitted.learned_, best / best.sum(), atol=0.01)


def test_a_feature_reports_its_weights_by_name_and_needs_labels_for_them():
    X, y, _ = trials(2, 20)
    feature = Kernel(BandPower(sfreq=SFREQ), by="channel", weights="learned", normalise="trace")
    chosen = feature.fit(X, y).steps_[-1].chosen()
    assert len(chosen) == len(CHANNELS) and chosen["weight ch0"] + chosen["weight ch1"] > 0.8
    assert feature.on_sensors().weights == "learned"
    with pytest.raises(ValueError, match="label|y"):
        feature.fit(X)
