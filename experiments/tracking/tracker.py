"""Logging to MLflow from the parent process. No fault of a store loses the local results."""

import math
import os
import re
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from ..config.yaml_text import yaml_text
from ..workspace.run_folder import RunFolder
from .store import artifact_root, open_client, shared_uri

_LIBRARIES = ("neurofold", "mne", "numpy", "scipy", "scikit-learn")


@dataclass
class MlflowEntry:
    """One MLflow run. A metric that is a list is a curve."""

    name: str
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    status: str = "FINISHED"
    children: list["MlflowEntry"] = field(default_factory=list)


def key_part(text: str) -> str:
    """Any text as part of a key. Characters that MLflow rejects become their code, so distinct names stay distinct."""
    return re.sub(r"[^A-Za-z0-9_-]|_(?=x)", lambda found: f"_x{ord(found[0]):x}_", text)


def from_key_part(part: str) -> str:
    return re.sub(r"_x([0-9a-f]+)_", lambda found: chr(int(found[1], 16)), part)


def _flat(tree: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat = {}
    for name, value in tree.items():
        key = prefix + ".".join(map(key_part, filter(None, str(name).split("."))))
        if isinstance(value, dict) and value:
            flat |= _flat(value, f"{key}.")
        else:
            flat[key[:250]] = value if isinstance(value, str) else yaml_text(value, inline=True)
    return flat


def _process_tag(pid: int) -> str:
    """Holds the start time too, since process numbers are reused."""
    process = psutil.Process(pid)
    if process.status() == psutil.STATUS_ZOMBIE:
        return ""
    return f"{pid} {round(process.create_time() - psutil.boot_time())}"


class Tracker:
    def __init__(self, workspace: Path, name: str) -> None:
        self.workspace = workspace
        self.name = name
        self.uri = shared_uri()
        self.notes = []
        self.client: Any = None
        self.run_id: str | None = None
        self.open_runs: list[str] = []
        self._guarded(self._start)

    def _guarded(self, action: Any) -> None:
        """After a failure of a shared store, do the same in the workspace's."""
        try:
            action()
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:160]}"
            self.abort("FAILED")
            self.run_id = None
            if self.uri is None:
                self.notes.append(
                    f"The run is not in MLflow, as {self.workspace / 'mlflow.db'} failed ({cause}). Its files are "
                    "complete."
                )
                return
            address = re.sub(r"//[^/]*@", "//", self.uri)
            self.notes.append(
                f"The tracking server {address} failed ({cause.replace(self.uri, address)}), so the run is logged in "
                "the workspace instead."
            )
            self.uri = None
            self._guarded(action)

    def _experiment(self) -> str:
        if (found := self.client.get_experiment_by_name(self.name)) is not None:
            if found.lifecycle_stage == "deleted":
                self.client.restore_experiment(found.experiment_id)
            return found.experiment_id
        is_served = (self.uri or "").startswith(("http", "databricks"))
        location = None if is_served else artifact_root(self.workspace)
        tags = {} if self.uri else {"neurofold.workspace": "true"}
        return self.client.create_experiment(self.name, location, tags)

    def _close_dead_runs(self) -> None:
        experiments = [each.experiment_id for each in self.client.search_experiments()]
        running = f"attributes.status = 'RUNNING' and tags.`neurofold.host` = '{key_part(socket.gethostname())}'"
        for run in self.client.search_runs(experiments, running):
            owner = run.data.tags["neurofold.process"]
            with suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # Windows soon gives the number to others
                if _process_tag(int(owner.split()[0])) == owner:
                    continue
            self.client.set_terminated(run.info.run_id, "KILLED")

    def _create(self, name: str, parent: str | None = None) -> str:
        tags = {"neurofold.host": key_part(socket.gethostname()), "neurofold.process": _process_tag(os.getpid())}
        if parent:
            tags["mlflow.parentRunId"] = parent
        run = self.client.create_run(self.experiment_id, tags=tags, run_name=name[:250])
        self.open_runs.append(run.info.run_id)
        return run.info.run_id

    def _start(self) -> None:
        self.client = open_client(self.workspace, self.uri)
        with FileLock(self.workspace / ".mlflow.lock"):
            self.experiment_id = self._experiment()
        self._close_dead_runs()
        self.run_id = self._create(self.name)

    def _log(self, run_id: str, entry: MlflowEntry, shared_tags: dict[str, str]) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        metrics = [
            Metric(key[:250], float(value), now, step)
            for key, values in entry.metrics.items()
            for step, value in enumerate(values if isinstance(values, list) else [values])
            if math.isfinite(value)
        ]
        params = [Param(key, value[:6000]) for key, value in _flat(entry.params).items()]
        tags = [RunTag(key, value[:5000]) for key, value in (shared_tags | entry.tags).items()]
        self.client.log_batch(run_id, metrics, params, tags)  # the client splits it at the store's limits
        for child in entry.children:
            self._log(self._create(child.name, run_id), child, shared_tags)
        self.client.set_terminated(run_id, entry.status)
        self.open_runs.remove(run_id)

    def finish(self, entry: MlflowEntry, folder: RunFolder, shared_tags: dict[str, str]) -> None:
        versions = {f"version.{name}": version(name) for name in _LIBRARIES}

        def log() -> None:
            if self.run_id is None:
                self._start()
            for name in folder.written:
                path = folder.path / name
                if path.is_dir():
                    self.client.log_artifacts(self.run_id, str(path), name)
                else:
                    self.client.log_artifact(self.run_id, str(path), name.rpartition("/")[0] or None)
            self._log(str(self.run_id), entry, shared_tags | versions)

        if self.run_id:
            self._guarded(log)

    def abort(self, status: str) -> None:
        while self.open_runs:
            with suppress(Exception):  # the store may be the very thing that failed
                self.client.set_terminated(self.open_runs.pop(), status)
