"""The regressors and SPoC, against scikit-learn and MNE."""

import numpy as np
import pytest
from mne.decoding import SPoC as MneSPoC
from sklearn import gaussian_process, linear_model, svm
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, WhiteKernel
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.utils.estimator_checks import check_estimator

from neurofold.decoders import MLP, GaussianProcessRegressor, NetworkRegressor, RidgeRegressor, SVMRegressor
from neurofold.features import SPoC
from neurofold.features.ranking import forward_selection

RNG = np.random.default_rng(0)
X = RNG.standard_normal((90, 6)) + 1
Y = 40 + 10 * (X[:, 0] - 0.5 * X[:, 3] + 0.5 * RNG.standard_normal(90))
TRAIN, TEST = slice(0, 60), slice(60, None)
MEAN, SPREAD = Y[TRAIN].mean(), Y[TRAIN].std()
STANDARDISED = (Y[TRAIN] - MEAN) / SPREAD


@pytest.mark.slow
@pytest.mark.parametrize("regressor", [RidgeRegressor(), SVMRegressor(), GaussianProcessRegressor()])
def test_scikit_learns_contract(regressor):
    check_estimator(regressor, on_skip=None)


def test_ridge_chooses_and_fits_as_a_grid_search_over_people():
    groups = np.arange(60) // 15
    ours = RidgeRegressor(scale=False).fit(X[TRAIN], Y[TRAIN], groups)
    grid = {"alpha": ours.alpha_ * 10.0 ** np.array([-0.5, 0, 0.5])}
    theirs = GridSearchCV(linear_model.Ridge(), grid, scoring="neg_mean_squared_error", cv=LeaveOneGroupOut())
    expected = theirs.fit(X[TRAIN], Y[TRAIN], groups=groups).predict(X[TEST])
    np.testing.assert_allclose(ours.predict(X[TEST]), expected)
    np.testing.assert_allclose(RidgeRegressor(ours.alpha_, False).fit(X[TRAIN], Y[TRAIN]).predict(X[TEST]), expected)
    np.testing.assert_allclose(ours.predict_relabelled(X[TRAIN], Y[None, TRAIN], X[TEST], groups)[0], expected)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_the_svm_is_libsvms_on_the_standardised_target(kernel):
    theirs = svm.SVR(kernel=kernel).fit(X[TRAIN], STANDARDISED).predict(X[TEST]) * SPREAD + MEAN
    np.testing.assert_allclose(
        SVMRegressor(kernel=kernel, scale=False).fit(X[TRAIN], Y[TRAIN]).predict(X[TEST]), theirs, atol=0.05
    )


def test_the_gaussian_process_has_scikit_learns_optimum_and_intervals():
    ours = GaussianProcessRegressor(bias=0, scale=False).fit(X[TRAIN], Y[TRAIN])
    linear = ConstantKernel() * DotProduct(0, "fixed") + WhiteKernel()
    theirs = gaussian_process.GaussianProcessRegressor(linear).fit(X[TRAIN], STANDARDISED)
    np.testing.assert_allclose([ours.kernel_scale_, ours.noise_], np.exp(theirs.kernel_.theta), rtol=1e-2)
    ours.set_params(bias=1).fit(X[TRAIN], Y[TRAIN])
    with_offset = theirs.kernel_ + ConstantKernel(1)
    theirs = gaussian_process.GaussianProcessRegressor(with_offset, optimizer=None).fit(X[TRAIN], STANDARDISED)
    mean, deviation = theirs.predict(X[TEST], return_std=True)
    expected = (mean[:, None] + deviation[:, None] * [-1.96, 1.96]) * SPREAD + MEAN
    np.testing.assert_allclose(ours.predict_interval(X[TEST]), expected, atol=0.05)


@pytest.mark.parametrize("regressor", [SVMRegressor(C="auto"), NetworkRegressor(MLP(learning_rate=0.01))])
def test_a_planted_target_is_found_and_a_shuffled_one_is_not(regressor):
    assert regressor.fit(X[TRAIN], Y[TRAIN]).score(X[TEST], Y[TEST]) > 0.6
    assert regressor.fit(X[TRAIN], Y[59::-1]).score(X[TEST], Y[TEST]) < 0.2


def test_spoc_has_mnes_filters():
    trials = RNG.standard_normal((4, 4)) @ (RNG.standard_normal((90, 4, 200)) * np.exp(X[:, :4, None] / 4))
    ours = SPoC(n_components=2, shrinkage=0).fit(trials, Y).steps_[0].filters_[0]
    theirs = MneSPoC(n_components=2).fit(trials - trials.mean(axis=2, keepdims=True), Y).filters_[:2]
    cosines = (ours * theirs).sum(axis=1) / np.linalg.norm(ours, axis=1) / np.linalg.norm(theirs, axis=1)
    np.testing.assert_allclose(np.abs(cosines), 1, atol=1e-3)


def test_the_ranking_for_numbers_is_forward_selection():
    columns, gains = forward_selection(X, Y, 3, shrinkage=0)
    rows = np.arange(90)
    theirs = SequentialFeatureSelector(linear_model.LinearRegression(), n_features_to_select=3, cv=[(rows, rows)])
    assert sorted(columns) == list(theirs.fit(X, Y).get_support(indices=True))
    assert sum(gains) == pytest.approx(linear_model.LinearRegression().fit(X[:, columns], Y).score(X[:, columns], Y))
