"""A scikit-learn splitter as the scheme."""

import numpy as np
import pandas as pd
import pytest
from cohorts import SIMPLE, in_memory, planned, scored, searched, trials
from sklearn import model_selection as selection

from neurofold.data import InputError
from neurofold.experiments import load_experiment

X, Y, PEOPLE = trials(5, 12, effect=0.4)


class FirstAgainstLast:
    def get_n_splits(self, *_):
        return 1

    def split(self, X, y, groups):
        yield np.flatnonzero(np.isin(groups, ["s0", "s1"])), np.flatnonzero(groups == "s4")


def plan_with(scheme, **evaluation):
    return planned(SIMPLE | {"evaluation": {"scheme": scheme, **evaluation}}, in_memory(X, Y, PEOPLE))[0]


def folds_of(plan):
    return [(fold.train.tolist(), fold.test.tolist()) for fold in plan.fold_sets[0].folds]


@pytest.mark.parametrize(
    "splitter",
    [
        selection.GroupKFold(2),
        selection.StratifiedGroupKFold(3, shuffle=True, random_state=4),
        selection.GroupShuffleSplit(1, test_size=1, train_size=2, random_state=0),
        FirstAgainstLast(),
    ],
)
def test_the_folds_are_the_splitters_own(splitter):
    expected = [(train.tolist(), test.tolist()) for train, test in splitter.split(X, Y, PEOPLE)]
    assert folds_of(plan_with(splitter)) == expected


def test_leaving_one_group_out_gives_the_default_schemes_scores():
    own = scored(SIMPLE | {"evaluation": {"scheme": selection.LeaveOneGroupOut()}}, in_memory(X, Y, PEOPLE))
    pd.testing.assert_frame_equal(own.scores, scored(SIMPLE, in_memory(X, Y, PEOPLE)).scores)


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (selection.StratifiedKFold(3), "both trains and tests on s"),
        (selection.KFold(2), "both trains and tests on s2,"),
        (selection.LeavePGroupsOut(2), "in several folds"),
        (selection.GroupKFold(6), "cannot split the trials of 5 people"),
        (selection.PredefinedSplit([0, 1]), "made for 2 trials"),
        (selection.GroupKFold, "not its class"),
        ({"type": "GroupKfold"}, "Did you mean 'GroupKFold'"),
        ({"type": "GroupKFold", "splits": 2}, "cannot be built"),
        ("splitter", "needs"),
    ],
)
def test_what_would_mislead_is_refused(scheme, words):
    with pytest.raises(InputError, match=words):
        plan_with(scheme)


def test_an_unseeded_splitter_takes_the_experiments_seed_and_is_written_to_run_again():
    splitter = selection.GroupKFold(2, shuffle=True)
    plan = plan_with(splitter, seed=3)
    assert folds_of(plan) == folds_of(plan_with(selection.GroupKFold(2, shuffle=True, random_state=3)))
    assert folds_of(planned(plan.experiment.resolved(), in_memory(X, Y, PEOPLE))[0]) == folds_of(plan)
    assert splitter.random_state is None


def test_a_splitter_of_ones_own_says_who_was_not_scored_and_is_never_replaced_by_another():
    plan = plan_with(FirstAgainstLast())
    assert any("tests them in no fold: s0, s1, s2, s3" in note for note in plan.notes)
    with pytest.raises(InputError, match="an object in Python"):
        load_experiment(plan.experiment.resolved())


@pytest.mark.slow
def test_a_sweep_holds_out_the_splitters_folds_and_keeps_each_splitters_trials_apart(tmp_path):
    def held_out(splitter):
        document = SIMPLE | {"decoders": ["lda", "ridge"], "evaluation": {"scheme": splitter}}
        results = searched(document, in_memory(X, Y, PEOPLE), tmp_path)
        return set(results.trials["held_out"]) - {""}

    for splitter in (selection.GroupKFold(2), selection.GroupKFold(4)):
        expected = {" ".join(np.unique(PEOPLE[test])) for _, test in splitter.split(X, Y, PEOPLE)}
        assert held_out(splitter) == expected
    assert len(list(tmp_path.glob("sweeps/*.journal"))) == 2
    with pytest.raises(InputError, match="leaves trials out of both sides"):
        held_out(FirstAgainstLast())
