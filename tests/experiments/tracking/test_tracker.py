"""Logging through MLflow's client: to the workspace, to a shared database, and to a server that is in trouble."""

import json
import os
import shutil
import sqlite3
import subprocess
import threading
import warnings
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from cohorts import in_memory, trials, write_cohort

from neurofold.data import InputError
from neurofold.experiments import compare, publishing, run
from neurofold.experiments.tracking import database, store
from neurofold.experiments.tracking.run_log import RunLog
from neurofold.experiments.tracking.store import open_client
from neurofold.experiments.tracking.tracker import MlflowEntry, Tracker

QUICK = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": {"controls": False, "explain": "none"}}


def logged(workspace, name):
    """The tracker of a finished run with one file."""
    tracker = Tracker(workspace, name)
    tracker.finish(MlflowEntry(name), Path(__file__).parent, [Path(__file__).name], {})
    return tracker


def test_starting_beside_the_work_shows_no_warning_and_leaves_the_filters_as_they_were(workspace, monkeypatch):
    def noisy_start(_):
        warnings.warn_explicit("SOCKS support", UserWarning, "socks.py", 1, module="urllib3.contrib.socks")
        warnings.simplefilter("ignore")

    monkeypatch.setattr(Tracker, "_start", noisy_start)
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        Tracker(workspace, "quiet").wait()
        warnings.warn("the user's own", stacklevel=1)
    assert [str(each.message) for each in shown] == ["the user's own"]


def test_a_deleted_experiment_stays_deleted(workspace):
    client = open_client(workspace, None)
    first = logged(workspace, "pilot")
    client.delete_experiment(first.experiment_id)
    second = logged(workspace, "pilot")
    assert client.get_run(first.run_id).info.lifecycle_stage == "deleted"
    assert client.get_experiment(second.experiment_id).name == "pilot (2)" and "was deleted" in second.notes[0]


def test_in_a_shared_database_each_workspace_keeps_its_own_files(workspace, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", database.local_uri(workspace))
    open_client(workspace, None).create_experiment("common", (tmp_path / "lab").as_uri())
    for user in ("first", "second", "first"):
        run_id = logged(tmp_path / user, "pilot").run_id
        assert list((tmp_path / user / "artifacts" / run_id).rglob("*.py"))
    assert list((tmp_path / "lab" / logged(tmp_path / "second", "common").run_id).rglob("*.py"))


def test_only_our_own_dead_runs_are_closed_and_a_refusal_costs_nothing(workspace, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "here")
    client = open_client(workspace, None)
    dead = {"neurofold.host": "here", "neurofold.process": f"{os.getpid()} -1"}  # an earlier process of this number
    tags = {"dead": dead, "far": dead | {"neurofold.host": "there"}, "theirs": dead | {"mlflow.user": "a colleague"}}
    ids = {name: client.create_run("0", tags=own).info.run_id for name, own in (tags | {"forbidden": dead}).items()}
    end_run = RunLog.end_run

    def refuse_one(log, run_id, status):
        if run_id == ids["forbidden"]:
            raise PermissionError("403")
        end_run(log, run_id, status)

    monkeypatch.setattr(RunLog, "end_run", refuse_one)
    tracker = logged(workspace, "new")
    assert tracker.notes == [] and client.get_run(tracker.run_id).info.status == "FINISHED"
    assert [name for name, run_id in ids.items() if client.get_run(run_id).info.status == "KILLED"] == ["dead"]


@pytest.mark.slow
def test_a_busy_server_is_waited_for_and_the_environment_is_left_as_it_was(workspace, monkeypatch):
    class Busy(BaseHTTPRequestHandler):
        refusals = 3

        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            Busy.refusals -= 1
            self.send_response(429 if Busy.refusals >= 0 else 200)
            self.send_header("Retry-After", "1")
            self.end_headers()
            experiment = {"experiment_id": "1", "name": "pilot", "lifecycle_stage": "active"}
            self.wfile.write(json.dumps({"experiment": experiment, "run": {"info": {"run_id": "abc"}}}).encode())

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Busy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{server.server_port}")
        before = dict(os.environ)
        tracker = Tracker(workspace, "pilot")
        tracker.wait()
        server.shutdown()
    assert (tracker.notes, tracker.run_id) == ([], "abc")
    assert dict(os.environ) == before and "MLFLOW_HTTP_REQUEST_MAX_RETRIES" not in before


def test_a_workspace_of_a_newer_mlflow_is_named_as_that(workspace, monkeypatch):
    with closing(sqlite3.connect(workspace / "mlflow.db")) as opened, opened:
        opened.execute("UPDATE alembic_version SET version_num = 'ffffffffffff'")
    refusal = subprocess.CompletedProcess([], 1, "", "CommandError: Can't locate revision identified by 'ffffffffffff'")
    monkeypatch.setattr(database.subprocess, "run", lambda *_, **__: refusal)  # importing MLflow again takes seconds
    with pytest.raises(InputError, match="newer MLflow.*pip install"):
        compare(workspace=workspace)
    assert "newer MLflow" in logged(workspace, "pilot").notes[0] and not list(workspace.glob("mlflow-before*"))


def test_a_new_workspace_copies_the_blank_store(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_make_blank", None)
    assert list((tmp_path / "artifacts" / logged(tmp_path, "Default").run_id).rglob("*.py"))


def test_results_are_shown_before_they_are_logged(workspace):
    client = open_client(workspace, None)
    seen = []

    def look(results):
        seen.append((client.get_run(results.run_id).info.status, (results.folder / "report.html").exists()))

    results = run(QUICK, in_memory(*trials()), workspace=workspace, on_written=look)
    assert seen == [("RUNNING", True)] and client.get_run(results.run_id).info.status == "FINISHED"


@pytest.mark.slow
def test_an_interrupted_run_leaves_the_earlier_one_in_its_folder_whole(workspace, tmp_path, monkeypatch):
    def files():
        return {file: file.read_bytes() for file in (tmp_path / "out").rglob("[!.]*") if file.is_file()}

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    options = {"recordings": in_memory(*trials()), "workspace": workspace, "out": tmp_path / "out"}
    run(QUICK, **options)
    before = files()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(publishing, "page_text", interrupt)
        run(QUICK | {"decoders": ["ridge"]}, **options)
    assert files() == before
    run(QUICK | {"decoders": ["ridge"]}, **options)
    assert {file.name for file in files().keys() ^ before.keys()} == {"chosen.csv", "what-the-folds-chose.tex"}
    assert all(b"ridge" in files()[tmp_path / "out" / name] for name in ("summary.csv", "report.html"))


@pytest.mark.slow
def test_a_copied_workspace_logs_into_itself(workspace, tmp_path):
    run(QUICK, in_memory(*trials()), workspace=workspace)
    copy = Path(shutil.copytree(workspace, tmp_path / "copy"))
    results = run(QUICK, in_memory(*trials()), workspace=copy)
    runs = open_client(copy, None).search_runs(["1"])
    assert len(runs) == 4 and all(each.info.artifact_uri.startswith(copy.as_uri()) for each in runs)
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
    kinds = {"genai_development_inferred": store.KIND, "no_inferred_type": store.KIND, "regression": "regression"}
    for kind in kinds:
        client.create_experiment(kind, tags={database.OURS_TAG: "true", store.KIND_TAG: kind})
    client = open_client(workspace, None)
    assert {kind: client.get_experiment_by_name(kind).tags[store.KIND_TAG] for kind in kinds} == kinds
