import numpy as np
import pytest
from cohorts import trials
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.preprocessing import KernelCenterer, scale

from neurofold.data import InputError
from neurofold.data.signals import as_signals
from neurofold.features import CSP, BandPower, Joined, Kernel, LogVariance

X, Y, _ = trials(2, 20)
POWER = BandPower(sfreq=100)
ROWS = POWER.fit_transform(X)


def reference(rows, kind):
    whole = pairwise_kernels(rows, metric=kind, **({"gamma": 0.05} if kind == "rbf" else {}))
    centring = np.eye(40) - np.r_[np.ones(30), np.zeros(10)] / 30
    centred = centring @ whole @ centring.T
    np.testing.assert_allclose(
        centred[:, :30], KernelCenterer().fit(whole[:30, :30]).transform(whole[:, :30]), atol=1e-8
    )
    return (centred / np.sqrt(np.outer(np.diag(centred), np.diag(centred))))[30:, :30]


@pytest.mark.parametrize("kind", ["linear", "rbf"])
def test_a_weighted_sum_is_centred_and_normalised_on_training_rows_precomputed_or_not(kind):
    feature = Kernel(POWER, kind, 0.05, "band", {"mu": 2})
    expected = sum(weight * reference(ROWS[:, band::3], kind) for band, weight in enumerate((0.25, 0.5, 0.25)))
    np.testing.assert_allclose(feature.fit(X[:30]).transform(X[30:]), expected, atol=1e-8)
    (step,) = feature.fold_steps(as_signals(X, 100))
    products = step.precompute(np.c_[ROWS, np.zeros((40, 200))])  # only wide rows become products
    assert products.dtype.names
    np.testing.assert_allclose(step.fit(products[:30]).transform(products[30:]), expected, atol=1e-8)


def test_dual_weights_map_back_to_columns():
    feature, dual = Kernel(POWER).fit(X[:30]), np.random.default_rng(0).standard_normal((1, 30))
    centred = ROWS[30:] - ROWS[:30].mean(axis=0)
    through_columns = (
        centred / np.linalg.norm(centred, axis=1, keepdims=True) @ feature.steps_[0].column_weights(dual)[0]
    )
    assert np.corrcoef(through_columns, feature.transform(X[30:]) @ dual[0])[0, 1] == pytest.approx(1)


def test_joined_parts_are_standardised_weighted_and_named():
    joined = Joined({"csp": CSP(2), "var": LogVariance()}, {"var": 3})
    np.testing.assert_allclose(
        joined.fit_transform(X, Y),
        np.c_[scale(CSP(2).fit_transform(X, Y)), 3 * scale(LogVariance().fit_transform(X))],
        atol=1e-9,
    )
    assert list(joined.get_feature_names_out()[1:3]) == ["csp CSP2", "var ch0"]
    with pytest.raises(InputError, match="no kernel 'alpha'"):
        Kernel(POWER, by="band", weights={"alpha": 1}).fit(X)
