import h5py
import numpy as np
import pandas as pd
import pytest
from cohorts import cohort_of
from planted_tables import NAMES, assert_bumps, cut, electrodes, opened, plant
from scipy.io import savemat

from neurofold.data import InputError
from neurofold.data.cache import Cache

PLANTED = plant(n_trials=10)
SAMPLES = PLANTED.microvolts
CODES = PLANTED.codes
TRIALS = np.stack([SAMPLES[cue : cue + 200].T for cue in PLANTED.cues])


def save_v73(path, variables):
    """MATLAB's HDF5 files start with a text, and store their axes in reverse."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file.create_dataset(name, data=np.atleast_2d(value).astype(float).T).attrs["MATLAB_class"] = np.bytes_(
                "double"
            )
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "a.mat": savemat,
    "v73.mat": save_v73,
}
LAYOUTS = {
    "y is the signal": {"y": SAMPLES, "trig": PLANTED.pulses, "fs": 250},
    "channels, times, trials": {"EEGDATA": TRIALS.transpose(1, 2, 0), "LABELS": CODES, "SampleRate": 250},
    "no telling names": {"a": TRIALS.transpose(2, 1, 0), "b": CODES, "c": 250, "positions": np.ones((4, 3))},
    "numbers that are no rate": {"a": TRIALS, "b": CODES, "c": 250, "freq": 15, "n_total": 100, "target": 2},
    "codes in a row of the signal": {"eeg": np.c_[SAMPLES, PLANTED.pulses].T, "fs": 250},
    "a rate from times": {"eeg": SAMPLES, "t": PLANTED.seconds, "marker": PLANTED.pulses},
    "events as MNE has them": {"X": SAMPLES.T, "events": np.c_[PLANTED.cues, 0 * CODES, CODES], "sfreq": 250},
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_variables_are_found_with_no_key(tmp_path, layout, name):
    WRITERS[name](tmp_path / name, LAYOUTS[layout])
    cohort = cut(tmp_path / name)
    assert_bumps(cohort, PLANTED)
    assert "Variables taken" in " ".join(cohort.notes)


def test_onsets_in_a_matlab_struct_count_from_one(tmp_path):
    run = {"X": SAMPLES, "trial": PLANTED.cues + 1, "y": CODES, "fs": 250, "classes": np.array(["l", "r"], object)}
    savemat(tmp_path / "a.mat", {"run": run})
    assert [marker.sample for marker in opened(tmp_path / "a.mat").markers] == list(PLANTED.cues)


def test_labels_of_electrodes_are_no_classes(tmp_path):
    structure = {"data": TRIALS, "srate": 250, "chanlocs": {"labels": np.array(NAMES, object)}, "cond": CODES}
    savemat(tmp_path / "a.mat", {"EEG": structure})
    assert_bumps(cut(tmp_path / "a.mat"), PLANTED, ends=("C3", "Pz"))


def test_a_signal_gets_the_labels_of_its_own_struct(tmp_path):
    savemat(tmp_path / "a.mat", {"train": {"X": TRIALS, "y": CODES}, "test": {"X": TRIALS, "y": 3 - CODES}, "fs": 250})
    assert_bumps(cut(tmp_path / "a.mat", variables={"signal": "train.X"}), PLANTED)


def test_a_files_only_variable_is_the_signal(tmp_path):
    savemat(tmp_path / "a.mat", {"v12p": SAMPLES})
    np.testing.assert_array_equal(opened(tmp_path / "a.mat", sfreq=250).signal.get_data(), SAMPLES.T)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("s1_y.npy", lambda path: np.save(path, CODES)),
        ("s1_X_labels.npy", lambda path: np.save(path, CODES.astype(str)[:, None])),
        ("s1_labels.txt", lambda path: np.savetxt(path, CODES)),
        ("s1_labels.csv", lambda path: np.savetxt(path, CODES[None], "%d", ",")),
        ("s1_y.csv", lambda path: pd.Series(CODES).to_csv(path)),
        ("s1_y.csv", lambda path: pd.Series(CODES).to_csv(path, index=False)),
        ("s1_y.tsv", lambda path: pd.DataFrame({"trial": range(10), "label": CODES}).to_csv(path, sep="\t")),
    ],
)
def test_labels_beside_an_array(tmp_path, name, write):
    np.save(tmp_path / "s1_X.npy", TRIALS)
    write(tmp_path / name)
    assert_bumps(cut(tmp_path / "{subject}_X.npy", sfreq=250), PLANTED)


def test_a_file_of_labels_is_no_person(tmp_path):
    np.save(tmp_path / "s1.npy", SAMPLES)
    np.save(tmp_path / "s1_labels.npy", PLANTED.pulses)
    cohort = cut(tmp_path / "{subject}.npy", sfreq=250)
    assert cohort.subjects == ["s1"]
    assert_bumps(cohort, PLANTED)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"before": TRIALS, "after": TRIALS[:8]}, r"before \(10, 4, 200\), after \(8, 4, 200\)"),
        ({"X": TRIALS, "hand": CODES, "correct": CODES[::-1]}, r"hand \(10,\), correct \(10,\)"),
        ({"X": TRIALS, "y": CODES[:7]}, "7 expected"),
    ],
)
def test_what_fits_two_ways_or_none_is_refused_with_the_shapes(tmp_path, variables, message):
    np.savez(tmp_path / "a.npz", fs=250, **variables)
    with pytest.raises(InputError, match=message):
        cut(tmp_path / "a.npz")


def counts(cohort):
    return cohort.trials(Cache()).query("dropped == ''").groupby(["recording", "label"]).size()


def test_real_p300(real):
    data = {"path": str(real / "p300_gtec/{subject}.mat"), "events": {1: "target", -1: "other"}, "window": [0, 0.1]}
    assert list(counts(cohort_of({"data": data | {"select": {"subject": ["S1", "S4"]}}}))) == [1050, 150] * 2


def test_real_imagery(real):
    data = {"path": str(real / "bciciv_2b/B{subject}0{session}.mat"), "sfreq": 250, "select": {"subject": "01"}}
    cohort = cohort_of({"data": data})
    assert list(counts(cohort).groupby("recording").sum()) == [120] * 5
    assert cohort.people[0].layout.n_times == 1000 and len(cohort.people[0].layout.ch_names) == 3


def test_real_children_need_only_a_rate(real):
    path = real / "adhd_children/ADHD/v10p.mat"
    assert len(electrodes(opened(path, sfreq=128))) == 19
    with pytest.raises(InputError, match="no sampling rate"):
        opened(path)
