"""Fetching a logged model by its MLflow address: `runs:/ID/model`, `models:/NAME/VERSION` or `models:/NAME@ALIAS`."""

from pathlib import Path
from typing import Any

from ...data.errors import InputError
from .environment import import_mlflow
from .store import from_store, shared_uri

SCHEMES = ("runs:/", "models:/")


def _registered_source(client: Any, address: str) -> str:
    """Find where a version in the model registry keeps its files."""
    wanted = address.removeprefix("models:/")
    name, _, number = wanted.rpartition("/")
    if name and number.isdecimal():
        return client.get_model_version(name, number).source
    if name and number == "latest":
        versions = client.get_registered_model(name).latest_versions
        if not versions:
            raise InputError(f"The registered model '{name}' has no version. Register one with MLflow first.")
        return max(versions, key=lambda each: int(each.version)).source
    name, _, alias = wanted.rpartition("@")
    if not name:
        raise InputError(
            f"'{address}' names no version. Write models:/NAME/1, models:/NAME/latest or models:/NAME@ALIAS."
        )
    return client.get_model_version_by_alias(name, alias).source


def download_model(address: str, workspace: Path, folder: str) -> str:
    """Copy the model into ``folder``, from MLFLOW_TRACKING_URI or else the workspace. Returns the copy's path."""

    def download(client: Any) -> str:
        source = address
        if address.startswith("models:/"):
            source = _registered_source(client, address)
        if source.startswith("runs:/"):
            run_id, _, inside = source.removeprefix("runs:/").partition("/")
            return client.download_artifacts(run_id, inside or "model", folder)
        artifacts = import_mlflow().artifacts
        return artifacts.download_artifacts(artifact_uri=source, dst_path=folder, tracking_uri=client.tracking_uri)

    return from_store(workspace, shared_uri(), download)
