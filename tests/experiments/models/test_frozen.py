"""A frozen model on a labelled cohort, and `predict` on many people."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import in_memory, make_raw, planned, scored, trials, write_cohort

from neurofold.data import from_mne
from neurofold.data.cache import Cache
from neurofold.data.errors import InputError
from neurofold.experiments import evaluate, load_experiment, load_model, predict
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import survey_of
from neurofold.experiments.frozen.evaluating import score_frozen
from neurofold.experiments.frozen.planning import frozen_plan
from neurofold.experiments.frozen.settings import frozen_experiment
from neurofold.experiments.models.export import _fitted_on_everyone

ALIGNED = {"features": {"tangent": {"type": "tangent_space", "align": "subject"}}, "decoders": ["logistic"]}


def model_of(document, folder, recordings=None):
    plan, context = planned(document, recordings, folder / "cache")
    _fitted_on_everyone(plan, plan.pipelines[0], context, []).save(folder / "model")
    return load_model(folder / "model")


def frozen(model, document, recordings=None):
    context = Context(Cache())
    experiment, _ = frozen_experiment(load_experiment(document), model)
    plan = frozen_plan(experiment, survey_of(experiment, context.cache, recordings), model, context)
    return score_frozen(plan, model.pipeline, context).results, plan


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Four people's files, and a model of the first two."""
    folder = tmp_path_factory.mktemp("cohort")
    document = write_cohort(folder, {f"s{number}": make_raw(number, effect=1.2) for number in range(4)}, **ALIGNED)
    training = document | {"data": document["data"] | {"select": {"subject": ["s0", "s1"]}}}
    new = {"data": {"path": document["data"]["path"], "select": {"subject": ["s2", "s3"]}}}
    return folder, document, model_of(training, folder), new


def test_it_gives_the_predictions_of_the_fold(cohort):
    _, document, model, new = cohort
    sides = {"train_where": {"subject": ["s0", "s1"]}, "test_where": {"subject": ["s2", "s3"]}}
    of_the_fold = scored(document | {"evaluation": sides}).predictions.drop(columns="fold")
    results, _ = frozen(model, new | {"evaluation": {"permutations": 99}})
    pd.testing.assert_frame_equal(results.predictions.drop(columns="fold"), of_the_fold, atol=1e-5)
    assert results.summary["p_value"].iloc[0] == 0.01
    assert results.permutations["balanced_accuracy"].mean() == pytest.approx(0.5, abs=0.03)


def test_recordings_of_the_training_are_refused_even_as_cropped_copies(cohort):
    _, document, model, _ = cohort
    with pytest.raises(InputError, match=r"trained on s0_raw.fif, s1_raw.fif \(2 of 4"):
        frozen(model, document)
    copy = make_raw(1, effect=1.2).crop(tmin=5.5).apply_function(lambda samples: 1.5 * samples)
    with pytest.raises(InputError, match="in another file or format"):
        frozen(model, {}, from_mne({"x": copy, "y": make_raw(9)}))
    _, plan = frozen(replace(model, training=None), document)
    assert "cannot tell" in plan.cohort.cautions[0]


@pytest.mark.parametrize(
    ("data", "words"),
    [({"events": {"T1": "left", "T2": "feet"}}, "and not feet"), ({"window": [0, 0.5]}, "model takes 0 to 1 s")],
)
def test_what_the_model_cannot_take_is_refused(cohort, data, words):
    _, _, model, new = cohort
    with pytest.raises(InputError, match=words):
        frozen(model, {"data": new["data"] | data})


def test_another_laboratory_names_its_markers_in_another_order(cohort):
    _, _, model, _ = cohort
    raw = make_raw(7, sfreq=200.0, markers=("1", "2"))
    raw.annotations.onset -= 1
    results, _ = frozen(
        model, {"data": {"events": {"2": "right", "1": "left"}, "window": [1, 2]}}, from_mne({"x": raw})
    )
    assert results.summary["balanced_accuracy"].iloc[0] > 0.9


def test_a_number_is_scored_against_the_models_own_training_mean(tmp_path):
    ages = 20 + 4 * np.arange(12)
    X, y, subjects = trials(12, n_trials=4, effect=0)
    X[:, 0] *= np.exp(np.repeat(ages, 4) / 20)[:, None]
    (tmp_path / "people.csv").write_text("subject,age\n" + "".join(f"s{n},{age}\n" for n, age in enumerate(ages)))
    data = {"participants": str(tmp_path / "people.csv"), "target": {"column": "age"}}
    trains = np.repeat(np.arange(12) % 2 == 0, 4)
    document = {"data": data, "features": ["log_variance"], "decoders": ["ridge"]}
    model = model_of(document, tmp_path, in_memory(X[trains], y[trains], subjects[trains]))
    new = in_memory(X[~trains], y[~trains], subjects[~trains])
    results, _ = frozen(model, {"data": data, "evaluation": {"permutations": 99}}, new)
    assert (results.predictions["training_mean"] == ages[::2].mean()).all()
    assert results.summary["r2"].iloc[0] > 0.8 and results.summary["p_value"].iloc[0] < 0.05


@pytest.mark.slow
def test_evaluate_writes_what_a_run_writes(cohort, workspace):
    folder, _, _, new = cohort
    results = evaluate(
        folder / "model", new | {"evaluation": {"controls": ["eye_channels"]}}, workspace=workspace, jobs=1
    )
    written = {each.name for each in results.folder.iterdir()}
    assert {"report.html", "summary.csv", "scores.csv", "predictions.csv", "controls.csv"} <= written
    assert results.controls["balanced_accuracy"].notna().all()
    assert "fitted on other recordings" in (results.folder / "report.html").read_text("utf-8")


def test_predict_takes_each_person_apart(cohort):
    folder, _, model, _ = cohort
    files = [folder / "s2_raw.fif", folder / "s3_raw.fif"]
    table = predict(model, files)
    alone = pd.concat([predict(model, file) for file in files], ignore_index=True)
    assert table["subject"].tolist() == ["s2"] * 16 + ["s3"] * 16
    pd.testing.assert_frame_equal(table.drop(columns="subject"), alone)
    assert "subject" not in predict(model, files, people="one")
    assert predict(model, folder / "{subject}_raw.fif")["subject"].nunique() == 4


def test_predict_cuts_the_part_of_each_file_that_was_validated(tmp_path):
    for number, group in enumerate("aaabbb"):
        (tmp_path / group).mkdir(exist_ok=True)
        make_raw(number, n_trials=4).save(tmp_path / group / f"p{number}_raw.fif")
    data = {"path": str(tmp_path / "{group}/{subject}_raw.fif"), "label": "group", "window": [1, 7], "segment": 2}
    model = model_of({"data": data, "features": ["log_variance"], "decoders": ["ridge"]}, tmp_path)
    table = predict(model, tmp_path / "a")
    assert table[["subject", "start", "n_segments"]].to_numpy().tolist() == [[f"p{n}", 1, 3] for n in range(3)]
