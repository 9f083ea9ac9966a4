"""`inspect` offers the columns of a table of trials, and `init` takes them."""

import mne
import numpy as np
import pandas as pd
from cohorts import cohort_of
from planted import plant

from neurofold.data.settings import DataSettings
from neurofold.experiments.inspection.contents import look_into
from neurofold.experiments.inspection.design.metadata_columns import class_choices


def three_people_in_one_file(folder):
    planted = plant(n_trials=24)
    table = {"hand": planted.codes, "rt": np.linspace(0.3, 0.8, 24), "participant": np.repeat(list("abc"), 8)}
    events = np.c_[planted.cues, np.zeros(24, int), np.ones(24, int)]
    epochs = mne.Epochs(planted.raw(False), events, tmin=0, tmax=1, baseline=None, metadata=pd.DataFrame(table))
    epochs.save(folder / "all-epo.fif")
    return folder


def test_the_columns_of_classes_and_people_are_offered(tmp_path):
    contents = look_into(three_people_in_one_file(tmp_path), DataSettings())
    (choice,) = class_choices(contents.headers.values())
    assert choice.startswith("--set data.label.metadata=hand") and choice.endswith("1 (12), 2 (12)")
    assert "--set data.subject.metadata=participant" in " ".join(contents.notes)


def test_inspect_finds_the_people_that_a_run_does(tmp_path):
    keys = {"label": {"metadata": "hand"}, "subject": {"metadata": "participant"}, "exclude": {"subject": "b"}}
    contents = look_into(three_people_in_one_file(tmp_path), DataSettings.model_validate(keys))
    subjects = cohort_of({"data": contents.data.model_dump(exclude_unset=True)}).subjects
    assert [each.subject for each in contents.headers] == subjects == ["a", "c"]
