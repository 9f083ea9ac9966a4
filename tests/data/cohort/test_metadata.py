"""Classes, people, sessions and runs from a table of trials, whose other columns travel with each trial."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import SIMPLE, cohort_of, scored
from planted import NAMES, WINDOW, assert_all_found, cut, plant, write_edf
from scipy.io import savemat

from neurofold.data import InputError, from_arrays, from_mne
from neurofold.data.cache import Cache

PLANTED = plant(n_trials=12)
TABLE = pd.DataFrame(
    {
        "hand": np.array(["left", "right"])[PLANTED.codes - 1],
        "size": PLANTED.sizes,
        "count": np.arange(12),
        "who": ["007"] * 6 + ["b"] * 6,
        "day": [1, 1, 1, 2, 2, 2] * 2,
    }
)
BY_HAND = {"metadata": "Hand", "map": {"left": "1", "right": "2"}}


def epochs_with(table):
    events = np.c_[PLANTED.cues, np.zeros(12, int), np.ones(12, int)]
    return mne.Epochs(PLANTED.raw(False), events, tmin=0, tmax=0.8, baseline=None, metadata=table, preload=True)


def stored(kind, folder, table=TABLE):
    """The keys that read the planted trials with that table."""
    trials = epochs_with(table)
    if kind == "fif":
        trials.save(folder / "a-epo.fif")
        return {"path": folder / "a-epo.fif"}
    if kind == "memory":
        return {"recordings": from_mne({"a": trials})}
    if kind == "arrays":
        y = ["cue"] * 12
        return {"recordings": from_arrays(trials.get_data(), y, ["a"] * 12, 128, ch_names=NAMES, metadata=table)}
    if kind == "npz":
        columns = {name: np.array(values.tolist()) for name, values in table.items()}
        np.savez(folder / "a.npz", X=trials.get_data(), y=[0, 1] * 6, fs=128, ch_names=NAMES, **columns)
        return {"path": folder / "a.npz"}
    if kind == "annotations":
        extras = table.to_dict("records")
        raw = PLANTED.raw(False).set_annotations(mne.Annotations(PLANTED.seconds, 0, "cue", extras=extras))
        return {"recordings": from_mne({"a": raw})}
    table.assign(onset=PLANTED.seconds)[::-1].to_csv(folder / "events.csv", index=False)
    return {"path": write_edf(folder / "a.edf", PLANTED), "markers": {"table": str(folder / "events.csv")}}


KINDS = ["fif", "memory", "arrays", "npz", "annotations", "events table"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_gives_the_class_and_the_others_travel(kind, tmp_path):
    found = cut(**stored(kind, tmp_path), events=None, label=BY_HAND)
    assert_all_found(found, PLANTED)
    np.testing.assert_allclose(found.kept["metadata_size"], found.microvolts.max(axis=(1, 2)), atol=1)
    assert found.kept["metadata_count"].dtype.kind == "i" and found.kept["metadata_size"].dtype.kind == "f"
    assert found.kept["metadata_who"].iloc[0] == "007" and "metadata_hand" not in found.kept


def test_trials_without_a_class_are_counted(tmp_path):
    table = TABLE.assign(hand=TABLE["hand"].mask(TABLE.index == 3))
    found = cut(**stored("fif", tmp_path, table), events=None, label=BY_HAND)
    assert_all_found(found, PLANTED, but=[3])
    assert "no class in the column 'Hand' were left out: empty (1)" in found.said


def test_events_pick_the_trials_that_a_column_labels(tmp_path):
    table = TABLE.assign(trial_type=["cue", "cue", "probe"] * 4)
    found = cut(**stored("events table", tmp_path, table), events=["cue"], label=BY_HAND)
    assert_all_found(found, PLANTED, but=[2, 5, 8, 11])


def split_cohort(source, cache=None, **keys):
    recordings = source.pop("recordings", None)
    data = {name: str(value) if name == "path" else value for name, value in source.items()}
    data |= {"label": BY_HAND, "window": WINDOW, "subject": {"metadata": "who"}, "session": {"metadata": "day"}}
    return cohort_of({"data": data | keys}, recordings, cache)


@pytest.mark.parametrize("kind", KINDS)
def test_people_and_sessions_come_from_columns(kind, tmp_path):
    cohort = split_cohort(stored(kind, tmp_path), tmp_path / "cache")
    assert cohort.subjects == ["007", "b"]
    for person, sizes in zip(cohort.people, PLANTED.sizes.reshape(2, 6), strict=True):
        samples = person.samples(Cache())
        assert samples["session"].tolist() == list("111222") and samples["metadata_size"].tolist() == list(sizes)
        np.testing.assert_allclose(1e6 * person.signals(Cache()).data.max(axis=(1, 2)), sizes, atol=1)


def test_select_knows_the_fields_of_the_table(tmp_path):
    cohort = split_cohort(stored("fif", tmp_path), select={"subject": "b"}, exclude={"session": 1})
    assert cohort.trials(Cache())["metadata_count"].tolist() == [9, 10, 11]


def test_several_people_in_one_file_are_not_taken_for_one_in_silence(tmp_path):
    found = cut(**stored("fif", tmp_path, TABLE.rename(columns={"who": "subject_id"})), events=None, label=BY_HAND)
    assert "--set data.subject.metadata=subject_id" in found.said


def test_a_changed_table_in_memory_is_not_served_from_the_cache(tmp_path):
    def labels(table):
        return split_cohort(stored("memory", tmp_path, table), tmp_path).trials(Cache())["label"].tolist()

    assert labels(TABLE) != labels(TABLE.assign(hand=np.roll(TABLE["hand"], 1)))


def test_an_average_keeps_only_what_its_trials_share(tmp_path):
    table = TABLE.assign(age=30)
    kept = cohort_of({"data": {"label": BY_HAND}, "preprocess": {"average": True}}, from_mne({"a": epochs_with(table)}))
    samples = kept.people[0].samples(Cache())
    assert samples["metadata_age"].tolist() == [30, 30] and samples["metadata_size"].isna().all()


@pytest.mark.parametrize("by_person", [False, True])
def test_the_columns_reach_the_predictions(by_person):
    subjects = np.repeat(list("abcdefgh"), 6)
    table = pd.DataFrame({"rt": np.arange(48) / 100, "age": np.repeat(np.arange(20, 28), 6)})
    table["kind"] = table["age"] % 2 if by_person else np.arange(48) % 2
    trials = 1e-5 * np.random.default_rng(0).standard_normal((48, 4, 64))
    recordings = from_arrays(trials, ["cue"] * 48, subjects, 128, ch_names=NAMES, metadata=table)
    results = scored({**SIMPLE, "data": {"label": {"metadata": "kind"}}}, recordings)
    person = results.predictions["subject"].map("abcdefgh".index)
    assert (results.predictions["metadata_age"] == 20 + person).all()
    rows = results.tables["segments" if by_person else "predictions"]
    np.testing.assert_allclose(rows["metadata_rt"], (6 * rows["subject"].map("abcdefgh".index) + rows["trial"]) / 100)


def test_fieldtrip_has_a_column_for_each_of_trialinfo(tmp_path):
    trials, times = np.empty(12, object), np.empty(12, object)
    for number, trial in enumerate(epochs_with(None).get_data()):
        trials[number], times[number] = trial, np.arange(trial.shape[1]) / 128
    data = {"label": np.array(NAMES, object), "trial": trials, "time": times, "fsample": 128.0}
    savemat(tmp_path / "a.mat", {"data": data | {"trialinfo": np.c_[np.arange(12), PLANTED.codes]}})
    assert_all_found(cut(tmp_path / "a.mat", events=None, label={"metadata": "trialinfo_2"}), PLANTED)


@pytest.mark.parametrize(
    ("table", "label", "message"),
    [
        (TABLE, {"metadata": "hands"}, "Did you mean 'hand'"),
        (None, {"metadata": "hand"}, "has no table of trials"),
        (TABLE, {"metadata": "hand", "map": {"lft": "1"}}, "no trial has hand 'lft'"),
        (TABLE.assign(rt=np.linspace(0.3, 0.8, 12)), {"metadata": "rt"}, "measurements, not classes"),
    ],
)
def test_a_column_that_gives_no_classes_is_refused(table, label, message, tmp_path):
    with pytest.raises(InputError, match=message):
        cut(**stored("memory", tmp_path, table), events=None, label=label)
