"""A `RunLog` that writes the rows that MLflow's client would, in a small part of the time that it takes to start."""

import shutil
import sqlite3
import uuid
from dataclasses import asdict
from pathlib import Path

from .database import KIND, KIND_TAG, OURS_TAG, artifact_root, insert_experiment, milliseconds, transaction
from .run_log import HOST_TAG, PROCESS_TAG, Dataset, RunValues


def _set_tags(database: sqlite3.Connection, run_id: str, tags: dict[str, str]) -> None:
    rows = [(key, value, run_id) for key, value in tags.items()]
    database.executemany("INSERT OR REPLACE INTO tags (key, value, run_uuid) VALUES (?, ?, ?)", rows)


def _add_dataset(database: sqlite3.Connection, run_id: str, dataset: Dataset) -> None:
    """An experiment's runs share one row for a name and digest."""
    (experiment_id,) = database.execute("SELECT experiment_id FROM runs WHERE run_uuid = ?", [run_id]).fetchone()
    values = asdict(dataset) | {"experiment": experiment_id, "run": run_id}
    database.execute(
        "INSERT OR IGNORE INTO datasets (dataset_uuid, experiment_id, name, digest, dataset_source_type, "
        "dataset_source, dataset_profile) VALUES (:id, :experiment, :name, :digest, :source_type, :source, :profile)",
        values | {"id": uuid.uuid4().hex},
    )
    database.execute(
        "INSERT INTO inputs (input_uuid, source_type, source_id, destination_type, destination_id) "
        "SELECT :id, 'DATASET', dataset_uuid, 'RUN', :run FROM datasets "
        "WHERE experiment_id = :experiment AND name = :name AND digest = :digest",
        values | {"id": uuid.uuid4().hex},
    )


class SqliteLog:
    """For a workspace whose tables are of the known revision."""

    def __init__(self, workspace: Path) -> None:
        self.workspace = workspace
        self.file = workspace / "mlflow.db"

    def can_log(self, name: str) -> bool:
        """Not to an experiment that was deleted, nor to one that the user made, whose files may go anywhere."""
        with transaction(self.file) as database:
            return not database.execute(
                "SELECT 1 FROM experiments WHERE name = ? AND (lifecycle_stage != 'active' OR experiment_id NOT IN "
                "(SELECT experiment_id FROM experiment_tags WHERE key = ?))",
                [name, OURS_TAG],
            ).fetchall()

    def experiment_id(self, name: str) -> str:
        with transaction(self.file) as database:
            if found := database.execute("SELECT experiment_id FROM experiments WHERE name = ?", [name]).fetchall():
                return str(found[0][0])
            experiment_id = insert_experiment(database, name, self.workspace)
            database.executemany(
                "INSERT INTO experiment_tags (key, value, experiment_id) VALUES (?, ?, ?)",
                [(OURS_TAG, "true", experiment_id), (KIND_TAG, KIND, experiment_id)],
            )
            return experiment_id

    def running_on(self, host: str) -> dict[str, str]:
        with transaction(self.file) as database:
            running = database.execute(
                "SELECT run_uuid, process.value FROM runs "
                "JOIN tags AS host USING (run_uuid) JOIN tags AS process USING (run_uuid) "
                "WHERE status = 'RUNNING' AND lifecycle_stage = 'active' "
                "AND host.key = ? AND host.value = ? AND process.key = ?",
                [HOST_TAG, host, PROCESS_TAG],
            )
            return dict(running.fetchall())

    def start_run(self, experiment_id: str, name: str, tags: dict[str, str]) -> str:
        run_id = uuid.uuid4().hex
        with transaction(self.file) as database:
            database.execute(
                "INSERT INTO runs (run_uuid, name, start_time, artifact_uri, experiment_id, status, lifecycle_stage, "
                "user_id, source_type, source_name, source_version, entry_point_name) "
                "VALUES (?, ?, ?, ?, ?, 'RUNNING', 'active', 'unknown', 'UNKNOWN', '', '', '')",
                [run_id, name, milliseconds(), f"{artifact_root(self.workspace)}/{run_id}/artifacts", experiment_id],
            )
            _set_tags(database, run_id, tags | {"mlflow.runName": name})
        return run_id

    def add_values(self, run_id: str, values: RunValues) -> None:
        now = milliseconds()
        points = sorted(set(values.metrics))
        last_of_each = {point.key: point for point in points}
        with transaction(self.file) as database:
            for table, rows in (("metrics", points), ("latest_metrics", last_of_each.values())):
                database.executemany(
                    f"INSERT INTO {table} (key, step, value, timestamp, run_uuid, is_nan) VALUES (?, ?, ?, ?, ?, 0)",
                    [(*point, now, run_id) for point in rows],
                )
            database.executemany(
                "INSERT INTO params (key, value, run_uuid) VALUES (?, ?, ?)",
                [(key, value, run_id) for key, value in values.params.items()],
            )
            _set_tags(database, run_id, values.tags)
            if values.dataset:
                _add_dataset(database, run_id, values.dataset)

    def add_file(self, run_id: str, folder: Path, name: str) -> None:
        target = self.workspace / "artifacts" / run_id / "artifacts" / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if (folder / name).is_dir():
            shutil.copytree(folder / name, target, copy_function=shutil.copyfile, dirs_exist_ok=True)
        else:
            shutil.copyfile(folder / name, target)

    def end_run(self, run_id: str, status: str) -> None:
        with transaction(self.file) as database:
            database.execute(
                "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?", [status, milliseconds(), run_id]
            )
