"""CTF's stored trials, classes and gradient compensation."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from planted import assert_all_found, cohort_at, cut, plant
from planted_ctf import SENSORS, WEIGHTS, write_ctf

from neurofold.data import InputError, from_mne
from neurofold.data.cache import Cache
from neurofold.data.head.forward import dipole_fields
from neurofold.experiments import predict, run

PLANTED = plant()


def in_femtotesla(found):
    return replace(found, microvolts=1e9 * found.microvolts)


def continuous(folder, seed=0, grade=3, n_pieces=1):
    """The room's field is a hundred times the bumps, and is in the samples only at grade 0."""
    planted = plant(seed)
    room = 5000 * np.sin(np.outer([0.031, 0.017], np.arange(planted.n_times)) + seed)
    rows = np.vstack([planted.microvolts + (WEIGHTS @ room if grade == 0 else 0), room])
    length = planted.n_times // n_pieces
    markers = {
        str(code): [(cue // length, cue % length / 128) for cue in planted.cues[planted.codes == code].tolist()]
        for code in (1, 2)
    }
    return write_ctf(folder, np.stack(np.split(rows, n_pieces, axis=1)), 128, markers, grade=grade)


def stored_trials(folder, before):
    rng = np.random.default_rng(0)
    rows = np.vstack([PLANTED.microvolts, rng.standard_normal((2, PLANTED.n_times))])
    trials = np.stack([rows[:, cue - before : cue + 128] + rng.normal(0, 3000, (6, 1)) for cue in PLANTED.cues])
    markers = {str(code): [(trial, 0) for trial in np.flatnonzero(PLANTED.codes == code)] for code in (1, 2)}
    return write_ctf(folder, trials, 128, markers, before=before)


@pytest.mark.parametrize("before", [32, 0])
def test_no_filter_runs_over_the_joins_of_stored_trials(before, tmp_path):
    found = in_femtotesla(cut(stored_trials(tmp_path / "a.ds", before), preprocess={"band": [0.5, None]}))
    assert "9 joins" in found.said and len(found.kept) == 10
    np.testing.assert_allclose(found.microvolts.max(axis=(1, 2)), PLANTED.sizes, rtol=0.1)


def test_a_continuous_recording_in_pieces_keeps_every_trial(tmp_path):
    assert_all_found(in_femtotesla(cut(continuous(tmp_path / "a.ds", n_pieces=32))), PLANTED)


def test_bad_trials_and_segments_are_dropped(tmp_path):
    folder = stored_trials(tmp_path / "a.ds", 32)
    classes = [("BAD", [1, 4]), ("Easy", [0, 2]), ("Unused", [])]
    (folder / "ClassFile.cls").write_text(
        "".join(
            f"CLASSGROUPID:\n3\nNAME:\n{name}\nCOMMENT:\n\nNUMBER OF TRIALS:\n{len(trials)}\nLIST OF TRIALS:\n"
            "TRIAL NUMBER\n" + "".join(f"    {trial:+d}\n" for trial in trials) + "\n\n"
            for name, trials in classes
        )
    )
    (folder / "bad.segments").write_text("8\t0.1\t0.2\n")
    assert_all_found(in_femtotesla(cut(folder)), PLANTED, but=[1, 4, 7])
    assert cut(folder, events={"Easy": "1"}).kept["start"].tolist() == [0.25, 2.75]


def test_people_are_brought_to_one_grade(tmp_path):
    continuous(tmp_path / "a.ds", grade=0)
    continuous(tmp_path / "b.ds", seed=1)
    found = cut(tmp_path / "{subject}.ds")
    assert_all_found(in_femtotesla(found), PLANTED)
    assert "grade 0 (a.ds), grade 3 (b.ds). All were brought to grade 3" in found.said


def test_a_chosen_grade_is_that_of_mne(tmp_path):
    folder = continuous(tmp_path / "a.ds")
    expected = mne.io.read_raw_ctf(folder).apply_gradient_compensation(0).get_data(SENSORS)
    found = cut(folder, compensation=0).microvolts[0] / 1e6
    np.testing.assert_allclose(found, expected[:, PLANTED.cues[0] :][:, :96], rtol=1e-5, atol=1e-18)


def test_grades_that_cannot_be_made_equal_are_refused_by_name(tmp_path):
    folders = {"a": continuous(tmp_path / "a.ds", grade=0), "b": continuous(tmp_path / "b.ds", seed=1)}
    people = from_mne({name: mne.io.read_raw_ctf(folder).pick(SENSORS) for name, folder in folders.items()})
    with pytest.raises(InputError, match=r"grade 0 \(a run 1\), grade 3 \(b run 1\).*as_stored: \[compensation\]"):
        cut(recordings=people)
    assert "used as they are" in cut(recordings=people, as_stored="compensation").said


@pytest.mark.slow
def test_a_model_brings_a_new_person_to_its_grade(tmp_path):
    for seed in range(3):
        continuous(tmp_path / f"s{seed}.ds", seed)
    data = {"path": str(tmp_path / "s{subject}.ds"), "events": [1, 2], "window": [0, 0.75]}
    experiment = {"data": data, "features": ["log_variance"], "decoders": ["lda"]}
    experiment["evaluation"] = {"controls": False, "explain": "none"}
    results = run(experiment, workspace=tmp_path / "runs", export=True, jobs=1)
    table = predict(results.folder, continuous(tmp_path / "new.ds", seed=3, grade=0))
    assert table["predicted"].tolist() == table["marker"].tolist()


def test_the_lead_field_follows_the_compensation(tmp_path):
    folder = continuous(tmp_path / "a.ds")
    empty = cohort_at(folder).people[0].signals(Cache())
    points = np.array([[0.02, 0.01, 0.08], [-0.03, -0.02, 0.07]])
    sphere = mne.make_sphere_model((0, 0, 0.04), None)
    same = mne.transforms.Transform("head", "mri")
    sources = mne.setup_volume_source_space(pos={"rr": points, "nn": np.tile([0.0, 0, 1], (2, 1))})
    forward = mne.make_forward_solution(mne.io.read_raw_ctf(folder).info, same, sources, sphere, eeg=False)
    expected = forward["sol"]["data"].reshape(4, 2, 3)

    def error(sensors):
        fields = dipole_fields(points, sensors, empty.layout, same, sphere)
        return np.linalg.norm(fields - expected) / np.linalg.norm(expected)

    (sensors,) = empty.placements
    assert error(sensors) < 1e-5 and error(replace(sensors, reference_weights=None)) > 0.05
