import mne
import numpy as np
import pytest
from cohorts import SFREQ, cohort_of, trials
from scipy import signal

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.features import BandPower, LogVariance, TimeFrequency, Waveform
from neurofold.features.morlet import morlet_power
from neurofold.features.spectra import multitaper, welch

X = trials(1, 6, seconds=3)[0]


def test_spectra_agree_with_scipy_and_mne():
    np.testing.assert_allclose(welch(X, SFREQ, 0.64, 0.1)[1], signal.welch(X, SFREQ, nperseg=64, noverlap=54)[1])
    np.testing.assert_allclose(
        multitaper(X, SFREQ, 4)[1],
        mne.time_frequency.psd_array_multitaper(X, SFREQ, bandwidth=4, normalization="full")[0],
    )


@pytest.mark.parametrize("method", ["welch", "multitaper"])
def test_band_power_of_a_tone(method):
    times = np.arange(400) / SFREQ - 2
    tone = (np.where(times < 0, 1, 2) * np.sin(2 * np.pi * 10 * times))[None, None]

    def power(**options):
        return BandPower(
            {"on": (6, 14), "off": (20, 30)}, method, window=(0, 2), sfreq=SFREQ, tmin=-2, **options
        ).fit_transform(tone)[0]

    np.testing.assert_allclose(power(log=False), [2, 0], atol=0.02)
    np.testing.assert_allclose(power(log=False, relative=True), [1, 0], atol=0.01)
    assert power(baseline=(-2, 0))[0] == pytest.approx(10 * np.log10(4), abs=0.01)


def test_time_domain_features_are_their_formulas():
    np.testing.assert_allclose(LogVariance().fit_transform(X), np.log(X.var(axis=2)))
    np.testing.assert_allclose(
        Waveform(sfreq=SFREQ).fit_transform(X), X.reshape(6, 8, 15, 20).mean(axis=3).reshape(6, -1)
    )


@pytest.mark.parametrize("decim", [1, 4, 7])
def test_wavelet_power_agrees_with_mne(decim):
    frequencies = np.arange(5.0, 48, 3)
    expected = mne.time_frequency.tfr_array_morlet(
        X, SFREQ, frequencies, 8, zero_mean=True, decim=decim, output="power"
    )
    np.testing.assert_allclose(morlet_power(X, SFREQ, frequencies, 8, decim), expected, atol=1e-4 * expected.max())


def test_wavelets_that_outlast_the_trial_are_padded():
    padded = np.pad(X, [(0, 0), (0, 0), (700, 700)])
    expected = mne.time_frequency.tfr_array_morlet(padded, SFREQ, [2.0], 8, zero_mean=True, output="power")[
        ..., 700:-700
    ]
    np.testing.assert_allclose(morlet_power(X, SFREQ, [2.0]), expected, atol=1e-4 * expected.max())


@pytest.mark.parametrize(("quantity", "exponent"), [("power", 2), ("amplitude", 1)])
def test_window_means_and_a_spatial_map_agree_with_mne(quantity, exponent):
    mixing = np.random.default_rng(0).standard_normal((3, 8))
    mixed = mixing @ (X - X.mean(axis=2, keepdims=True))
    sizes = np.abs(mne.time_frequency.tfr_array_morlet(mixed, SFREQ, np.arange(8.0, 13), 8, zero_mean=True)) ** exponent
    ours = TimeFrequency(
        {"mu": (8, 13)}, quantity=quantity, log=False, windows=3, spatial_map=mixing, sfreq=SFREQ
    ).fit_transform(X)
    np.testing.assert_allclose(ours, sizes.mean(axis=2).reshape(6, 9, 100).mean(axis=2), rtol=0.04)


def test_what_the_axes_cannot_hold_is_refused_by_name():
    with pytest.raises(InputError, match="'chi'.*Nyquist"):
        BandPower({"chi": (76, 150)}, sfreq=SFREQ).fit(X)
    with pytest.raises(InputError, match="`baseline`.*0 to 3 s"):
        BandPower(baseline=(-1, 0), sfreq=SFREQ).fit(X)
    with pytest.raises(InputError, match="flatten"):
        BandPower(baseline=(0, 1), flatten=True, sfreq=SFREQ).fit(X)
    with pytest.raises(InputError, match="sfreq"):
        BandPower().fit(X)


def test_the_real_ecog_clip_shows_the_chi_rise_and_the_beta_fall(real):
    data = {
        "path": str(real / "ecog_gripforce/bids"),
        "markers": {"channel": "MOV_RIGHT", "threshold": 0.1},
        "events": ["on"],
        "window": [-2.5, 0.7],
    }
    signals = cohort_of({"data": data, "preprocess": {"reference": "average"}}).people[0].signals(Cache())
    bands = {"beta": (13, 30), "chi": (76, 150)}
    moving, resting = (
        BandPower(bands, log=False, window=window, segment_seconds=0.256).fit_transform(signals).mean(axis=0)
        for window in ((0, 0.7), (-2.5, -0.5))
    )
    beta, chi = 10 * np.log10(moving / resting).reshape(6, 2).T
    assert (beta < -2).all() and (beta > -14).all() and (chi[3:5] > 0.8).all() and (chi[3:5] < 4).all()
