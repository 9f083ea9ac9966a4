"""Covariates, repeats and the clinical tables, where each person has one class."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import planned, scored
from sklearn.calibration import calibration_curve
from sklearn.linear_model import LinearRegression
from sklearn.metrics import balanced_accuracy_score, brier_score_loss

from neurofold.data import InputError, from_arrays, from_mne
from neurofold.experiments.evaluation.evaluator import evaluate
from neurofold.experiments.evaluation.problem import load_problem
from neurofold.experiments.models.export import check_exportable
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.statistics.clinical import brier_score, predictive_values, reliability
from neurofold.experiments.statistics.group_differences import difference_between_classes
from neurofold.experiments.statistics.person_facts import PersonFact
from neurofold.experiments.tasks.people import equal_rows

CLASSES = ["control", "patient"]


def study(folder, effect, n_people=10, older=1.5, **evaluation):
    """Patients are older, and age raises the first channel. ``effect`` raises the second in patients."""
    rng = np.random.default_rng(0)
    is_patient = np.arange(n_people) % 2
    age = rng.standard_normal(n_people) + older * is_patient
    gains = 0.1 * rng.standard_normal((n_people, 3)) + np.column_stack([0.5 * age, effect * is_patient, 0 * age])
    people = np.arange(n_people).repeat(2)
    data = 1e-5 * np.exp(gains[people, :, None]) * rng.standard_normal((len(people), 3, 100))
    table = {"subject": range(n_people), "Age": (60 + 8 * age).round(), "sex": rng.choice(["F", "M"], n_people)}
    pd.DataFrame(table).to_csv(folder / "people.csv", index=False)
    document = {
        "data": {"participants": str(folder / "people.csv")},
        "features": ["log_variance"],
        "decoders": ["logistic"],
        "evaluation": {"scheme": "subject_kfold", "controls": False, "explain": "none", "covariates": ["age"]}
        | evaluation,
    }
    return document, from_arrays(data, np.array(CLASSES)[is_patient[people]], people, 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("older", "effect", "answer"), [(1.5, 0.0, "was not shown to add"), (0.5, 0.5, "The signal adds to Age")]
)
def test_the_signal_adds_only_if_it_knows_more_than_age(tmp_path, older, effect, answer):
    results = scored(*study(tmp_path, effect, n_people=64, older=older, prevalence=0.05), checked=True)
    scores = results.covariates.set_index("input")["balanced_accuracy"]
    assert "is above chance" in results.finding and answer in results.finding
    assert scores["covariates"] > 0.55 and (scores["both"] > scores["covariates"] + 0.1) == bool(effect)
    people = results.predictions.merge(pd.read_csv(tmp_path / "people.csv", dtype={"subject": str}))
    women = people[people["sex"] == "F"]
    subgroups = results.subgroups.set_index("subgroup")["balanced_accuracy"]
    assert subgroups["F"] == pytest.approx(balanced_accuracy_score(women["true"], women["predicted"]))
    groups = results.groups.set_index("about the people")
    assert groups.loc["sex: F", "patient"].startswith(f"{(women['true'] == 'patient').sum()} (")
    assert results.predictive_values["prevalence"].tolist() == [0.5, 0.05]


@pytest.mark.slow
def test_removal_is_a_linear_fit_on_the_training_people_alone(tmp_path):
    plan, context = planned(*study(tmp_path, 0.0, adjust=True))
    (fold_set,) = plan.fold_sets
    fold = fold_set.folds[0]
    problem = load_problem(plan.task, plan.pipelines[0].feature, fold_set, context.cache)
    signal, age = (problem.samples.values[name] for name in ("signal", "covariates"))
    fit = LinearRegression().fit(age[fold.train], signal[fold.train])
    expected = signal[fold.test] - fit.predict(age[fold.test]) + signal[fold.train].mean(axis=0)
    np.testing.assert_allclose(problem.split_after_steps([fold]).held_out(fold.test), expected, rtol=1e-5)
    with pytest.raises(InputError, match="adjust"):
        check_exportable(plan)


def test_covariates_that_are_unknown_or_missing_are_refused(tmp_path):
    document, recordings = study(tmp_path, 0.0, covariates=["aeg"])
    with pytest.raises(InputError, match="no column 'aeg'"):
        planned(document, recordings)
    (tmp_path / "people.csv").write_text("subject,aeg\n" + "".join(f"{n},{n or ''}\n" for n in range(10)))
    with pytest.raises(InputError, match="no usable 'aeg' for 0"):
        planned(document, recordings)


@pytest.mark.slow
def test_repeats_deal_anew_and_leave_each_person_one_prediction(tmp_path):
    document, recordings = study(tmp_path, 0.1, covariates=[], folds=3, repeats=3)
    plan, context = planned(document, recordings)
    assert len({tuple(own.folds[0].test) for (own,) in plan.scheme.repeats(plan.fold_sets, plan.task)}) == 3
    results = score_pipelines(plan, context).results
    once = evaluate(plan.task, plan.pipelines, plan.fold_sets, context).predictions
    assert len(results.predictions) == 10 and len(results.repeats) == 3
    assert results.repeats["balanced_accuracy"][0] == pytest.approx(
        balanced_accuracy_score(once["true"], once["predicted"])
    )
    assert not np.allclose(
        results.predictions["score_patient"], once.groupby("subject", sort=False)["score_patient"].mean()
    )


def test_recording_length_is_that_of_the_signal_that_was_used():

    rng = np.random.default_rng(0)
    info = mne.create_info(["C3", "C4"], 100, "eeg")
    raws = {n: mne.io.RawArray(1e-5 * rng.standard_normal((2, 500 + 600 * (n % 2) + n)), info) for n in range(12)}
    for number, raw in enumerate(raws.values()):
        raw.annotations.append(0, 0, CLASSES[number % 2])
    document = {"data": {"events": CLASSES, "window": [0, 4], "segment": 2}, "features": ["log_variance"]}
    evaluation = {"controls": ["recording_length"], "explain": "none", "scheme": "subject_kfold", "folds": 2}
    results = scored(document | {"decoders": ["lda"], "evaluation": evaluation}, from_mne(raws), checked=True)
    assert not results.controls["flagged"].item() and "same for everyone" in results.controls["note"].item()


def test_a_site_is_a_category_however_it_is_coded_and_ages_are_numbers_however_typed():
    sites = pd.Series(np.repeat(["1", "2", "3"], [7, 14, 7]))
    classes = (sites == "2").map({True: "patient", False: "control"})
    link = difference_between_classes(PersonFact.of_cells("place", sites), classes)
    assert link.p < 0.001 and link.scores["balanced_accuracy"] == 1
    ages = PersonFact.of_cells("age", pd.Series(["6.15E+01", "70,5", "89+", "", "5e1"]))
    assert ages.values.tolist() == [61.5, 70.5, 89, 50]
    assert PersonFact.of_cells("age", sites).as_meant().is_number


def test_predictive_values_follow_bayes_rule_and_their_intervals_cover():
    rng = np.random.default_rng(0)
    true = np.repeat(CLASSES, 60)
    n_covered = 0
    for _ in range(60):
        is_called = rng.random(120) < np.repeat([0.2, 0.9], 60)
        people = pd.DataFrame({"true": true, "predicted": np.array(CLASSES)[is_called.astype(int)]})
        own, stated = (row for _, row in predictive_values(people, "patient", [0.1]).iterrows())
        assert own["ppv"] == pytest.approx((true[is_called] == "patient").mean())
        assert own["npv"] == pytest.approx((true[~is_called] == "control").mean())
        n_covered += stated["ppv_ci_low"] < 0.09 / (0.09 + 0.18) < stated["ppv_ci_high"]
    assert n_covered >= 54


def test_the_brier_score_and_the_reliability_curve_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    chances = rng.random(40)
    is_patient = rng.random(40) < chances
    people = pd.DataFrame(
        {"true": np.array(CLASSES)[is_patient * 1], "score_control": 1 - chances, "score_patient": chances}
    )
    assert brier_score(people, CLASSES) == pytest.approx(brier_score_loss(is_patient, chances))
    theirs = calibration_curve(is_patient, chances, n_bins=5, strategy="quantile")
    np.testing.assert_allclose(reliability(people, CLASSES, ["patient"])[["observed", "probability"]].T, theirs)
    assert np.isnan(brier_score(people.assign(score_control=-chances), CLASSES))


def test_everyone_gives_the_median_number_of_rows():
    people = np.repeat([0, 1, 2, 3], [2, 4, 8, 5])
    assert equal_rows(people, np.arange(14)).tolist() == [0, 0, 1, 1, 2, 3, 4, 5, 7, 9, 11, 13]
