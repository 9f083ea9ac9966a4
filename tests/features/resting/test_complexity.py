import numpy as np
import pytest
from scipy.signal import lfilter

from neurofold.data import InputError
from neurofold.features import Complexity

NOISE = np.random.default_rng(0).standard_normal((20, 3, 503))


@pytest.mark.slow
def test_agrees_with_antropy():
    antropy = pytest.importorskip("antropy")
    X = 1e-5 * lfilter([1], [1, -0.8], NOISE[:2]) + 1e-3
    expected = [
        [
            antropy.sample_entropy(x),
            antropy.perm_entropy(x, normalize=True),
            antropy.higuchi_fd(x),
            *antropy.hjorth_params(x),
        ]
        for x in X.reshape(6, -1)
    ]
    np.testing.assert_allclose(Complexity().fit_transform(X).reshape(6, 5), expected, rtol=1e-6)


def test_a_rhythm_makes_its_channel_regular_and_amplitude_changes_nothing():
    X = NOISE * np.array([1, 1e-13, 1])[:, None]
    X[:, 2] += 20 * np.sin(2 * np.pi * np.arange(503) / 40)
    feature = Complexity()
    values = feature.fit_transform(X).mean(axis=0)
    table = feature.columns_.assign(value=values).pivot(index="measure", columns="place", values="value")
    np.testing.assert_allclose(table["ch1"], table["ch0"], rtol=0.03)
    assert (table["ch2"] < 0.8 * table["ch0"]).drop("hjorth_complexity").all()
    of_white_noise = {"higuchi": 2, "permutation_entropy": 1, "hjorth_mobility": 2**0.5, "sample_entropy": 2.185}
    assert table["ch0"][list(of_white_noise)].to_dict() == pytest.approx(of_white_noise, rel=0.02)


def test_columns_name_their_band():
    feature = Complexity(["higuchi", "hjorth_mobility"], {"slow": (4, 6), "fast": (19, 21)}, sfreq=100)
    values = dict(zip(feature.fit(NOISE).get_feature_names_out(), feature.transform(NOISE).mean(axis=0), strict=True))
    assert values["ch1 hjorth_mobility slow"] == pytest.approx(2 * np.sin(np.pi * 5 / 100), rel=0.05)
    assert values["ch1 hjorth_mobility fast"] == pytest.approx(2 * np.sin(np.pi * 20 / 100), rel=0.05)


def test_flat_short_and_periodic_signals_stay_finite():
    X = np.stack([np.ones(30), np.arange(30.0), np.resize([1.0, -1], 30), NOISE[0, 0, :30]])[None]
    values = Complexity().fit_transform(X).reshape(4, 5)
    assert np.isfinite(values).all() and not values[0].any()
    with pytest.raises(InputError, match="30 samples"):
        Complexity().fit(X[..., 1:])
