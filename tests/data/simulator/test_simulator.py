import mne
import numpy as np
import pytest
from cohorts import SIMPLE, scored, top_score
from scipy import stats

from neurofold.data import Design, Effect, simulate
from neurofold.data.finding import template
from neurofold.data.simulator.noise import band_noise, bursts


def raws(design, folder):
    return [mne.io.read_raw(match.path) for match in template.find(simulate(design, folder))]


def test_it_is_seeded_people_differ_and_the_background_falls_with_frequency(tmp_path):
    first, again, other = (
        raws(Design(n_subjects=2, n_runs=1, seed=seed), tmp_path / name)
        for name, seed in (("a", 0), ("b", 0), ("c", 1))
    )
    np.testing.assert_array_equal(first[0].get_data(), again[0].get_data())
    assert not np.allclose(first[0].get_data(), other[0].get_data(), atol=1e-7)
    assert not np.allclose(*(np.corrcoef(raw.get_data()) for raw in first), atol=0.1)
    power, frequencies = first[0].compute_psd(fmin=2, fmax=40).get_data(return_freqs=True)
    assert -1.6 < np.polyfit(np.log(frequencies), np.log(power.mean(axis=0)), 1)[0] < -0.7


def test_an_effect_lies_in_its_band_and_place(tmp_path):
    change = 0
    for raw in raws(Design((Effect("left", 3.0, (20, 24)),), n_subjects=3, n_runs=1, n_trials=20), tmp_path):
        epochs = mne.Epochs(raw, tmin=0, tmax=2, baseline=None, preload=True)
        left, right = (epochs[label].compute_psd(fmin=4, fmax=40) for label in ("left", "right"))
        change = change + np.log(left.get_data().mean(axis=0) / right.get_data().mean(axis=0))
    channel, frequency = np.unravel_index(change.argmax(), change.shape)
    assert raw.ch_names[channel] in ("C3", "FC1", "FC5", "CP1", "CP5", "F3", "P3")
    assert 19 <= left.freqs[frequency] <= 25


@pytest.mark.slow
def test_zero_size_is_a_null_cohort_and_says_simulated(tmp_path):
    path = simulate(Design((Effect("left", 0.0),)), tmp_path)
    results = scored({"data": {"path": path, "events": ["left", "right"], "window": [0, 2]}, **SIMPLE})
    assert abs(top_score(results) - 0.5) < 0.07
    assert results.finding.startswith("Simulated")


def test_bursts_keep_a_rhythms_power_and_give_it_a_log_normals_kurtosis():
    rng = np.random.default_rng(0)
    rhythm = band_noise(rng, 8, 100_000, 50.0, (8, 13)) * bursts(rng, 8, 100_000, 50.0, 0.4)
    assert rhythm.var() == pytest.approx(1, abs=0.04)
    assert stats.kurtosis(rhythm.ravel()) == pytest.approx(3 * np.expm1(4 * 0.4**2), rel=0.15)


def test_a_design_is_bursty_only_if_it_asks(tmp_path):
    def kurtosis(**options):
        design = Design((Effect("left", 0.0, strength=10),), n_subjects=1, n_runs=1, channels=("C3",), **options)
        return stats.kurtosis(raws(design, tmp_path)[0].get_data()[0])

    assert abs(kurtosis()) < 0.3
    assert kurtosis(burstiness=0.4) > 1


def test_evoked_responses_overlap_and_have_the_planted_time_and_sign(tmp_path):
    effect = Effect("target", -3.0, window=(0.2, 0.5), kind="evoked")
    classes = ("target", "other", "other")
    design = Design((effect,), classes, n_subjects=1, n_runs=1, n_trials=40, trial_period=0.25, channels=("C3", "Cz"))
    simulate(design, tmp_path)
    epochs = mne.Epochs(mne.io.read_raw_fif(next(tmp_path.iterdir())), tmin=0, tmax=0.8, baseline=None, preload=True)
    assert [len(epochs["target"]), len(epochs["other"])] == [40, 80]
    difference = mne.combine_evoked([epochs["target"].average(), epochs["other"].average()], [1, -1])
    _, latency, amplitude = difference.get_peak(return_amplitude=True)
    assert latency == pytest.approx(0.35, abs=0.04)
    assert amplitude < -1e-5
