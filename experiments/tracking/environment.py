"""Importing MLflow, and the environment variables that are its only way to take settings."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_QUIET = {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true", "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false"}
# Retry for about 15 s: long enough for a busy server, where MLflow's own four minutes are too long for an absent one.
_SHARED = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "4",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
# Keep no connection open, so that a workspace can be moved or deleted while Python runs.
_LOCAL = {"MLFLOW_SQLALCHEMYSTORE_POOLCLASS": "NullPool"}
_TRACKING_LIBRARIES = r"(mlflow|alembic|sqlalchemy|urllib3)\b"


def import_mlflow() -> Any:
    """Import MLflow with its telemetry off, unless the user has turned it on."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    import mlflow

    for name in ("mlflow", "alembic"):
        logging.getLogger(name).setLevel(logging.ERROR)
    return mlflow


@contextmanager
def warnings_kept_apart() -> Iterator[None]:
    """Silence MLflow's libraries while a thread imports them, and put Python's warning filters back afterwards.

    Threads share those filters, so the work and the import can undo each other's changes to them.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=_TRACKING_LIBRARIES)
        yield


@contextmanager
def client_settings(uri: str | None) -> Iterator[None]:
    """Set the variables that the user has not, for a shared store at ``uri`` or a local one, and unset them after."""
    wanted = _QUIET | _LOCAL
    if uri:
        wanted = _QUIET | _SHARED
    added = {name: value for name, value in wanted.items() if name not in os.environ}
    retries = logging.getLogger("urllib3.connectionpool")
    level = retries.level
    os.environ.update(added)
    retries.setLevel(logging.ERROR)
    try:
        yield
    finally:
        retries.setLevel(level)
        for name in added:
            os.environ.pop(name, None)
