"""The workspace's `mlflow.db` as a SQLite file: what can be done to it without the seconds that MLflow's import takes.

`blank.sql` and `sqlite_log` hold for one revision of MLflow's tables. Any other is left to MLflow itself.
"""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from importlib.metadata import distribution
from pathlib import Path

from ...data.errors import InputError

KNOWN_REVISION = "f4a9b2c7d1e6"
BLANK = Path(__file__).with_name("blank.sql")
OURS_TAG = "neurofold.workspace"
KIND_TAG = "mlflow.experimentKind"
KIND = "custom_model_development"  # MLflow's interface opens other kinds on traces of language models
_OURS = f"SELECT experiment_id FROM experiment_tags WHERE key = '{OURS_TAG}'"


def artifact_root(workspace: Path) -> str:
    return (workspace / "artifacts").as_uri()


def milliseconds() -> int:
    return int(time.time() * 1000)


@contextmanager
def transaction(file: Path) -> Iterator[sqlite3.Connection]:
    """Closed afterwards, since Windows moves no workspace with an open file."""
    with closing(sqlite3.connect(file, timeout=60)) as database, database:
        yield database


def blank_fits_mlflow() -> bool:
    """Whether the installed MLflow's migrations end at the known revision. A later one would name it as its parent."""
    migrations = Path(str(distribution("mlflow").locate_file("mlflow/store/db_migrations/versions")))
    return sum(KNOWN_REVISION.encode() in file.read_bytes() for file in migrations.glob("*.py")) == 1


def write_blank(file: Path, workspace: Path) -> None:
    with transaction(file) as database:
        database.executescript("BEGIN;\n" + BLANK.read_text("utf-8"))
        insert_experiment(database, "Default", workspace, number=0)


def insert_experiment(database: sqlite3.Connection, name: str, workspace: Path, number: int | None = None) -> str:
    inserted = database.execute(
        "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage, creation_time, "
        "last_update_time) VALUES (?1, ?2, ?3, 'active', ?4, ?4)",
        [number, name, artifact_root(workspace), milliseconds()],
    )
    return str(inserted.lastrowid)


def revision_of(file: Path) -> str | None:
    """Also finds damage, on which MLflow would retry for minutes, and then give a traceback."""
    try:
        with transaction(file) as database:
            if not database.execute("SELECT 1 FROM sqlite_master WHERE name = 'alembic_version'").fetchall():
                return None
            return database.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    except sqlite3.Error as error:
        raise InputError(f"{file} cannot be opened ({error}). Move it away, or give another `--workspace`.") from None


def follow_move(workspace: Path) -> None:
    """MLflow keeps absolute paths, which a moved or copied workspace would still read and write."""
    with transaction(workspace / "mlflow.db") as database:
        root = artifact_root(workspace)
        database.execute(
            "UPDATE experiments SET artifact_location = ?1 WHERE artifact_location != ?1 AND experiment_id IN "
            f"({_OURS})",
            [root],
        )
        uri = "?1 || '/' || run_uuid || '/artifacts'"
        database.execute(
            f"UPDATE runs SET artifact_uri = {uri} WHERE artifact_uri != {uri} AND experiment_id IN ({_OURS})", [root]
        )


def state_kind(workspace: Path) -> None:
    """Experiments from version 0.1 have no kind, or one that MLflow guessed. A kind that the user chose stays."""
    with transaction(workspace / "mlflow.db") as database:
        chosen = "SELECT experiment_id FROM experiment_tags WHERE key = ?1 AND value NOT LIKE '%inferred%'"
        database.execute(
            "INSERT OR REPLACE INTO experiment_tags (key, value, experiment_id) "
            f"SELECT ?1, ?2, experiment_id FROM ({_OURS} EXCEPT {chosen})",
            [KIND_TAG, KIND],
        )
