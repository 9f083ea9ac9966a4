"""Codes that stand for lost samples become breaks, and damaged EDF records never end in a traceback."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from planted import NAMES, assert_all_found, cut, plant, write_edf

from neurofold.data import InputError
from neurofold.data.readers import edf_records

PLANTED = plant()
IN_TRIAL_3 = slice(PLANTED.cues[3] + 50, PLANTED.cues[3] + 60)
EVENTS = list(zip(PLANTED.seconds, [0] * 10, PLANTED.codes, strict=True))


def filled(microvolts, rows=slice(None), samples=IN_TRIAL_3):
    changed = PLANTED.microvolts.copy()
    changed[rows, samples] = microvolts
    return replace(PLANTED, microvolts=changed)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_all_channels_at_the_end_of_their_range_are_a_dropout(name, tmp_path, monkeypatch):
    monkeypatch.setattr(edf_records, "VALUES_AT_ONCE", 5000)
    found = cut(write_edf(tmp_path / name, filled(-4000), events=EVENTS))
    assert_all_found(found, PLANTED, but=[3])
    assert "1 dropout" in found.said and "gap of 0.0781 s" in found.said


def test_one_channel_may_clip_but_not_hold_the_code_below_its_range(tmp_path):
    assert not cut(write_edf(tmp_path / "a.edf", filled(-4000, rows=2), events=EVENTS)).dropped
    reserved = -4000 * 32768 / 32767
    assert_all_found(cut(write_edf(tmp_path / "b.edf", filled(reserved, rows=2), events=EVENTS)), PLANTED, but=[3])
    unplugged = cut(write_edf(tmp_path / "c.edf", filled(reserved, rows=2, samples=slice(300, None)), events=EVENTS))
    assert unplugged.names == ("C3", "C4", "Pz") and not unplugged.dropped


def write_gdf(path, planted):
    """GDF 1.25 of 16 bits from -200 to 200 µV, in one record."""
    fixed = b"GDF 1.25" + b"X X".ljust(160) + b"2020010110000000" + struct.pack("<q", 256 * 5) + bytes(44)
    fixed += struct.pack("<qIII", 1, planted.n_times // 128, 1, 4)
    fields = [b"".join(name.encode().ljust(16) for name in NAMES), b" " * 320, b"uV".ljust(8) * 4]
    fields += [struct.pack("<d", limit) * 4 for limit in (-200, 200)]
    fields += [struct.pack("<q", limit) * 4 for limit in (-32768, 32767)]
    fields += [b" " * 320, struct.pack("<I", planted.n_times) * 4, struct.pack("<I", 3) * 4, bytes(128)]
    counts = np.round((planted.microvolts + 200) / 400 * 65535 - 32768).astype("<i2")
    events = bytes([1, 128, 0, 0]) + struct.pack("<I", len(planted.cues))
    events += (planted.cues + 1).astype("<u4").tobytes() + planted.codes.astype("<u2").tobytes()
    path.write_bytes(fixed + b"".join(fields) + counts.tobytes() + events)
    return path


def test_gdf_s_missing_values(tmp_path):
    assert_all_found(cut(write_gdf(tmp_path / "a.gdf", filled(-200))), PLANTED, but=[3])


def test_brainvision_s_lowest_count(tmp_path):
    np.round(10 * filled(-3276.8).microvolts.T).astype("<i2").tofile(tmp_path / "a.eeg")
    channels = "".join(f"Ch{number}={name},,0.1,uV\n" for number, name in enumerate(NAMES, 1))
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=4\nSamplingInterval=7812.5\n[Binary Infos]\n"
        f"BinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    (tmp_path / "a.csv").write_text("onset,code\n" + "".join(f"{onset},{code}\n" for onset, _, code in EVENTS))
    assert_all_found(cut(tmp_path / "a.vhdr", markers={"table": str(tmp_path / "a.csv")}), PLANTED, but=[3])


ODD_TEXTS = [
    b"",
    b"0",
    b"-1",
    b"1e308",
    b"nan",
    b"inf",
    b"99999999",
    b"0.000001",
    b"1,5",
    b"\0\0",
    b"x",
    b"7",
    b"1e-300",
]
ODD_RECORDS = [
    b"+",
    b"-5\x14\x14\0",
    b"+" + b"9" * 25 + b"\x14\x14\0",
    b"+1\x15" + b"9" * 30 + b"\x141\x14\0",
    b"\xff" * 9,
]


def damaged(content, rng):
    """Overwrite a number of the header, a record's annotations or any bytes, or cut the file short."""
    content = bytearray(content)
    count = int(content[252:256])
    for kind in rng.integers(0, 7, rng.integers(1, 4)):
        if kind < 3:
            of_signals = [256 + count * before + 8 * rng.integers(count) for before in (96, 104, 112, 120, 128, 216)]
            start = rng.choice([184, 192, 236, 244, 252, *of_signals])
            width = 4 if start == 252 else 8
            content[start : start + width] = ODD_TEXTS[rng.integers(len(ODD_TEXTS))].ljust(width)[:width]
        elif kind < 5:
            start = content.rfind(b"+", 0, rng.integers(len(content) + 1))
            text = ODD_RECORDS[rng.integers(len(ODD_RECORDS))]
            content[start : start + len(text)] = text
        elif kind == 5:
            start = rng.integers(256 * (count + 2))
            content[start : start + 6] = rng.bytes(6)
        else:
            del content[rng.integers(len(content) + 1) :]
    return bytes(content)


def fuzzed(seed, folder):
    """Read a damaged file into trials, and tell whether that went through."""
    rng = np.random.default_rng(seed)
    planted = plant(n_trials=2)
    starts = np.arange(8) + 3 * (np.arange(8) > 5) if seed % 3 else None
    path = folder / f"{seed}.{'bdf' if seed % 2 else 'edf'}"
    write_edf(path, planted, {"Status": planted.line()}, [(2, 0, 1), (4, 0, 2)], starts)
    path.write_bytes(damaged(path.read_bytes(), rng))
    try:
        return bool(len(cut(path).kept))
    except InputError:
        return False


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_edf_is_read_or_refused(tmp_path):
    assert 5 < sum(fuzzed(seed, tmp_path) for seed in range(40)) < 35
