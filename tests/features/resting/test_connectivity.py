import mne
import numpy as np
import pytest
from scipy.signal import hilbert

from neurofold.data import InputError
from neurofold.features import Connectivity

METHODS = ["coherence", "imaginary_coherence", "plv", "wpli", "envelope"]
ALPHA = {"alpha": (8, 13)}


def mixed(lag, n_trials=20, n_times=1000):
    """Channels 0 and 2 share a waxing and waning alpha rhythm, ``lag`` radians apart."""
    rng = np.random.default_rng(0)
    rhythm = hilbert(mne.filter.filter_data(rng.standard_normal((n_trials, n_times)), 100, 9, 12, method="iir"))
    X = rng.standard_normal((n_trials, 4, n_times))
    X[:, 0] += 6 * rhythm.real
    X[:, 2] += 6 * (rhythm * np.exp(1j * lag)).real
    return 1e-5 * X


def analytic_by_mne(X):
    return hilbert(mne.filter.filter_data(X, 100, 8, 13, method="iir"))


@pytest.mark.parametrize(("method", "theirs"), list(zip(METHODS, ["coh", "imcoh", "plv", "wpli"], strict=False)))
def test_agrees_with_mne_connectivity(method, theirs):
    """It averages over epochs, so each moment becomes an epoch: a 25 Hz tone of that amplitude and phase."""
    library = pytest.importorskip("mne_connectivity")
    X = mixed(1.0, n_trials=1)
    tones = (analytic_by_mne(X)[0].T[::2, :, None] * np.exp(0.5j * np.pi * np.arange(40))).real
    found = library.spectral_connectivity_epochs(tones, method=theirs, sfreq=100, mode="fourier", fmin=24, fmax=26)
    expected = np.abs(found.get_data("dense")[..., 0]).T[np.triu_indices(4, 1)]
    np.testing.assert_allclose(Connectivity(ALPHA, method, sfreq=100).fit_transform(X)[0], expected, atol=0.01)


def test_envelopes_agree_with_mne_connectivity():
    library = pytest.importorskip("mne_connectivity")
    X = mixed(1.0, n_trials=2)
    matrices = library.envelope_correlation(analytic_by_mne(X), absolute=False).get_data("dense")[..., 0]
    found = Connectivity(ALPHA, "envelope", sfreq=100).fit_transform(X)
    np.testing.assert_allclose(found, matrices[:, *np.triu_indices(4, 1)], atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lag", [0, np.pi / 2])
def test_coupling_shows_in_its_pair_and_band_and_a_shared_source_only_where_the_method_counts_it(method, lag):
    feature = Connectivity({"alpha": (8, 13), "high": (25, 30)}, method, sfreq=100)
    values = dict(
        zip(feature.fit(mixed(lag)).get_feature_names_out(), feature.transform(mixed(lag)).mean(axis=0), strict=True)
    )
    planted = values.pop(f"ch0×ch2 {method} alpha")
    assert planted > 0.5 if lag or method in ("coherence", "plv") else planted < 0.25
    assert max(values.values()) < 0.25


@pytest.mark.parametrize("method", METHODS)
def test_a_channel_has_the_mean_of_its_pairs_in_any_unit_and_beside_a_flat_one(method):
    X = mixed(1.0, n_trials=2)
    X[:, 3] = 0
    pairs = Connectivity(ALPHA, method, sfreq=100).fit_transform(X)
    channels = Connectivity(ALPHA, method, "channel", sfreq=100).fit_transform(1e-9 * X)
    np.testing.assert_allclose(channels[:, 2], pairs[:, [1, 3, 5]].mean(axis=1), atol=1e-5)
    assert not channels[:, 3].any()


@pytest.mark.parametrize("method", ["imaginary_coherence", "wpli", "envelope"])
def test_bridged_electrodes_have_no_lag(method):
    X = mixed(0, n_trials=2, n_times=300)[:, :1].astype(np.float32)
    assert np.abs(Connectivity(method=method, sfreq=100).fit_transform(np.hstack([X, 0.7 * X]))).max() < 0.01


@pytest.mark.parametrize(("shape", "cause"), [((2, 1, 200), "two channels"), ((2, 3, 20), "0.25 s or more")])
def test_refusals(shape, cause):
    with pytest.raises(InputError, match=cause):
        Connectivity(sfreq=100).fit(np.ones(shape))
