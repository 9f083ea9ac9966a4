"""`from_mne` on Epochs whose metadata name the people."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, SFREQ, SIMPLE, in_memory, scored, trials

from neurofold.data import InputError, from_mne
from neurofold.data.finding.in_memory import labelled_epochs


def epochs_with(X=None, y=None, **columns):
    metadata = pd.DataFrame(columns)
    if X is None:
        X = np.arange(len(metadata))[:, None, None] * np.ones((len(CHANNELS), 10))
        y = ["a"] * len(X)
    epochs = labelled_epochs(X, y, mne.create_info(CHANNELS, SFREQ, "eeg"), 0)
    epochs.metadata = metadata.set_axis(metadata.index[::-1])
    return epochs


def trials_by_fields(recordings):
    return {tuple(sorted(each.fields.items())): each.content.get_data()[:, 0, 0].tolist() for each in recordings}


def test_each_trial_goes_to_its_person_and_session():
    epochs = epochs_with(Participant_ID=[7.0, 8.0, 7.0, 7.0], Session=["x", "x", "y", "x"])
    assert trials_by_fields(from_mne(epochs)) == {
        (("run", "1"), ("session", "x"), ("subject", "7")): [0, 3],
        (("run", "1"), ("session", "x"), ("subject", "8")): [1],
        (("run", "1"), ("session", "y"), ("subject", "7")): [2],
    }
    assert len(epochs) == 4


def test_a_list_holds_runs_and_any_column_can_be_named():
    recordings = from_mne([epochs_with(who=["a", "b"]), epochs_with(who=pd.Categorical(["a"]))], subject="who")
    assert [(each.subject, each.fields["run"]) for each in recordings] == [("a", "1"), ("b", "1"), ("a", "2")]
    assert len({each.name for each in recordings}) == 3


def test_the_scores_are_those_of_the_same_trials_as_arrays():
    X, y, subjects = trials(3, effect=0.3)
    expected = scored(SIMPLE, in_memory(X, y, subjects)).scores
    pd.testing.assert_frame_equal(scored(SIMPLE, from_mne(epochs_with(X, y, subject=subjects))).scores, expected)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"who": ["a", "b"]}, {}, "they have: who"),
        ({"who": ["a", "b"]}, {"subject": "whom"}, "Did you mean 'who'"),
        ({"subject": ["a", None]}, {}, "empty for 1 trials"),
        ({"subject": [1, 1], "patient": [1, 2]}, {}, "disagree"),
    ],
)
def test_nothing_is_guessed(columns, options, words):
    with pytest.raises(InputError, match=words):
        from_mne(epochs_with(**columns), **options)
