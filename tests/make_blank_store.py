"""`python tests/make_blank_store.py` writes `blank.sql` from the installed MLflow.

Then set `KNOWN_REVISION`. `test_sqlite_log.py` shows whether the rows that a run writes have changed too.
"""

from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from neurofold.experiments.tracking.database import BLANK, transaction
from neurofold.experiments.tracking.store import import_mlflow, local_uri


def statements_of(workspace):
    """All but the default experiment, which holds a path and a time."""
    with transaction(workspace / "mlflow.db") as database:
        statements = [" ".join(each.split()) for each in database.iterdump()]
    return [each for each in statements if not each.startswith(('INSERT INTO "experiments"', "BEGIN", "COMMIT"))]


def made_by_mlflow(workspace):
    import_mlflow().MlflowClient(local_uri(workspace))
    return statements_of(workspace)


if __name__ == "__main__":
    about = (
        f"-- An empty store of MLflow {version('mlflow')} (Apache License 2.0), written by tests/make_blank_store.py."
    )
    with TemporaryDirectory() as folder:
        BLANK.write_text("\n".join([about, *made_by_mlflow(Path(folder)), ""]), "utf-8")
