"""Makers' formats. Where no library writes one, the file is built here from its published layout."""

import json
import logging
import struct
from datetime import UTC, datetime, timedelta

import mne
import numpy as np
import pytest
from planted import NAMES, assert_all_found, cut, plant

from neurofold.data import InputError
from neurofold.data.readers.formats import format_of

PLANTED = plant(sfreq=200)
JOIN = 8 * 200 + 100  # inside the fourth trial


def counts(planted, microvolts_in_one, kind):
    return np.round(planted.microvolts.T / microvolts_in_one).astype(kind)


def write_egi(path, lines, as_integers=False):
    version, bits, span = (2, 16, 4096) if as_integers else (4, 0, 0)
    header = struct.pack(">i6hi5h", version, 2020, 1, 1, 10, 0, 0, 0, PLANTED.sfreq, len(NAMES), 1, bits, span)
    header += struct.pack(">ih", PLANTED.n_times, len(lines)) + "".join(lines).encode()
    signal = counts(PLANTED, span / 2**bits, int) if as_integers else PLANTED.microvolts.T
    path.write_bytes(header + np.column_stack([signal, *lines.values()]).astype(">i2" if bits else ">f4").tobytes())
    return path


@pytest.mark.parametrize("as_integers", [False, True])
@pytest.mark.parametrize("names", [("DIN1", "DIN2"), ("stim", "trig"), ("D  1", "D  2")])
def test_egi_simple_binary(tmp_path, names, as_integers):
    lines = {name: PLANTED.line() == code for code, name in enumerate(names, 1)}
    lines["epoc"] = np.isin(np.arange(PLANTED.n_times), [0, JOIN])
    found = cut(write_egi(tmp_path / "a.raw", lines, as_integers), markers_of=names)
    assert_all_found(found, PLANTED, but=[3])
    assert "microvolts" not in found.said and "ignored" not in found.said


def test_an_only_egi_line_keeps_its_name(tmp_path):
    path = write_egi(tmp_path / "a.raw", {"stim": PLANTED.line() == 1})
    assert_all_found(cut(path, events={"stim": "1"}), PLANTED, but=np.flatnonzero(PLANTED.codes == 2))


@pytest.mark.slow
def test_egi_mff_with_a_pause(tmp_path):
    mffpy = pytest.importorskip("mffpy")
    from mffpy.bin_writer import BinWriter

    planted = plant(sfreq=250)
    start = datetime(2020, 1, 1, 10, 0, 0, 1000, UTC)
    pause = 8 * 250 + 100
    samples = np.vstack([planted.microvolts, np.random.default_rng(0).normal(0, 0.3, (29, planted.n_times))])
    signal = BinWriter(250)
    signal.add_block(samples[:, :pause].astype(np.float32))
    signal.add_block(samples[:, pause:].astype(np.float32), offset_us=3_000_000)
    events = [
        {"beginTime": start + timedelta(seconds=cue / 250 + 3 * int(cue > pause)), "duration": 1, "code": f"DIN{code}"}
        for cue, code in zip(planted.cues, planted.codes, strict=True)
    ]
    writer = mffpy.Writer(str(tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    writer.addxml("eventTrack", filename="Events_DIN.xml", name="DIN", trackType="STIM", events=events)
    writer.write()
    assert_all_found(cut(tmp_path / "{subject}.mff", markers_of=["DIN1", "DIN2"]), planted, but=[3])


@pytest.mark.parametrize("states_its_length", [True, False])
@pytest.mark.parametrize("kind", ["<i2", "<i4"])
def test_neuroscan(tmp_path, kind, states_its_length):
    names = [*NAMES[:3], "FCC3h"]
    samples = counts(PLANTED, 0.05, kind)
    first_byte = 900 + 75 * len(names)
    header = bytearray(first_byte)
    header[:11] = b"Version 3.0"
    struct.pack_into("<H4xH", header, 370, len(names), PLANTED.sfreq)
    struct.pack_into("<i", header, 864, PLANTED.n_times if states_its_length else 17)
    struct.pack_into("<i", header, 886, first_byte + samples.nbytes)
    for number, name in enumerate(names):
        struct.pack_into("<10s49xf8xf", header, 900 + 75 * number, name.encode(), 204.8, 0.05)
    rows = [(code, 0, cue) for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True)] + [(0, 0xE0, JOIN)]
    events = b"".join(
        struct.pack("<HBBl11x", code, 0, flags, first_byte + (sample + 1) * samples[0].nbytes)
        for code, flags, sample in rows
    )
    (tmp_path / "a.cnt").write_bytes(header + samples.tobytes() + struct.pack("<Bll", 2, len(events), 0) + events)
    found = cut(tmp_path / "a.cnt")
    assert_all_found(found, PLANTED, but=[3])
    assert list(found.names) == names


def test_ant_neuro(tmp_path):
    pyeep = pytest.importorskip("antio.libeep").pyeep
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "CPz", "uV")
    handle = pyeep.write_cnt(str(tmp_path / "a.cnt"), PLANTED.sfreq, channels, 0)
    pyeep.add_samples(handle, PLANTED.microvolts.T.ravel().tolist(), len(NAMES))
    pyeep.close(handle)
    rows = "".join(f"{cue},{code}\n" for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True))
    (tmp_path / "a.csv").write_text(f"sample,marker\n{rows}")
    assert_all_found(cut(tmp_path / "a.cnt", markers={"table": str(tmp_path / "a.csv")}), PLANTED)


def write_nihon_kohden(folder, log_ending=".LOG"):
    version = b"EEG-1100C V01.00"
    content = bytearray(0x17FE)
    struct.pack_into("<16s113x16sBI", content, 0, version, version, 1, 0x400)
    blocks = np.split(counts(PLANTED, 6399.902 / 65535, int) + 32768, [JOIN])
    content[0x400 + 17] = len(blocks)
    for number, block in enumerate(blocks):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        content += struct.pack("<B25xHI6xB", 1, PLANTED.sfreq, 10 * len(block) // PLANTED.sfreq, len(NAMES))
        content += b"".join(struct.pack("<B9x", electrode) for electrode in (4, 5, 17, 18))
        content += np.c_[block, np.zeros(len(block))].astype("<u2").tobytes()
    (folder / "a.EEG").write_bytes(content)

    log = bytearray(0x400)
    struct.pack_into("<16s129xB", log, 0, version, 1)
    whole, fractions = np.divmod(PLANTED.cues * 1_000_000 // PLANTED.sfreq, 1_000_000)
    entries = [str(code).ljust(20, "\0") + f"{second:06}" for code, second in zip(PLANTED.codes, whole, strict=True)]
    for number, texts in ((0, entries), (22, ["\0" * 24 + f"{fraction:06}" for fraction in fractions])):
        struct.pack_into("<I", log, 146 + 20 * number, len(log))
        log += struct.pack("<x16sxBx", version, len(texts)) + b"".join(text.encode().ljust(45) for text in texts)
    (folder / f"a{log_ending}").write_bytes(log)
    return folder / "a.EEG"


def test_nihon_kohden_in_two_blocks(tmp_path):
    found = cut(write_nihon_kohden(tmp_path))
    assert_all_found(found, PLANTED, but=[3])
    assert list(found.names) == NAMES and "21E" in found.said


def test_a_nihon_kohden_log_in_lower_case_is_not_passed_over(tmp_path):
    path = write_nihon_kohden(tmp_path, ".log")
    if (tmp_path / "a.LOG").exists():
        pytest.skip("this file system ignores letter case")
    with pytest.raises(InputError, match=r"Rename a\.log to a\.LOG"):
        cut(path)


def test_curry_is_read_in_silence(tmp_path, capfd, monkeypatch):
    pytest.importorskip("curryreader")
    monkeypatch.setattr(logging.root, "handlers", [])

    def listed(name, rows):
        return (
            f"\n{name} START\n{name} END\n{name} START_LIST\n" + "".join(f"{r}\n" for r in rows) + f"{name} END_LIST\n"
        )

    facts = {"FileVersion": 804, "NumChannels": 4, "NumTrials": 2, "SampleFreqHz": PLANTED.sfreq}
    facts |= {
        "NumSamples": PLANTED.n_times // 2,
        "SampleTimeUsec": 5000,
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "x",
    }
    facts |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")}
    header = "".join(f"{key} = {value}\n" for key, value in facts.items())
    header += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 4\nDEVICE_PARAMETERS END\n"
    header += listed("LABELS", NAMES) + listed("SENSORS", ["60 0 60", "-60 0 60", "0 0 90", "0 60 60"])
    header += listed("IMPEDANCE_VALUES", ["1 1 1 1"]) + listed("EPOCH_INFORMATION", [])
    rows = [f"{cue} 0 {code} -1 {cue} {cue} 0 0 0 0 0" for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True)]
    (tmp_path / "a.cdt.dpa").write_text(header)
    (tmp_path / "a.cdt.cef").write_text(listed("NUMBER_LIST", rows) + listed("REMARK_LIST", [""] * len(rows)))
    PLANTED.microvolts.T.astype("<f4").tofile(tmp_path / "a.cdt")
    found = cut(tmp_path / "{subject}.cdt")
    assert_all_found(found, PLANTED)
    assert "1 join, at 12.0 s" in found.said
    assert capfd.readouterr() == ("", "") and not logging.root.handlers


def test_persyst_with_a_pause(tmp_path, capfd):
    lines = ["[FileInfo]", "File=a.dat", "FileType=Interleaved", f"SamplingRate={PLANTED.sfreq}", "HeaderLength=0"]
    lines += ["Calibration=0.1", "WaveformCount=4", "DataType=0", "[Patient]", "Sex=", "Hand=", "BirthDate=//"]
    lines += ["TestDate=01/01/2020", "TestTime=10:00:00", "[ChannelMap]"]
    lines += [f"{name}-Ref={number}" for number, name in enumerate(NAMES, 1)]
    lines += ["[SampleTimes]", "0=36000.000", "400=36002.000", f"{JOIN}=36100.000", "[Comments]"]
    lines += [f"{second},0,0,100,{code}" for second, code in zip(PLANTED.seconds, PLANTED.codes, strict=True)]
    (tmp_path / "a.lay").write_text("\n".join(lines))
    counts(PLANTED, 0.1, "<i2").tofile(tmp_path / "a.dat")
    found = cut(tmp_path / "a.lay")
    assert_all_found(found, PLANTED, but=[3])
    assert "1 pause" in found.said and capfd.readouterr() == ("", "")
    with pytest.raises(InputError, match=r"Name its header, a\.lay"):
        cut(tmp_path / "a.dat")


def test_nicolet(tmp_path):
    facts = {"start_ts": "2020-01-01 10:00:00.000", "num_samples": PLANTED.n_times, "sample_freq": PLANTED.sfreq}
    facts |= {"conversion_factor": 0.1, "num_channels": 4, "elec_names": f"[{','.join(NAMES)}]"}
    (tmp_path / "a.head").write_text("".join(f"{key}={value}\n" for key, value in facts.items()))
    counts(PLANTED, 0.1, "<i2").tofile(tmp_path / "a.data")
    mne.write_events(tmp_path / "a.eve", np.c_[PLANTED.cues, 0 * PLANTED.cues, PLANTED.codes])
    assert_all_found(cut(tmp_path / "a.data"), PLANTED)


def test_neuroelectrics(tmp_path):
    planted = plant(sfreq=128, n_trials=8)
    montage = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer>"
        "<EEGSettings><TotalNumberOfChannels>4</TotalNumberOfChannels><EEGSamplingRate>128</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>{planted.n_times}</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage>"
        "</EEGSettings></nedf>"
    )
    eeg = counts(planted, 2.4e6 / (6 * 8388607), ">i4").copy().view(np.uint8).reshape(-1, 4, 4)[..., 1:]
    rows = np.c_[eeg.reshape(-1, 12), planted.line(1).astype(">i4").view(np.uint8).reshape(-1, 4)].reshape(-1, 80)
    body = np.c_[np.zeros((len(rows), 6), np.uint8), rows].tobytes()
    (tmp_path / "a.nedf").write_bytes(header.encode().ljust(10240, b"\0") + body)
    assert_all_found(cut(tmp_path / "a.nedf"), planted)


def test_eximia_with_its_analogue_trigger_lines(tmp_path):
    planted = plant(sfreq=1450, n_trials=4)
    samples = np.random.default_rng(0).normal(0, 4, (planted.n_times, 64))
    samples[:, [4, 6]] = planted.microvolts[:2].T / 0.0763
    for code in (1, 2):
        samples[:, code] += np.convolve(planted.line(20) == code, [21000, 9000])[:-1]
    samples.astype("<i2").tofile(tmp_path / "a.nxe")
    found = cut(tmp_path / "a.nxe", markers_of=["Trig1", "Trig2"], preprocess={"channels": ["Fp1", "Fp2"]})
    assert_all_found(found, planted)
    assert "microvolts" not in found.said


def test_fil_opm(tmp_path):
    rows = [f"{name}\tMEGMAG\tfT\tgood" for name in ("G2-A", "G2-B", "G2-C", "G2-D")] + ["NI-TRIG-1\tTRIG\tV\tgood"]
    (tmp_path / "a_channels.tsv").write_text("\n".join(["name\ttype\tunits\tstatus", *rows]))
    (tmp_path / "a_meg.json").write_text(json.dumps({"SamplingFrequency": PLANTED.sfreq, "PowerLineFrequency": 50}))
    volts = 3.3 * (PLANTED.line() == 1) + np.random.default_rng(0).normal(0, 0.2, PLANTED.n_times)
    np.c_[PLANTED.microvolts.T, volts].astype(">f4").tofile(tmp_path / "a_meg.bin")
    found = cut(tmp_path / "a_meg.bin", events={"NI-TRIG-1": "1"})
    found.microvolts[:] *= 1e9  # the planted numbers are femtotesla
    assert_all_found(found, PLANTED, but=np.flatnonzero(PLANTED.codes == 2))


def test_blackrock(tmp_path):
    planted = plant(sfreq=1000, n_trials=4)
    header = struct.pack("<8s2BI16s256xII8HI", b"NEURALCD", 2, 3, 314 + 66 * 4, b"", 30, 30000, 2020, *[1] * 7, 4)
    for number, name in enumerate(NAMES, 1):
        header += struct.pack(
            "<2sH16s2B4h16s20x", b"CC", number, name.encode(), 1, 1, -32764, 32764, -8191, 8191, b"uV"
        )
    block = struct.pack("<BII", 1, 0, planted.n_times) + counts(planted, 0.25, "<i2").tobytes()
    (tmp_path / "a.ns2").write_bytes(header + block)
    mne.write_events(tmp_path / "a.eve", np.c_[planted.cues, 0 * planted.cues, planted.codes])
    assert_all_found(cut(tmp_path / "a.ns2"), planted)


@pytest.mark.parametrize("events_rate", [200, 1000])
def test_gdf(tmp_path, events_rate):
    def each(kind, *values):
        return np.repeat(values, len(NAMES)).astype(kind).tobytes()

    n_records = PLANTED.n_times // PLANTED.sfreq
    header = struct.pack("<8s176xH50xq2IH2x", b"GDF 2.10", 1 + len(NAMES), n_records, 1, 1, len(NAMES))
    header += np.array(NAMES, "S16").tobytes() + bytes(86 * 4) + each("<u2", 4275)
    header += each("<f8", -3200, 3200, -32000, 32000) + bytes(80 * 4) + each("<i4", PLANTED.sfreq, 3) + bytes(32 * 4)
    records = counts(PLANTED, 0.1, "<i2").reshape(n_records, -1, len(NAMES)).transpose(0, 2, 1)
    places = np.r_[PLANTED.cues, JOIN] * events_rate // PLANTED.sfreq + 1
    events = struct.pack("<BHxf", 1, len(places), events_rate) + places.astype("<u4").tobytes()
    events += np.r_[PLANTED.codes + 768, 32766].astype("<u2").tobytes()
    (tmp_path / "a.gdf").write_bytes(header + records.tobytes() + events)
    assert_all_found(cut(tmp_path / "a.gdf", markers_of=[769, 770]), PLANTED, but=[3])


@pytest.mark.parametrize("state", ["StimulusCode", "TargetCode"])
def test_bci2000(tmp_path, state):
    lines = ["HeaderLen= 600 SourceCh= 4 StatevectorLen= 2", "[ State Vector Definition ]", "Running 1 0 0 0"]
    lines += [f"{state} 8 0 0 1", "[ Parameter Definition ]", f"Source int SamplingRate= {PLANTED.sfreq}Hz"]
    lines += ["Source floatlist SourceChGain= 4 0.1 0.1muV 1e-4mV 1e-1", "Source floatlist SourceChOffset= 4 0 0 0 0"]
    lines += [f"Source list ChannelNames= 4 {' '.join(NAMES)}"]
    states = (np.arange(PLANTED.n_times) != JOIN) + 2 * PLANTED.line(100)
    samples = np.c_[counts(PLANTED, 0.1, int), states].astype("<i2")
    (tmp_path / "a.dat").write_bytes("\r\n".join(lines).encode().ljust(598) + b"\r\n" + samples.tobytes())
    found = cut(tmp_path / "a.dat")
    assert_all_found(found, PLANTED, but=[3])
    assert list(found.names) == NAMES


def test_every_ending_of_mnes_is_known_or_holds_no_eeg_or_meg(tmp_path):
    from mne.io._read_raw import _get_supported

    unknown = {ending for ending in _get_supported() if format_of(tmp_path / f"a{ending}") is None}
    optical = {".snirf", ".hdr", ".asc"}
    parts_of_curry = {".dap", ".rs3", ".cef", ".cdt.dpa", ".cdt.cef"}
    assert unknown == optical | parts_of_curry


@pytest.mark.parametrize(
    "ending", ["bin", "cdt", "cnt", "con", "dat", "eeg", "fif", "gdf", "raw", "set", "vhdr", "xdf"]
)
def test_a_file_of_another_kind_is_refused_in_silence_and_in_our_words(tmp_path, ending, capfd):
    (tmp_path / f"a.{ending}").write_bytes(np.random.default_rng(0).bytes(3000))
    with pytest.raises(InputError) as refusal:
        cut(tmp_path / f"a.{ending}")
    words = str(refusal.value).replace(str(tmp_path), "").replace("--set 'data.exclude.file=", "").casefold()
    assert not [word for word in ("mne", "read_raw", "=", "damaged", "corrupt", "traceback") if word in words]
    assert capfd.readouterr() == ("", "")
