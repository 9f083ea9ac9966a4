"""Writing the workspace's store directly gives what MLflow's own client gives."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
from cohorts import in_memory, trials, write_cohort
from make_blank_store import made_by_mlflow, statements_of

from neurofold.experiments import compare, run
from neurofold.experiments.tracking import database, store
from neurofold.experiments.tracking.run_log import ClientLog, Dataset
from neurofold.experiments.tracking.sqlite_log import SqliteLog
from neurofold.experiments.tracking.store import open_client, open_log
from neurofold.experiments.tracking.tracker import MlflowEntry, Tracker
from neurofold.experiments.workspace.run_folder import RunFolder

QUICK = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": {"controls": False, "explain": "none"}}
ENTRY = MlflowEntry(
    "parent",
    params={"a": {"b c": [1, 2], "text": "é'; --" * 2000}, "none": None},
    metrics={"score": 0.75, "missing": float("nan"), "loss/fold_1": [3.0, 1.0, 2.0, float("inf")]},
    tags={"mlflow.note.content": "It's 50%"},
    children=[MlflowEntry("child", metrics={"score": -1}), MlflowEntry("broken", status="FAILED")],
    dataset=Dataset("cohort", "digest", "local", '{"uri": "/data"}', '{"num_rows": 3}'),
)


def log_everything(workspace):
    """A run whose process died, one that was stopped, and two with every kind of value and file."""
    ended = f"{os.getpid()} -1"  # an earlier process of this number
    dead = Tracker(workspace, "other")
    dead.log.start_run(dead.experiment_id, "dead", {"neurofold.host": "here", "neurofold.process": ended})
    dead.log.start_run(dead.experiment_id, "far", {"neurofold.host": "there", "neurofold.process": ended})
    dead.abort("KILLED")
    folder = RunFolder(workspace, "", workspace / "out")
    for name in ("summary.csv", "figures/a.svg"):
        folder.write_text(name, name)
    (folder.claim("model") / "data").mkdir(parents=True)
    (folder.path / "model/data/weights").write_text("weights")
    for _ in range(2):
        tracker = Tracker(workspace, "a 'name'")
        tracker.finish(ENTRY, folder, {"simulated": "true"})
        assert tracker.notes == []
    return type(tracker.log)


def contents_of(workspace):
    """Every row and file, with times masked, and ids numbered in the order that they were made."""
    with database.transaction(workspace / "mlflow.db") as opened:
        lines = [line for line in opened.iterdump() if line.startswith("INSERT") and "'Default'" not in line]
    files = (file for file in (workspace / "artifacts").rglob("*") if file.is_file())
    text = "\n".join([*lines, *(f"{file.as_uri()} {file.read_text()}" for file in files)])
    made = "".join(line for line in lines if re.match('INSERT INTO "(runs|datasets|inputs)"', line))
    for number, identifier in enumerate(dict.fromkeys(re.findall(r"[0-9a-f]{32}", made))):
        text = text.replace(identifier, f"id{number}")
    return sorted(re.sub(r"\b\d{13}\b", "time", text.replace(workspace.as_uri(), "")).splitlines())


@pytest.mark.slow
def test_the_rows_and_files_are_those_of_mlflows_client(new_workspace, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "here")
    ours = new_workspace()
    theirs = new_workspace()
    assert log_everything(ours) is SqliteLog
    monkeypatch.setattr(store, "KNOWN_REVISION", "another")
    assert log_everything(theirs) is ClientLog
    assert contents_of(ours) == contents_of(theirs)
    statuses = {each.info.run_name: each.info.status for each in open_client(ours, None).search_runs(["1"])}
    assert statuses == {"other": "KILLED", "dead": "KILLED", "far": "RUNNING"}


@pytest.mark.slow
def test_the_blank_store_is_the_one_that_mlflow_makes(workspace, tmp_path):
    def clauses(statements):
        """SQLAlchemy lists a table's constraints in no fixed order."""
        return sorted(sorted(each.removesuffix(" );").split(", ")) for each in statements)

    assert database.blank_fits_mlflow(), "MLflow has new tables: see make_blank_store.py"
    assert clauses(statements_of(workspace)) == clauses(made_by_mlflow(tmp_path))


@pytest.mark.slow
def test_another_mlflow_makes_and_writes_its_own_store(tmp_path, monkeypatch):
    for module in (database, store):
        monkeypatch.setattr(module, "KNOWN_REVISION", "451aebb31d03")  # an early one
    monkeypatch.setattr(database, "BLANK", None)
    assert isinstance(open_log(tmp_path, None, "name"), ClientLog)


def test_a_deleted_experiment_comes_back_and_a_users_own_keeps_its_place_for_files(workspace, tmp_path):
    client = open_client(workspace, None)
    client.create_experiment("mine", (tmp_path / "elsewhere").as_uri())
    client.delete_experiment(Tracker(workspace, "deleted").experiment_id)
    folder = RunFolder(workspace, "", tmp_path / "out")
    folder.write_text("summary.csv", "")
    for name in ("mine", "deleted"):
        tracker = Tracker(workspace, name)
        tracker.finish(MlflowEntry(name), folder, {})
        assert tracker.notes == [] and client.get_experiment_by_name(name).lifecycle_stage == "active"
    assert len(list(tmp_path.glob("elsewhere/*/artifacts/summary.csv"))) == 1


@pytest.mark.slow
def test_a_copied_workspace_logs_into_itself(workspace, tmp_path):
    run(QUICK, in_memory(*trials()), workspace=workspace)
    copy = Path(shutil.copytree(workspace, tmp_path / "copy"))
    results = run(QUICK, in_memory(*trials()), workspace=copy)
    with database.transaction(copy / "mlflow.db") as opened:
        assert all(uri.startswith(copy.as_uri()) for (uri,) in opened.execute("SELECT artifact_uri FROM runs"))
    assert "report.html" in [each.path for each in open_client(copy, None).list_artifacts(results.run_id)]
    assert len(compare(workspace=copy).summary) == 2


def test_each_run_names_its_cohort_as_its_data_set(workspace, tmp_path):
    run(write_cohort(tmp_path / "lab", 3, evaluation=QUICK["evaluation"]), workspace=workspace)
    runs = open_client(workspace, None).search_runs(["1"])
    assert len(runs) == 2
    for each in runs:
        (dataset,) = (used.dataset for used in each.inputs.dataset_inputs)
        assert dataset.name == "lab (3 people)" and dataset.digest == each.data.tags["data_fingerprint"]
        assert store.import_mlflow().data.get_source(dataset).uri == str(tmp_path / "lab")
        profile = json.loads(dataset.profile)
        assert profile["num_rows"] == 3 * 16 and profile["subjects"] == ["s0", "s1", "s2"]


def test_a_kind_that_mlflow_guessed_is_replaced_and_one_that_the_user_chose_stays(workspace):
    client = open_client(workspace, None)
    kinds = {"genai_development_inferred": database.KIND, "no_inferred_type": database.KIND, "regression": "regression"}
    for kind in kinds:
        client.create_experiment(kind, tags={database.OURS_TAG: "true", database.KIND_TAG: kind})
    client = open_client(workspace, None)
    assert {kind: client.get_experiment_by_name(kind).tags[database.KIND_TAG] for kind in kinds} == kinds
