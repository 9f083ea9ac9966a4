"""Folders as people publish them: what is used, what is named, and who is who."""

import gzip
import json
import random
from pathlib import Path, PurePath

import numpy as np
import pytest
import yaml
from cohorts import cohort_of
from scipy.signal import butter, resample_poly, sosfilt

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.data.finding.channel_files import are_electrodes
from neurofold.experiments import init, inspect
from neurofold.experiments.inspection.layout.guess import guess_layout
from neurofold.experiments.inspection.people_tables import listed_ids
from neurofold.experiments.inspection.scaffold import summary_of, write_start

NAMES = ["O1", "O2", "C3", "Fz"]


def noise(seed, seconds=4, n_channels=4):
    return 10 * np.random.default_rng(seed).standard_normal((n_channels, 100 * seconds))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, np.ndarray) and path.suffix == ".npz":
        np.savez(path, X=content, fs=100, ch_names=NAMES)
    elif isinstance(content, np.ndarray):
        np.savetxt(path, content.T, "%.3f")
    elif isinstance(content, bytes):
        path.write_bytes(content)
    else:
        path.write_text(content, "utf-8")


def two_states(folder):
    for seed, name in enumerate(f"sub{person}/{task}.npz" for person in (1, 2) for task in ("rest", "move")):
        write(folder / name, noise(seed))
    return folder


def started(folder, paradigm=None, **data):
    """The `data` section that `init` writes, and what it says."""
    overrides = {f"data.{key}": value for key, value in data.items()}
    file, proposal = write_start(folder, folder.parent / "e.yaml", sfreq=None, paradigm=paradigm, overrides=overrides)
    return yaml.safe_load(file.read_text("utf-8"))["data"], summary_of(proposal)


def guess(names, **options):
    return guess_layout(dict.fromkeys(map(PurePath, names)), **options)


@pytest.mark.parametrize("seed", range(3))
def test_every_unknown_file_is_named(tmp_path, seed):
    rng = random.Random(seed)
    folder = two_states(tmp_path / "eeg")
    unknown = []
    for ending in rng.sample([".xyz", ".pdf", ".tar.gz", ".json", ".m", ".csv", ".h5", ""], 4):
        for stem in rng.sample(["notes", "sub3", "rest", "ü b"], rng.randint(1, 3)):
            unknown.append(rng.choice(["", "sub1/", "sub3/", "a/b/"]) + f"{stem}_{len(unknown)}{ending}")
            write(folder / unknown[-1], rng.randbytes(rng.choice([1, 100])))
    assert sorted(inspect(folder).tables["passed_over"]["file"]) == sorted(unknown)
    _, said = started(folder)
    for notes in (said.notes, cohort_of(tmp_path / "e.yaml").notes):
        (note,) = [text for text in notes if "passed over" in text]
        counts = [int(part.split()[0]) for part in note.partition(": ")[2].split("; ")]
        assert len(counts) == 4 and sum(counts) == len(unknown)
        assert all(Path(name).suffix in note for name in unknown)


def test_what_is_used_or_ours_is_not_named(tmp_path):
    folder = two_states(tmp_path / "eeg")
    file = init(folder, folder / "experiment.yaml")
    for _ in range(2):
        assert not any("passed over" in text for text in cohort_of(file, cache=folder / "runs" / "cache").notes)


def test_a_person_in_an_unknown_format_gets_a_caution(tmp_path):
    folder = two_states(tmp_path / "eeg")
    write(folder / "sub3/rest.xyz", bytes(20_000))
    write(folder / "sub1/rest.xyz", bytes(20_000))
    (caution,) = [text for text in cohort_of(init(folder, tmp_path / "e.yaml")).cautions if ".xyz" in text]
    assert "sub3/rest.xyz" in caution and "sub1" not in caution


@pytest.mark.parametrize("is_bids", [False, True])
def test_a_folder_without_recordings_says_what_it_holds(tmp_path, is_bids):
    if is_bids:
        write(tmp_path / "dataset_description.json", json.dumps({"Name": "x"}))
    for person in (1, 2):
        write(tmp_path / f"sub-{person}/eeg/sub-{person}_eeg.xyz", bytes(100))
    with pytest.raises(InputError, match=r"2 \.xyz"):
        inspect(tmp_path)


def test_a_class_in_the_name_does_not_split_a_person():
    rng = random.Random(0)
    for classes in (("Anxious", "Normal"), ("patient", "control")):
        names = [f"S{person}-run{run}-{rng.choice(classes)}.edf" for person in range(1, 9) for run in range(1, 7)]
        assert guess(names).best.n_people == 8
    both = [f"S{person}-run{run}-{group}.edf" for person in range(1, 9) for run in (1, 2) for group in classes]
    assert guess(both).best.n_people == 16


def test_a_table_of_people_settles_who_is_who():
    trees = ["alder", "birch", "cedar", "elm"]
    names = [f"{tree}.edf" for tree in trees]
    assert guess(names).best.n_people == 1
    settled = guess(names, listed_ids=trees)
    assert settled.best.n_people == 4 and not settled.rivals
    crossed = [f"{first}_{second}.edf" for first in range(1, 6) for second in (1, 2, 3)]
    assert guess(crossed).best.n_people == 5 and guess(crossed, listed_ids=["1", "2", "3"]).best.n_people == 3


def test_names_that_hold_the_separator_are_cut_at_the_last():
    people = ["Alder", "Birch_sir", "Cedar", "Cedar_123", "Fir_1"]
    layout = guess([f"{person}_{number}.txt" for person in people for number in range(1, 13)], has_events=True)
    assert set(layout.best.people.values()) == set(people) and "Cedar and Cedar_123" in layout.doubts[0]


def test_a_column_that_names_the_person_at_every_sample_is_no_table_of_people(tmp_path):
    write(tmp_path / "a.csv", "subject,C3\n" + "".join(f"7,{number}\n" for number in range(50)))
    write(tmp_path / "b.csv", "Our clinic\nSubject ID;age\n7;30\n8;41\n")
    assert listed_ids(tmp_path / "a.csv") == [] and listed_ids(tmp_path / "b.csv") == ["7", "8"]


def test_compressed_tables_beside_a_table_of_people(tmp_path):
    for person in range(1, 5):
        rows = [",".join(NAMES), *(",".join(map(str, row)) for row in noise(person).T.round(2))]
        write(tmp_path / f"eeg/signals/signal-{person}.csv.gz", gzip.compress("\n".join(rows).encode()))
    write(tmp_path / "eeg/clinic.csv", "subject.id,Group,age\n1,ill,30\n2,well,31\n3,ill,32\n4,well,33\n")
    data, said = started(tmp_path / "eeg", sfreq=100)
    assert said.finding.startswith("4 files of 4 people") and data["label"] == {"column": "Group"}
    assert not any("passed over" in text for text in said.notes)


@pytest.mark.slow
def test_one_version_of_processed_copies_is_taken(tmp_path):
    band = butter(4, [1, 35], "bandpass", fs=100, output="sos")
    for seed, name in enumerate(f"sub{person}_{task}.npz" for person in (1, 2) for task in ("rest", "move")):
        raw = noise(seed, 12)
        write(tmp_path / "eeg/b_raw" / name, raw)
        write(tmp_path / "eeg/a" / name, 12 * np.tanh(sosfilt(band, raw) / 12))
        write(tmp_path / "eeg/d" / name, raw - 3 * noise(99 + seed, 12, 1))
        (tmp_path / "eeg/c").mkdir(exist_ok=True)
        np.savez(tmp_path / "eeg/c" / name, X=resample_poly(raw, 2, 1, axis=1), fs=200, ch_names=NAMES)
    data, said = started(tmp_path / "eeg")
    assert list(data["select"].values()) == [["b_raw"]] and any("a, c, d seem" in text for text in said.warnings)
    document = yaml.safe_load((tmp_path / "e.yaml").read_text("utf-8"))
    document["data"]["path"] = str(tmp_path / data["path"])
    assert not any("copies" in text for text in cohort_of(document).cautions)
    del document["data"]["select"]
    document["preprocess"]["resample"] = 100
    assert any("processed copies" in text for text in cohort_of(document).cautions)


@pytest.mark.parametrize(
    ("names", "expected"),
    [("O1 O2", True), ("C3 C4", True), ("P1 P2 C1 C2", False), ("S1 S2", False), ("Fz anna bob", False)],
)
def test_electrodes_are_told_from_ids(names, expected):
    assert are_electrodes(names.split()) == expected


@pytest.mark.slow
def test_files_named_after_electrodes_are_joined(tmp_path):
    signals = {f"sub{person}/{task}": noise([person, len(task)]) for person in (1, 2) for task in ("rest", "imagery")}
    for folder, signal in signals.items():
        write(tmp_path / f"eeg/{folder}/info.txt", "seen by the nurse")
        for name, row in zip(NAMES, signal, strict=True):
            write(tmp_path / f"eeg/{folder}/{name}.txt", row)
    data, said = started(tmp_path / "eeg", sfreq=100)
    assert said.finding.startswith("4 files of 2 people") and "4 .txt" in said.notes[-1]
    data["path"] = str(tmp_path / data["path"])
    person = cohort_of({"data": data}).people[1]
    assert sorted(person.layout.ch_names) == sorted(NAMES) and len(person.trials(Cache())) == 4
    data |= {"channel_field": None, "exclude": {"channel": ["info"]}}
    assert any("names electrodes" in text for text in cohort_of({"data": data}).cautions)


@pytest.mark.parametrize("form", ["labels/{}.lab", "trials/{}_label.txt", "table"])
def test_classes_come_from_files(tmp_path, form):
    classes = {f"{person}_{n}": "ab"[n == len(person) - 2] for person in ("Ann", "Bo_2", "Cyril") for n in (1, 2, 3)}
    for seed, (name, label) in enumerate(classes.items()):
        write(tmp_path / f"eeg/trials/{name}.txt", noise(seed))
        if form != "table":
            write(tmp_path / "eeg" / form.format(name), f"{label}\r\n")
    if form == "table":
        write(tmp_path / "eeg/labels.csv", "file,class\n" + "".join(f"{n}.txt,{c}\n" for n, c in classes.items()))
    _, said = started(tmp_path / "eeg", "rest", sfreq=100)
    trials = cohort_of(tmp_path / "e.yaml").trials(Cache())
    assert dict(zip(trials["recording"].str.removesuffix(".txt"), trials["label"], strict=True)) == classes
    assert len(trials) == 9 and trials["subject"].nunique() == 3
    assert not any("passed over" in text for text in said.notes)


@pytest.mark.parametrize(("folders", "is_taken"), [(("gel", "dry"), False), (("left", "right"), True)])
def test_imagery_without_markers_does_not_decode_any_folder(tmp_path, folders, is_taken):
    for seed, name in enumerate(f"sub{person}/{folder}/eeg.npz" for person in (1, 2) for folder in folders):
        write(tmp_path / "eeg" / name, noise(seed))
    data, _ = started(tmp_path / "eeg", "imagery")
    assert bool(data["label"]) == is_taken


@pytest.mark.parametrize("n_times", [3, 17])
def test_very_short_stored_trials_are_shown(tmp_path, n_times):
    for person in (1, 2):
        trials = np.random.default_rng(person).normal(0, 10, (20, 2, n_times))
        np.savez(tmp_path / f"sub{person}.npz", X=trials, y=[0, 1] * 10, fs=1000, ch_names=NAMES[:2])
    assert inspect(tmp_path).trials["class 0"].tolist() == [10, 10]


def test_an_experiment_file_is_inspected_with_its_own_settings(tmp_path):
    file = init(two_states(tmp_path / "eeg"), tmp_path / "e.yaml", overrides={"data.segment": 1})
    assert inspect(file).trials["class rest"].tolist() == [4, 4]
    assert inspect(file, overrides=["data.segment=4"]).trials["class rest"].tolist() == [1, 1]


def test_only_what_the_user_gave_is_blamed(tmp_path):
    folder = two_states(tmp_path / "eeg")
    with pytest.raises(InputError, match="`--sfreq` is 250") as refusal:
        inspect(folder, sfreq=250)
    assert "data.sfreq" not in str(refusal.value)
    (stop,) = [text for text in inspect(folder, overrides=["data.segment=9"]).warnings if "would stop" in text]
    assert "`data.segment`" in stop and "data.window" not in stop and "You did not set" not in stop
