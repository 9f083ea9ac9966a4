import numpy as np
import pandas as pd
import pytest
from cohorts import SFREQ, SIMPLE, in_memory, make_raw, planned, scored, top_score, trials, write_cohort
from scipy.spatial import KDTree
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from neurofold.data import InputError, from_mne
from neurofold.decoders import LDA, SVM, Logistic
from neurofold.experiments import sklearn_pipeline
from neurofold.experiments.scoring import score_pipelines
from neurofold.features import CSP, BandPower, Kernel, Ranked, TangentSpace
from neurofold.features.tangent_space import TangentStep

X, Y, PEOPLE = trials(effect=0.4)
X = X.astype(np.float32)
PAIRS = [
    (TangentSpace(), Logistic()),
    (CSP(), LDA()),
    (Kernel(BandPower(sfreq=SFREQ)), SVM()),
    (Ranked(BandPower(sfreq=SFREQ), 3), SVM()),
]


@pytest.mark.parametrize(("feature", "decoder"), PAIRS)
@pytest.mark.slow
def test_folds_and_permutations_equal_a_plain_scikit_learn_loop(feature, decoder):
    def plain(labels):
        return cross_val_predict(sklearn_pipeline(feature, decoder), X, labels, groups=PEOPLE, cv=LeaveOneGroupOut())

    plan, context = planned(
        {"features": {"f": feature}, "decoders": {"d": decoder}, "evaluation": {"permutations": 3}},
        in_memory(X, Y, PEOPLE),
    )
    results = score_pipelines(plan, context).results
    assert list(results.predictions["predicted"]) == list(plain(Y))
    shuffles = plan.task.shuffles(plan.fold_sets, 3, 0).targets[0]
    np.testing.assert_allclose(
        results.permutations["balanced_accuracy"], [np.mean(plain(each) == each) for each in shuffles]
    )


class Counted(TransformerMixin, BaseEstimator):
    fits = []

    def fit(self, X, y):
        self.fits.append(len(X))
        return self

    def transform(self, X):
        return np.log(X.var(axis=2))


def test_each_step_runs_as_often_as_its_scope_says(monkeypatch, tmp_path):
    calls, fit = [], TangentStep.fit
    monkeypatch.setattr(TangentStep, "fit", lambda self, X, *rest: calls.append(len(X)) or fit(self, X, *rest))
    document = {
        "features": {"tangent_space": {}, "own": Counted()},
        "decoders": ["lda", "svm"],
        "evaluation": {"permutations": 5},
    }
    scored(document, in_memory(X, Y, PEOPLE), tmp_path)
    assert calls == [72] * 4 and Counted.fits == [72] * 4 * 6


@pytest.mark.slow
def test_no_result_is_stale(tmp_path):
    def check(**sections):
        document = base | sections
        kept, fresh = (scored(document, cache=cache).predictions for cache in (tmp_path / "cache", None))
        pd.testing.assert_frame_equal(kept, fresh)
        seen.append(kept["score_left"].sum())

    base, seen = (
        write_cohort(
            tmp_path, {name: make_raw(seed, effect=0.3) for seed, name in enumerate("abc")}, features=["tangent_space"]
        ),
        [],
    )
    for band in ([8, 30], [5, 20], [8, 30]):
        check(preprocess={"band": band})
    check(features={"tangent_space": {"shrinkage": 0.5}})
    check(decoders={"lda": {"shrinkage": 0.1}})
    check()
    make_raw(7, effect=0.3).save(tmp_path / "d_raw.fif")
    check()
    make_raw(8, effect=0.3).save(tmp_path / "d_raw.fif", overwrite=True)
    check()
    check(data=base["data"] | {"events": {"T2": "right", "T1": "left"}, "window": [0.1, 1.1]})
    assert seen[0] == seen[2] and len(set(seen)) == len(seen) - 1


@pytest.mark.parametrize(
    ("scheme", "n_folds"),
    [("subject_kfold", 2), ("leave_one_session_out", 8), ("leave_one_run_out", 16), ("within_subject", 8)],
)
@pytest.mark.slow
def test_schemes_hold_out_what_they_say_and_score_every_trial_once(scheme, n_folds):
    data, labels, people = trials(n_trials=48)
    recordings = in_memory(data, labels, people, sessions=np.arange(192) // 24 % 2, runs=np.arange(192) // 12 % 2)
    plan, context = planned(SIMPLE | {"evaluation": {"scheme": scheme, "folds": 2}}, recordings)
    apart = {
        "subject_kfold": ["subject"],
        "leave_one_session_out": ["session"],
        "leave_one_run_out": ["session", "run"],
    }.get(scheme, ["trial"])
    folds = [(fold_set.table, fold) for fold_set in plan.fold_sets for fold in fold_set.folds]
    assert len(folds) == n_folds and all(
        table.iloc[fold.train].merge(table.iloc[fold.test], on=apart).empty for table, fold in folds
    )
    results = score_pipelines(plan, context).results
    assert (
        len(results.predictions.drop_duplicates(["subject", "trial"])) == len(results.predictions) == 192
        and top_score(results) > 0.85
    )


@pytest.mark.parametrize("cutting", [{"window": [0, 2], "segment": 0.5}, {"window": [-1, 2]}])
def test_one_stretch_of_signal_is_never_on_both_sides(cutting):
    """Each trial is found in the recording by its values, and not by the times that the guard itself goes by."""
    raw = make_raw(n_trials=34)  # so that no fold ends with a trial by chance
    document = SIMPLE | {"data": {"events": ["T1", "T2"], **cutting}, "evaluation": {"scheme": "within_subject"}}
    plan, context = planned(document, from_mne({"a": raw}))
    (fold_set,) = plan.fold_sets
    by_sample = fold_set.people[0].signals(context.cache).data.mT
    distances, samples = KDTree(raw.get_data().T).query(by_sample)
    assert distances.max() < 1e-10 and len(fold_set.folds) == 5
    # Segments share no sample, but those of one 2 s trial must stay together too.
    stretches = samples // round(2 * SFREQ) if "segment" in cutting else samples
    for fold in fold_set.folds:
        assert not np.intersect1d(stretches[fold.train], stretches[fold.test]).size
        assert len(fold.train) > len(samples) / 2


def test_a_class_that_is_one_recording_cannot_be_split():
    document = SIMPLE | {"data": {"label": "run", "segment": 1}, "evaluation": {"scheme": "within_subject"}}
    with pytest.raises(InputError, match="single stretch"):
        planned(document, from_mne({"a": [make_raw(0), make_raw(1)]}))


def test_pairs_that_cannot_work_are_skipped_aloud():
    results = scored(
        {"features": {"csp": {}, "band_power": {"kernel": "linear"}}, "decoders": ["svm", "lda"]},
        in_memory(X, Y, PEOPLE),
    )
    assert len(results.summary) == 3 and any("band_power + lda was skipped" in note for note in results.notes)
    with pytest.raises(InputError, match="`raw`"):
        scored({"features": ["csp"], "decoders": ["eegnet", "lda"]}, in_memory(X, Y, PEOPLE))
