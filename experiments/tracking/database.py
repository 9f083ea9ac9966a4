"""The workspace's `mlflow.db` as a file: having MLflow make and upgrade it, and following it when it is moved."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from ...data.cache import atomic_path, user_cache_folder
from ...data.errors import InputError
from .environment import import_mlflow

OURS_TAG = "neurofold.workspace"
UNKNOWN_REVISION = "Can't locate revision"  # Alembic's words for tables that a later MLflow made


def artifact_root(workspace: Path) -> str:
    return (workspace / "artifacts").as_uri()


def local_uri(folder: Path, name: str = "mlflow.db") -> str:
    return "sqlite:///" + (folder / name).as_posix().replace("%", "%25").replace("?", "%3F")


def _make_blank(file: Path) -> None:
    # Made under another name, since an interruption would leave half a schema that never opens.
    with atomic_path(file) as partial:
        client = import_mlflow().MlflowClient(local_uri(partial.parent, partial.name))
        client.set_experiment_tag("0", OURS_TAG, "true")  # so that `Default` keeps its files in the workspace


def _is_whole(file: Path) -> bool:
    if not file.is_file() or not file.stat().st_size:
        return False
    try:
        with closing(sqlite3.connect(file)) as database:
            return database.execute("PRAGMA quick_check").fetchall() == [("ok",)]
    except sqlite3.Error:
        return False


def create_database(file: Path) -> None:
    """Copy the blank store that this version of MLflow made once, since making its tables takes seconds."""
    blank = user_cache_folder() / "mlflow" / f"blank-{version('mlflow')}.db"
    if not _is_whole(blank):
        _make_blank(file)
        with suppress(OSError), atomic_path(blank, same_content=True) as partial:  # the cache may be read-only
            shutil.copyfile(file, partial)
        return
    with atomic_path(file) as partial:
        shutil.copyfile(blank, partial)


def require_readable(file: Path) -> None:
    """Refuse a damaged file, on which MLflow would retry for minutes and then give a traceback."""
    try:
        with closing(sqlite3.connect(file, timeout=60)) as database:
            database.execute("SELECT count(*) FROM sqlite_master")
    except sqlite3.Error as error:
        raise InputError(f"{file} cannot be opened ({error}). Move it away, or give another `--workspace`.") from None


def from_a_newer_mlflow(file: Path) -> InputError:
    return InputError(
        f"{file} was written by a newer MLflow than this one, {version('mlflow')}, and is left as it is. Run "
        "`pip install --upgrade mlflow`, or give another `--workspace`."
    )


def upgrade(workspace: Path) -> None:
    """Have MLflow upgrade the tables of an older version, after a backup."""
    file = workspace / "mlflow.db"
    backup = workspace / f"mlflow-before-{version('mlflow')}.db"
    had_backup = backup.exists()
    if not had_backup:
        with atomic_path(backup) as partial:
            shutil.copy2(file, partial)
    command = [sys.executable, "-m", "mlflow", "db", "upgrade", local_uri(workspace)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode == 0:
        return
    if UNKNOWN_REVISION in done.stderr:
        if not had_backup:
            backup.unlink()
        raise from_a_newer_mlflow(file)
    cause = done.stderr.strip().rpartition("\n")[2]
    raise InputError(f"MLflow could not upgrade {file} ({cause}). Its backup is {backup}. Give another `--workspace`.")


def follow_move(workspace: Path, experiment_ids: list[str]) -> None:
    """Point these experiments and their runs at this workspace's artifacts.

    MLflow keeps absolute paths, which a moved or copied workspace would still read and write, and has no call that
    changes them. So this is the one place that writes to its tables.
    """
    rows = [{"root": artifact_root(workspace), "id": int(each)} for each in experiment_ids]
    with closing(sqlite3.connect(workspace / "mlflow.db", timeout=60)) as database, database:
        database.executemany("UPDATE experiments SET artifact_location = :root WHERE experiment_id = :id", rows)
        database.executemany(
            "UPDATE runs SET artifact_uri = :root || '/' || run_uuid || '/artifacts' WHERE experiment_id = :id", rows
        )
