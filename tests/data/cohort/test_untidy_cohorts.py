"""Each gives the right result with a note, or a message that names the file and the key that mends it."""

import mne
import numpy as np
import pytest
from cohorts import cohort_of, make_raw, scored, top_score, write_cohort

from neurofold.data import InputError
from neurofold.data.cache import Cache


@pytest.fixture
def with_odd(tmp_path):
    return lambda odd, **sections: write_cohort(
        tmp_path / "étude 1", {"a": make_raw(1), "b": make_raw(2), "odd": odd}, **sections
    )


def noted(results, *words):
    return any(all(word in note for word in words) for note in results.notes)


def test_one_person_at_another_rate(with_odd):
    with pytest.raises(InputError, match=r"odd_raw.fif.*preprocess.resample: 100"):
        scored(with_odd(make_raw(sfreq=128.0)))
    results = scored(with_odd(make_raw(sfreq=128.0), preprocess={"resample": 100}))
    assert results.scores["balanced_accuracy"].min() > 0.9 and noted(results, "128 Hz", "odd")


def lacking(how):
    raw = make_raw()
    if how == "absent":
        return raw.drop_channels("Pz")
    raw.info["bads"] = ["Pz"] if how == "marked bad" else []
    raw._data[-1] *= how != "flat"
    return raw


@pytest.mark.parametrize("how", ["absent", "marked bad", "flat"])
@pytest.mark.slow
def test_a_channel_that_one_file_lacks(with_odd, how):
    results = scored(with_odd(lacking(how)))
    assert top_score(results) > 0.9 and noted(results, "Pz", how, "odd_raw.fif")
    mended = cohort_of(with_odd(lacking(how), preprocess={"missing_channels": "interpolate"}))
    assert mended.people[2].signals(Cache()).data[:, -1].std() > 1e-6 and noted(mended, "Interpolated", "Pz")
    with pytest.raises(InputError, match="Pz"):
        scored(with_odd(lacking(how), preprocess={"missing_channels": "refuse"}))


def test_a_person_lacking_a_class(with_odd):
    results = scored(with_odd(make_raw(markers=("T1",))))
    assert list(results.scores["subject"]) == ["a", "b"] and results.summary["chance"].item() == 0.5
    assert noted(results, "odd", "right")


def test_a_person_with_every_trial_rejected(with_odd):
    results = scored(with_odd(make_raw().apply_function(lambda x: 30 * x), preprocess={"reject": "200 uV"}))
    assert list(results.scores["subject"]) == ["a", "b"] and noted(results, "odd", "left out")
    assert (results.dropped["subject"] == "odd").sum() == 16


def with_marker(onset, text, duration=0):
    raw = make_raw(labels=[0, 1] * 8)
    raw.annotations.append(onset, duration, text)
    return raw


def with_gap():
    raw = make_raw()
    raw._data[3, 420:450] = np.nan
    return raw


@pytest.mark.parametrize(
    ("odd", "reasons"),
    [
        (lambda: with_marker(34.5, "T1"), ["runs past the end"]),
        (lambda: with_marker(2, "T2"), ["two classes at one sample"] * 2),
        (lambda: with_marker(2, "T1"), ["repeated marker"]),
        (lambda: with_marker(4.2, "BAD_blink", 0.2), ["in a span marked bad"]),
        (with_gap, ["missing samples (NaN)"]),
    ],
)
@pytest.mark.slow
def test_unusable_trials_are_dropped_aloud(with_odd, odd, reasons):
    results = scored(with_odd(odd(), preprocess={"band": [2, 30]}))
    assert list(results.dropped["reason"]) == reasons and noted(results, reasons[0]) and top_score(results) > 0.9


def on_trigger_channel():
    raw = make_raw(markers=("1", "2"))
    codes = np.zeros((1, raw.n_times))
    codes[0, raw.time_as_index(raw.annotations.onset, use_rounding=True)] = list(map(int, raw.annotations.description))
    return raw.set_annotations(None).add_channels([mne.io.RawArray(codes, mne.create_info(["STI 014"], 100.0, "stim"))])


def test_numeric_markers_match_in_any_spelling(tmp_path):
    raws = {
        "a": make_raw(1, markers=("Stimulus/S  1", "Stimulus/S  2")),
        "b": make_raw(2, markers=("1.0", "2.0")),
        "c": on_trigger_channel(),
    }
    results = scored(write_cohort(tmp_path, raws, data={"events": {1: "left", 2: "right"}}))
    assert results.scores["n_trials"].tolist() == [16] * 3 and top_score(results) > 0.9


@pytest.mark.slow
def test_units(with_odd):
    expected = scored(with_odd(make_raw())).predictions["score_left"]
    results = scored(with_odd(make_raw().apply_function(lambda x: 1e6 * x)))
    np.testing.assert_allclose(results.predictions["score_left"], expected, atol=1e-4)
    assert noted(results, "microvolts", "odd")
    with pytest.raises(InputError, match=r"odd_raw.fif.*data.units"):
        scored(with_odd(make_raw().apply_function(lambda x: 1e3 * x)))
    stated = with_odd(
        make_raw().apply_function(lambda x: 1e3 * x), data={"units": [{"where": {"subject": "odd"}, "unit": "mV"}]}
    )
    np.testing.assert_allclose(scored(stated).predictions["score_left"], expected, atol=1e-4)


def test_01_and_1_are_different_people(tmp_path):
    document = write_cohort(tmp_path, {name: make_raw(seed) for seed, name in enumerate(["01", "1", "2"])})
    results = scored(document)
    assert list(results.scores["subject"]) == ["01", "1", "2"] and noted(results, "01, 1", "different people")
    document["data"]["select"] = {"subject": ["1", "2"]}
    assert cohort_of(document).subjects == ["1", "2"]


@pytest.mark.parametrize("disguise", [lambda raw: raw, lambda raw: raw.crop(1, 30).apply_function(lambda x: 2 * x)])
def test_one_recording_under_two_people_is_refused(with_odd, disguise):
    with pytest.raises(InputError, match="a_raw.fif.*odd_raw.fif.*leak"):
        scored(with_odd(disguise(make_raw(1))))


def test_markers_can_mean_other_things_in_other_files(tmp_path):
    rules = [
        {"where": {"run": ["04"]}, "map": {"T1": "left", "T2": "right"}},
        {"where": {"run": [6]}, "map": {"T1": "fists"}},
    ]
    document = write_cohort(
        tmp_path,
        {"a_04": make_raw(1), "a_06": make_raw(2)},
        data={"path": str(tmp_path / "{subject}_{run}_raw.fif"), "events": rules},
    )
    samples = cohort_of(document).people[0].samples(Cache())
    assert samples.groupby(["run", "label"]).size().to_dict() == {
        ("04", "left"): 8,
        ("04", "right"): 8,
        ("06", "fists"): 8,
    }


@pytest.mark.slow
def test_what_cannot_fit_is_refused_before_reading(tmp_path, monkeypatch):
    raw = make_raw(n_trials=200).set_annotations(mne.Annotations(np.arange(30_000) / 100, 0, ["T1", "T2"] * 15_000))
    monkeypatch.setenv("NEUROFOLD_MEMORY_GB", "8")
    with pytest.raises(InputError, match=r"30,000 trials of 90 s.*GB.*data.window"):
        cohort_of(write_cohort(tmp_path, {"a": raw}, data={"window": [0, 90]}))
    document = write_cohort(tmp_path, {"a": raw, "b": make_raw()}, decoders={"gaussian_process": {"kernel": "rbf"}})
    with pytest.raises(InputError, match="gaussian_process.*GB.*logistic"):
        scored(document)
