"""How `ica_region` finds its components, and the minimum norm's λ."""

import numpy as np
import pytest
import skops.io

from neurofold.data import InputError
from neurofold.data.signals import Layout, Signals
from neurofold.data.simulator.noise import band_noise
from neurofold.features import IcaRegion, SourcePower
from neurofold.features.source.desynchronisation import desynchronisation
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
