"""MLflow's web interface, on loopback."""

import os
import socket
import sys
from pathlib import Path

from ...data.errors import InputError
from .store import from_store, local_uri


def serve(workspace: Path, port: int) -> None:
    """Become MLflow's server, so that stopping this process stops it."""
    workspace = workspace.expanduser().resolve()
    from_store(workspace, None, lambda client: client.search_experiments())
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(f"Port {port} is in use. Choose another with `--port`.")
    print(f"MLflow is starting at http://127.0.0.1:{port} (Ctrl-C stops it)", flush=True)
    command = [
        "-m",
        "mlflow",
        "server",
        "--backend-store-uri",
        local_uri(workspace),
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    os.environ.setdefault("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    os.chdir(workspace)
    os.execv(sys.executable, [sys.executable, *command, "--workers", "1"])
