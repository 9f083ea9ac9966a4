import numpy as np
import pandas as pd
import pytest
from planted_tables import UNIX_START, arrival_times, assert_bumps, clock_texts, cut, electrodes, opened, plant

from neurofold.data import InputError

MUSE = ["TP9", "AF7", "AF8", "TP10"]
EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4".split()  # noqa: SIM905
DATE = "%Y-%m-%d %H:%M:%S.%f"
OPENBCI_RATES = {4: 200, 8: 250, 16: 125}


def sensor_noise(planted, n_columns, rest=0.0):
    return list(rest + 0.02 * np.random.default_rng(1).standard_normal((n_columns, len(planted.rows))).round(3))


def write_rows(path, top, columns, separator=","):
    rows = pd.DataFrame(dict(enumerate(columns))).to_csv(header=False, index=False, sep="\t", lineterminator="\n")
    path.write_text("".join(f"{line}\n" for line in top) + rows.replace("\t", separator))
    return path


def with_events(path, planted):
    table = path.with_name("events.csv")
    pd.DataFrame({"onset": planted.cues / planted.sfreq, "marker": planted.codes}).to_csv(table, index=False)
    return {"markers": {"table": str(table)}}


def write_openbci(path, planted, version, packet=10):
    n_channels = planted.microvolts.shape[1]
    stamps = UNIX_START + arrival_times(planted.seconds, packet)
    counter = {4: planted.rows // 2 % 100 + 100, 8: planted.rows % 256, 16: 2 * planted.rows % 256}[n_channels]
    columns = [counter, *(planted.microvolts.T.round(2) - 20_000), *sensor_noise(planted, 3, 0.57)]
    top = ["%OpenBCI Raw EEG Data", f"%Number of channels = {n_channels}", f"%Sample Rate = {planted.sfreq} Hz"]
    if version == "2":
        return write_rows(path, [top[0], "%", top[2]], columns[:-3], ", ")
    if version == "3":
        zeros = ", ".join(["0", *["0.00"] * (n_channels + 3), clock_texts(stamps[:1] - 0.004)[0]])
        return write_rows(path, [top[0], "%", top[2], zeros], [*columns, clock_texts(stamps)], ", ")
    if version == "4":
        return write_rows(path, top, [*columns, clock_texts(stamps), np.round(1000 * stamps).astype(int)], ", ")
    spare = ["Other"] * 5 if n_channels == 4 else ["Other"] * 7 + [f"Analog Channel {number}" for number in range(3)]
    if version == "6" and n_channels > 4:
        spare[:7] = ["Not Used", *(f"Digital Channel {number} (D1{number})" for number in range(5)), "Not Used"]
    header = ["Sample Index", *(f"EXG Channel {number}" for number in range(n_channels))]
    header += [*(f"Accel Channel {number}" for number in range(3)), *spare, "Timestamp"]
    header += ["Marker Channel" if version == "6" else "Other", "Timestamp (Formatted)"]
    columns += [*np.zeros((len(spare), len(stamps))), stamps, 1.0 * planted.pulses, clock_texts(stamps, DATE)]
    return write_rows(path, [*top, "%Board = OpenBCI_GUI$Board", ", ".join(header)], columns, ", ")


@pytest.mark.parametrize("n_channels", OPENBCI_RATES)
@pytest.mark.parametrize("version", "23456")
def test_openbci(tmp_path, version, n_channels):
    planted = plant(n_channels, OPENBCI_RATES[n_channels], n_trials=4)
    path = write_openbci(tmp_path / "a.txt", planted, version)
    assert_bumps(cut(path, **({} if version in "56" else with_events(path, planted))), planted)
    assert not opened(path).breaks


def test_openbci_through_a_serial_buffer_of_half_a_second(tmp_path):
    planted = plant(8)
    path = write_openbci(tmp_path / "a.txt", planted, "6", packet=120)
    assert_bumps(cut(path), planted)
    assert not opened(path).breaks and not opened(path).cautions


@pytest.mark.parametrize("version", "24")
def test_a_counter_shows_a_loss_that_the_stamps_cannot(tmp_path, version):
    planted = plant(8)
    path = write_openbci(tmp_path / "a.txt", planted, version)
    lines = path.read_text().splitlines(keepends=True)
    first = 3 + planted.cues[2] + 20
    path.write_text("".join(lines[:first] + lines[first + 4 :]))
    cohort = cut(path, **with_events(path, planted))
    assert_bumps(cohort, planted, n_kept=7)
    assert f"before line {first + 1}." in " ".join(cohort.notes)


def test_openbci_with_commas_for_decimals_too_is_refused(tmp_path):
    path = write_openbci(tmp_path / "a.txt", plant(8), "4")
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:3]) + "".join(lines[3:]).replace(".", ","))
    with pytest.raises(InputError, match="commas both"):
        opened(path)


@pytest.mark.parametrize(
    ("width", "n_channels", "sfreq"),
    [(8, 4, 256), (11, 8, 256), (12, 4, 250), (12, 8, 250), (15, 4, 200), (19, 8, 250), (24, 8, 250), (32, 16, 125)],
)
def test_brainflow(tmp_path, width, n_channels, sfreq):
    planted = plant(n_channels, sfreq, n_trials=4)
    first, counter = (0, 15) if width == 19 else (1, 0)
    columns = np.array(sensor_noise(planted, width)) * (width != 12)
    columns[first : first + n_channels] = planted.microvolts.T
    columns[counter] = planted.rows % 256
    columns[-2] = UNIX_START + arrival_times(planted.seconds, 6)
    columns[-1] = planted.pulses
    np.savetxt(tmp_path / "a.csv", columns.T, "%f", "\t")
    assert_bumps(cut(tmp_path / "a.csv"), planted)
    assert opened(tmp_path / "a.csv").notes[0].startswith("Read as an export of BrainFlow")


@pytest.mark.parametrize("form", ["saved by pandas", "without markers", "raw packets"])
def test_other_forms_of_brainflows_ganglion(tmp_path, form):
    planted = plant(4, 200)
    counter = planted.rows // 2 % 100 + 100
    if form == "raw packets":
        counter = np.resize(np.r_[0, np.repeat(np.arange(101, 201), 2)], len(counter))
    stamps = UNIX_START + arrival_times(planted.seconds, 2)
    frame = pd.DataFrame(np.c_[counter, planted.microvolts, np.array(sensor_noise(planted, 8)).T, stamps])
    if form != "without markers":
        frame[14] = planted.pulses
    path = tmp_path / "a.csv"
    frame.to_csv(path, index=False, header=form == "saved by pandas")
    assert_bumps(cut(path, **(with_events(path, planted) if form == "without markers" else {})), planted)
    assert opened(path).n_times == len(counter) and not opened(path).breaks


@pytest.mark.parametrize("stamped", ["fitted", "by packet"])
def test_muse_lsl_has_its_models_rate_whatever_the_computers_clock(tmp_path, stamped):
    planted = plant(4, 256)
    stamps = 1.002 * planted.seconds
    if stamped == "by packet":
        stamps = stamps + np.random.default_rng(0).normal(0, 0.004, len(stamps))[planted.rows // 12]
    frame = planted.frame(MUSE, **{"Right AUX": 30 * planted.microvolts[::-1, 1], "Marker0": planted.pulses})
    frame.insert(0, "timestamps", UNIX_START + stamps)
    frame.to_csv(tmp_path / "a.csv", index=False, float_format="%.3f")
    assert_bumps(cut(tmp_path / "a.csv"), planted, ends=("TP9", "TP10"))


def test_mind_monitor_has_its_markers_in_rows_of_their_own(tmp_path):
    planted = plant(4, 256)
    stamps = clock_texts(UNIX_START + arrival_times(planted.seconds, 12), DATE)
    frame = pd.DataFrame({"TimeStamp": stamps, "Delta_TP9": np.sin(planted.rows // 26), "Alpha_AF7": 0.4})
    frame[[f"RAW_{name}" for name in MUSE]] = 800 + planted.microvolts
    frame = frame.assign(AUX_RIGHT=800 + planted.microvolts[::-1, 1], HeadBandOn=1, HSI_TP9=1, Battery=95)
    events = pd.DataFrame(
        {"TimeStamp": stamps[planted.cues], "Elements": [f"/Marker/{code}" for code in planted.codes]},
        planted.cues - 0.5,
    )
    connected = pd.DataFrame({"TimeStamp": stamps[:1], "Elements": "/muse/event/connected Muse-1"}, [-1])
    pd.concat([frame, events, connected]).sort_index().to_csv(tmp_path / "a.csv", index=False)
    assert_bumps(cut(tmp_path / "a.csv"), planted, ends=("TP9", "TP10"))


def write_emotiv_pro(path, planted, has_title=True, interpolated=0):
    rows = planted.rows
    frame = pd.DataFrame({"Timestamp": UNIX_START + planted.seconds, "EEG.Counter": rows % 128})
    frame["EEG.Interpolated"] = interpolated
    frame[[f"EEG.{name}" for name in EPOC]] = 4200 + planted.microvolts.round(3)
    others = {"EEG.RawCq": 400 + rows * 37 % 300, "EEG.Battery": 4, "EEG.FwBufferSize": rows * 7 % 13}
    is_cue = planted.pulses > 0
    others |= {"MarkerIndex": np.where(is_cue, is_cue.cumsum(), np.nan), "MarkerType": np.where(is_cue, 1, np.nan)}
    others |= {"MarkerValueInt": np.where(is_cue, planted.pulses, np.nan), "EEG.MarkerHardware": 0, "CQ.AF3": 4}
    others |= {name: np.where(rows % 16, np.nan, np.cos(rows)) for name in ("POW.AF3.Theta", "MOT.Q0", "FE.Blink")}
    title = "title:a, start timestamp:1.7e9, headset type:EPOCX, sampling rate:eeg_128;mot_64;pow_8, version:2.1\n"
    path.write_text(title * has_title + frame.assign(**others).to_csv(index=False, lineterminator="\n"))
    return path


@pytest.mark.parametrize("has_title", [True, False])
def test_emotiv_pro(tmp_path, has_title):
    planted = plant(14, 128)
    assert_bumps(cut(write_emotiv_pro(tmp_path / "a.csv", planted, has_title)), planted, ends=("AF3", "AF4"))


def test_samples_that_emotiv_made_up_are_a_dropout(tmp_path):
    planted = plant(14, 128)
    interpolated = np.isin(planted.rows, [planted.cues[0] + 5, *range(planted.cues[1] + 10, planted.cues[1] + 40)])
    path = write_emotiv_pro(tmp_path / "a.csv", planted, interpolated=interpolated.astype(int))
    assert_bumps(cut(path), planted, n_kept=7, ends=("AF3", "AF4"))


def test_emotiv_test_bench_names_its_columns_in_the_title(tmp_path):
    planted = plant(14, 128)
    labels = " ".join(["COUNTER", "INTERPOLATED", *EPOC, "RAW_CQ", "GYROX", "MARKER", "TIME_STAMP_s", "TIME_STAMP_ms"])
    title = f"title:a, recorded:01.02.15 10.00.00, sampling:128, subject:a, labels:{labels}, chan:21, units:emotiv"
    rows = planted.rows
    columns = [rows % 129, 0 * rows, *(4200 + planted.microvolts.T), 400 + rows * 37 % 300, 1700 + rows % 3]
    columns += [planted.pulses, rows // 128, rows * 1000 // 128 % 1000]
    assert_bumps(cut(write_rows(tmp_path / "a.csv", [title], columns, ", ")), planted, ends=("AF3", "AF4"))


@pytest.mark.parametrize(
    ("name", "first_column", "n_channels", "sfreq", "markers"),
    [
        ("openbci_gui_old.txt", 1, 8, 250, set()),
        ("openbci_gui_v5.txt", 1, 8, 250, set()),
        ("openbci_gui_v6.txt", 1, 8, 250, set()),
        ("openbci_arrival_times.csv", 1, 8, 250, {"Rest", "Left", "Right"}),
        ("brainflow_ganglion.txt", 1, 4, 200, set()),
        ("muse_lsl.csv", 1, 4, 256, set()),
        ("emotiv_eye_state.csv", 0, 14, 128, {"0", "1"}),
    ],
)
def test_real_exports(real, name, first_column, n_channels, sfreq, markers):
    path = real / "devices" / name
    recording = opened(path, **({"sfreq": sfreq} if name.startswith("emotiv") else {}))
    last_row = path.read_text().splitlines()[-1].replace(",", " ").split()
    expected = np.array(last_row[first_column : first_column + n_channels], float)
    np.testing.assert_allclose(recording.signal.get_data(electrodes(recording))[:, -1], expected)
    assert recording.sfreq == sfreq
    assert {marker.text for marker in recording.markers} == markers


@pytest.mark.parametrize(
    ("name", "cause"), [("mind_monitor_1hz.csv", "one row every 1 s"), ("emotiv_eye_state.csv", "data.sfreq")]
)
def test_real_exports_without_a_usable_rate_are_refused(real, name, cause):
    with pytest.raises(InputError, match=cause):
        opened(real / "devices" / name)
