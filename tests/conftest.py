import os
import shutil
import sys
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MPLBACKEND="agg")
os.environ.pop("MLFLOW_TRACKING_URI", None)

import mne  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from neurofold.experiments import cli  # noqa: E402
from neurofold.experiments.tracking.store import open_client  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
mne.set_log_level("error")


@pytest.fixture(scope="session", autouse=True)
def head_cache(tmp_path_factory):
    """One template head for all test processes, away from the user's own cache."""
    base = tmp_path_factory.getbasetemp()
    os.environ.setdefault(
        "NEUROFOLD_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")
    )


@pytest.fixture(scope="session")
def real():
    if not os.environ.get("NEUROFOLD_REAL_DATA"):
        pytest.skip("NEUROFOLD_REAL_DATA does not point at the real recordings")
    return Path(os.environ["NEUROFOLD_REAL_DATA"])


@pytest.fixture(scope="session")
def new_workspace(tmp_path_factory):
    """Makes workspaces whose MLflow tables exist already, which saves seconds each."""
    blank = tmp_path_factory.mktemp("blank")
    open_client(blank, None)
    return lambda: Path(shutil.copytree(blank, tmp_path_factory.mktemp("space") / "runs"))


@pytest.fixture
def workspace(new_workspace):
    return new_workspace()


@pytest.fixture(scope="session")
def real_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("real-cache")


@pytest.fixture
def neurofold(monkeypatch, capsys, tmp_path):
    """The command in this process: its exit code, and all that it printed."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["neurofold", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return stopped.value.code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.commands.signal, "signal", lambda *_: None)
    return call
