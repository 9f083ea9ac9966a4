"""Each key under `data` changes what is read, and gets a caution where it cannot."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import cohort_of
from planted_tables import NAMES, plant

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.data.fingerprint import content_key
from neurofold.data.settings import DataSettings, MarkerSettings, Variables

PLANTED = plant(sfreq=100, n_trials=4)
CUED = {"events": [1, 2], "window": [0, 0.8]}
FIF = {"path": "{subject}_raw.fif", **CUED}
EPOCHS = {"path": "a-epo.fif"}
TABLE = {"path": "signal.csv", **CUED}
ARRAYS = {"path": "a.npz"}
EVENTS = FIF | {"markers": {"table": "events.csv", "origin": "file"}}
TRIGGER = FIF | {"markers": {"channel": "STI"}}

# A key: its value, a section in which that changes the trials, and one in which it would change nothing.
KEYS = {
    "path": ("a_raw.fif", FIF, None),
    "moabb": ("FakeDataset", None, FIF),
    "physionet": ("eegmmidb", None, FIF),
    "subject": ("anna", {"path": "a_raw.fif", **CUED}, FIF),
    "subject_fields": (["subject", "kind"], {"path": "{subject}_{kind}.fif", **CUED}, FIF),
    "session": ({"metadata": "day"}, None, None),
    "run": ({"metadata": "block"}, None, None),
    "duplicates": ("allow", None, None),
    "as_stored": (["projectors"], None, FIF),
    "compensation": (3, None, FIF),
    "recorded_reference": ("M1", None, None),
    "select": ({"subject": "a"}, FIF, TABLE | {"select": {"run": "1"}}),
    "exclude": ({"subject": "a"}, FIF, TABLE | {"exclude": {"run": "1"}}),
    "events": ({1: "x", 2: "y"}, FIF, {"path": "bare.npy", "sfreq": 100, "window": [0, 1]}),
    "label": ("subject", {"path": "{subject}-epo.fif"}, FIF),
    "target": ({"channel": "C3"}, FIF, None),
    "participants": ("people.csv", None, None),
    "window": ([0, 0.5], EPOCHS, None),
    "segment": (0.4, FIF, None),
    "units": ("mV", FIF, {"path": "meg.fif", **CUED}),
    "rename": ({"C3": "F3"}, FIF, ARRAYS),
    "channel_types": ({"C3": "eog"}, FIF, ARRAYS),
    "montage": ("biosemi64", FIF, ARRAYS),
    "sfreq": (50, {"path": "bare.npy", "sfreq": 100, "label": "subject", "segment": 1}, FIF),
    "axes": (["trials", "times", "channels"], {"path": "unnamed.npz"}, FIF),
    "tmin": (-0.2, ARRAYS, EPOCHS),
    "stream": ("EEG", None, FIF),
    "channel_blocks": (2, None, FIF),
    "channel_field": ("channel", None, None),
    "encoding": ("cp1251", {"path": "cyrillic.csv", "encoding": "cp1252", **CUED}, FIF),
    "simulated": (True, FIF, None),
    "markers.channel": ("STI", FIF, EPOCHS),
    "markers.threshold": (0.5, TRIGGER | {"events": {"on": "1"}}, EPOCHS | {"markers": {"channel": "C3"}}),
    "markers.mask": (1, FIF | {"markers": {"channel": "BITS"}, "events": [1]}, {"path": "meg.fif", **CUED}),
    "markers.table": ("events.csv", FIF, EPOCHS),
    "markers.onset_column": ("time", EVENTS, TABLE),
    "markers.marker_column": ("other", EVENTS, FIF),
    "markers.onset_unit": ("samples", EVENTS, TABLE),
    "markers.origin": ("acquisition", EVENTS, TABLE),
    "variables.signal": ("second", ARRAYS, FIF),
    "variables.labels": ("other", ARRAYS, EPOCHS),
    "variables.channels": ("sites", ARRAYS, TABLE),
    "variables.sfreq": ("original", ARRAYS, TABLE),
}
# These contradict the other keys or the files.
CANNOT_BE_MET = {"moabb", "physionet", "subject_fields", "select", "exclude", "events", "sfreq"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for seed, subject in enumerate("ba"):
        planted = plant(sfreq=100, n_trials=4, seed=seed)
        samples = np.c_[1e-6 * planted.microvolts, np.roll(planted.pulses, 7), np.array([0, 1, 3])[planted.pulses]].T
        raw = mne.io.RawArray(
            samples, mne.create_info([*NAMES, "STI", "BITS"], 100, ["eeg"] * 4 + ["misc"] * 2), first_samp=50
        )
        raw.set_annotations(mne.Annotations(planted.cues / 100, 0, planted.codes.astype(str)))
        raw.save(folder / f"{subject}_raw.fif")
    epochs = mne.Epochs(raw, tmin=0, tmax=0.8, baseline=None, picks="eeg")
    epochs.save(folder / "a-epo.fif")
    raw.pick("eeg").set_channel_types(dict.fromkeys(NAMES, "mag"), on_unit_change="ignore").save(folder / "meg.fif")
    trials = epochs.get_data()
    variables = {"X": trials[:, :3], "second": trials[:, 1:], "y": [1, 1, 2, 2], "other": [1, 2, 1, 2], "fs": 100}
    np.savez(folder / "a.npz", **variables, original=200, ch_names=["E1", "E2", "E3"], sites=["E4", "E5", "E6"])
    np.savez(folder / "unnamed.npz", X=trials[:, :3], y=[1, 1, 2, 2], fs=100)
    np.save(folder / "bare.npy", PLANTED.microvolts)
    signal = PLANTED.frame(time=PLANTED.seconds, marker=PLANTED.pulses)
    signal.to_csv(folder / "signal.csv", index=False)
    signal.rename(columns={"Pz": "Темя"}).to_csv(folder / "cyrillic.csv", index=False, encoding="cp1251")
    events = {"onset": [2, 4], "time": [3, 5], "marker": [1, 2], "other": [2, 1]}
    pd.DataFrame(events).to_csv(folder / "events.csv", index=False)
    (folder / "people.csv").write_text("subject,age\na,30\nb,40\n")
    return folder


def with_key(section, key, value):
    outer, _, inner = key.partition(".")
    return section | {outer: section.get(outer, {}) | {inner: value} if inner else value}


def what_is_read(section):
    cohort = cohort_of({"data": section})
    signals = [person.signals(Cache()) for person in cohort.people]
    described = [[each.data, vars(each.layout), each.placements[0].loc] for each in signals]
    trials = cohort.trials(Cache())
    return content_key(described, trials["label"].tolist(), trials["subject"].tolist(), cohort.simulated)


def test_every_key_has_a_row():
    inner = {"markers": MarkerSettings, "variables": Variables}
    keys = {f"{outer}.{name}" for outer, section in inner.items() for name in section.model_fields}
    assert set(KEYS) == keys | set(DataSettings.model_fields) - set(inner)


@pytest.mark.parametrize("key", [key for key, (_, section, _) in KEYS.items() if section])
@pytest.mark.slow
def test_a_key_changes_what_is_read(folder, monkeypatch, key):
    monkeypatch.chdir(folder)
    value, section, _ = KEYS[key]
    without = section | {"events": [1]} if key == "markers.threshold" else section
    assert what_is_read(with_key(section, key, value)) != what_is_read(without)


@pytest.mark.parametrize("key", [key for key, (_, _, section) in KEYS.items() if section])
def test_a_key_that_changes_nothing_gets_a_caution(folder, monkeypatch, key):
    monkeypatch.chdir(folder)
    value, _, section = KEYS[key]
    given = section if key in section else with_key(section, key, value)
    if key in CANNOT_BE_MET:
        with pytest.raises(InputError, match=key.partition(".")[0]):
            cohort_of({"data": given})
        return
    cautions = cohort_of({"data": given}).cautions
    assert any(text.startswith(f"`data.{key}` changes nothing") for text in cautions), cautions
    assert what_is_read(given) == what_is_read(section)
