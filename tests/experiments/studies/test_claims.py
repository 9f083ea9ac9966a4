"""A study's sentences say what its tests support, and its controls run."""

import numpy as np
import pytest
from cohorts import CHANNELS

from neurofold.data import from_arrays
from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment
from neurofold.experiments.studies.base import too_few_permutations

BANDS = {"beta": [14, 25], "chi": [76, 150]}


def cohort(counts, n_people, *, sfreq, span=(0, 0.5), gain=1.0, channel="C3", seed=0):
    """White noise. From 0 s on, the first class has ``gain`` times the amplitude on one channel."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(np.repeat(list(counts), list(counts.values()))) for _ in range(n_people)])
    trials = 1e-5 * rng.standard_normal((len(labels), len(CHANNELS), round(np.ptp(span) * sfreq)))
    trials[labels == next(iter(counts)), CHANNELS.index(channel), round(-span[0] * sfreq) :] *= gain
    subjects = np.repeat(np.arange(n_people), sum(counts.values()))
    return from_arrays(trials, labels, subjects, sfreq, ch_names=CHANNELS, tmin=span[0])


def chi_band(analyse, n_people=2, controls=False, costs=(0.1,), **planted):
    document = {
        "preprocess": {},
        "evaluation": {"folds": 2, "controls": controls},
        "study": {"bands": BANDS, "costs": list(costs)},
    }
    return analyse("chi-band", document, cohort({"hand": 16, "rest": 16}, n_people, sfreq=400, **planted))


def test_chi_band_names_no_band_on_noise_and_no_best_one_on_a_tie(analyse):
    assert chi_band(analyse).results.finding.startswith("No band can be told from chance for hand vs rest.")
    tie = chi_band(analyse, gain=30.0)
    assert "hand vs rest is above chance" in tie.results.finding
    assert "which cannot be told from" in tie.results.finding
    assert "best" not in tie.results.finding
    assert "with C = 0.1 classified" in tie.methods
    assert "controls" not in tie.methods


def test_chi_band_runs_its_controls(analyse):
    analysis = chi_band(analyse, n_people=1, controls=True, costs=(0.1, 1), gain=3.0, channel="Fp1")
    assert analysis.results.controls.query("flagged")[["pair", "control"]].to_numpy().tolist() == [
        ["hand vs rest", "eye_channels"]
    ]
    assert analysis.results.warnings[0].startswith("hand vs rest: The channels nearest the eyes")
    assert "The confound controls were eye_channels, trial_order." in analysis.methods
    assert "Bands were compared" not in analysis.methods


def test_a_rise_without_a_fall_has_no_junction(analyse):
    """The spectra coincide at low frequencies, where noise makes them cross."""
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(["hand", "rest"], 20))
    spectra = np.fft.rfft(1e-5 * rng.standard_normal((40, 2, 400)))
    spectra[labels == "hand", 0, 70:] *= 3
    recordings = from_arrays(np.fft.irfft(spectra), labels, ["a"] * 40, 400, ch_names=["C3", "C4"])
    document = {"preprocess": {}, "evaluation": {"controls": False}, "study": {"bands": BANDS, "costs": [1]}}
    results = analyse("chi-band", document, recordings).results
    assert results.electrodes["p_corrected"].item() < 1e-6
    assert "There is no J0 for hand." in results.finding


@pytest.mark.slow
def test_beta_decrement_runs_its_controls_on_equal_averages_and_describes_what_ran(analyse):
    maps = load_experiment("beta-decrement").document["features"]["maps"]
    maps |= {"spacing": "ico3", "window": [0, 0.8], "windows": 2, "kernel": None}
    document = {
        "preprocess": {},
        "features": {"maps": maps},
        "decoders": ["lda"],
        "evaluation": {"permutations": 0, "controls": ["eye_channels"], "explain": "none"},
    }
    recordings = cohort({"hands": 6, "feet": 18}, 8, sfreq=100, span=(-0.4, 0.8), gain=4.0, channel="Fp1")
    analysis = analyse("beta-decrement", document, recordings)
    assert analysis.results.controls["flagged"].tolist() == [True]
    assert "eye movements may explain" in analysis.results.warnings[0]
    dropped = analysis.cohort.dropped_trials(Cache())
    assert dropped["label"].value_counts().to_dict() == {"feet": 8 * 12}
    assert "The maps fed the decoder lda for each pair of tasks." in analysis.methods
    assert not any(word in analysis.methods for word in ("Gaussian", "SVM", "kernel", "shuffle", "weight"))


def gamma_ers(analyse, n_people, gain):
    document = {"preprocess": {}, "study": {"bands": {"gamma": [30, 60]}}}
    return analyse("gamma-ers", document, cohort({"right": 6, "rest": 6}, n_people, sfreq=200, gain=gain))


def test_gamma_ers_claims_a_difference_only_after_a_test(analyse):
    assert "gamma activity cannot be told from rest in 4 people" in gamma_ers(analyse, 4, 1.0).results.finding
    assert "gamma activity differs from rest by +" in gamma_ers(analyse, 4, 3.0).results.finding
    alone = gamma_ers(analyse, 1, 3.0)
    assert "differs" not in alone.results.finding
    assert not any(word in alone.methods for word in ("Wilcoxon", "EMG", "handedness"))


@pytest.mark.slow
def test_high_gamma_allows_for_the_number_of_maps(analyse):
    options = {"spacing": "ico3", "band": [80, 90], "step": 10, "beta_band": [30, 31], "permutations": 200}
    options |= {"baseline": [-0.4, 0], "task": [0, 0.4]}
    recordings = cohort({"move": 8}, 16, sfreq=250, span=(-0.6, 0.6))
    results = analyse("high-gamma", {"preprocess": {}, "study": options}, recordings).results
    assert results.peaks["p"].min() < 0.05  # as one map in twenty does on noise
    assert results.finding.startswith("No rise")
    assert any("Raise `study.permutations` to 320" in text for text in results.warnings)
    assert not too_few_permutations(320, 16, "maps", "study.permutations")


def test_source_imagery_counts_effective_trials_and_describes_what_ran(analyse):
    document = {
        "preprocess": {},
        "features": ["log_variance", "band_power"],
        "decoders": ["lda"],
        "evaluation": {"folds": 2, "controls": False},
    }
    analysis = analyse("source-imagery", document, cohort({"a": 30, "b": 270}, 1, sfreq=100))
    assert "300 trials, worth 108 of equal classes, is 0.500 ± 0.093" in analysis.results.finding
    assert "cannot be told from chance" in analysis.results.finding
    assert not any(word in analysis.methods for word in ("region", "Morlet", "Mahalanobis"))
