import gc
import os
import shutil
import sys
from pathlib import Path

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_name, "1")
# The tests already fill the cores, so a run starts more processes only where `jobs` asks for them.
os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MPLBACKEND="agg", LOKY_MAX_CPU_COUNT="1")
os.environ.pop("MLFLOW_TRACKING_URI", None)

import mne  # noqa: E402
import numpy as np  # noqa: E402
import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from neurofold.experiments import cli  # noqa: E402
from neurofold.experiments.report import figure_files, style  # noqa: E402
from neurofold.experiments.tracking.store import open_client  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
mne.set_log_level("error")
gc.set_threshold(200_000, 20, 20)  # as the command does

SAVED = figure_files._saved
BLANK_FIGURE = np.frombuffer(b'<svg xmlns="http://www.w3.org/2000/svg"/>', np.uint8)


def drawn_but_not_rendered(draw, simulated, formats):
    with style.styled():
        draw()
    return dict.fromkeys(formats, BLANK_FIGURE)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Rendering is most of a small run's time. Every figure is drawn, but only these tests get its real files."""
    figure_files._saved = drawn_but_not_rendered
    if item.get_closest_marker("rendered") or item.get_closest_marker("long"):
        figure_files._saved = SAVED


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
