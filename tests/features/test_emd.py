import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD as TheirEMD

from neurofold.features import EMD
from neurofold.features.imfs import decompose

NOISE = np.random.default_rng(0).standard_normal((6, 500))
TIMES = np.arange(1000) / 500
TONES = np.stack([np.sin(2 * np.pi * 60 * TIMES), 2 * np.sin(2 * np.pi * 7 * TIMES)])


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=40))
def test_any_short_or_stepped_signal_is_rebuilt_from_bounded_parts(values):
    parts = decompose(values)
    np.testing.assert_allclose(parts.imfs.sum(axis=0) + parts.residue, values, atol=1e-9)
    assert np.abs(parts.imfs).max() < 100


def test_two_tones_come_apart_and_their_measures_are_right():
    parts = decompose(TONES.sum(axis=0))
    assert np.diag(np.corrcoef(parts.imfs[:2, 100:-100], TONES[:, 100:-100]), 2).min() > 0.99
    feature = EMD(2, bands={"gamma": (55, 65)}, sfreq=500)
    values = dict(
        zip(
            feature.fit(TONES.sum(axis=0)[None, None]).get_feature_names_out(),
            feature.transform(TONES.sum(axis=0)[None, None])[0],
            strict=True,
        )
    )
    np.testing.assert_allclose([values["ch0 IMF1 frequency"], values["ch0 IMF2 frequency"]], [60, 7], rtol=0.03)
    np.testing.assert_allclose(
        np.exp([values[f"ch0 {name}"] for name in ("IMF1 band_power gamma", "IMF2 amplitude", "IMF2 energy")]),
        [0.5, 2, 4],
        rtol=0.07,
    )
    assert len(parts.plot(500).axes) == 7


@pytest.mark.parametrize("scale", [1e-6, 1e-13])
@pytest.mark.parametrize("options", [{}, {"tolerance": 0.01}, {"ensemble": 4}])
def test_scale_does_not_matter(scale, options):
    np.testing.assert_allclose(
        decompose(scale * NOISE, **options).imfs / scale, decompose(NOISE, **options).imfs, atol=1e-6
    )


@pytest.mark.parametrize("signal", [np.zeros(50), np.full(50, 3.0), np.arange(50.0), np.array([1.0, 2.0])])
def test_a_signal_with_no_imf_still_has_all_its_features(signal):
    assert not decompose(signal).imfs.any()
    values = EMD(sfreq=100).fit_transform(signal[None, None])
    assert values.shape == (1, 25) and np.isfinite(values).all()


def test_an_ensemble_is_seeded_and_threads_change_nothing():
    first = decompose(NOISE, ensemble=4).imfs
    np.testing.assert_array_equal(first, decompose(NOISE, ensemble=4, threads=2).imfs)
    assert not np.allclose(first, decompose(NOISE, ensemble=4, seed=1).imfs)


def test_imf1_of_real_eeg_agrees_with_emd_signal(real):
    signals = mne.io.read_raw(real / "eegmmidb/S001/S001R04.edf").get_data(start=800, stop=1440)[::2] * 1e6
    theirs = [TheirEMD(FIXE=10).emd(each, max_imf=1)[0] for each in signals]
    assert (
        np.median([np.corrcoef(pair)[0, 1] for pair in zip(decompose(signals).imfs[:, 0], theirs, strict=True)]) >= 0.99
    )
