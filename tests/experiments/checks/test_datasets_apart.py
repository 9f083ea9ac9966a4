"""The rows, the matrix and the control of several data sets, for each kind of task."""

import numpy as np
import pytest
from cohorts import CHANNELS, SFREQ, in_memory, trials

from neurofold.data import from_arrays
from neurofold.data.cache import Cache
from neurofold.experiments import load_experiment
from neurofold.experiments.checks.controls import run_controls
from neurofold.experiments.checks.datasets import add_datasets, add_transfer
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan, survey_of
from neurofold.experiments.scoring import score_pipelines


def checked(recordings, evaluation=None, **sections):
    document = {"datasets": dict.fromkeys(recordings), "features": ["log_variance"], "decoders": ["ridge"]}
    experiment = load_experiment(document | sections | {"evaluation": {"controls": ["group"]} | (evaluation or {})})
    context = Context(Cache())
    plan = make_plan(experiment, survey_of(experiment, context.cache, recordings), context)
    scored = score_pipelines(plan, context)
    results = scored.results
    results.tables["controls"], results.warnings = run_controls(plan, scored.best_pipeline, scored.best, context)
    add_datasets(scored)
    add_transfer(results, plan, scored.best_pipeline, context)
    return results


def test_the_matrix_shows_which_set_carries_over_to_which():
    sets = {name: trials(2, n_trials=16, effect=2.0, seed=seed) for seed, name in enumerate("ABC")}
    X, y, subjects = sets["C"]
    sets["C"] = X, np.where(y == "a", "b", "a"), subjects
    results = checked({name: in_memory(*own) for name, own in sets.items()}, decoders=["ridge", "lda"])
    matrix = results.transfer.pivot_table("balanced_accuracy", "trained_on", "tested_on")
    np.testing.assert_allclose(matrix, [[1, 1, 0], [1, 1, 0], [0, 0, 1]], atol=0.1)
    means = results.scores.groupby(["dataset", "decoder"])["balanced_accuracy"].mean()
    rows = results.datasets.set_index(["dataset", "decoder"])["balanced_accuracy"]
    np.testing.assert_allclose(rows, means[rows.index])
    assert set(results.predictions["dataset"]) == set("ABC") and len(results.over_datasets) == 4
    assert results.controls[["control", "flagged"]].to_numpy().tolist() == [["dataset_alone", False]]


def people(labels, seed, gain=1.0):
    X, _, subjects = trials(len(labels), n_trials=2, effect=0, seed=seed)
    return from_arrays(gain * X, np.repeat(list(labels), 2), subjects, SFREQ, ch_names=CHANNELS)


@pytest.mark.parametrize(("first", "second", "flagged"), [("p" * 10, "c" * 9 + "p", True), ("pc" * 5, "pc" * 5, False)])
def test_the_control_finds_patients_who_come_from_one_set(first, second, flagged):
    results = checked({"A": people(first, 0), "B": people(second, 1, gain=2)}, {"scheme": "subject_kfold"})
    assert results.controls["flagged"].tolist() == [flagged]
    assert ("The data set alone predicts the class" in " ".join(results.warnings)) == flagged
    assert results.datasets["n_subjects"].tolist() == [10, 10]


def test_sets_predict_a_number_from_columns_of_their_own(tmp_path):
    recordings = {}
    datasets = {}
    for seed, (name, column, youngest) in enumerate([("A", "age", 10), ("B", "Years", 50)]):
        ages = youngest + 3 * np.arange(8)
        X, y, subjects = trials(8, n_trials=4, effect=0, seed=seed)
        X[:, 0] *= np.exp(np.repeat(ages, 4) / 20)[:, None]
        recordings[name] = in_memory(X, y, subjects)
        (tmp_path / f"{name}.csv").write_text(
            f"subject,{column}\n" + "".join(f"s{n},{age}\n" for n, age in enumerate(ages))
        )
        datasets[name] = {"participants": str(tmp_path / f"{name}.csv"), "target": {"column": column}}
    results = checked(recordings, {"scheme": "subject_kfold"}, datasets=datasets)
    assert results.datasets["r2"].min() > 0.9 and len(results.transfer) == 4
    assert results.controls["flagged"].tolist() == [True]
