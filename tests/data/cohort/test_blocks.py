"""A long recording is read in blocks, which give the trials that reading it whole would."""

import tracemalloc

import mne
import numpy as np
import pytest
from cohorts import cohort_of

from neurofold.data import from_mne
from neurofold.data.cache import Cache
from neurofold.data.cohort import blocks

RATE = 250


def drifting(seconds, onsets, n_channels=4):
    """Noise of 10 µV on a random walk and an offset of 20 mV, with a join and some missing samples."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((2, n_channels, seconds * RATE))
    volts = 1e-5 * noise[0] + 1e-6 * noise[1].cumsum(axis=1) + 0.02
    volts[:, 50 * RATE + 3 :] += 0.005
    volts[0, -5 * RATE : -5 * RATE + 9] = np.nan
    raw = mne.io.RawArray(volts, mne.create_info(n_channels, RATE, "eeg"))
    marks = mne.Annotations(onsets, 0, np.resize(["a", "b"], len(onsets)))
    return raw.set_annotations(marks + mne.Annotations([50 + 3 / RATE], 0, "EDGE boundary"))


@pytest.mark.parametrize(
    ("preprocess", "tolerance"),
    [
        ({"baseline": [-0.5, 0], "reference": "average", "detrend": True}, 0),
        ({"band": [8, 30], "notch": 50, "reject": {"muscle": True}}, 1e-6),
        ({"band": [1, 40], "resample": 100}, 1e-4),
        ({"band": [1, 40], "filter": "fir", "resample": 125}, 1e-6),
    ],
)
def test_blocks_give_the_same_trials(preprocess, tolerance, monkeypatch):
    onsets = np.r_[0.2, 49.5, np.arange(3, 70, 1.7), 120.004, 121.1, 194.5]
    document = {"data": {"events": ["a", "b"], "window": [0, 1]}, "preprocess": preprocess}

    def read():
        person = cohort_of(document, from_mne({"a": drifting(200, onsets)})).people[0]
        return person.signals(Cache()).data, person.trials(Cache())["dropped"].tolist()

    whole, dropped = read()
    monkeypatch.setattr(blocks, "MOST_VALUES", 4000)
    in_blocks, dropped_in_blocks = read()
    assert dropped == dropped_in_blocks and {"crosses a break", "missing samples (NaN)"} <= set(dropped)
    assert np.abs(in_blocks - whole).max() <= tolerance * whole.std()


def test_stored_trials_are_read_in_batches(monkeypatch):
    samples = 1e-5 * np.random.default_rng(0).standard_normal((11, 3, 100))
    events = np.c_[np.arange(11), np.zeros(11, int), np.arange(11) % 3 + 1]
    epochs = mne.EpochsArray(samples, mne.create_info(3, 100, "eeg"), events)
    monkeypatch.setattr(blocks, "MOST_VALUES", 1000)
    person = cohort_of({"data": {"events": [1, 3]}}, from_mne({"a": epochs})).people[0]
    np.testing.assert_array_equal(person.signals(Cache()).data, samples[events[:, 2] != 2].astype(np.float32))


@pytest.mark.parametrize(("data", "n_trials"), [({"events": ["a", "b"], "window": [0, 2]}, 6), ({"segment": 10}, 98)])
def test_memory_follows_the_trials(data, n_trials, tmp_path, monkeypatch):
    drifting(1000, np.arange(5, 30, 4.5), n_channels=8).save(tmp_path / "a_raw.fif")
    if "segment" in data:
        data = data | {"label": "subject"}
    monkeypatch.setattr(blocks, "MOST_VALUES", 50_000)
    document = {"data": {"path": str(tmp_path / "{subject}_raw.fif"), **data}, "preprocess": {"band": [4, 35]}}
    person = cohort_of(document).people[0]
    tracemalloc.start()
    trials = person.signals(Cache()).data
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(trials) == n_trials and peak < trials.nbytes + 5e6  # the file's samples take 16e6 bytes
