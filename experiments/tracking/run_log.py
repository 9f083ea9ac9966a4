"""What a run writes to a store, and the way that serves every store: MLflow's client."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from .database import KIND, KIND_TAG, OURS_TAG, artifact_root, milliseconds

HOST_TAG = "neurofold.host"
PROCESS_TAG = "neurofold.process"


class Point(NamedTuple):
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
    metrics: list[Point]
    params: dict[str, str]
    tags: dict[str, str]
    dataset: Dataset | None


class RunLog(Protocol):
    def experiment_id(self, name: str) -> str:
        """Made if there is none."""
        ...

    def running_on(self, host: str) -> dict[str, str]:
        """The process tag of each unfinished run, by its id."""
        ...

    def start_run(self, experiment_id: str, name: str, tags: dict[str, str]) -> str: ...

    def add_values(self, run_id: str, values: RunValues) -> None: ...

    def add_file(self, run_id: str, folder: Path, name: str) -> None:
        """The file or folder ``name``, which may hold slashes, in ``folder``."""
        ...

    def end_run(self, run_id: str, status: str) -> None: ...


class ClientLog:
    """``uri`` is that of a shared store, or None for the workspace's own."""

    def __init__(self, client: Any, workspace: Path, uri: str | None) -> None:
        self.client = client
        self.workspace = workspace
        self.uri = uri

    def experiment_id(self, name: str) -> str:
        if (found := self.client.get_experiment_by_name(name)) is not None:
            if found.lifecycle_stage == "deleted":
                self.client.restore_experiment(found.experiment_id)
            return found.experiment_id
        is_served = (self.uri or "").startswith(("http", "databricks"))
        location = None if is_served else artifact_root(self.workspace)
        tags = {} if self.uri else {OURS_TAG: "true"}
        return self.client.create_experiment(name, location, tags | {KIND_TAG: KIND})

    def running_on(self, host: str) -> dict[str, str]:
        experiments = [each.experiment_id for each in self.client.search_experiments()]
        running = self.client.search_runs(
            experiments, f"attributes.status = 'RUNNING' and tags.`{HOST_TAG}` = '{host}'"
        )
        return {run.info.run_id: run.data.tags[PROCESS_TAG] for run in running}

    def start_run(self, experiment_id: str, name: str, tags: dict[str, str]) -> str:
        return self.client.create_run(experiment_id, tags=tags, run_name=name).info.run_id

    def add_values(self, run_id: str, values: RunValues) -> None:
        from mlflow import entities

        now = milliseconds()
        metrics = [entities.Metric(point.key, point.value, now, point.step) for point in values.metrics]
        params = [entities.Param(key, value) for key, value in values.params.items()]
        tags = [entities.RunTag(key, value) for key, value in values.tags.items()]
        self.client.log_batch(run_id, metrics, params, tags)  # the client splits it at the store's limits
        if values.dataset:
            self.client.log_inputs(run_id, [entities.DatasetInput(entities.Dataset(**asdict(values.dataset)))])

    def add_file(self, run_id: str, folder: Path, name: str) -> None:
        if (folder / name).is_dir():
            self.client.log_artifacts(run_id, str(folder / name), name)
        else:
            self.client.log_artifact(run_id, str(folder / name), name.rpartition("/")[0] or None)

    def end_run(self, run_id: str, status: str) -> None:
        self.client.set_terminated(run_id, status)
