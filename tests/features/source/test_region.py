"""How `ica_region` finds its components, and the minimum norm's λ."""

import mne
import numpy as np
import pytest
import skops.io

from neurofold.data import InputError
from neurofold.data.signals import Layout, Signals
from neurofold.data.simulator.noise import band_noise
from neurofold.features import IcaRegion, SourcePower, TimeFrequency
from neurofold.features.source.desynchronisation import desynchronisation, unmixing_matrix
from neurofold.features.source.inverse import minimum_norm

LAYOUT = Layout(100.0, -1, 600, ("a",), ("eeg",))
DURING = (LAYOUT.times >= 0) & (LAYOUT.times < 4)


def test_all_falling_rhythms_count_by_the_power_they_lose_and_a_strong_steady_one_does_not():
    courses = band_noise(np.random.default_rng(0), 200 * 3, 600, 100.0, (9.5, 11.5)).reshape(200, 3, 600)
    courses[:, 0] *= 10
    courses[:, 1] *= 2
    courses[:, 1:, DURING] *= 0.5
    found = desynchronisation(courses, LAYOUT, (8, 13), (0, 4))
    # The Hilbert envelope's square is twice the variance, of which three quarters are lost.
    assert found.lost_power == pytest.approx([0, 6, 1.5], rel=0.2)
    assert found.match > 0.9
    assert desynchronisation(courses[:, :1], LAYOUT, (8, 13), (0, 4)).match < 0.4


@pytest.mark.slow
def test_one_in_twenty_components_of_noise_counts():
    courses = np.random.default_rng(0).standard_normal((60, 200, 600), np.float32)
    assert np.count_nonzero(desynchronisation(courses, LAYOUT, (8, 13), (0, 4)).lost_power) <= 17


@pytest.mark.parametrize(
    ("rhythm", "words"),
    [((40, 51), "Nyquist"), ((-1, 13), r"\[low, high\]"), ((13, 8), r"\[low, high\]"), ((10, 10.01), "too narrow")],
)
def test_a_rhythm_beyond_its_edges_is_refused(rhythm, words):
    with pytest.raises(InputError, match=words):
        IcaRegion(rhythm=rhythm).describe(Signals(np.empty((0, 1, 600)), LAYOUT))


@pytest.mark.parametrize("rhythm", [(0, 13), (8, 50), (0, 50), (10.2, 10.8)])
def test_a_rhythm_at_its_edges_is_followed(rhythm):
    courses = band_noise(np.random.default_rng(0), 40 * 2, 600, 100.0, (9.5, 11.5)).reshape(40, 2, 600)
    courses[:, 1, DURING] *= 0.2
    found = desynchronisation(courses, LAYOUT, rhythm, (0, 4))
    assert found.lost_power.argmax() == 1
    assert found.match > 0.5


@pytest.mark.slow
def test_a_fold_from_cross_spectra_equals_one_from_wavelets_and_ignores_the_held_out_trials():
    info = mne.create_info(["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"], 100, "eeg")
    trials = 1e-5 * np.random.default_rng(0).standard_normal((12, 8, 600), np.float32)
    trials[:, 2] += 5e-5 * np.sin(2 * np.pi * 10 * LAYOUT.times) * ~DURING
    epochs = mne.EpochsArray(trials, info, tmin=-1, verbose="error")
    bands = {"mu": (8, 13), "wide": (10, 30)}
    (step,) = IcaRegion(n_components=3, bands=bands, windows=3, spacing="ico3").fit(epochs[:8]).steps_
    wavelets = TimeFrequency(bands, windows=3, spatial_map=step.fit(trials[:8]).filters_)
    expected = wavelets.measure(Signals(trials, step.like.layout))
    np.testing.assert_allclose(step.transform(trials), expected, 1e-5)
    np.testing.assert_allclose(step.fit(step.precompute(trials)[:8]).transform(step.precompute(trials)), expected, 1e-5)
    trials[8:] *= 3
    changed = step.precompute(trials)
    assert changed.dtype.names
    np.testing.assert_allclose(step.fit(changed[:8]).transform(changed[:8]), expected[:8], 1e-5)


def test_the_ica_unmixes_peaked_and_flat_sources():
    rng = np.random.default_rng(0)
    sources = np.stack([rng.laplace(size=(20, 300)), rng.uniform(-2, 2, (20, 300)), rng.laplace(size=(20, 300))], 1)
    mixing = rng.standard_normal((3, 3))
    recovered = np.abs(unmixing_matrix(mixing @ sources, 3, 0) @ mixing)
    assert sorted(recovered.argmax(axis=1)) == [0, 1, 2]
    assert (recovered.max(axis=1) > 0.99 * np.linalg.norm(recovered, axis=1)).all()


def test_an_l_curve_without_a_corner_gives_the_customary_loading():
    """Where all noise comes through the lead field, the curve bends only the wrong way."""
    gain = (np.logspace(0, -1, 17)[:, None] * np.random.default_rng(0).standard_normal((17, 200)))[:, :, None]
    covariance = gain[:, :, 0] @ gain[:, :, 0].T
    filters = minimum_norm(gain, covariance, 0, "l_curve")
    np.testing.assert_allclose(filters, minimum_norm(gain, covariance, 0, 3.0))
    unchecked = minimum_norm(gain, covariance, 0, "l_curve", needs_corner=False)
    assert np.linalg.norm(unchecked) > 2 * np.linalg.norm(filters)


def test_only_a_model_stored_before_the_corner_was_checked_goes_without_the_check():
    def reloaded(feature):
        return skops.io.loads(skops.io.dumps(feature), trusted=[SourcePower])

    feature = SourcePower("wmne", snr="l_curve")
    assert reloaded(feature)._needs_corner
    del feature._needs_corner
    assert not reloaded(feature)._needs_corner
