"""The diagonal of the tangent space, against SciPy's matrix logarithm."""

import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann
from scipy import linalg

from neurofold.data.errors import InputError
from neurofold.features import Aligned, TangentDiagonal

RNG = np.random.default_rng(0)
X = RNG.standard_normal((4, 4)) @ RNG.standard_normal((20, 4, 200))


def test_it_is_the_diagonal_of_the_recentred_logarithm():
    feature = Aligned(TangentDiagonal(channels=["CH3", "ch1"], shrinkage=0, windows=2))
    values = feature.fit_transform(X)
    covariances = np.stack([np.cov(trial[:, 100:], bias=True) for trial in X])
    whitener = linalg.inv(linalg.sqrtm(mean_riemann(covariances)))
    expected = np.stack([np.diag(linalg.logm(whitener @ each @ whitener))[[1, 3]] for each in covariances])
    np.testing.assert_allclose(values[:, 2:], expected, atol=1e-3)
    assert feature.columns_["place"].tolist() == ["ch1", "ch3", "ch1", "ch3"]


def test_an_unknown_channel_is_refused():
    with pytest.raises(InputError, match="no 'C3'"):
        TangentDiagonal(channels=["C3"]).fit(X)
