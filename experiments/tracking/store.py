"""Opening MLflow: the workspace's own SQLite store, or the one in MLFLOW_TRACKING_URI."""

import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...data.cache import atomic_path
from ...data.errors import InputError
from ...data.folders import require_writable
from .database import KNOWN_REVISION, blank_fits_mlflow, follow_move, revision_of, state_kind, write_blank
from .run_log import ClientLog, RunLog
from .sqlite_log import SqliteLog

_DEFAULTS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # MLflow would retry an absent server for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}


def import_mlflow() -> Any:
    for name, value in _DEFAULTS.items():
        os.environ.setdefault(name, value)
    import mlflow

    for name in ("mlflow", "alembic", "urllib3.connectionpool"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


def shared_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def local_uri(workspace: Path, name: str = "mlflow.db") -> str:
    return "sqlite:///" + (workspace / name).as_posix().replace("%", "%25").replace("?", "%3F")


def _migrate(workspace: Path) -> None:
    """A newer MLflow refuses an older one's tables until they are upgraded."""
    backup = workspace / f"mlflow-before-{version('mlflow')}.db"
    if not backup.exists():
        with atomic_path(backup) as partial:
            shutil.copy2(workspace / "mlflow.db", partial)
    subprocess.run(
        [sys.executable, "-m", "mlflow", "db", "upgrade", local_uri(workspace)], check=True, capture_output=True
    )


def workspace_lock(workspace: Path) -> FileLock:
    require_writable(workspace, "--workspace")
    workspace.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace / ".mlflow.lock")


def _ensure_database(workspace: Path) -> str | None:
    """Gives the revision of its tables."""
    file = workspace / "mlflow.db"
    if not file.exists():
        # Made under another name, since an interruption would leave half a schema that never opens.
        with atomic_path(file) as partial:
            if blank_fits_mlflow():
                write_blank(partial, workspace)
            else:
                maker = import_mlflow().MlflowClient(local_uri(workspace, partial.name))
                # MLflow has no public way to close it, and Windows renames no open file.
                maker._tracking_client.store.engine.dispose()
    return revision_of(file)


def open_client(workspace: Path, uri: str | None) -> Any:
    mlflow = import_mlflow()
    if uri:
        return mlflow.MlflowClient(uri)
    with workspace_lock(workspace):
        _ensure_database(workspace)
        try:
            client = mlflow.MlflowClient(local_uri(workspace))
        except mlflow.exceptions.MlflowException as error:
            if "out-of-date database schema" not in str(error):
                raise
            _migrate(workspace)
            client = mlflow.MlflowClient(local_uri(workspace))
        follow_move(workspace)
        state_kind(workspace)
    return client


def open_log(workspace: Path, uri: str | None, experiment: str) -> RunLog:
    """Without importing MLflow, where that is known to give the same."""
    if uri is None:
        direct = SqliteLog(workspace)
        with workspace_lock(workspace):
            if _ensure_database(workspace) == KNOWN_REVISION and direct.can_log(experiment):
                follow_move(workspace)
                return direct
    return ClientLog(open_client(workspace, uri), workspace, uri)


def from_store(workspace: Path, uri: str | None, read: Callable[[Any], Any]) -> Any:
    """Read with a client, without making a workspace where there is none."""
    if uri is None and not (workspace / "mlflow.db").exists():
        raise InputError(f"{workspace} holds no mlflow.db. Run an experiment first, or give `--workspace`.")
    try:
        return read(open_client(workspace, uri))
    except import_mlflow().exceptions.MlflowException as error:
        raise InputError(
            f"MLflow could not give that: {str(error)[:300]} Check the run, `--workspace` and MLFLOW_TRACKING_URI."
        ) from None
