"""Whatever a header states about its samples is used or named."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pybv
import pytest
from cohorts import cohort_of
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import NAMES, WINDOW, assert_all_found, cohort_at, cut, plant, write_edf, write_xdf, xdf_stream
from scipy.io import loadmat, savemat

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.data.cohort.planning import plan_cohort, survey_recordings
from neurofold.data.settings import DataSettings, PreprocessSettings

PLANTED = plant()


def brainvision(folder, name, planted, reference=None, names=NAMES):
    events = np.c_[planted.cues, planted.codes]
    volts = 1e-6 * planted.microvolts
    pybv.write_brainvision(
        data=volts, sfreq=128, ch_names=names, ref_ch_names=reference, events=events, fname_base=name, folder_out=folder
    )
    return folder / f"{name}.vhdr"


def with_keys(header, lines):
    header.write_text(header.read_text("utf-8").replace("[Binary Infos]\n", f"[Binary Infos]\n{lines}"), "utf-8")


def fieldtrip(path, planted, **fields):
    trials, times = np.empty(len(planted.cues), object), np.empty(len(planted.cues), object)
    for number, cue in enumerate(planted.cues):
        trials[number], times[number] = planted.microvolts[:, cue : cue + 100], np.arange(100) / 128
    data = {"label": np.array(NAMES, object), "trial": trials, "time": times, "trialinfo": planted.codes[:, None]}
    savemat(path, {"data": data | fields})
    return path


def eeglab(path, planted, **fields):
    planted.raw().export(path)
    stored = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    savemat(path, stored | fields)
    return path


def bids(folder, subject, planted, description=None, kinds=("EEG",) * 4, columns=(), is_root=True):
    if is_root:
        (folder / "dataset_description.json").write_text("{}")
    own = folder / f"sub-{subject}" / "eeg"
    own.mkdir(parents=True)
    stem = f"{own}/sub-{subject}_task-a"
    Path(f"{stem}_eeg.json").write_text(json.dumps(description or {}))
    rows = [("name", "type", *columns), *((*row, *["1"] * len(columns)) for row in zip(NAMES, kinds, strict=True))]
    Path(f"{stem}_channels.tsv").write_text("".join("\t".join(row) + "\n" for row in rows))
    events = list(zip(planted.seconds, [0] * len(planted.cues), planted.codes, strict=True))
    return write_edf(Path(f"{stem}_eeg.edf"), planted, events=events)


def with_unknown_fields(kind, folder, subject, planted, fields):
    """Write a person's recording, and return the template that finds it."""
    if kind == "BrainVision":
        with_keys(brainvision(folder, subject, planted), "".join(f"{name}=2\n" for name in fields))
        return "{subject}.vhdr"
    if kind == "FieldTrip":
        fieldtrip(folder / f"{subject}.mat", planted, **dict.fromkeys(fields, 2))
        return "{subject}.mat"
    if kind == "EEGLAB":
        eeglab(folder / f"{subject}.set", planted, **dict.fromkeys(fields, 2))
        return "{subject}.set"
    if kind == "NumPy":
        arrays = {"X": planted.microvolts, "y": planted.line(), "fs": 128} | dict.fromkeys(fields, 2.5)
        np.savez(folder / f"{subject}.npz", **arrays)
        return "{subject}.npz"
    if kind == "XDF":
        stamps = 1000 + np.arange(planted.n_times) / 128
        header, samples = xdf_stream("EEG", 128, stamps, planted.microvolts.T, [(name, "EEG") for name in NAMES])
        added = "".join(f"<{name}>2</{name}>" for name in fields).encode()
        markers = xdf_stream("Markers", 0, stamps[planted.cues], [[str(code)] for code in planted.codes])
        write_xdf(folder / f"{subject}.xdf", (header.replace(b"<desc>", b"<desc>" + added), samples), markers)
        return "{subject}.xdf"
    bids(folder, subject, planted, dict.fromkeys(fields[::2], 2), columns=fields[1::2])
    return "."


@pytest.mark.parametrize("kind", ["BrainVision", "FieldTrip", "EEGLAB", "NumPy", "XDF", "BIDS"])
@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.lists(st.from_regex("q[a-z]{3,9}", fullmatch=True), max_size=15, unique=True), min_size=2, max_size=3)
)
def test_each_unknown_field_is_named(kind, fields_of_people):
    with tempfile.TemporaryDirectory() as folder:
        for seed, fields in enumerate(fields_of_people):
            template = with_unknown_fields(kind, Path(folder), f"s{seed}", plant(seed, n_trials=4), fields)
        notes = [note for note in cohort_at(f"{folder}/{template}").notes if "header fields are unknown" in note]
    named = {name for note in notes for name in note.partition("not used: ")[2].partition(". ")[0].split(", ")}
    assert named == {name for fields in fields_of_people for name in fields}


@pytest.mark.parametrize("line", ["UseBigEndianOrder=YES", "DataOffset=64", "DataType=FREQUENCYDOMAIN"])
def test_a_layout_that_would_be_misread_is_refused(line, tmp_path):
    with_keys(header := brainvision(tmp_path, "a", PLANTED), line + "\n")
    with pytest.raises(InputError, match=line):
        cut(header)


@pytest.mark.parametrize("is_root", [True, False])
def test_sidecars_hold_for_a_template(is_root, tmp_path):
    file = bids(tmp_path, "a", PLANTED, is_root=is_root)
    document = {"data": {"path": str(tmp_path / "sub-{subject}/eeg/*_eeg.edf"), "events": [1, 2], "window": WINDOW}}
    assert len(cohort_of(document, cache=tmp_path / "cache").people[0].layout.ch_names) == 4
    channels = file.with_name("sub-a_task-a_channels.tsv")
    channels.write_text(channels.read_text().replace("Pz\tEEG", "Pz\tEMG"))
    assert cohort_of(document, cache=tmp_path / "cache").people[0].layout.ch_names == ("C3", "C4", "Cz")


def test_a_file_s_own_markers_still_answer_beside_an_events_table(tmp_path):
    file = bids(tmp_path, "a", PLANTED)
    file.with_name("sub-a_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n1\t0\tstart\n")
    assert_all_found(cut(file), PLANTED)


def test_a_json_sidecar_gives_joins_and_is_checked_against_the_file(tmp_path):
    description = {"RecordingType": "epoched", "EpochLength": 2, "SamplingFrequency": 100, "EEGReference": "on FCz"}
    said = cut(bids(tmp_path, "a", PLANTED, description)).said
    assert "11 joins" in said and "states 100 Hz" in said and "reference: FCz" in said


def with_projector(planted, pattern=(1, -2, 0.5, 1)):
    vector = np.array([pattern]) / np.linalg.norm(pattern)
    stored = {"nrow": 1, "ncol": 4, "row_names": None, "col_names": NAMES, "data": vector}
    return planted.raw().add_proj(mne.Projection(data=stored, desc="blink"))


def first_trial(raw):
    return 1e6 * raw.get_data("eeg")[:, PLANTED.cues[0] :][:, :96]


@pytest.mark.parametrize("bads", [[], ["Cz"]])
def test_stored_projectors_are_applied_as_mne_does(bads, tmp_path):
    raw = with_projector(PLANTED).set_eeg_reference(projection=True)
    raw.info["bads"] = bads
    raw.save(tmp_path / "a_raw.fif")
    found = cut(tmp_path / "a_raw.fif", preprocess={"channels": ["C3"]})
    np.testing.assert_allclose(found.microvolts[0], first_trial(raw.apply_proj())[:1], atol=1e-4)
    assert "projectors were applied: blink" in found.said
    assert_all_found(cut(tmp_path / "a_raw.fif", as_stored="projectors"), PLANTED)


def test_a_retyped_channel_is_not_projected_into_the_others():
    raw = PLANTED.raw().set_eeg_reference(projection=True)
    found = cut(recordings=from_mne({"a": raw}), channel_types={"Pz": "emg"})
    expected = first_trial(raw)[:3]
    np.testing.assert_allclose(found.microvolts[0], expected - expected.mean(axis=0), atol=1e-4)


def test_a_projector_that_is_added_in_memory_is_not_served_from_the_cache(tmp_path):
    def read(raw):
        cohort = cohort_of({"data": {"events": [1, 2], "window": WINDOW}}, from_mne({"a": raw}), tmp_path)
        return cohort.people[0].signals(Cache(tmp_path)).data

    assert not np.array_equal(read(PLANTED.raw()), read(with_projector(PLANTED)))


def test_raw_maxshield_data_are_refused_by_name(tmp_path):
    raw = PLANTED.raw().set_channel_types({"C3": "mag", "C4": "mag"}, on_unit_change="ignore")
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "a_raw.fif")
    with pytest.raises(InputError, match=r"raw MaxShield.*maxwell_filter"):
        cut(tmp_path / "a_raw.fif")
    assert "used as they are" in cut(tmp_path / "a_raw.fif", as_stored="maxshield").said
    assert cut(tmp_path / "a_raw.fif", preprocess={"channels": "eeg"}).names == ("Cz", "Pz")


@pytest.mark.parametrize(("stated", "keys"), [("M1", {}), (None, {"recorded_reference": "m1"})])
def test_the_amplifier_s_reference_counts_as_zeros(stated, keys, tmp_path):
    swing = 100 * np.sin(np.arange(PLANTED.n_times) / 9)  # at M1, and its opposite at M2
    recorded = replace(PLANTED, microvolts=np.vstack([PLANTED.microvolts, -swing]) - swing)
    header = brainvision(tmp_path, "a", recorded, stated, [*NAMES, "M2"])
    assert_all_found(cut(header, preprocess={"reference": ["M1", "M2"]}, **keys), PLANTED)
    with pytest.raises(InputError, match="recorded_reference"):
        cut(header, preprocess={"reference": ["TP9", "M2"]})


def test_references_that_differ_are_made_equal_or_refused(tmp_path):
    brainvision(tmp_path, "a", PLANTED, "FCz")
    eeglab(tmp_path / "b.set", plant(1), ref="averef")
    (tmp_path / "b.set").rename(tmp_path / "b_.set")
    (tmp_path / "a.vhdr").rename(tmp_path / "a_.vhdr")
    path = tmp_path / "{subject}_.*"
    with pytest.raises(InputError, match=r"FCz \(a_.vhdr\), average \(b_.set\).*preprocess.reference"):
        cohort_at(path)
    assert not cohort_at(path, preprocess={"reference": "average"}).cautions


def test_the_suffix_le_is_a_reference_and_no_part_of_the_name():
    def suffixed(seed, suffix):
        return plant(seed).raw().rename_channels(lambda name: f"EEG {name.upper()}-{suffix}")

    found = cut(recordings=from_mne({"a": suffixed(0, "LE"), "b": suffixed(1, "REF")}))
    assert found.names == tuple(NAMES) and "differ in their reference: linked ears" in found.said


def test_filters_that_differ_get_a_caution_unless_the_band_is_narrower():
    people = from_mne({"a": PLANTED.raw().filter(4, None), "b": plant(1).raw()})
    assert "high-pass filter: 4 Hz (a run 1), none stated" in cohort_at(recordings=people).cautions[0]
    assert not cohort_at(recordings=people, preprocess={"band": [8, 30]}).cautions


def test_fieldtrip_keeps_its_types_and_units(tmp_path):
    stated = {"label": NAMES, "chantype": ["megmag", "megplanar", "eeg", "eog"], "chanunit": ["fT", "fT/cm", "mV", "V"]}
    path = fieldtrip(tmp_path / "a.mat", PLANTED, hdr={name: np.array(own, object) for name, own in stated.items()})
    signals = cohort_at(path, preprocess={"channels": ["meg", "eeg"]}).people[0].signals(Cache())
    expected = PLANTED.microvolts[:3, PLANTED.cues[0] :][:, :96] * [[1e-15], [1e-13], [1e-3]]
    assert signals.layout.ch_types == ("mag", "grad", "eeg")
    np.testing.assert_allclose(signals.data[0], expected, rtol=1e-5)


def test_eeglab_s_event_fields_are_a_table_of_trials(tmp_path):
    rows = [("cue", float(cue + 1), 0.0, float(code)) for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True)]
    events = np.array(rows, [("type", object), ("latency", object), ("duration", object), ("hand", object)])
    assert_all_found(
        cut(eeglab(tmp_path / "a.set", PLANTED, event=events), events=None, label={"metadata": "hand"}), PLANTED
    )


def test_contacts_named_pol_come_with_a_remedy_that_works(tmp_path):
    raw = PLANTED.raw().rename_channels(dict(zip(NAMES, ["EEG A1-Ref", "POL A3", "POL A4", "POL A5"], strict=True)))
    raw.export(tmp_path / "a.edf")
    assert 'data.channel_types={"POL A[0-9]*": eeg}' in cut(tmp_path / "a.edf").said
    assert_all_found(cut(tmp_path / "a.edf", channel_types={"POL A[0-9]*": "eeg"}), PLANTED)


@pytest.mark.parametrize(("metres", "said"), [(0.05, "up to 50 mm apart"), (np.nan, "do not say where"), (0.002, "")])
def test_contacts_in_different_places_do_not_correspond(metres, said):
    people = {}
    for seed in range(2):
        people[seed] = plant(seed).raw().set_channel_types(dict.fromkeys(NAMES, "ecog"))
        for number, channel in enumerate(people[seed].info["chs"]):
            channel["loc"][:3] = [0.01 * number, seed * metres, 0.06]
    data = DataSettings.model_validate({"events": [1, 2], "window": WINDOW})
    survey = survey_recordings(data, Cache(), from_mne(people))
    cautions = plan_cohort(survey, data, PreprocessSettings()).cautions
    assert [said in text and "within_subject" in text for text in cautions] == [True] * bool(said)
    assert not plan_cohort(survey, data, PreprocessSettings(), within_people=True).cautions
