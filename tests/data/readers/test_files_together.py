"""Signals that are compressed, stacked, split by channel, or saved apart from their header."""

import bz2
import gzip
import json
import lzma

import numpy as np
import pytest
from planted import NAMES, assert_all_found, cut, plant
from scipy.io import savemat

from neurofold.data import InputError
from neurofold.data.readers.arrays.beside import headers_beside
from neurofold.data.readers.tables.signals import read_signal_table
from neurofold.data.settings import DataSettings

PLANTED = plant()


def line_of_codes():
    line = np.zeros(PLANTED.microvolts.shape[1])
    line[PLANTED.cues] = PLANTED.codes
    return line


def with_codes():
    return np.vstack([PLANTED.microvolts, line_of_codes()])


@pytest.mark.parametrize(
    ("ending", "pack"),
    [(".csv.gz", gzip.compress), (".TXT.bz2", bz2.compress), (".tsv.xz", lzma.compress), (".asc", bytes)],
)
def test_a_table_is_read_whatever_its_ending(tmp_path, ending, pack):
    rows = [",".join([*NAMES, "marker"]), *(",".join(f"{value:.3f}" for value in row) for row in with_codes().T)]
    (tmp_path / f"a{ending}").write_bytes(pack("\n".join(rows).encode()))
    assert_all_found(cut(tmp_path / f"a{ending}", sfreq=128), PLANTED)


def test_a_compressed_table_that_is_cut_short_is_refused(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(str(list(range(9000))).encode())[:-50])
    with pytest.raises(InputError, match="cannot be unpacked"):
        cut(tmp_path / "a.csv.gz", sfreq=128)


def test_channel_blocks(tmp_path):
    np.savetxt(tmp_path / "a.eea", with_codes().ravel(), "%.3f ")
    assert_all_found(cut(tmp_path / "a.eea", sfreq=128, channel_blocks=[*NAMES, "marker"]), PLANTED)
    with pytest.raises(InputError, match="one column of numbers.*channel_blocks"):
        cut(tmp_path / "a.eea", sfreq=128)
    with pytest.raises(InputError, match="do not divide into 97"):
        cut(tmp_path / "a.eea", sfreq=128, channel_blocks=97)


def test_empty_lines_may_part_the_blocks_but_not_shift_them(tmp_path):
    settings = DataSettings(sfreq=128, channel_blocks=2)
    (tmp_path / "a.txt").write_text("1\n2\n3\n\n4\n5\n6\n", "utf-8")
    assert read_signal_table(tmp_path / "a.txt", settings).signal.get_data().tolist() == [[1, 2, 3], [4, 5, 6]]
    (tmp_path / "a.txt").write_text("1\n\n\n2\n3\n4\n5\n6\n", "utf-8")
    with pytest.raises(InputError, match="before line 4 is inside a channel"):
        read_signal_table(tmp_path / "a.txt", settings)


def test_one_column_of_a_text_file_is_doubted_until_the_user_says(tmp_path):
    np.savetxt(tmp_path / "a.txt", PLANTED.microvolts[0])
    assert "channel_blocks" in read_signal_table(tmp_path / "a.txt", DataSettings(sfreq=128)).cautions[0]
    assert not read_signal_table(tmp_path / "a.txt", DataSettings(sfreq=128, channel_blocks=1)).cautions


def test_a_file_for_each_channel(tmp_path):
    for name, row in zip([*NAMES, "trigger"], with_codes(), strict=True):
        np.savetxt(tmp_path / f"s1_{name}.txt", row, "%.3f")
    path = tmp_path / "{subject}_{channel}.txt"
    assert_all_found(cut(path, sfreq=128, channel_field="channel"), PLANTED)
    np.savetxt(tmp_path / "s1_Pz.txt", PLANTED.microvolts[3, 1:], "%.3f")
    with pytest.raises(InputError, match="cannot be channels of one recording"):
        cut(path, sfreq=128, channel_field="channel")


def test_a_matlab_header_beside_the_signal(tmp_path):
    # BioSig marks the start of a trial at the cue's own sample, and states the rate twice.
    events = {
        "TYP": np.ravel([[768, code] for code in PLANTED.codes]),
        "POS": np.repeat(PLANTED.cues + 1, 2),
        "DUR": np.tile([0, 9], len(PLANTED.cues)),
        "SampleRate": 128,
    }
    savemat(tmp_path / "s1.mat", {"s": PLANTED.microvolts.T})
    savemat(tmp_path / "h1.mat", {"h": {"SampleRate": 128, "Label": np.array(NAMES, object), "EVENT": events}})
    assert_all_found(cut(tmp_path / "{subject}.mat"), PLANTED)
    savemat(tmp_path / "h1.mat", {"s": PLANTED.microvolts[:, :500].T})
    assert headers_beside(tmp_path / "s1.mat") == []


@pytest.mark.parametrize("ending", [".npy", ".csv"])
def test_json_and_labels_beside_the_signal(tmp_path, ending):
    if ending == ".npy":
        np.save(tmp_path / "s1.npy", PLANTED.microvolts)
    else:
        np.savetxt(tmp_path / "s1.csv", PLANTED.microvolts.T, "%.3f", ",")
    np.savetxt(tmp_path / "s1_labels.txt", line_of_codes(), "%d")
    (tmp_path / "s1.json").write_text(
        json.dumps({"sampling_rate": "128", "fs": None, "channels": NAMES, "label": "pilot"}), "utf-8"
    )
    assert_all_found(cut(tmp_path / f"s1{ending}"), PLANTED)
