"""Stored trials that share samples keep their true spacing, so that the folds can keep them apart."""

import mne
import numpy as np
import pytest
from cohorts import CHANNELS, cohort_of, scored, top_score

from neurofold.data import from_mne
from neurofold.data.cache import Cache

STEP = 0.25


def windows(seed=0, n_trials=60):
    """Noise in windows of 2 s that start every quarter of a second. The class changes every tenth."""
    noise = np.random.default_rng(seed).standard_normal((len(CHANNELS), round(400 * (STEP * n_trials + 3))))
    raw = mne.io.RawArray(1e-5 * noise, mne.create_info(CHANNELS, 400, "eeg")).filter(None, 30)
    numbers = np.arange(n_trials)
    events = np.c_[100 * numbers, 0 * numbers, numbers // 10 % 2 + 1]
    return mne.Epochs(raw, events, {"a": 1, "b": 2}, 0, 2 - 1 / 400, baseline=None, preload=True)


def rebuilt(epochs, events=True):
    """As from arrays, which forgets the rate of the events."""
    own = epochs.events if events else np.c_[np.arange(len(epochs)), epochs.events[:, 1:]]
    return mne.EpochsArray(epochs.get_data(), epochs.info, own, event_id=epochs.event_id)


CHANGES = {
    "decimated": lambda epochs: epochs.decimate(4),
    "resampled": lambda epochs: epochs.resample(100),
    "cropped": lambda epochs: epochs.crop(0.5, 1.5).decimate(2),
    "rebuilt": lambda epochs: rebuilt(epochs.decimate(4)),
    "rebuilt after resampling": lambda epochs: rebuilt(epochs.resample(100)),
    "numbered": lambda epochs: rebuilt(epochs.apply_baseline((None, None)), events=False),
    "numbered after resampling": lambda epochs: rebuilt(epochs.resample(100), events=False),
}


def steps_of(data, recordings=None):
    return np.diff(cohort_of({"data": data}, recordings).trials(Cache())["start"])


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.slow
def test_trials_keep_their_spacing(tmp_path, change):
    epochs = CHANGES[change](windows())
    np.testing.assert_allclose(steps_of({}, from_mne({"a": epochs})), STEP, atol=1e-6)
    epochs.save(tmp_path / "a-epo.fif")
    np.testing.assert_allclose(steps_of({"path": str(tmp_path / "a-epo.fif")}), STEP, atol=1e-6)


def test_trials_exported_to_eeglab_keep_their_spacing(tmp_path):
    windows().decimate(4).export(tmp_path / "a.set")
    np.testing.assert_allclose(steps_of({"path": str(tmp_path / "a.set")}), STEP, atol=1e-6)


def test_trials_that_share_nothing_get_no_times():
    epochs = rebuilt(windows()[::10], events=False)
    assert np.isnan(steps_of({}, from_mne({"a": epochs}))).all()


@pytest.mark.slow
def test_overlapping_noise_does_not_beat_chance_within_a_person():
    people = {f"s{seed}": windows(seed, 200).decimate(4) for seed in range(6)}
    document = {
        "features": {"power": {"type": "band_power"}},
        "decoders": {"lda": {"type": "lda"}},
        "evaluation": {"scheme": "within_subject"},
    }
    assert top_score(scored(document, from_mne(people))) < 0.56
