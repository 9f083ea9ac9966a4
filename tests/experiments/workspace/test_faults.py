import errno
import signal
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, closing

import pandas as pd
import pytest
from cohorts import NEUROFOLD, background, free_port, is_listening, make_raw, scored, wait_for, write_cohort, write_file

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.experiments import compare, run
from neurofold.experiments.evaluation import evaluator
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.tracking.store import open_client
from neurofold.experiments.tracking.viewer import server_environment

QUICK = {"controls": False, "explain": "none"}
FIRST_TO_PERMUTE_DIES = """
import os
from neurofold.experiments.evaluation import refitting

def die_if_first(*arguments, relabelled=refitting._relabelled):
    try:
        os.mkdir({marker!r})
    except FileExistsError:
        return relabelled(*arguments)
    os.kill(os.getpid(), 9)

refitting._relabelled = die_if_first
"""


@pytest.fixture
def document(tmp_path):
    return write_cohort(tmp_path, {f"s{number}": make_raw(number, effect=0.4) for number in range(4)}, evaluation=QUICK)


def statuses(workspace):
    client = open_client(workspace, None)
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()], order_by=["start_time ASC"])
    return [each.info.status for each in runs if "mlflow.parentRunId" not in each.data.tags]


def count_folds(monkeypatch):
    fitted, fit_fold = [], evaluator.fit_fold
    monkeypatch.setattr(evaluator, "fit_fold", lambda *arguments: fitted.append(1) or fit_fold(*arguments))
    return fitted


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.long
def test_an_interrupted_run_resumes_from_its_finished_folds(document, tmp_path, workspace, monkeypatch, how):
    script = f"""
import os, signal, threading
from neurofold.experiments import cli
from neurofold.experiments.evaluation import evaluator
signal.signal(signal.SIGINT, signal.default_int_handler)
real, calls = evaluator.fit_fold, []
def fit_fold(*arguments):
    calls.append(1)
    if len(calls) == 4:
        [each.join() for each in threading.enumerate() if each.name == "mlflow"]  # so that there is a run to mark
        os.kill(os.getpid(), {int(how)})
    return real(*arguments)
evaluator.fit_fold = fit_fold
cli.main()
"""
    file = write_file(tmp_path, document)
    stopped = subprocess.run(
        [sys.executable, "-c", script, "run", file, "--workspace", workspace, "--jobs", "1"],
        capture_output=True,
        text=True,
    )
    assert stopped.returncode == (130 if how == signal.SIGINT else -9) and "Traceback" not in stopped.stderr
    clean, fitted = scored(document).predictions, count_folds(monkeypatch)
    pd.testing.assert_frame_equal(run(file, workspace=workspace, jobs=1).predictions, clean)
    assert len(fitted) == 1 and statuses(workspace) == ["KILLED", "FINISHED"]


@pytest.mark.slow
def test_a_full_disk_and_then_a_damaged_cache_lose_nothing(document, workspace, monkeypatch):
    clean, save = scored(document).predictions, Cache.save

    def fill_up(self, kind, key, entry):
        if len(list(workspace.glob("cache/folds/*"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(self, kind, key, entry)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Cache, "save", fill_up)
        run(document, workspace=workspace, jobs=1)
    fitted = count_folds(monkeypatch)
    pd.testing.assert_frame_equal(run(document, workspace=workspace, jobs=1).predictions, clean)
    assert len(fitted) == 2 and statuses(workspace) == ["FAILED", "FINISHED"]
    for file in workspace.glob("cache/*/*"):
        file.write_bytes(file.read_bytes()[:200])
    pd.testing.assert_frame_equal(run(document, workspace=workspace, jobs=1).predictions, clean)


@pytest.mark.long
def test_two_runs_share_a_new_workspace(document, tmp_path):
    line = [NEUROFOLD, "run", write_file(tmp_path, document), "--workspace", tmp_path / "new"]
    with background(*line) as first, background(*line) as second:
        assert [first.wait(200), second.wait(200)] == [0, 0]
    assert statuses(tmp_path / "new") == ["FINISHED"] * 2 and len(list(tmp_path.glob("new/test-*/report.html"))) == 2


@pytest.mark.long
def test_logging_to_a_real_server_and_to_the_workspace_once_it_is_gone(document, new_workspace, workspace, monkeypatch):
    port, served = free_port(), new_workspace()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
    options = [
        "--backend-store-uri",
        f"sqlite:///{served}/mlflow.db",
        "--artifacts-destination",
        served / "files",
        "--host",
        "127.0.0.1",
        "--port",
        port,
    ]
    with background(
        sys.executable,
        "-m",
        "mlflow",
        "server",
        *options,
        "--workers",
        1,
        cwd=served,
        env=server_environment(),
    ):
        wait_for(lambda: is_listening(port))
        results = run(document, workspace=workspace)
        assert (
            compare(workspace=workspace).summary["balanced_accuracy"].item()
            == results.summary["balanced_accuracy"].item()
        )
    assert statuses(served) == ["FINISHED"] and statuses(workspace) == [] and list(served.glob("files/**/report.html"))
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    results = run(document, workspace=workspace)
    assert statuses(workspace) == ["FINISHED"] and "tracking server" in (results.folder / "report.html").read_text(
        "utf-8"
    )


@pytest.mark.long
def test_dask_gives_the_local_results_even_when_a_worker_is_killed(document, new_workspace, tmp_path):
    from neurofold.experiments import sweep

    port, workspace = free_port(), new_workspace()
    document |= {"features": ["csp"], "evaluation": QUICK | {"permutations": 60}}
    dask, address = [sys.executable, "-m", "dask"], f"tcp://127.0.0.1:{port}"
    (tmp_path / "doomed.py").write_text(FIRST_TO_PERMUTE_DIES.format(marker=str(tmp_path / "died")))
    worker = [
        *dask,
        "worker",
        address,
        "--nthreads",
        1,
        "--host",
        "127.0.0.1",
        "--no-nanny",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with ExitStack() as stack:
        stack.enter_context(
            background(
                *dask,
                "scheduler",
                "--host",
                "127.0.0.1",
                "--port",
                port,
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            )
        )
        workers = [stack.enter_context(background(*worker, "--preload", tmp_path / "doomed.py")) for _ in range(2)]
        from distributed import Client

        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, 120)
        remote = run(document, workspace=workspace, scheduler=address)
        assert {each.poll() for each in workers} == {-9, None}
        searched = document | {"evaluation": QUICK, "sweep": {"trials": 3, "outer_folds": 2}}
        remote_trials = sweep(searched, workspace=workspace, scheduler=address).trials
    local = scored(document)
    for name in ("predictions", "permutations"):
        pd.testing.assert_frame_equal(remote.tables[name], local.tables[name])
    pd.testing.assert_frame_equal(remote_trials, sweep(searched, workspace=new_workspace(), jobs=1).trials)


@pytest.mark.slow
def test_a_scheduler_without_neurofold_is_named_as_the_cause(tmp_path):
    port = free_port()
    (tmp_path / "bare.py").write_text("import sys\nsys.modules['neurofold'] = None\n")
    options = ["--host", "127.0.0.1", "--port", port, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with background(sys.executable, "-m", "dask", "scheduler", *options, "--preload", tmp_path / "bare.py"):
        wait_for(lambda: is_listening(port))
        with pytest.raises(InputError, match="scheduler.*cannot import neurofold"):
            Workers(scheduler=f"tcp://127.0.0.1:{port}")


def test_dask_spreads_a_few_tasks_over_all_workers():
    import dask
    from distributed import LocalCluster, get_worker

    def whereabouts(shared, item):
        return get_worker().address

    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    # Stealing would hide a bad start, after a delay.
    with (
        dask.config.set({"distributed.scheduler.work-stealing": False}),
        LocalCluster(n_workers=3, threads_per_worker=1, processes=False, **loopback) as cluster,
        closing(Workers(scheduler=cluster.scheduler_address)) as workers,
    ):
        places = Counter(place for _, place in workers.map(whereabouts, None, range(6)))
    assert list(places.values()) == [2, 2, 2]
