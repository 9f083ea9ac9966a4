import numpy as np
from cohorts import EVENTS, SIMPLE, make_raw, planned

from neurofold.data import from_mne


def test_the_trials_of_a_recording_with_one_class_keep_one_label():
    raws = {
        name: [make_raw(2 * number + code, 4, labels=4 * [code]) for code in (0, 1)] for number, name in enumerate("ab")
    }
    plan, _ = planned(SIMPLE | {"data": EVENTS}, from_mne(raws))
    (codes,) = plan.task.shuffles(plan.fold_sets, 30, seed=0).targets
    by_recording = codes.reshape(30, 4, 4)
    assert not np.ptp(by_recording, axis=2).any()
    assert len(np.unique(codes, axis=0)) == 4
