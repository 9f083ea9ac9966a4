"""Patients against controls, from the files to the model."""

import mne
import numpy as np
import pandas as pd
import pytest
from cohorts import CHANNELS, SFREQ, planned, scored, searched, write_file
from sklearn.metrics import recall_score, roc_auc_score

from neurofold.data import InputError
from neurofold.experiments import init, load_experiment

GROUPS = ["patient"] * 7 + ["control"] * 11


def resting(seed, effect, seconds):
    """A fingerprint of gains, and a rhythm on C3."""
    rng = np.random.default_rng(seed)
    times = np.arange(round(seconds * SFREQ)) / SFREQ
    data = np.exp(0.2 * rng.standard_normal((8, 1))) * rng.standard_normal((8, len(times)))
    data[0] += effect * np.sin(2 * np.pi * 10 * times)
    return mne.io.RawArray(1e-5 * data, mne.create_info(CHANNELS, SFREQ, "eeg"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Patients have the rhythm, longer recordings and another site. Age says nothing."""
    folder = tmp_path_factory.mktemp("patients")
    for number, group in enumerate(GROUPS):
        is_patient = group == "patient"
        resting(number, 2.0 * is_patient, 8 + number % 3 * 2 + 12 * is_patient).save(folder / f"p{number}_raw.fif")
    table = {"id": [f"p{number}" for number in range(18)], "group": GROUPS, "age": 20 + np.arange(18) % 4}
    pd.DataFrame(table | {"site": ["north"] * 8 + ["south"] * 10}).to_csv(folder / "people.csv", index=False)
    data = {"path": str(folder / "{subject}_raw.fif"), "participants": str(folder / "people.csv"), "segment": 2}
    features = {"band_power": {"bands": {"alpha": [8, 13]}}}
    return {"data": data | {"label": {"column": "group"}}, "features": features, "decoders": ["logistic"]}


@pytest.mark.slow
def test_the_person_is_the_unit_and_confounds_are_flagged(study):
    results = scored(study | {"evaluation": {"permutations": 19}}, checked=True)
    people = results.predictions
    best = results.summary.iloc[0]
    assert len(people) == 18 and best["balanced_accuracy"] > 0.9
    assert best["p_value"] == 0.05 and abs(results.permutations["balanced_accuracy"].mean() - 0.5) < 0.1
    assert best["roc_auc"] == pytest.approx(roc_auc_score(people["true"] == "patient", people["score_patient"]))
    assert best["sensitivity"] == recall_score(people["true"], people["predicted"], pos_label="patient")
    assert best["specificity"] == recall_score(people["true"], people["predicted"], pos_label="control")
    assert best["sensitivity_ci_low"] < 0.7  # seven people, however many their segments
    flagged = results.controls.set_index("control")["flagged"]
    assert flagged["recording_length"] and flagged["site"] and not flagged["age"] and "amplitude" in flagged


@pytest.mark.slow
def test_folds_are_stratified_and_people_weigh_the_same(study):
    (fold_set,) = planned(study | {"evaluation": {"scheme": "subject_kfold", "folds": 3}})[0].fold_sets
    for fold in fold_set.folds:
        train, test = (fold_set.table.iloc[rows] for rows in (fold.train, fold.test))
        assert not set(train["subject"]) & set(test["subject"])
        assert train["subject"].value_counts().nunique() == 1
        assert test.query("label == 'patient'")["subject"].nunique() in (2, 3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"features": {"tangent_space": {"align": "subject"}}}, "removes the very thing"),
        ({"features": {"band_power": {"whiten": True}}}, "removes the very thing"),
        ({"evaluation": {"scheme": "within_subject"}}, "one class only"),
        ({"preprocess": {"average": True}}, "lower noise"),
        ({"evaluation": {"positive_class": "ill"}}, "is no class"),
    ],
)
@pytest.mark.slow
def test_what_would_undo_the_design_is_refused(study, change, message):
    with pytest.raises(InputError, match=message):
        planned(study | change)


@pytest.mark.slow
def test_a_search_scores_people(study, tmp_path):
    search = {"decoders": {"logistic": {"C": {"choices": [0.1, 1]}}}, "sweep": {"outer_folds": 2}}
    results = searched(study | search | {"evaluation": {"scheme": "subject_kfold", "folds": 2}}, None, tmp_path)
    assert len(results.predictions) == 18 and results.summary["balanced_accuracy"].item() > 0.85


@pytest.mark.slow
def test_run_compare_export_and_predict(study, neurofold, workspace, tmp_path):
    file = write_file(tmp_path, study | {"evaluation": {"controls": False}})
    assert neurofold("run", file, "--workspace", workspace, "--out", "first", "--export")[0] == 0
    assert neurofold("run", file, "--workspace", workspace, "--out", "second", "--set", "decoders=[svm]")[0] == 0
    assert "ROC" in (tmp_path / "first" / "report.html").read_text("utf-8")
    code, printed = neurofold("compare", "first", "second", "--workspace", workspace)
    assert code == 0 and "18" in printed
    for group, effect in (("patient", 2.0), ("control", 0.0)):
        resting(99, effect, 10).save(tmp_path / f"{group}_raw.fif")
        assert neurofold("predict", "first", f"{group}_raw.fif", "--out", f"{group}.csv")[0] == 0
        assert set(pd.read_csv(tmp_path / f"{group}.csv")["predicted"]) == {group}
    (tmp_path / "later").mkdir()
    resting(98, 2.0, 10).save(tmp_path / "later" / "patient_raw.fif")
    _, printed = neurofold("predict", "first", "patient_raw.fif", "later/patient_raw.fif")
    assert "All 2 files were taken for one person's" in printed and "later/patient_raw.fif" in printed
    assert "may be guesses" not in printed


@pytest.mark.slow
def test_a_model_that_was_not_above_chance_says_so_when_it_predicts(study, neurofold, tmp_path):
    data = study["data"] | {"label": {"column": "age", "map": {"20": "a", "21": "b", "22": "a", "23": "b"}}}
    file = write_file(tmp_path, study | {"data": data, "evaluation": {"controls": False, "explain": "none"}})
    assert "cannot be told from chance" in neurofold("run", file, "--out", "first", "--export")[1]
    resting(99, 0, 10).save(tmp_path / "new_raw.fif")
    assert "may be guesses" in neurofold("predict", "first", "new_raw.fif")[1]


def test_init_finds_a_workbook_of_people_by_its_ids(tmp_path):
    for number in range(6):
        resting(number, 0, 8).save(tmp_path / f"K{number:03}_raw.fif")
    pd.DataFrame({"item": ["gel", "caps"], "cost": [3, 4]}).to_excel(tmp_path / "Budget.xlsx", index=False)
    pd.DataFrame({"ID": range(6), "Diagnosis": ["AD", "HC"] * 3}).to_excel(tmp_path / "List 2.xlsx", index=False)
    data = load_experiment(init(tmp_path, tmp_path / "e.yaml")).settings.data
    assert data.label.column == "Diagnosis" and data.participants.endswith("List 2.xlsx")
