import numpy as np
import pytest
from cohorts import SIMPLE, in_memory, planned, scored, top_score, trials

from neurofold.data import InputError

X, Y, PEOPLE = trials(n_trials=32)
SESSIONS = np.tile(np.repeat(["T", "E"], 16), 4)
PROTOCOL = {"train_where": {"session": "T"}, "test_where": {"session": "E"}}


def test_others_t_sessions_train_and_the_own_e_session_tests():
    (fold_set,) = planned(SIMPLE | {"evaluation": PROTOCOL}, in_memory(X, Y, PEOPLE, sessions=SESSIONS))[0].fold_sets
    assert len(fold_set.folds) == 4
    for fold in fold_set.folds:
        train, test = (fold_set.table.iloc[rows] for rows in (fold.train, fold.test))
        assert (set(train["session"]), len(train)) == ({"T"}, 48)
        assert (set(test["session"]), len(test)) == ({"E"}, 16)
        assert not set(train["subject"]) & set(test["subject"])


def test_classes_that_swap_between_the_sides_score_below_chance_and_shuffles_do_not():
    swapped = np.where((SESSIONS == "E") == (Y == "a"), "b", "a")
    results = scored(
        SIMPLE | {"evaluation": PROTOCOL | {"permutations": 40}}, in_memory(X, swapped, PEOPLE, sessions=SESSIONS)
    )
    assert top_score(results) < 0.1 and len(results.predictions) == 64
    assert results.permutations["balanced_accuracy"].mean() == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("evaluation", "features", "message"),
    [
        ({"train_where": {"session": "X"}}, ["band_power"], "train_where"),
        ({"test_where": {"colour": "E"}}, ["band_power"], "colour"),
        ({}, {"band_power": {"align": "run"}}, "remove the class itself"),
    ],
)
def test_what_cannot_work_is_refused(evaluation, features, message):
    recordings = in_memory(X, Y, PEOPLE, sessions=SESSIONS, runs=Y)
    with pytest.raises(InputError, match=message):
        planned({"features": features, "decoders": ["lda"], "evaluation": evaluation}, recordings)
