import mne
import numpy as np
import pandas as pd
import pytest
from planted import assert_all_found, cohort_at, cut, plant

from neurofold.data import InputError

PLANTED = plant()
LONG = plant(sfreq=4000)
SPLIT_SIZE = 1_200_000  # MNE keeps a megabyte of each part free


def long_epochs():
    return mne.Epochs(LONG.raw(), tmin=0, tmax=0.75, baseline=None, preload=True)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
@pytest.mark.parametrize("kind", ["raw", "epo"])
def test_a_split_file_is_one_recording(tmp_path, kind, naming):
    signal = LONG.raw() if kind == "raw" else long_epochs()
    signal.save(tmp_path / f"a_{kind}.fif", split_size=SPLIT_SIZE, split_naming=naming)
    parts = sorted(tmp_path.iterdir())
    assert len(parts) > 2
    assert len(cohort_at(tmp_path / "{subject}.fif").people) == 1
    assert_all_found(cut(tmp_path / "{subject}_*.fif"), LONG)
    parts[1].unlink()
    with pytest.raises(InputError, match="a later part is missing"):
        cut(parts[0 if naming == "bids" else -1])


def test_a_second_run_that_is_named_like_a_part_is_kept(tmp_path):
    PLANTED.raw().save(tmp_path / "a_raw.fif")
    plant(1).raw().save(tmp_path / "a_raw-1.fif")
    assert len(cut(tmp_path / "{subject}_raw*.fif").kept) == 20


def test_a_recording_made_with_active_shielding_is_read(tmp_path):
    raw = PLANTED.raw()
    raw.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "a_raw.fif")
    assert_all_found(cut(tmp_path / "a_raw.fif"), PLANTED)


@pytest.mark.parametrize("name", ["a-eve.fif", "a_raw-eve.fif", "a.eve", "a_raw-eve.txt", "events.csv"])
def test_events_count_from_first_samp(tmp_path, name):
    PLANTED.raw(annotated=False).crop(1.5).save(tmp_path / "a_raw.fif")
    markers = {}
    if name == "events.csv":
        pd.DataFrame({"sample": PLANTED.cues, "code": PLANTED.codes}).to_csv(tmp_path / name, index=False)
        markers = {"table": str(tmp_path / name), "origin": "acquisition"}
    else:
        mne.write_events(tmp_path / name, np.c_[PLANTED.cues, 0 * PLANTED.cues, PLANTED.codes])
    assert_all_found(cut(tmp_path / "{subject}.fif", markers=markers), PLANTED)


@pytest.mark.parametrize("date", [None, 1_600_000_000])
def test_annotations_of_a_cropped_file(tmp_path, date):
    PLANTED.raw().set_meas_date(date).crop(3).save(tmp_path / "a_raw.fif.gz")
    assert_all_found(cut(tmp_path / "a_raw.fif.gz"), PLANTED, but=[0])


def test_other_contents_are_refused_by_name(tmp_path):
    long_epochs().average().save(tmp_path / "a-ave.fif")
    mne.write_events(tmp_path / "b-eve.fif", np.array([[1, 0, 1]]))
    for name, contents in (("a-ave.fif", "averages over trials"), ("b-eve.fif", "events")):
        with pytest.raises(InputError, match=f"holds {contents}, not a recording"):
            cut(tmp_path / name)


@pytest.mark.parametrize("share", [0.001, 0.01, 0.5])
def test_a_file_that_was_cut_short_is_refused_in_silence(tmp_path, capfd, share):
    path = tmp_path / "a_raw.fif"
    PLANTED.raw().save(path)
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
    with pytest.raises(InputError, match="opy it again"):
        cut(path)
    assert capfd.readouterr() == ("", "")


def test_a_file_that_ends_after_a_whole_buffer_is_read_with_a_note(tmp_path):
    path = tmp_path / "a_raw.fif"
    PLANTED.raw().save(path)
    content = path.read_bytes()
    last_buffer = content.rindex((300).to_bytes(4) + (4).to_bytes(4))  # the tag's kind and type
    path.write_bytes(content[:last_buffer])
    found = cut(path)
    assert_all_found(found, PLANTED)
    assert "ends early" in found.said


def test_real_event_files_give_mnes_trials(real):
    data = {"events": {code: code for code in "1234"}, "window": [2, 5]}
    path = sorted((real / "ssvep_exo").rglob("*_raw.fif"))[0]
    raw = mne.io.read_raw_fif(path)
    events = mne.read_events(str(path).replace("_raw.fif", "-eve.fif"))
    found = cut(path, **data)
    np.testing.assert_allclose(found.kept["start"], (events[:, 0] - raw.first_samp) / raw.info["sfreq"] + 2)
    assert found.kept["label"].astype(int).tolist() == events[:, 2].tolist()
