"""What users stored with a release opens whole. Never regenerate an archive: add one for each release."""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from release.make_workspace import COMPARED, EXPORTED, SWEPT_PATHS

from neurofold.experiments import compare, inspect, load_model, predict, run, sweep
from neurofold.experiments.sweeps import search
from neurofold.experiments.tracking.environment import import_mlflow
from neurofold.experiments.tracking.store import open_client

ARCHIVES = sorted((Path(__file__).parent / "stored").glob("workspace-*.tar.xz"))


@pytest.fixture(scope="module", params=ARCHIVES, ids=lambda path: path.name)
def released(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(request.param) as packed:
        packed.extractall(folder, filter="data")
    return folder


def held_in(released, names):
    """Those of the experiments that this release ran."""
    return [name for name in names if (released / f"{name}.yaml").exists()]


def first_recording(released):
    return min((released / "recordings").glob("*.fif"))


def assert_same_predictions(found, released, name):
    expected = pd.read_csv(released / "expected" / f"{name}.csv")
    assert set(expected) <= set(found)
    assert list(found["predicted"]) == list(expected["predicted"])
    scores = [column for column in expected if column.startswith("score_")]
    assert scores
    np.testing.assert_allclose(found[scores], expected[scores], atol=1e-4)


def assert_no_column_lost(old_folder, new_folder):
    tables = sorted(old_folder.glob("*.csv"))
    assert tables
    for table in tables:
        assert set(pd.read_csv(table)) <= set(pd.read_csv(new_folder / table.name)), table.name


def test_its_runs_are_listed_and_compared(released):
    compared = compare(*held_in(released, COMPARED), workspace=released / "runs")
    expected = pd.read_csv(released / "expected" / "compare.csv")
    if compared.summary["test_against_best"][0] != expected["test_against_best"][0]:  # a more powerful test decides
        assert set(expected) <= set(compared.summary)
        expected = expected.drop(columns=["test_against_best", "p_against_best", "ties_with_best"])
    pd.testing.assert_frame_equal(compared.summary[list(expected)], expected, check_dtype=False)
    names = {each.name for each in open_client(released / "runs", None).search_experiments()}
    assert names >= {*held_in(released, EXPORTED), *(f"sweep-{kind}" for kind in SWEPT_PATHS)}


def test_its_experiments_open_on_their_runs(released):
    experiment = open_client(released / "runs", None).get_experiment_by_name("classical")
    assert experiment.tags["mlflow.experimentKind"] == "custom_model_development"


def test_inspect_and_compare_keep_their_columns(released):
    compared = compare(*held_in(released, COMPARED), workspace=released / "runs")
    found = {"inspect": inspect(released / "recordings"), "compare": compared}
    for command, tables in json.loads((released / "expected" / "columns.json").read_text()).items():
        for name, columns in tables.items():
            assert set(columns) <= set(found[command].tables[name]), name


def test_its_models_predict_what_they_did(released):
    for name in held_in(released, EXPORTED):
        assert_same_predictions(predict(released / "runs" / name, first_recording(released)), released, name)


def test_a_model_loads_by_its_run_and_through_mlflows_loader(released):
    client = open_client(released / "runs", None)
    experiment = client.get_experiment_by_name("classical").experiment_id
    (parent,) = client.search_runs([experiment], "tags.`neurofold.kind` = 'experiment'")
    model = load_model(f"runs:/{parent.info.run_id}/model", workspace=released / "runs")
    assert_same_predictions(predict(model, first_recording(released)), released, "classical")
    wrapped = import_mlflow().pyfunc.load_model(str(released / "runs" / "classical" / "model"))
    assert_same_predictions(wrapped.predict([str(first_recording(released))]), released, "classical")


@pytest.mark.parametrize("kind", SWEPT_PATHS)
@pytest.mark.slow
def test_its_sweeps_resume(released, kind, monkeypatch):
    calls, try_candidate = [], search.try_candidate
    monkeypatch.setattr(search, "try_candidate", lambda *arguments: calls.append(1) or try_candidate(*arguments))
    results = sweep(released / f"sweep-{kind}.yaml", workspace=released / "runs", jobs=1)
    assert len(results.trials) == 9
    assert len(calls) == 3  # the third trial of each of three searches
    assert_no_column_lost(released / "runs" / f"sweep-{kind}", results.folder)


@pytest.mark.parametrize("name", ["classical", "network", "erp", "ssvep", "resting", "patients"])
@pytest.mark.slow
def test_its_resolved_files_run_again_with_every_table_and_column(released, name, workspace):
    if not held_in(released, [name]):
        pytest.skip("this release had no such experiment")
    old_folder = released / "runs" / name
    document = (old_folder / "experiment.yaml").read_text("utf-8")
    made_in = document.partition("path: ")[2].partition("/recordings")[0].lstrip("'\"")
    (released / "again.yaml").write_text(document.replace(made_in, released.as_posix()), "utf-8")
    results = run(released / "again.yaml", workspace=workspace, jobs=1)
    assert_no_column_lost(old_folder, results.folder)
    assert list(results.predictions["predicted"]) == list(pd.read_csv(old_folder / "predictions.csv")["predicted"])
