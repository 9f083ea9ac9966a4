"""Writing runs to a store, through MLflow's client."""

import time
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from .database import OURS_TAG, artifact_root
from .environment import import_mlflow
from .store import KIND, KIND_TAG

HOST_TAG = "neurofold.host"
PROCESS_TAG = "neurofold.process"
USER_TAG = "mlflow.user"


class MetricValue(NamedTuple):
    """One value of a metric."""

    key: str
    step: int
    value: float


@dataclass(frozen=True)
class Dataset:
    """As MLflow's. ``source`` and ``profile`` are JSON."""

    name: str
    digest: str
    source_type: str
    source: str
    profile: str


@dataclass(frozen=True)
class RunValues:
    metrics: list[MetricValue]
    params: dict[str, str]
    tags: dict[str, str]
    dataset: Dataset | None


class RunLog:
    """One store to write to. ``uri`` is that of a shared store, or None for the workspace's own."""

    def __init__(self, client: Any, workspace: Path, uri: str | None) -> None:
        self.client = client
        self.uri = uri
        self.artifact_location: str | None = artifact_root(workspace)
        if (uri or "").startswith(("http", "databricks")):
            self.artifact_location = None  # the server chooses

    def _found_or_made(self, name: str) -> Any:
        if (found := self.client.get_experiment_by_name(name)) is not None:
            return found
        tags = {KIND_TAG: KIND}
        if self.uri is None:
            tags[OURS_TAG] = "true"
        try:
            self.client.create_experiment(name, self.artifact_location, tags)
        except import_mlflow().exceptions.MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # a colleague may have been quicker
                raise
        return self.client.get_experiment_by_name(name)

    def _keeps_files_in_another_workspace(self, experiment: Any) -> bool:
        """Tell whether a run made this experiment in a shared database, from another workspace.

        An experiment has one place for all its runs' files. One that a user made keeps the place that they chose.
        """
        location = experiment.artifact_location
        if self.uri is None or self.artifact_location in (None, location):
            return False
        is_a_workspace = location.startswith("file:") and location.endswith("/artifacts")
        return is_a_workspace and experiment.tags.get(KIND_TAG) == KIND

    def choose_experiment(self, name: str) -> tuple[str, list[str]]:
        """Find or make the experiment, with a number after its name if that is taken. Returns its id, and notes."""
        experiment = self._found_or_made(name)
        causes = []
        for number in count(2):
            if experiment.lifecycle_stage == "deleted":
                causes.append("was deleted, and MLflow keeps its name until `mlflow gc`")
            elif self._keeps_files_in_another_workspace(experiment):
                causes.append("keeps its files in another workspace")
            else:
                break
            experiment = self._found_or_made(f"{name} ({number})")
        notes = [f"The MLflow experiment is '{experiment.name}', since '{name}' {cause}." for cause in causes[:1]]
        return experiment.experiment_id, notes

    def running_on(self, host: str) -> dict[str, dict[str, str]]:
        """Find the unfinished runs of a machine: the tags of each, by its id."""
        experiments = [each.experiment_id for each in self.client.search_experiments()]
        running = self.client.search_runs(
            experiments, f"attributes.status = 'RUNNING' and tags.`{HOST_TAG}` = '{host}'"
        )
        return {run.info.run_id: run.data.tags for run in running}

    def start_run(self, experiment_id: str, name: str, tags: dict[str, str]) -> str:
        return self.client.create_run(experiment_id, tags=tags, run_name=name).info.run_id

    def add_values(self, run_id: str, values: RunValues) -> None:
        from mlflow import entities

        now = int(time.time() * 1000)
        metrics = [entities.Metric(point.key, point.value, now, point.step) for point in values.metrics]
        params = [entities.Param(key, value) for key, value in values.params.items()]
        tags = [entities.RunTag(key, value) for key, value in values.tags.items()]
        self.client.log_batch(run_id, metrics, params, tags)  # the client splits it at the store's limits
        if values.dataset:
            self.client.log_inputs(run_id, [entities.DatasetInput(entities.Dataset(**asdict(values.dataset)))])

    def add_file(self, run_id: str, folder: Path, name: str) -> None:
        """Log the file or folder ``name``, which may hold slashes, of ``folder``."""
        if (folder / name).is_dir():
            self.client.log_artifacts(run_id, str(folder / name), name)
        else:
            self.client.log_artifact(run_id, str(folder / name), name.rpartition("/")[0] or None)

    def end_run(self, run_id: str, status: str) -> None:
        self.client.set_terminated(run_id, status)
