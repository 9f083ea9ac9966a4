"""Opening MLflow: the workspace's own SQLite store, or the one in MLFLOW_TRACKING_URI."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock

from ...data.errors import InputError
from ...data.folders import require_writable
from .database import (
    OURS_TAG,
    UNKNOWN_REVISION,
    artifact_root,
    create_database,
    follow_move,
    from_a_newer_mlflow,
    local_uri,
    require_readable,
    upgrade,
)
from .environment import client_settings, import_mlflow

KIND_TAG = "mlflow.experimentKind"
KIND = "custom_model_development"  # MLflow's interface opens other kinds on traces of language models


def shared_uri() -> str | None:
    return os.environ.get("MLFLOW_TRACKING_URI") or None


def workspace_lock(workspace: Path) -> FileLock:
    require_writable(workspace, "--workspace")
    workspace.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace / ".mlflow.lock")


def _local_client(workspace: Path) -> Any:
    mlflow = import_mlflow()
    try:
        return mlflow.MlflowClient(local_uri(workspace))
    except Exception as error:
        if UNKNOWN_REVISION in str(error):
            raise from_a_newer_mlflow(workspace / "mlflow.db") from None
        if "out-of-date database schema" not in str(error):
            raise
    upgrade(workspace)
    return mlflow.MlflowClient(local_uri(workspace))


def _our_experiments(client: Any) -> list[Any]:
    """Find those that keep their files in the workspace, deleted ones included."""
    search = {"view_type": import_mlflow().entities.ViewType.ALL, "filter_string": f"tags.`{OURS_TAG}` = 'true'"}
    page = client.search_experiments(**search)
    found = list(page)
    while page.token:
        page = client.search_experiments(**search, page_token=page.token)
        found += page
    return found


def _state_kind(client: Any, experiments: list[Any]) -> None:
    """Set the kind of experiments from version 0.1, which have none or a guessed one. A user's choice stays."""
    for experiment in experiments:
        kind = experiment.tags.get(KIND_TAG)
        if experiment.lifecycle_stage == "active" and (kind is None or "inferred" in kind):
            client.set_experiment_tag(experiment.experiment_id, KIND_TAG, KIND)


def open_client(workspace: Path, uri: str | None) -> Any:
    """Open the shared store at ``uri``, or else the workspace's, which is made or upgraded as needed."""
    mlflow = import_mlflow()
    if uri:
        return mlflow.MlflowClient(uri)
    file = workspace / "mlflow.db"
    with workspace_lock(workspace), client_settings(None):
        if not file.exists():
            create_database(file)
        require_readable(file)
        client = _local_client(workspace)
        ours = _our_experiments(client)
        if moved := [each.experiment_id for each in ours if each.artifact_location != artifact_root(workspace)]:
            follow_move(workspace, moved)
        _state_kind(client, ours)
    return client


def from_store(workspace: Path, uri: str | None, read: Callable[[Any], Any]) -> Any:
    """Read with a client, without making a workspace where there is none."""
    if uri is None and not (workspace / "mlflow.db").exists():
        raise InputError(f"{workspace} holds no mlflow.db. Run an experiment first, or give `--workspace`.")
    try:
        with client_settings(uri):
            return read(open_client(workspace, uri))
    except import_mlflow().exceptions.MlflowException as error:
        raise InputError(
            f"MLflow could not give that: {str(error)[:300]} Check the run, `--workspace` and MLFLOW_TRACKING_URI."
        ) from None
