"""A wrong place or an empty value ends in a plain message, and never reaches the long work."""

import errno
from pathlib import Path

import pytest
from cohorts import write_cohort, write_file

from neurofold.experiments import publishing
from neurofold.experiments.workspace import simulated

FILE = "experiment.yaml"
MISTAKES = [
    (["run", "nowhere.yaml"], "no file or preset"),
    (["run", "folder"], "is a folder"),
    (["run", ""], "path is empty"),
    (["sweep", "~no-such-user/x"], "no file or preset"),
    (["study", "chi-band", ""], "path is empty"),
    (["run", FILE, "--workspace", "file/runs"], "is a file, not a folder"),
    (["run", FILE, "--workspace", ""], "path is empty"),
    (["run", FILE, "--out", "file"], "is a file, not a folder"),
    (["run", FILE, "--out", "x" * 300], "nothing can be written"),
    (["run", FILE, "--scheduler", ""], "`--scheduler` is empty"),
    (["run", FILE, "--set", "data.events=[T1]"], "from 2 to 100 classes"),
    (["run", FILE, "--set", "evaluation={curves: time, time_window: 1e-9}"], "two samples"),
    (["sweep", FILE], "3 or more"),
    (["demo", "--out", "file"], "is a file, not a folder"),
    (["demo", "--jobs", 0], "1 or more"),
    (["inspect", "folder"], "holds no recording"),
    (["inspect", ".", "--sfreq", "nan"], "--sfreq"),
    (["init", "s0_raw.fif", "--out", "file/new.yaml"], "cannot be used"),
    (["predict", "folder", "s0_raw.fif"], "holds no model"),
    (["predict", "folder", "s0_raw.fif", "--out", "file/table.csv"], "is a file, not a folder"),
    (["compare", "--workspace", "damaged"], "cannot be opened"),
    (["ui", "--workspace", "folder"], "holds no mlflow.db"),
]


@pytest.fixture(autouse=True)
def places(tmp_path, monkeypatch):
    write_file(tmp_path, write_cohort(tmp_path, 2))
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder").mkdir()
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged/mlflow.db").write_text("no database" * 20)
    for owner, name in ((publishing.Workspace, "publish"), (simulated, "simulate")):
        monkeypatch.setattr(owner, name, lambda *_: pytest.fail("the long work has begun"))


@pytest.mark.slow
def test_each_mistake_gets_its_message(neurofold, tmp_path):
    for arguments, words in MISTAKES:
        code, printed = neurofold(*arguments)
        assert code == 2 and words in printed, (arguments, printed)
    assert (tmp_path / "file").read_text() == "mine"


def test_a_read_only_disk_is_found_by_trying_it(neurofold, monkeypatch):
    def refuse(path, *_, **__):
        raise OSError(errno.EROFS, "Read-only file system", str(path))

    monkeypatch.setattr(Path, "mkdir", refuse)
    code, printed = neurofold("run", FILE)
    assert code == 2 and "`--workspace`: nothing can be written" in printed and "Read-only" in printed
