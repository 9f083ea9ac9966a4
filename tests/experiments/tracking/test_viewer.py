"""What `neurofold ui` starts and prints. No server runs here."""

import os
import shutil

import pytest
from cohorts import free_port

from neurofold.experiments.tracking.tracker import Tracker


@pytest.mark.skipif(os.name == "nt", reason="there the server is a child process")
def test_the_address_is_that_of_the_latest_runs_and_the_server_finds_no_docker(
    neurofold, workspace, tmp_path, monkeypatch
):
    for name in ("first", "second", "third", "second"):
        latest = Tracker(workspace, name)
        latest.wait()
    for name in ("docker", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / name).touch(0o755)
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "docker"), str(tmp_path / "other")]))
    started = []
    monkeypatch.setattr(os, "execve", lambda _, __, environment: started.append(environment))
    code, printed = neurofold("ui", "--workspace", workspace, "--port", free_port())
    assert code == 0 and f"/#/experiments/{latest.experiment_id}/runs?workflowType=machine_learning " in printed
    (environment,) = started
    assert shutil.which("docker") and not shutil.which("docker", path=environment["PATH"])
    assert shutil.which("other", path=environment["PATH"])
