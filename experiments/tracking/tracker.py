"""Logging to MLflow from the parent process. No fault of a store loses the local results."""

import getpass
import math
import os
import re
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from ...data.errors import InputError
from ..config.yaml_text import yaml_text
from .environment import client_settings, warnings_kept_apart
from .run_log import HOST_TAG, PROCESS_TAG, USER_TAG, Dataset, MetricValue, RunLog, RunValues
from .store import open_client, shared_uri, workspace_lock

_LIBRARIES = ("neurofold", "mne", "numpy", "scipy", "scikit-learn")


@dataclass
class MlflowEntry:
    """One MLflow run. A metric that is a list is a curve. ``dataset`` serves for its children too."""

    name: str
    params: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)
    status: str = "FINISHED"
    children: list["MlflowEntry"] = field(default_factory=list)
    dataset: Dataset | None = None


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


def _values_of(entry: MlflowEntry, shared_tags: dict[str, str], dataset: Dataset | None) -> RunValues:
    """Within MLflow's limits on length."""
    metrics = [
        MetricValue(key[:250], step, float(value))
        for key, values in entry.metrics.items()
        for step, value in enumerate(values if isinstance(values, list) else [values])
        if math.isfinite(value)
    ]
    params = {key: value[:6000] for key, value in _flat(entry.params).items()}
    tags = {key: value[:5000] for key, value in (shared_tags | entry.tags).items()}
    return RunValues(metrics, params, tags, dataset)


def _process_tag(pid: int) -> str:
    """Holds the start time too, since process numbers are reused."""
    process = psutil.Process(pid)
    if process.status() == psutil.STATUS_ZOMBIE:
        return ""
    return f"{pid} {round(process.create_time() - psutil.boot_time())}"


def _is_alive(process_tag: str) -> bool:
    with suppress(psutil.NoSuchProcess, psutil.AccessDenied):  # Windows soon gives the number to others
        return _process_tag(int(process_tag.split()[0])) == process_tag
    return False


def _user_name() -> str:
    with suppress(KeyError, OSError, ImportError):  # a container's user may have no name
        return getpass.getuser()
    return "unknown"


class Tracker:
    """One experiment's runs in MLflow.

    Importing MLflow and opening a store take seconds, so the parent run is started in a thread, beside the work.
    ``run_id`` and ``notes`` hold only after ``wait``.
    """

    def __init__(self, workspace: Path, name: str) -> None:
        self.workspace = workspace
        self.name = name
        self.uri = shared_uri()
        self.notes: list[str] = []
        self.run_id: str | None = None
        self.open_runs: list[str] = []
        self._while_starting = ExitStack()
        self._while_starting.enter_context(warnings_kept_apart())
        self._starting = threading.Thread(target=self._guarded, args=[self._start], name="mlflow", daemon=True)
        self._starting.start()

    def wait(self) -> None:
        """Wait until the parent run has been started, or has failed to."""
        self._starting.join()
        self._while_starting.close()

    def _guarded(self, action: Callable[[], None]) -> None:
        """Carry out an action. If a shared store fails, repeat it in the workspace's."""
        try:
            with client_settings(self.uri):
                action()
        except Exception as error:
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:160]}"
            self._end_open_runs("FAILED")
            self.run_id = None
            if self.uri is None:
                reason = f"{self.workspace / 'mlflow.db'} failed ({cause})."
                if isinstance(error, InputError):
                    reason = str(error)
                self.notes.append(f"The run's files are complete, but it is not in MLflow: {reason}")
                return
            address = re.sub(r"//[^/]*@", "//", self.uri)
            self.notes.append(
                f"The tracking server {address} failed ({cause.replace(self.uri, address)}), so the run is logged in "
                "the workspace instead."
            )
            self.uri = None
            self._guarded(action)

    def _close_dead_runs(self) -> None:
        """Mark this user's runs whose process is gone. This is only tidying, so a refusal costs the new run nothing."""
        running = {}
        with suppress(Exception):
            running = self.log.running_on(key_part(socket.gethostname()))
        user = _user_name()
        for run_id, tags in running.items():
            with suppress(Exception):
                if tags.get(USER_TAG, user) == user and not _is_alive(tags[PROCESS_TAG]):
                    self.log.end_run(run_id, "KILLED")

    def _create(self, name: str, parent: str | None = None) -> str:
        tags = {
            HOST_TAG: key_part(socket.gethostname()),
            PROCESS_TAG: _process_tag(os.getpid()),
            USER_TAG: _user_name(),
        }
        if parent:
            tags["mlflow.parentRunId"] = parent
        run_id = self.log.start_run(self.experiment_id, name[:250], tags)
        self.open_runs.append(run_id)
        return run_id

    def _start(self) -> None:
        self.log = RunLog(open_client(self.workspace, self.uri), self.workspace, self.uri)
        with workspace_lock(self.workspace):
            self.experiment_id, notes = self.log.choose_experiment(self.name)
        self._close_dead_runs()
        self.run_id = self._create(self.name)
        self.notes += notes

    def _complete(self, run_id: str, entry: MlflowEntry, shared_tags: dict[str, str], dataset: Dataset | None) -> None:
        self.log.add_values(run_id, _values_of(entry, shared_tags, dataset))
        for child in entry.children:
            self._complete(self._create(child.name, run_id), child, shared_tags, dataset)
        self.log.end_run(run_id, entry.status)
        self.open_runs.remove(run_id)

    def finish(self, entry: MlflowEntry, folder: Path, names: list[str], shared_tags: dict[str, str]) -> None:
        """Log the entry and its children, with the files of ``folder`` that ``names`` lists."""
        versions = {f"version.{name}": version(name) for name in _LIBRARIES}

        def log() -> None:
            if self.run_id is None:
                self._start()
            for name in names:
                self.log.add_file(str(self.run_id), folder, name)
            self._complete(str(self.run_id), entry, shared_tags | versions, entry.dataset)

        self.wait()
        if self.run_id:
            self._guarded(log)

    def _end_open_runs(self, status: str) -> None:
        with client_settings(self.uri), suppress(Exception):  # the store may be the very thing that failed
            while self.open_runs:
                self.log.end_run(self.open_runs.pop(), status)
        self.open_runs.clear()

    def abort(self, status: str) -> None:
        self.wait()
        self._end_open_runs(status)
