import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
import pyxdf
from cohorts import CHANNELS, EVENTS, SIMPLE, cohort_of, make_raw, scored
from scipy.io import savemat

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.data.finding.recording import Recording
from neurofold.data.recording.opening import open_recording
from neurofold.data.settings import DataSettings
from neurofold.experiments import inspect
from neurofold.experiments.inspection.folder import files_under


def per_sample(raw):
    markers = np.full(raw.n_times, "", "U2")
    markers[raw.time_as_index(raw.annotations.onset, use_rounding=True)] = raw.annotations.description
    return markers


def as_csv(raw, path, **options):
    table = pd.DataFrame(1e6 * raw.get_data().T, columns=[f"{name} (µV)" for name in raw.ch_names])
    table.assign(Time=raw.times, Marker=per_sample(raw)).to_csv(path, index=False, **options)


def epochs_of(raw):
    return mne.Epochs(raw, tmin=-0.2, tmax=1.2, baseline=None, preload=True)


def as_mat(raw, path):
    trials = mne.Epochs(raw, tmin=0, tmax=0.99, baseline=None).get_data().transpose(2, 1, 0)
    savemat(
        path,
        {
            "EEG": {"data": trials, "srate": 100, "channels": np.array(CHANNELS, object)},
            "y": np.array(list(raw.annotations.description), object),
        },
    )


WRITERS = {
    "_raw.fif": lambda raw, path: raw.save(path),
    "-epo.fif": lambda raw, path: epochs_of(raw).save(path),
    ".edf": lambda raw, path: raw.export(path),
    ".bdf": lambda raw, path: raw.export(path),
    ".vhdr": lambda raw, path: raw.export(path),
    ".set": lambda raw, path: raw.export(path),
    "-epochs.set": lambda raw, path: epochs_of(raw).export(path),
    ".npz": lambda raw, path: np.savez(path, data=raw.get_data(), labels=per_sample(raw), ch_names=CHANNELS, sfreq=100),
    ".mat": as_mat,
    ".csv": as_csv,
    "-german.csv": lambda raw, path: as_csv(raw, path, sep=";", decimal=",", encoding="cp1252", lineterminator="\r\n"),
    ".txt": lambda raw, path: as_csv(raw, path, sep="\t", encoding="utf-16"),
}


def saved_as(folder, ending):
    for number in range(3):
        WRITERS[ending](make_raw(number, effect=0.5), folder / f"s{number}{ending}")
    return scored({"data": {"path": str(folder / f"{{subject}}{ending}"), **EVENTS}, **SIMPLE}).predictions


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return saved_as(tmp_path_factory.mktemp("fif"), "_raw.fif")


@pytest.mark.parametrize("ending", list(WRITERS)[1:])
@pytest.mark.slow
def test_every_format_gives_the_same_predictions(tmp_path, expected, ending):
    found = saved_as(tmp_path, ending).filter(regex="^(?!metadata_)")  # some formats bring a table of trials
    pd.testing.assert_frame_equal(found.drop(columns="recording"), expected.drop(columns="recording"), atol=2e-3)


def test_bids_brings_its_events_and_bad_channels_and_notices_edits(tmp_path):
    for number in range(2):
        where = mne_bids.BIDSPath(f"0{number}", task="move", root=tmp_path / "bids", datatype="eeg")
        where = mne_bids.write_raw_bids(make_raw(number), where, format="BrainVision", allow_preload=True)
    document = {"data": {"path": str(tmp_path / "bids"), **EVENTS}}
    assert "Pz" in cohort_of(document, cache=tmp_path / "cache").people[0].layout.ch_names
    mne_bids.mark_channels(where, ch_names="Pz", status="bad")
    cohort = cohort_of(document, cache=tmp_path / "cache")
    assert "Pz" not in cohort.people[0].layout.ch_names and len(cohort.trials(Cache())) == 32


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("onset,trial_type\n2.5,T1\n4.25,T2\n", "utf-8-sig"),
        ("Séance 1\r\n\r\nOnset;Trial_Type\r\n2,5;T1\r\n\r\n4,25;T2\r\n;\r\n", "cp1252"),
        ("sample\tmarker\n250\tt1\n425\tT2\n", "utf-16"),
        (",onset,trial_type\n0,2.5,T1\n1,4.25,T2\n", "utf-8"),
        ("Time (ms),Event\n2500, T1\n4250, T2\n", "utf-8"),
    ],
)
def test_events_tables_as_people_save_them(tmp_path, text, encoding):
    make_raw().save(tmp_path / "a_raw.fif")
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    data = {
        "path": str(tmp_path / "{subject}_raw.fif"),
        "markers": {"table": str(tmp_path / "{subject}.csv")},
        **EVENTS,
    }
    assert cohort_of({"data": data}).trials(Cache())[["start", "label"]].to_numpy().tolist() == [
        [2.5, "left"],
        [4.25, "right"],
    ]


def test_pickled_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", data=np.zeros((2, 50)), labels=np.array([{}], object), sfreq=10)
    with pytest.raises(InputError, match="pickled"):
        inspect(tmp_path / "a.npz")


@pytest.mark.slow
def test_every_real_file_is_read_like_mne_or_refused_with_its_cause(real):
    refused, compared = {}, 0
    for path in files_under(real / "formats"):
        if path.suffix in (".tsv", ".txt"):
            continue
        try:
            assert inspect(path).files["seconds"].item() > 0
        except InputError as error:
            refused[path.name] = str(error)
            continue
        if path.suffix in (".edf", ".bdf", ".gdf", ".vhdr"):
            ours = open_recording(Recording(path.name, {"subject": "a"}, path=path), DataSettings()).common.signal
            np.testing.assert_array_equal(
                ours.get_data(),
                mne.io.read_raw(path, encoding="latin1").get_data()
                if path.suffix == ".edf"
                else mne.io.read_raw(path).get_data(),
            )
            compared += 1
    assert compared >= 5
    assert sorted("no signal" in text or "header" in text for text in refused.values()) == [True, True], refused


def test_a_threshold_finds_the_real_grips(real):
    data = {
        "path": str(real / "ecog_gripforce/bids"),
        "markers": {"channel": "MOV_RIGHT", "threshold": 0.1},
        "events": ["on", "off"],
        "window": [0, 0.5],
    }
    starts = cohort_of({"data": data}).trials(Cache())["start"]
    np.testing.assert_allclose(starts, [3.17, 3.85, 10.16, 10.95, 14.89, 15.94], atol=0.02)


def test_columns_of_codes_are_never_decoded_as_signal(tmp_path):
    state = np.arange(3500) // 250 % 2
    table = pd.DataFrame(make_raw().get_data()[:2].T, columns=["C3", "C4"])
    table.assign(
        time=np.arange(3500) / 100, marker=state, label=state, trial=np.arange(3500) // 250, aux=5 * state
    ).to_csv(tmp_path / "a.csv")
    cohort = cohort_of({"data": {"path": str(tmp_path / "{subject}.csv"), "events": [0, 1], "window": [0, 2]}})
    assert cohort.people[0].layout.ch_names == ("C3", "C4") and len(cohort.trials(Cache())) == 14
    assert all(
        words in " ".join(cohort.notes) for words in ("not from label", "TRIAL (counter)", "AUX (auxiliary input)")
    )


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"X": np.ones((4, 200, 12))}, "data.axes"),
        ({"X": np.ones((6, 2, 50)), "y": np.eye(6, 2)}, "matrix"),
        ({"X": np.ones((6, 2, 50)), "subjects": np.arange(6) // 3}, "several people"),
    ],
)
def test_arrays_that_could_be_misread_are_refused(tmp_path, variables, message):
    np.savez(tmp_path / "a.npz", sfreq=100, **variables)
    with pytest.raises(InputError, match=message):
        inspect(tmp_path / "a.npz")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"onset,marker\n#VALUE!,T1\n4,T2\n6,T1\n", "line 2.*#VALUE!"),
        (b"onset,duration,marker\n,1,T1\n4,1,T2\n6,1,T1\n", "line 2.*no time"),
        ("onset,marker\n2,ééé\n4,T2".encode() + b"\xeb", "Save it as UTF-8"),
    ],
)
def test_a_damaged_events_row_is_never_skipped(tmp_path, content, message):
    make_raw().save(tmp_path / "a_raw.fif")
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=message):
        cohort_of(
            {"data": {"path": str(tmp_path / "a_raw.fif"), "markers": {"table": str(tmp_path / "a.csv")}, **EVENTS}}
        )


def test_the_formats_that_we_assemble_ourselves_hold_the_right_values(real):
    def opened(name):
        return open_recording(Recording(name, {"subject": "a"}, path=real / "formats" / name), DataSettings()).common

    def read(name):
        return opened(name).signal

    for version in ("v7", "v73"):
        name = f"fieldtrip/CNT_epoched_{version}.mat"
        np.testing.assert_array_equal(
            read(name).get_data(), mne.read_epochs_fieldtrip(real / "formats" / name, None).get_data()
        )
    signal, markers = sorted(
        pyxdf.load_xdf(real / "formats/xdf/minimal.xdf")[0], key=lambda stream: isinstance(stream["time_series"], list)
    )[:2]
    xdf = read("xdf/minimal.xdf")
    assert np.corrcoef(xdf.get_data().ravel(), signal["time_series"].T.ravel())[0, 1] == pytest.approx(1)
    texts = {marker.text for marker in opened("xdf/minimal.xdf").markers}
    assert {"Hello", "World"} <= texts <= set(np.ravel(markers["time_series"]))
    bci = read("bci2000/eeg1_1.dat")
    assert 2e-6 < np.median(bci.get_data("eeg").std(axis=1)) < 1e-4 and bci.info["sfreq"] == 160
