"""MLflow's web interface, on loopback."""

import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...data.errors import InputError
from ...data.folders import full_path
from .database import local_uri
from .store import from_store


def _first_page(client: Any) -> str:
    """The runs of the experiment that ran last. MLflow's front page, and its default view, are for language models."""
    experiments = [each.experiment_id for each in client.search_experiments()]
    latest = client.search_runs(experiments, max_results=1, order_by=["start_time DESC"]) if experiments else []
    page = f"experiments/{latest[0].info.experiment_id}/runs" if latest else "experiments"
    return f"#/{page}?workflowType=machine_learning"


def server_environment() -> dict[str, str]:
    """Where MLflow's server finds `docker`, it connects to Docker and deletes its assistant's stopped containers."""
    without_docker = [folder for folder in os.get_exec_path() if not shutil.which("docker", path=folder)]
    defaults = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    return defaults | dict(os.environ) | {"PATH": os.pathsep.join(without_docker)}


def serve(workspace: Path, port: int, say: Callable[[str], None]) -> None:
    """Become MLflow's server, so that stopping this process stops it."""
    workspace = full_path(workspace)
    page = from_store(workspace, None, _first_page)
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(f"Port {port} is in use. Choose another with `--port`.")
    say(f"MLflow is starting at http://127.0.0.1:{port}/{page} (Ctrl-C stops it)")
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        local_uri(workspace),
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    if sys.platform == "win32":
        # There, exec would split paths at their spaces and leave the server behind. Ctrl-C reaches a child too.
        sys.exit(subprocess.call(command, cwd=workspace, env=server_environment()))
    os.chdir(workspace)
    os.execve(sys.executable, command, server_environment())
