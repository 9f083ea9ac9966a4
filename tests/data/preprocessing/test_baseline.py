import mne
import numpy as np
import pytest
from cohorts import EVENTS, SIMPLE, cohort_of, make_raw

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment, predict, run
from neurofold.experiments.report.chapters.methods import data_sentences


def cohort(recording, baseline, data=None, **preprocess):
    document = {"data": EVENTS | (data or {}), "preprocess": {"baseline": baseline, **preprocess}}
    return cohort_of(document, from_mne({"a": recording}))


def ours(*arguments, **options):
    return cohort(*arguments, **options).people[0].signals(Cache()).data


def reasons(found):
    return found.dropped_trials(Cache())[["trial", "reason"]].to_numpy().tolist()


@pytest.mark.parametrize("sfreq", [100.0, 256.0])
@pytest.mark.parametrize("detrend", [False, True])
@pytest.mark.parametrize(
    ("window", "baseline", "read"),
    [
        ([-0.25, 0.75], [-0.2, 0], (-0.25, None)),
        ([-0.25, 0.75], [None, 0], (-0.25, None)),
        ([0, 1], [None, None], (0, None)),
        ([0, 1], [-0.2, 0], (-0.2, None)),
        ([0.5, 1], [-0.5, -0.1], (-0.5, None)),
        ([0, 0.5], [0.6, 0.75], (0, 0.75)),
    ],
)
def test_agrees_with_mne(sfreq, detrend, window, baseline, read):
    raw = make_raw(sfreq=sfreq)
    last = window[1] - 1 / sfreq
    filtered = raw.copy().filter(None, 30, method="iir")
    epochs = mne.Epochs(
        filtered, None, None, read[0], read[1] or last, tuple(baseline), detrend=1 if detrend else None, preload=True
    )
    expected = epochs.crop(window[0], last).get_data()
    found = ours(raw, baseline, {"window": window}, band=[None, 30], detrend=detrend)
    np.testing.assert_allclose(found, expected, atol=1e-10)


def test_resampled_and_stored_trials_get_the_same_baseline():
    raw = make_raw(sfreq=250.0)
    wide = ours(raw, [-0.2, 0], {"window": [-0.2, 1]}, resample=100)
    np.testing.assert_allclose(ours(raw, [-0.2, 0], resample=100), wide[..., 20:], atol=1e-10)
    stored = mne.Epochs(make_raw(sfreq=256.0), None, None, -0.2, 1, None, preload=True)
    expected = stored.copy().apply_baseline((-0.2, 0)).crop(0, 255 / 256).get_data()
    np.testing.assert_allclose(ours(stored, [-0.2, 0]), expected, atol=1e-10)
    assert ours(stored, [-0.2, 0], resample=100).shape == (16, 8, 100)


def test_trials_without_a_sound_baseline_are_dropped_and_the_fingerprint_stays():
    raw = make_raw().crop(1.9)
    raw.annotations.append([5.9, 7.85], [0, 0.05], ["EDGE boundary", "BAD_move"])
    raw._data[0, 800] = np.nan
    raw._data[2, 1000] = 1e-3
    found = cohort(raw, [-0.2, 0], reject="300 uV")
    assert reasons(found) == [
        [0, "its baseline starts before the recording"],
        [2, "its baseline crosses a break"],
        [3, "its baseline is in a span marked bad"],
        [4, "missing samples (NaN)"],
        [5, "eeg amplitude"],
    ]
    without = cohort(raw, None, reject="300 uV")
    assert reasons(without) == []
    assert found.fingerprint == without.fingerprint


@pytest.mark.parametrize(
    ("stored", "baseline", "data", "cause"),
    [
        (True, [-0.2, 0], {}, "stored in .* run from 0 to"),
        (False, [-0.2, 0], {"segment": 0.5}, "segments run from 0 to 0.5 s"),
        (False, [-200, 0], {}, "in seconds"),
        (False, [None, 0], {}, "starts before 0"),
        (False, [0.001, 0.002], {}, "no sample"),
    ],
)
def test_refusals(stored, baseline, data, cause):
    recording = mne.Epochs(make_raw(), None, None, 0, 1, None, preload=True) if stored else make_raw()
    with pytest.raises(InputError, match=cause):
        cohort(recording, baseline, data)


def test_a_segment_is_corrected_by_its_own_samples():
    found = cohort(make_raw(), [0, 0.1], {"segment": 0.5})
    np.testing.assert_allclose(found.people[0].signals(Cache()).data[..., :11].mean(axis=2), 0, atol=1e-11)
    assert "the mean of 0 to 0.1 s from each segment's start" in data_sentences(found, 32)


def test_the_time_before_the_cue_sees_a_change_in_the_baseline_and_nothing_after_it():
    def before_cue(first, last):
        raw = make_raw()
        for cue in np.round(100 * raw.annotations.onset).astype(int):
            raw._data[:, cue + first : cue + last] += 1e-4
        return cohort(raw, [-0.2, 0.1]).people[0].before_the_cue(50, Cache()).signals(Cache()).data

    np.testing.assert_array_equal(before_cue(0, 50), before_cue(0, 0))
    np.testing.assert_allclose((before_cue(-20, 0) - before_cue(0, 0))[..., -20:], 1e-4, rtol=1e-4)


def test_a_sweep_may_choose_the_baseline():
    (dimension,) = load_experiment({"preprocess": {"baseline": [[-0.2, 0], None]}, **SIMPLE}).dimensions
    assert (dimension.name, dimension.choices) == ("preprocess.baseline", [[-0.2, 0], None])


@pytest.mark.slow
def test_an_exported_model_corrects_new_trials(workspace):
    def drifting(seed):
        """The class is a step of 20 µV at the cue, on a level that jumps by 300 µV between trials."""
        raw = make_raw(seed, effect=0)
        levels = np.random.default_rng(seed).normal(scale=3e-4, size=(8, 18))
        raw._data += levels[:, ((raw.times + 0.5) // 2).astype(int)]
        for cue in raw.annotations.onset[raw.annotations.description == "T1"]:
            raw._data[0, round(100 * cue) :][:100] += 2e-5
        return raw

    document = {"data": EVENTS, "preprocess": {"baseline": [-0.2, 0]}, "features": ["waveform"], "decoders": ["lda"]}
    document["evaluation"] = {"controls": ["before_cue"], "explain": "none"}
    results = run(document, from_mne({f"s{n}": drifting(n) for n in range(3)}), workspace=workspace, export=True)
    assert results.controls["balanced_accuracy"].item() < 0.7
    table = predict(results.folder, drifting(9))
    assert (table["predicted"] == table["marker"].map(EVENTS["events"])).mean() > 0.9
    with pytest.raises(InputError, match="stored in"):
        predict(results.folder, mne.Epochs(drifting(9), None, None, 0, 1, None, preload=True))
