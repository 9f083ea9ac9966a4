import mne_bids
import pandas as pd
import pytest
from planted import assert_all_found, cut, plant

PLANTED = plant()


def written(root, kind="BrainVision", raw=None):
    where = mne_bids.BIDSPath("01", task="move", root=root, datatype="eeg")
    return mne_bids.write_raw_bids(raw or PLANTED.raw(), where, format=kind, allow_preload=True)


def edit(where, suffix, change):
    path = where.copy().update(suffix=suffix, extension=".tsv").fpath
    change(pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)).to_csv(path, sep="\t", index=False)


@pytest.mark.parametrize("kind", ["BrainVision", "EDF", "EEGLAB"])
def test_a_cropped_recording_with_a_join(tmp_path, kind):
    raw = PLANTED.raw()
    raw.annotations.append(PLANTED.seconds[3] + 0.5, 0, "EDGE boundary")
    written(tmp_path, kind, raw.crop(1))
    assert_all_found(cut(tmp_path), PLANTED, but=[3])


def test_channels_match_in_any_letter_case(tmp_path):
    def change(table):
        return table.assign(
            name=table["name"].str.upper(), type=["eeg", "EEG", "EOG", "EEG"], status=["good"] * 3 + ["bad"]
        )

    edit(written(tmp_path), "channels", change)
    found = cut(tmp_path)
    assert_all_found(found, PLANTED)
    assert found.names == ("C3", "C4")


def test_another_column_gives_the_markers(tmp_path):
    def change(table):
        return table.assign(hand=table["trial_type"].map({"1": "left", "2": "right"}), trial_type="cue")

    edit(written(tmp_path), "events", change)
    assert_all_found(cut(tmp_path, markers={"marker_column": "hand"}, markers_of=["left", "right"]), PLANTED)


@pytest.mark.parametrize("markers", [("cue/1", "cue/2"), (1, 2)], ids=str)
def test_a_type_with_several_values_is_spelled_as_in_mne_bids(tmp_path, markers):
    edit(written(tmp_path), "events", lambda table: table.assign(value=table["trial_type"], trial_type="cue"))
    assert_all_found(cut(tmp_path, markers_of=markers), PLANTED)


def test_a_split_fif_is_one_recording(tmp_path):
    planted = plant(sfreq=4000)
    folder = tmp_path / "sub-01" / "meg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    planted.raw(False).crop(1).save(folder / "sub-01_task-a_meg.fif", split_size=1_500_000, split_naming="bids")
    events = pd.DataFrame({"onset": planted.seconds - 1, "duration": 0, "trial_type": planted.codes})
    events.to_csv(folder / "sub-01_task-a_events.tsv", sep="\t", index=False)
    assert len(list(folder.glob("*.fif"))) > 2
    assert_all_found(cut(tmp_path), planted)
