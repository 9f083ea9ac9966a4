import mne
import numpy as np
from planted import NAMES, assert_all_found, cut, plant
from scipy.io import savemat

PLANTED = plant()


def test_trials_from_eeglabio(tmp_path):
    mne.Epochs(PLANTED.raw(), tmin=-0.5, tmax=1, baseline=None, preload=True).export(tmp_path / "a.set")
    assert_all_found(cut(tmp_path / "a.set"), PLANTED)


def test_numeric_events_and_a_renamed_file_of_samples(tmp_path):
    """A boundary lies between two samples, and its duration is what was removed."""
    events = [(float(code), cue + 1.0, 0.0) for cue, code in zip(PLANTED.cues, PLANTED.codes, strict=True)]
    events += [(-99.0, 0.5, 400.0), (-99.0, PLANTED.cues[3] + 50.5, 900.0)]
    recording = {"nbchan": 4.0, "trials": 1.0, "pnts": float(PLANTED.n_times), "srate": 128.0, "xmin": 0.0}
    recording["data"] = "old.fdt"
    recording["chanlocs"] = np.array([(name,) for name in NAMES], [("labels", object)])
    recording["event"] = np.array(events, [("type", object), ("latency", object), ("duration", object)])
    savemat(tmp_path / "new.set", {"EEG": recording})
    PLANTED.microvolts.T.astype("<f4").tofile(tmp_path / "new.fdt")
    assert_all_found(cut(tmp_path / "new.set"), PLANTED, but=[3])
