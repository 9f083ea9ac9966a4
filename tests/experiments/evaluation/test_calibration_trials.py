"""A new person's labelled trials: in an evaluation, on the curve, and in a model of their own."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from cohorts import CHANNELS, EVENTS, SFREQ, in_memory, make_raw, planned, scored, top_score, trials, write_cohort

from neurofold.data import from_mne
from neurofold.data.errors import InputError
from neurofold.data.signals import as_signals
from neurofold.experiments import calibrate, load_model
from neurofold.experiments.checks.alignment_harm import two_to_one
from neurofold.experiments.checks.calibration_curve import worth_of_others
from neurofold.experiments.models.export import _fitted_on_everyone
from neurofold.features import Aligned, LogVariance

X, Y, PEOPLE = trials(4, 40, effect=2)
# Each person carries the class on channels of their own, so only their own trials can help.
X = np.concatenate([np.roll(own, 2 * number, axis=1) for number, own in enumerate(np.split(X, 4))])
FIRST = np.concatenate([np.flatnonzero(Y[120:] == label)[:5] for label in "ab"])


def experiment(**evaluation):
    quick = {"controls": False, "explain": "none"}
    return {
        "features": {"log_variance": {"align": "subject"}},
        "decoders": ["logistic"],
        "evaluation": quick | evaluation,
    }


def test_the_first_trials_calibrate_are_never_scored_and_are_declared():
    results = scored(experiment(calibration={"trials": 5}), in_memory(X, Y, PEOPLE))
    assert top_score(results) > 0.9 and top_score(scored(experiment(), in_memory(X, Y, PEOPLE))) < 0.65
    assert set(results.predictions.query("subject == 's3'")["trial"]) == set(range(40)) - set(FIRST)
    assert results.summary["labelled_trials_used_for"].item() == "calibration"
    assert any("a median of 10" in note for note in results.notes)
    assert results.chosen["setting"].eq("calibration_variance").sum() == 4


def test_scored_labels_change_nothing_and_noise_stays_at_chance():
    later = 120 + np.arange(FIRST.max() + 1, 40)
    changed = Y.copy()
    changed[later] = np.roll(Y[later], 3)
    document = experiment(calibration=5, scheme="subject_kfold", folds=2)
    first, second = (scored(document, in_memory(X, labels, PEOPLE)).predictions for labels in (Y, changed))
    own = first["subject"] == "s3"
    np.testing.assert_array_equal(first["score_a"][own], second["score_a"][own])
    noise = scored(experiment(calibration=5, permutations=5), in_memory(*trials(4, 60, effect=0)))
    assert abs(top_score(noise) - 0.5) < 0.1 and abs(noise.permutations["balanced_accuracy"].mean() - 0.5) < 0.06


def test_files_calibrate_and_a_causal_run_scores_only_what_follows_them(tmp_path):
    raws = {f"s{person}_{run}": make_raw(3 * person + run, 8) for person in range(2) for run in range(3)}
    document = write_cohort(tmp_path, raws, data={"path": str(tmp_path / "{subject}_{run}_raw.fif")})
    for causal, runs in ((False, {"0", "2"}), (True, {"2"})):
        plan, _ = planned(document | {"evaluation": {"calibration": {"where": {"run": 1}}, "causal": causal}})
        table, fold = plan.fold_sets[0].table, plan.fold_sets[0].folds[0]
        assert set(table["run"][fold.test]) == runs and set(table["run"][fold.calibration]) == {"1"}
        assert set(table["subject"][fold.calibration]) == {"s0"} and len(fold.train) == 24


def test_trials_that_overlap_calibration_are_not_scored_and_blocks_are_noted():
    raws = {person: make_raw(person, 16, labels=[0] * 8 + [1] * 8) for person in range(2)}
    plan, _ = planned(experiment(calibration=2) | {"data": EVENTS | {"window": [0, 3]}}, from_mne(raws))
    assert plan.fold_sets[0].folds[0].test.tolist() == [3, 4, 5, 6, 11, 12, 13, 14, 15]
    assert any("come in blocks" in note for note in plan.notes)


@pytest.mark.parametrize(
    ("evaluation", "message"),
    [
        ({"calibration": 21}, "only 20 trials of a"),
        ({"calibration": 20}, "no trial of a to score"),
        ({"calibration": {}}, "give `trials` or `where`"),
        ({"calibration": 2, "scheme": "within_subject"}, "own trials already"),
    ],
)
def test_calibration_that_cannot_work_is_refused(evaluation, message):
    with pytest.raises(InputError, match=message):
        planned(experiment(**evaluation), in_memory(X, Y, PEOPLE))


def test_the_curve_has_three_lines_and_says_what_the_others_are_worth():
    results = scored(
        experiment(curves=["calibration"], calibration_trials=[2, 5]), in_memory(X, Y, PEOPLE), checked=True
    )
    scores = results.curves.set_index(["curve", "x"])["balanced_accuracy"]
    assert scores["calibration_others"].tolist() == [scores["calibration", 0]] * 3 and scores["calibration", 0] < 0.65
    assert scores["calibration_own", 5] > 0.9
    assert scores["calibration", 5] == top_score(scored(experiment(calibration=5), in_memory(X, Y, PEOPLE)))
    assert any("no more than 2 of a person's own" in note for note in results.notes)
    assert "about 8 " in worth_of_others([2, 5, 10], [0.5, 0.6, 0.7], 0.66)
    assert "more than 10" in worth_of_others([2, 5, 10], [0.5, 0.6, 0.7], 0.8)


def test_another_mix_of_classes_and_the_people_whom_alignment_harms_are_reported():
    data, labels, people = trials(4, 60, effect=0.8)
    # One person has few trials of b, so that aligning moves their a towards it.
    kept = (people != "s3") | (labels == "a") | (np.arange(240) % 8 == 0)
    document = experiment(curves=["unlabelled"], unlabelled_trials=[20])
    results = scored(document, in_memory(data[kept], labels[kept], people[kept]), checked=True)
    table = results.alignment.set_index("subject")
    np.testing.assert_allclose(table["aligned"], results.scores["balanced_accuracy"])
    assert (table["two_to_one"] != table["aligned"]).any() and table["aligned"]["s3"] < table["unaligned"]["s3"]
    assert any(
        f"made {(table['aligned'] < table['unaligned']).sum()} of 4 people worse" in note for note in results.notes
    )


def test_at_two_to_one_the_reference_comes_from_half_of_the_other_classes():
    labels = np.array(list("aabbabbaabab"))
    sessions = np.repeat([1, 0], 6)
    signals = replace(as_signals(X[:12]), session_of_trial=sessions)
    values = two_to_one(Aligned(LogVariance(), by="session"), signals, labels, favoured="a")
    power = np.log(X[:12].var(axis=2))
    for rows, kept in ((slice(0, 6), [0, 1, 2, 4, 5]), (slice(6, 12), [6, 7, 8, 10, 11])):
        np.testing.assert_allclose(values[rows], (power[rows] - power[kept].mean(axis=0)) / power[kept].std(axis=0))


@pytest.mark.slow
def test_a_calibrated_model_gives_what_its_fold_gave(tmp_path):
    document = experiment(calibration=5) | {"features": ["log_variance"]}
    validated = scored(document, in_memory(X, Y, PEOPLE)).predictions.query("subject == 's3'")
    plan, context = planned(document | {"evaluation": {}}, in_memory(X[:120], Y[:120], PEOPLE[:120]))
    _fitted_on_everyone(plan, plan.pipelines[0], context, []).save(tmp_path / "general")
    general = load_model(tmp_path / "general")
    events = np.column_stack([100 * np.arange(10), np.zeros(10, int), np.repeat([1, 2], 5)])
    own = mne.EpochsArray(X[120 + FIRST], mne.create_info(CHANNELS, SFREQ, "eeg"), events, event_id={"a": 1, "b": 2})
    calibrate(general, own).save(tmp_path / "own")
    for model in (load_model(tmp_path / "own"), replace(general).adapt(X[120 + FIRST], Y[120 + FIRST])):
        predicted = model.predict(X[120 + validated["trial"].to_numpy()])
        np.testing.assert_allclose(predicted["score_a"], validated["score_a"], atol=1e-6)
    with pytest.raises(InputError, match="calibrated already"):
        calibrate(tmp_path / "own", own)
    with pytest.raises(InputError, match="no trial of b"):
        calibrate(general, own["a"])
    with pytest.raises(InputError, match="Export it again"):
        calibrate(replace(general, pipeline=replace(general.pipeline, calibrator=None)), own)
