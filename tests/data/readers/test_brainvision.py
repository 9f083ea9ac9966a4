import numpy as np
import pybv
import pytest
from planted import NAMES, assert_all_found, cut, plant

from neurofold.data import InputError

PLANTED = plant()


def written(folder, name="a", planted=PLANTED, **options):
    events = np.c_[planted.cues, planted.codes]
    volts = 1e-6 * planted.microvolts
    pybv.write_brainvision(
        data=volts, sfreq=128, ch_names=NAMES, fname_base=name, folder_out=folder, events=events, **options
    )
    return folder / f"{name}.vhdr"


@pytest.mark.parametrize(
    "markers", [(1, 2), ("S1", "s2"), ("S  1", "S  2"), ("Stimulus/S  1", "Stimulus/S  2")], ids=str
)
def test_each_spelling_of_a_stimulus(tmp_path, markers):
    assert_all_found(cut(written(tmp_path, fmt="binary_int16"), markers_of=markers), PLANTED)


def test_renamed_files_open_even_beside_the_ones_that_they_name(tmp_path):
    written(tmp_path, "old")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("new"))
    assert_all_found(cut(tmp_path / "new.vhdr"), PLANTED)
    written(tmp_path, "old", plant(1))
    found = cut(tmp_path / "new.vhdr")
    assert_all_found(found, PLANTED)
    assert "renaming" in found.said


def test_a_renamed_header_finds_the_files_that_it_names(tmp_path):
    assert_all_found(cut(written(tmp_path).rename(tmp_path / "b.vhdr")), PLANTED)


def test_without_its_marker_file_the_signal_still_serves(tmp_path):
    header = written(tmp_path)
    header.with_suffix(".vmrk").unlink()
    found = cut(header, events=None, label="subject", segment=2, window=None)
    assert len(found.kept) == 12 and "a.vmrk" in found.said
    with pytest.raises(InputError, match=r"a\.vmrk"):
        cut(header)


def test_without_its_samples_it_is_refused(tmp_path):
    written(tmp_path).with_suffix(".eeg").unlink()
    with pytest.raises(InputError, match=r"names a\.eeg as its DataFile"):
        cut(tmp_path / "a.vhdr")
