"""Filter-bank CCA against scikit-learn's CCA behind MNE's filters, a planted flicker and a null."""

import mne
import numpy as np
import pytest
from cohorts import SFREQ, in_memory, planned, scored
from sklearn.cross_decomposition import CCA

from neurofold.data import InputError
from neurofold.features import SSVEP

RATES = {"rest": 0, "slow": 11, "fast": 15}


def flicker(n_trials, effect, harmonic=1, seed=0):
    """Two seconds of noise, and a wave of any phase on two channels."""
    rng = np.random.default_rng(seed)
    labels = np.resize(list(RATES), n_trials)
    rates = harmonic * np.resize(list(RATES.values()), n_trials)[:, None]
    waves = np.sin(2 * np.pi * (rates * np.arange(200) / SFREQ + rng.random((n_trials, 1)))) * (rates > 0)
    X = rng.standard_normal((n_trials, 8, 200))
    X[:, 5:7] += effect * waves[:, None]
    return 1e-5 * X, labels


def test_correlations_equal_an_independent_cca():
    X, _ = flicker(3, 0.5)
    times = np.arange(150) / SFREQ
    expected = np.zeros((3, 2, 2))
    for band, edge in enumerate((9, 20)):
        filtered = mne.filter.filter_data(1e5 * X, SFREQ, edge, None, method="iir", verbose="error")[..., 25:175]
        # The third harmonic of 20 Hz lies beyond the Nyquist frequency.
        for column, multiples in enumerate(([20, 40], [11, 22, 33])):
            waves = np.array([wave(2 * np.pi * rate * times) for rate in multiples for wave in (np.sin, np.cos)])
            for row, trial in enumerate(filtered):
                first, second = CCA(1, max_iter=5000, tol=1e-12).fit_transform(trial.T, waves.T)
                expected[row, column, band] = np.corrcoef(first.ravel(), second.ravel())[0, 1]
    feature = SSVEP([20, 11], n_bands=2, window=(0.25, 1.75), sfreq=SFREQ)
    np.testing.assert_allclose(feature.fit_transform(X), expected.reshape(3, -1), atol=2e-3)
    assert feature.get_feature_names_out()[1] == "20 Hz from 20 Hz"


def test_a_flat_or_dependent_channel_changes_nothing():
    X, _ = flicker(3, 0.5)
    padded = np.concatenate([X, 0 * X[:, :1], X.sum(axis=1, keepdims=True)], axis=1).astype(np.float32)
    feature = SSVEP([11, 15], sfreq=SFREQ)
    np.testing.assert_allclose(feature.fit_transform(padded), feature.fit_transform(X), atol=1e-5)


@pytest.mark.parametrize(
    ("effect", "harmonic", "n_harmonics", "low", "high"),
    [(0.6, 1, 3, 0.9, 1), (0.6, 2, 3, 0.9, 1), (0.6, 2, 1, 0.2, 0.47), (0, 1, 3, 0.2, 0.47)],
    ids=["planted", "second harmonic", "harmonic not asked for", "null"],
)
@pytest.mark.slow
def test_two_rates_and_rest_in_new_people(effect, harmonic, n_harmonics, low, high):
    X, labels = flicker(120, effect, harmonic)
    feature = {"type": "ssvep", "frequencies": [11, 15], "n_harmonics": n_harmonics, "align": "subject"}
    recordings = in_memory(X, labels, np.repeat(list("abcd"), 30))
    summary = scored({"features": {"cca": feature}, "decoders": ["logistic"]}, recordings).summary
    assert low <= summary["balanced_accuracy"].item() <= high


def plan_with(options, **sections):
    document = {"features": {"f": {"type": "ssvep", **options}}, "decoders": ["lda"], **sections}
    return planned(document, in_memory(*flicker(12, 1), np.repeat(["a", "b"], 6)))[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "needs the rates of flicker"),
        ({"frequencies": [11, 11.0]}, "11 Hz twice"),
        ({"frequencies": 50}, "Nyquist"),
        ({"frequencies": [11], "window": [0, 0.1]}, "correlate perfectly"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        plan_with(options)


def test_a_frequency_that_the_filter_removes_is_noted():
    notes = plan_with({"frequencies": [11, 35]}, preprocess={"band": [8, 30]}).notes
    assert [note[:16] for note in notes if "outside `preprocess.band`" in note] == ["The band '35 Hz'"]
