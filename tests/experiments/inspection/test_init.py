import re
import shlex

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import cohort_of, make_raw, scored, top_score, write_cohort

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.experiments import init, inspect, load_experiment

NO_SHUFFLES = {"evaluation.permutations": 0}


def save(folder, raws):
    for name, raw in raws.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        raw.save(folder / name)
    return folder


def unmarked(seed):
    return make_raw(seed, n_trials=4).set_annotations(None)


def trials_of(file, overrides=None):
    return cohort_of(load_experiment(file, overrides)).trials(Cache())


def flags_in(text):
    words = shlex.split(text[text.index("--set") :])
    return [value for flag, value in zip(words, words[1:], strict=False) if flag == "--set"]


@pytest.mark.slow
def test_joined_digits_are_people_and_sessions(tmp_path):
    names = [f"B{person:02}{session:02}_raw.fif" for person in (1, 2, 3, 4) for session in (1, 2)]
    folder = save(tmp_path / "eeg", {name: make_raw(seed) for seed, name in enumerate(names)})
    found = inspect(folder)
    assert found.finding.startswith("8 files of 4 people")
    assert found.people.columns.tolist() == ["subject", "files", "session 01", "session 02"]
    results = scored(init(folder, tmp_path / "e.yaml", overrides=NO_SHUFFLES))
    assert results.scores["subject"].unique().tolist() == ["01", "02", "03", "04"] and top_score(results) > 0.9


@pytest.mark.slow
def test_each_reading_that_is_shown_can_be_given_back(tmp_path):
    names = [f"{first}_{second}_raw.fif" for first in (1, 2, 3) for second in (1, 2)]
    folder = save(tmp_path / "my [eeg]", {name: make_raw(seed, 4) for seed, name in enumerate(names)})
    lines = next(text for text in inspect(folder).warnings if "uncertain" in text).splitlines()[1:]
    assert len(lines) > 1
    for line in lines:
        stated = re.search(r"(\d+) people", line)
        again = inspect(folder, overrides=flags_in(line))
        assert again.people["subject"].nunique() == (int(stated[1]) if stated else 1)
        assert not any("uncertain" in text for text in again.warnings)


@pytest.mark.slow
def test_a_folder_for_each_class_is_not_a_person_for_each(tmp_path):
    names = [f"{word}/{number}_raw.fif" for word in ("apple", "kiwi", "pear") for number in (1, 2, 3)]
    file = init(
        save(tmp_path / "fruit", {name: unmarked(seed) for seed, name in enumerate(names)}), tmp_path / "e.yaml"
    )
    trials = trials_of(file)
    assert set(trials["subject"]) == {"fruit"} and set(trials["label"]) == {"apple", "kiwi", "pear"}
    assert "Who is who is uncertain" in file.read_text("utf-8")


@pytest.mark.slow
def test_a_damaged_file_costs_only_itself(tmp_path):
    names = [f"sub{person}_{state}_raw.fif" for person in (1, 2) for state in ("rest", "left", "right")]
    folder = save(tmp_path / "eeg", {name: unmarked(seed) for seed, name in enumerate(names)})
    (folder / names[1]).write_bytes(b"cut short")
    assert inspect(folder).left_out.values.tolist() == [[names[1], "cannot be read"]]
    file = init(folder, tmp_path / "e.yaml")
    assert set(trials_of(file)["recording"]) == set(names) - {names[1]}
    with pytest.raises(InputError, match="only this file") as refusal:
        trials_of(file, ["data.exclude=null"])
    assert trials_of(file, ["data.exclude=null", *flags_in(str(refusal.value))])["recording"].nunique() == 5


def test_every_file_that_is_left_out_is_listed(tmp_path):
    names = [f"sub{person}_run{run}_raw.fif" for person in (1, 2, 3, 4) for run in (1, 2)]
    others = ["sub1_run1 - Copy_raw.fif", "extra/deep/sub5_run1_raw.fif"]
    found = inspect(save(tmp_path, {name: make_raw(seed, 4) for seed, name in enumerate(names + others)}))
    assert found.finding.startswith("8 files of 4 people") and set(found.left_out["left_out"]) == set(others)


def test_groups_that_count_from_one_run_as_different_people(tmp_path):
    names = [f"{group}/sub{number}_raw.fif" for group in ("patients", "controls") for number in (1, 2)]
    file = init(save(tmp_path / "eeg", {name: make_raw(seed) for seed, name in enumerate(names)}), tmp_path / "e.yaml")
    assert set(trials_of(file)["subject"]) == {"patients-1", "patients-2", "controls-1", "controls-2"}


def test_one_cue_takes_its_class_from_the_name(tmp_path):
    raws = {
        f"sub{n}_{hand}_raw.fif": make_raw(seed + 2 * n, markers=("go",))
        for n in (1, 2)
        for seed, hand in enumerate(("left", "right"))
    }
    trials = trials_of(init(save(tmp_path / "eeg", raws), tmp_path / "e.yaml"))
    assert trials.groupby("label").size().to_dict() == {"left": 32, "right": 32}


def test_where_it_cannot_know_it_stops_at_one_key_with_the_choices(tmp_path):
    names = [f"sub{person}_ses{session}_raw.fif" for person in (1, 2) for session in (1, 2)]
    file = init(save(tmp_path / "eeg", {name: unmarked(seed) for seed, name in enumerate(names)}), tmp_path / "e.yaml")
    text = file.read_text("utf-8")
    assert text.count("FILL IN") == 1 and "--set data.label=session" in text
    with pytest.raises(InputError, match="what the classes are"):
        trials_of(file)
    assert set(trials_of(file, ["data.label=session"])["label"]) == {"1", "2"}


def test_a_key_that_a_message_asks_for_can_be_given_and_is_written(tmp_path):
    rng = np.random.default_rng(0)
    for person in (1, 2):
        arrays = {name: rng.normal(size=(12, 3, 300)) for name in ("before", "after")}
        np.savez(tmp_path / f"sub{person}.npz", **arrays, y=[0, 1] * 6)
    with pytest.raises(InputError, match=r"data\.variables\.signal.*1 more"):
        inspect(tmp_path, sfreq=100)
    overrides = ["data.variables.signal=after", "data.window=[1, 2]", "decoders.logistic.C=3", "features.tangent=null"]
    experiment = load_experiment(init(tmp_path, tmp_path / "e.yaml", 100, overrides=overrides))
    assert experiment.settings.data.window == (1, 2) and experiment.decoders["logistic"].C == 3
    assert list(experiment.features) == ["power", "wavelets"] and len(trials_of(experiment)) == 24
    for mistake in ("data.window=[2, 1]", "data.widow=[0, 1]", "decoders.logistic.C=-1"):
        with pytest.raises(InputError, match=mistake.partition("=")[0].rpartition(".")[2]):
            init(tmp_path, tmp_path / "other.yaml", 100, overrides=[*overrides, mistake])
    assert not (tmp_path / "other.yaml").exists()


def test_events_tables_are_found_in_a_folder_of_their_own(tmp_path):
    (tmp_path / "study/events").mkdir(parents=True)
    for person in (1, 2):
        raw = make_raw(person)
        table = pd.DataFrame({"onset": raw.annotations.onset, "trial_type": raw.annotations.description})
        table.to_csv(tmp_path / f"study/events/sub{person}.csv", index=False)
        save(tmp_path / "study/eeg", {f"sub{person}_raw.fif": raw.set_annotations(None)})
    assert top_score(scored(init(tmp_path / "study", tmp_path / "e.yaml", overrides=NO_SHUFFLES))) > 0.9


def test_any_text_of_a_marker_survives_the_file(tmp_path):
    texts = ("null", "a: b # c", "08", "{x}, [y]", "línea dos", "no")
    write_cohort(tmp_path / "eeg", {f"sub{n}": make_raw(n, 24, markers=texts) for n in (1, 2)})
    assert set(trials_of(init(tmp_path / "eeg", tmp_path / "e.yaml"))["label"]) == set(texts)


@pytest.mark.parametrize("paradigm", ["imagery", "erp", "ssvep", "rest"])
@pytest.mark.slow
def test_each_paradigm_finds_a_planted_rhythm(tmp_path, paradigm):
    write_cohort(tmp_path / "eeg", {f"sub{number}": make_raw(number, 24, effect=3) for number in range(3)})
    assert (
        top_score(scored(init(tmp_path / "eeg", tmp_path / "e.yaml", paradigm=paradigm, overrides=NO_SHUFFLES))) > 0.9
    )


@pytest.mark.slow
def test_the_page_shows_each_person_and_replaces_only_itself(tmp_path):
    joined = mne.concatenate_raws([make_raw(1, markers=("<b>", "T2")), make_raw(2, markers=("<b>", "T2"))])
    write_cohort(tmp_path / "eeg", {"sub1": joined, "sub2": make_raw(3, markers=("<b>", "T2"))})
    for _ in range(2):
        inspect(tmp_path / "eeg", report=tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<img") == 3 and "could not be drawn" not in page and "<b>" not in page and "1 join" in page
    (tmp_path / "mine.html").write_text("mine")
    with pytest.raises(InputError, match="left as it is"):
        inspect(tmp_path / "eeg", report=tmp_path / "mine.html")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "paradigm", "sfreq", "n_people", "trials", "words"),
    [
        ("bciciv_2b", "imagery", 250, 9, {"1": 2700, "2": 2700}, "B{subject:2}{session:2}{kind}.mat"),
        ("ssvep_exo", "ssvep", None, 8, dict.fromkeys("1234", 128), "window: [1, 5]"),
        ("p300_gtec", "erp", None, 5, {"-1": 5250, "1": 750}, "window: [0, 0.8]"),
        ("eegmmidb", "imagery", None, 14, {"T1": 423, "T2": 417}, "the same in each run"),
        ("eegmat", "rest", None, 6, {"1": 540, "2": 186}, "do not say what these mean"),
    ],
)
def test_real_folders_need_no_edit(real, tmp_path, name, paradigm, sfreq, n_people, trials, words):
    file = init(real / name, tmp_path / "e.yaml", sfreq)
    text = file.read_text("utf-8")
    assert words in text and f"guessed to be {paradigm}" in text and "may be the same person" not in text
    planned = trials_of(file)
    assert planned["subject"].nunique() == n_people and planned.groupby("label").size().to_dict() == trials


def test_a_neighbouring_export_is_not_taken_for_an_events_table(tmp_path):
    rng = np.random.default_rng(0)
    for name in ("take_one", "take_two"):
        table = pd.DataFrame(20 * rng.standard_normal((1000, 2)), columns=["C3", "C4"])
        table.assign(time=np.arange(1000) / 100).to_csv(tmp_path / f"{name}.csv", index=False)
    assert not [note for note in inspect(tmp_path / "take_one.csv").notes if "events" in note]


def test_a_small_study_of_shuffled_trials_asks_for_permutations(tmp_path):
    write_cohort(tmp_path / "eeg", {f"sub{number}": make_raw(number, 24) for number in range(3)})
    assert load_experiment(
        init(tmp_path / "eeg", tmp_path / "e.yaml", paradigm="rest")
    ).settings.evaluation.permutations
