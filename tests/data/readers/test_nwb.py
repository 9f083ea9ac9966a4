import json
from datetime import UTC, datetime

import numpy as np
import pytest
from planted import NAMES, assert_all_found, cut, plant

from neurofold.data import InputError
from neurofold.data.readers import formats

PLANTED = plant()
START = 100.0  # seconds into the session


def write_nwb(path, kept=None, series=("ElectricalSeries",), invalid=None):
    """Counts with a gain for each channel, in another order than the table of electrodes. ``kept`` are samples."""
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("planted", "1", datetime(2020, 1, 1, tzinfo=UTC))
    group = file.create_electrode_group("grid", "grid", "cortex", file.create_device("amplifier"))
    file.add_electrode_column("label", "name")
    for name in reversed(NAMES):
        file.add_electrode(group=group, location="cortex", label=name)
    gains = np.array([1.0, 2.0, 0.5, 4.0])
    counts = np.round(PLANTED.microvolts.T / gains / 0.01).astype(np.int32)
    timing = {"rate": 128.0, "starting_time": START}
    if kept is not None:
        counts, timing = counts[kept], {"timestamps": START + kept / 128}
    for name in series:
        electrodes = file.create_electrode_table_region([3, 2, 1, 0], "all")
        scaling = {"conversion": 1e-8, "channel_conversion": gains}
        file.add_acquisition(
            pynwb.ecephys.ElectricalSeries(name=name, data=counts, electrodes=electrodes, **scaling, **timing)
        )
    file.add_trial_column("side", "class")
    file.add_trial_column("rt", "reaction time")
    for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True):
        file.add_trial(START + cue / 128, START + cue / 128 + 1, side=int(code), rt=cue / 1e4)
    if invalid:
        file.add_invalid_time_interval(START + invalid / 128, START + invalid / 128 + 0.1)
    with pynwb.NWBHDF5IO(path, "w") as stream:
        stream.write(file)
    return path


@pytest.mark.slow
def test_trials_are_found_and_invalid_times_dropped(tmp_path):
    found = cut(write_nwb(tmp_path / "a.nwb", invalid=int(PLANTED.cues[3]) + 10))
    assert_all_found(found, PLANTED, but=[3])


@pytest.mark.slow
def test_a_gap_in_the_time_stamps_moves_no_trial(tmp_path):
    kept = np.delete(np.arange(PLANTED.microvolts.shape[1]), PLANTED.cues[2] + np.arange(20, 70))
    assert_all_found(cut(write_nwb(tmp_path / "a.nwb", kept)), PLANTED, but=[2])


@pytest.mark.slow
def test_one_of_several_series_is_chosen_by_the_user_in_bids(tmp_path):
    (tmp_path / "sub-01/ieeg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text(json.dumps({"Name": "x"}), "utf-8")
    write_nwb(tmp_path / "sub-01/ieeg/sub-01_task-move_ieeg.nwb", series=("grid", "depth"))
    with pytest.raises(InputError, match="`data.stream`.*depth, grid"):
        cut(tmp_path)
    assert_all_found(cut(tmp_path, stream="grid"), PLANTED)


def test_without_pynwb_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "find_spec", lambda name: None)
    (tmp_path / "a.nwb").write_bytes(bytes(10))
    with pytest.raises(InputError, match="NWB files need the extra `nwb`.*pip install pynwb"):
        cut(tmp_path / "a.nwb")
