import io
import os
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from cohorts import write_cohort, write_file
from windows import Windows

from neurofold.data import InputError
from neurofold.data.cache import Cache
from neurofold.experiments.publishing import open_workspace
from neurofold.experiments.workspace.run_folder import LONGEST_IN_A_WORKSPACE, RunFolder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the guard reads /proc")
AWKWARD = 'левая: <a|b>? "*" \\ con.'


@pytest.fixture
def windows(monkeypatch):
    return Windows(monkeypatch)


def test_the_guard_refuses_what_windows_does(windows, tmp_path):
    file = tmp_path / "file"
    with closing(sqlite3.connect(file)) as database, pytest.raises(PermissionError):
        database.execute("CREATE TABLE t (x)")
        os.replace(file, tmp_path / "other")
    mapped = np.memmap(file, mode="r")
    with pytest.raises(PermissionError):
        file.unlink()
    del mapped
    for name in ("a:b", "NUL.txt", "dot.", "x" * 250):
        with pytest.raises(OSError):
            (tmp_path / name).write_text("")
    with pytest.raises(UnicodeEncodeError):
        file.write_text(AWKWARD)
    file.unlink()
    assert len(windows.refused) == 6


@pytest.mark.slow
def test_from_a_new_workspace_to_a_prediction_with_awkward_names(neurofold, windows, tmp_path, monkeypatch):
    document = write_cohort(
        tmp_path,
        data={"events": {"T1": AWKWARD, "T2": "NUL"}},
        features={AWKWARD: {"type": "band_power", "bands": {AWKWARD: [8, 13]}}},
        decoders={"aux": {"type": "lda", "shrinkage": [0.1, 0.5]}},
        evaluation={"controls": False},
    )
    file = write_file(tmp_path, document | {"name": 8 * AWKWARD})
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    assert neurofold("sweep", file, "--export", "--jobs", 1)[0] == 0
    (folder,) = tmp_path.glob("runs/*/report.html")
    again = ["--set", "decoders.aux.shrinkage=0.1", "--set", "evaluation.explain=none", "--out", folder.parent]
    assert neurofold("run", file, "--export", "--jobs", 1, *again)[0] == 0
    assert neurofold("compare")[0] == 0
    assert neurofold("predict", folder.parent, "s0_raw.fif")[0] == 0
    assert neurofold("cache", "--clear")[0] == 0
    console.flush()
    printed = console.buffer.getvalue()
    assert windows.refused == [] and printed.count(b"MLflow run: ") == 2 and "левая".encode() in printed
    workspace = str(tmp_path / "runs")
    assert max(len(path) for path in windows.named if "x" * 70 not in path) <= len(workspace) + LONGEST_IN_A_WORKSPACE


def test_a_long_path_and_a_table_that_is_open_are_refused_before_the_work(windows, tmp_path):
    with (
        pytest.raises(InputError, match="too long.*260"),
        open_workspace(tmp_path / ("w" * (200 - len(str(tmp_path))))),
    ):
        pass
    with pytest.raises(InputError, match="`--out`.*not allowed"), open_workspace(tmp_path, tmp_path / "12:30"):
        pass
    RunFolder(tmp_path, "", tmp_path / "out").write_text("summary.csv", "")
    with (
        (tmp_path / "out/summary.csv").open(),
        pytest.raises(InputError, match="summary.csv cannot be replaced. Close it"),
        open_workspace(tmp_path, tmp_path / "out"),
    ):
        pass


def test_a_cache_entry_that_another_worker_is_reading_is_left_in_place(windows, tmp_path):
    cache = Cache(tmp_path)
    cache.save("kind", "key", {"n": 1})
    with next(tmp_path.glob("kind/*")).open("rb"):
        cache.save("kind", "key", {"n": 1})
    assert windows.refused and cache.load("kind", "key") == {"n": 1} and len(list(tmp_path.glob("kind/*"))) == 1
