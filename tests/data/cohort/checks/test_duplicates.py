"""Mains hum does not make strangers one recording, nor hide a copy; and the check can be overruled."""

import mne
import numpy as np
import pytest
from cohorts import cohort_of
from scipy.signal import lfilter

from neurofold.data import InputError, from_mne

DATA = {"events": ["a", "b"], "window": [0, 1]}


def humming(seed, microvolts, mains=50, harmonics=1):
    rng = np.random.default_rng(seed)
    seconds = np.arange(250 * 130) / 250
    signal = lfilter([1], [1, -0.95], 5 * rng.standard_normal((4, len(seconds))))
    phase = 2 * np.pi * (mains + 0.02 * rng.standard_normal()) * seconds + rng.uniform(0, 6)
    signal += sum(microvolts / order * np.sin(order * phase) for order in range(1, harmonics + 1))
    marks = mne.Annotations(1 + 1.5 * np.arange(80) + rng.uniform(0, 0.3, 80), 0, rng.permutation(["a", "b"] * 40))
    return mne.io.RawArray(1e-6 * signal, mne.create_info(["C3", "C4", "Cz", "Pz"], 250, "eeg")).set_annotations(marks)


def converted(raw):
    """Cropped, rounded to 0.1 µV, and with another gain and offset."""
    return raw.copy().crop(0, 100).apply_function(lambda volts: 2 * np.round(volts, 7) + 1e-4)


@pytest.mark.parametrize("hum", [(1000, 50, 1), (10_000, 60, 3), (1000, 16.7, 2)])
def test_strangers_under_one_hum_are_no_copies(hum):
    cohort = cohort_of({"data": DATA}, from_mne({seed: humming(seed, *hum) for seed in range(3)}))
    assert len(cohort.people) == 3 and "same recording" not in " ".join(cohort.cautions)


@pytest.mark.parametrize("microvolts", [0, 1000])
def test_a_copy_is_found_under_any_hum(microvolts):
    raw = humming(0, microvolts)
    with pytest.raises(InputError, match=r"hold the same recording.*`data.duplicates: allow`"):
        cohort_of({"data": DATA}, from_mne({"a": raw, "b": converted(raw)}))


@pytest.mark.parametrize("copy", [converted, lambda raw: raw])
def test_allowed_copies_run_with_one_caution(copy):
    raw = humming(0, 0)
    cohort = cohort_of({"data": DATA | {"duplicates": "allow"}}, from_mne({"a": raw, "b": copy(raw)}))
    assert sum("seem to hold the same recording" in text for text in cohort.cautions) == 1
