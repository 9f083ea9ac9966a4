"""Opening MLflow: the workspace's own SQLite store, or the one in MLFLOW_TRACKING_URI."""

import logging
import os
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...data.cache import atomic_path
from ...data.errors import InputError
from ...data.folders import require_writable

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


def artifact_root(workspace: Path) -> str:
    return (workspace / "artifacts").as_uri()


def _follow_move(workspace: Path) -> None:
    """MLflow keeps absolute paths, which a moved or copied workspace would still read and write."""
    with closing(sqlite3.connect(workspace / "mlflow.db", timeout=60)) as database, database:
        ours = "SELECT experiment_id FROM experiment_tags WHERE key = 'neurofold.workspace'"
        root = artifact_root(workspace)
        database.execute(
            "UPDATE experiments SET artifact_location = ?1 WHERE artifact_location != ?1 AND experiment_id IN "
            f"({ours})",
            [root],
        )
        uri = "?1 || '/' || run_uuid || '/artifacts'"
        database.execute(
            f"UPDATE runs SET artifact_uri = {uri} WHERE artifact_uri != {uri} AND experiment_id IN ({ours})", [root]
        )


def _migrate(workspace: Path) -> None:
    """A newer MLflow refuses an older one's tables until they are upgraded."""
    backup = workspace / f"mlflow-before-{version('mlflow')}.db"
    if not backup.exists():
        with atomic_path(backup) as partial:
            shutil.copy2(workspace / "mlflow.db", partial)
    subprocess.run(
        [sys.executable, "-m", "mlflow", "db", "upgrade", local_uri(workspace)], check=True, capture_output=True
    )


def open_client(workspace: Path, uri: str | None) -> Any:
    mlflow = import_mlflow()
    if uri:
        return mlflow.MlflowClient(uri)
    require_writable(workspace, "--workspace")
    workspace.mkdir(parents=True, exist_ok=True)
    database = workspace / "mlflow.db"
    with FileLock(workspace / ".mlflow.lock"):
        if not database.exists():
            # Made under another name, since an interruption would leave half a schema that never opens.
            with atomic_path(database) as partial:
                maker = mlflow.MlflowClient(local_uri(workspace, partial.name))
                # MLflow has no public way to close it, and Windows renames no open file.
                maker._tracking_client.store.engine.dispose()
        _check_database(workspace)
        try:
            client = mlflow.MlflowClient(local_uri(workspace))
        except mlflow.exceptions.MlflowException as error:
            if "out-of-date database schema" not in str(error):
                raise
            _migrate(workspace)
            client = mlflow.MlflowClient(local_uri(workspace))
        _follow_move(workspace)
    return client


def _check_database(workspace: Path) -> None:
    """MLflow would retry for minutes, and then give a traceback."""
    try:
        with closing(sqlite3.connect(workspace / "mlflow.db", timeout=60)) as database:
            database.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.Error as error:
        raise InputError(
            f"{workspace / 'mlflow.db'} cannot be opened ({error}). Move it away, or give another `--workspace`."
        ) from None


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
