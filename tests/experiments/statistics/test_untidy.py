"""Designs that once gave wrong conclusions, through the whole analysis."""

import numpy as np
import pytest
from cohorts import planned, scored

from neurofold.data import from_arrays
from neurofold.experiments.checks.controls import run_controls
from neurofold.experiments.inspection.design.permutations import cheap_permutations

WAVEFORM = {"features": {"waveform": {"bin_seconds": 0.1}}, "decoders": ["lda"]}


def cohort(runs_of_people, effect=0.0, shift=0.0):
    """A run is its counts of each class. ``shift`` moves every second run, and ``effect`` the class `a`."""
    rng = np.random.default_rng(1)
    rows = [
        (person, run, label)
        for person, runs in enumerate(runs_of_people)
        for run, counts in enumerate(runs)
        for label in rng.permutation(np.repeat(list("abc")[: len(counts)], counts))
    ]
    people, runs, labels = map(np.array, zip(*rows, strict=True))
    data = rng.standard_normal((len(rows), 3, 20))
    data[:, 0] += (effect * (labels == "a") + shift * (runs % 2))[:, None]
    return from_arrays(1e-5 * data, labels, people, 100, ch_names=["Fp1", "Fp2", "F7"], runs=runs)


def test_a_shift_between_recordings_of_other_mixes_is_no_finding_and_stays_in_the_shuffles():
    recordings = cohort([[(24, 6), (6, 24)]] * 3, shift=8)
    results = scored(WAVEFORM | {"evaluation": {"permutations": 9}}, recordings)  # too few to decide
    assert results.summary["balanced_accuracy"].item() > 0.75
    assert "cannot be told from chance" in results.finding and "different mixes" in results.finding
    assert results.permutations["balanced_accuracy"].mean() == pytest.approx(0.8, abs=0.03)


def test_shuffles_keep_each_recordings_mix():
    plan, _ = planned(WAVEFORM, cohort([[(7, 3), (3, 7)]] * 2))
    (shuffled,) = plan.task.shuffles(plan.fold_sets, 20, seed=0).targets
    assert (shuffled.reshape(20, 4, 10).sum(axis=2) == [3, 7, 3, 7]).all() and len(np.unique(shuffled, axis=0)) == 20


def test_people_who_lack_a_class_train_and_are_not_scored():
    recordings = cohort([[(15, 15)]] * 4 + [[(15, 0)], [(0, 15)]], effect=0.4)
    results = scored(WAVEFORM, recordings)
    assert results.summary[["n_subjects", "chance", "above_chance"]].to_numpy().tolist() == [[4, 0.5, True]]
    assert sum("train but are not scored" in note for note in results.notes) == 2
    (fold_set,) = planned(WAVEFORM, recordings)[0].fold_sets
    assert fold_set.table["subject"].iloc[fold_set.folds[0].train].nunique() == 5


def test_the_table_and_the_finding_show_one_interval_even_for_a_perfect_score():
    results = scored(WAVEFORM, cohort([[(4, 0), (0, 4)]] * 8, effect=9))
    first = results.summary.iloc[0]
    assert first["balanced_accuracy"] == 1 and first["ci_low"] < 0.8
    assert f"95% interval {first.ci_low:.2f} to 1.00" in results.finding


def test_too_few_recordings_of_one_class_get_no_test():
    finding = scored(WAVEFORM, cohort([[(9, 0), (0, 9)]] * 3, effect=9)).finding
    assert "no valid test exists" in finding and "only 8 ways" in finding


@pytest.mark.parametrize("effect", [0.1, 0.3])
def test_a_control_on_the_same_signal_gets_the_findings_verdict(effect):
    document = WAVEFORM | {"evaluation": {"controls": ["eye_channels"]}}
    recordings = cohort([[(15, 15)]] * 3, effect)
    first = scored(document, recordings).summary.iloc[0]
    plan, context = planned(document, recordings)
    control = run_controls(plan, plan.pipelines[0], first, context)[0].iloc[0]
    assert control["flagged"] == first["above_chance"] == (effect > 0.2)
    assert control[["ci_low", "ci_high"]].tolist() == pytest.approx(first[["ci_low", "ci_high"]].tolist())


def test_one_person_under_two_ids_gives_a_caution_below_chance():
    rng = np.random.default_rng(0)
    gains = np.exp(rng.standard_normal((8, 16, 1))).repeat(4, axis=0)
    people = np.arange(32) // 2
    data = 1e-5 * gains * rng.standard_normal((32, 16, 200))
    recordings = from_arrays(data, np.array(["before", "after"])[people % 2], people, 100)
    results = scored({"features": ["log_variance"], "decoders": ["svm"]}, recordings)
    assert any("below chance" in text and "under two ids" in text for text in results.warnings)


def test_a_table_of_people_changes_nothing_where_trials_are_classified(tmp_path):
    (tmp_path / "people.csv").write_text("subject,age\n0,30\n1,40\n")
    document = WAVEFORM | {"data": {"participants": str(tmp_path / "people.csv")}, "evaluation": {"covariates": "age"}}
    cautions = " ".join(planned(document, cohort([[(3, 3)]] * 2))[0].cohort.cautions)
    assert "`data.participants` changes nothing" in cautions and "`evaluation.covariates` changes nothing" in cautions


@pytest.mark.parametrize(("repeats", "in_blocks", "count"), [(1, False, 199), (1, True, 0), (10, False, 0)])
def test_permutations_are_proposed_where_they_are_cheap_and_valid(repeats, in_blocks, count):
    rng = np.random.default_rng(0)
    labels = np.tile(np.repeat(["a", "b"], 8), (3, 1))
    if not in_blocks:
        labels = rng.permuted(labels, axis=1)
    data = 1e-5 * rng.standard_normal((labels.size, 2, 20))
    document = WAVEFORM | {"evaluation": {"scheme": "subject_kfold", "folds": 3, "repeats": repeats}}
    plan, _ = planned(document, from_arrays(data, labels.ravel(), np.arange(labels.size) // 16, 100))
    assert cheap_permutations(plan) == count
