import os
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pandas as pd
import pytest
from cohorts import (
    NEUROFOLD,
    background,
    command,
    free_port,
    is_listening,
    make_raw,
    scored,
    top_score,
    wait_for,
    write_cohort,
    write_file,
)

from neurofold.experiments import init, inspect

PLUGIN = """
import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.neighbors import KNeighborsClassifier

class MeanSize(TransformerMixin, BaseEstimator):
    def __init__(self, power=1):
        self.power = power
    def fit(self, X, y=None):
        return self
    def transform(self, X):
        return 1e5 * (np.abs(X) ** self.power).mean(axis=2) ** (1 / self.power)

knn = KNeighborsClassifier(algorithm="brute")
"""


def packages_imported_by(*arguments):
    done = command(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    imported = packages_imported_by("--help")
    assert "typer" in imported and not imported & {"mne", "mlflow", "torch", "numpy"}


@pytest.mark.long
def test_a_run_imports_no_library_that_it_does_not_use(tmp_path):
    line = ["run", write_file(tmp_path, write_cohort(tmp_path)), "--workspace", tmp_path / "runs", "--jobs", 1]
    unused = {"optuna", "nilearn", "torch", "skops", "dask"}
    first = packages_imported_by(*line)
    assert "matplotlib" in first and not first & unused
    assert not packages_imported_by(*line) & {*unused, "matplotlib", "numba"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"preprocess": {"bnad": [8, 30]}}, ["line", "Did you mean 'band'"]),
        ({"data": {"events": {"T1": "left", "T9": "right"}}}, ["'T9'", "T1, T2"]),
        ({"data": {"path": "nowhere/{subject}.edf"}}, ["No file matches", "s0_raw.fif"]),
        ({"data": {"select": {"subject": "s1"}}}, ["only one subject", "within_subject"]),
        ({"preprocess": {"band": [8, 70]}}, ["Nyquist", "50 Hz"]),
        ({"features": {"band_power": {"bands": {"chi": [76, 150]}}}}, ["line", "'chi'", "Nyquist"]),
        ({"features": {"source_power": {"regions": ["precentrl"]}}}, ["Did you mean 'precentral'"]),
    ],
)
def test_bad_input_exits_2_before_any_trial_is_read(neurofold, tmp_path, change, words):
    code, text = neurofold("run", write_file(tmp_path, write_cohort(tmp_path, **change)))
    assert code == 2 and all(word in text for word in words), text
    assert not (tmp_path / "runs/cache/trials").exists() and not (tmp_path / "runs/mlflow.db").exists()


@pytest.mark.slow
def test_one_failing_pipeline_exits_1_and_keeps_the_others_and_the_cache_clears(neurofold, tmp_path, workspace):
    (tmp_path / "broken.py").write_text(
        "from sklearn.neighbors import KNeighborsClassifier\ngreedy = KNeighborsClassifier(999)\n"
    )
    file = write_file(tmp_path, write_cohort(tmp_path, decoders=["greedy", "lda"]))
    code, text = neurofold("run", file, "--plugin", "broken.py", "--workspace", workspace, "--out", "out")
    assert (
        code == 1 and "Failed: power + greedy" in text and pd.read_csv("out/summary.csv")["decoder"].tolist() == ["lda"]
    )
    assert "features" in neurofold("cache", "--clear", "--workspace", workspace)[1]
    assert "features" not in neurofold("cache", "--workspace", workspace)[1] and (workspace / "mlflow.db").exists()


@pytest.mark.long
def test_plug_ins_run_on_workers_and_in_an_exported_model(tmp_path, workspace):
    (tmp_path / "mine.py").write_text(PLUGIN)
    file = write_file(
        tmp_path,
        write_cohort(
            tmp_path,
            features={"mean_size": {"power": 2}},
            decoders={"knn": {"n_neighbors": 3}},
            evaluation={"controls": False},
        ),
    )
    done = command(
        "run",
        file,
        "--plugin",
        "mine.py",
        "--jobs",
        2,
        "--workspace",
        workspace,
        "--out",
        "out",
        "--export",
        cwd=tmp_path,
    )
    assert done.returncode == 0 and pd.read_csv(tmp_path / "out/summary.csv")["balanced_accuracy"].item() > 0.9, (
        done.stderr
    )
    refused = command("predict", "out", "s0_raw.fif", cwd=tmp_path)
    assert refused.returncode == 2 and "not trusted" in refused.stderr and "Traceback" not in refused.stderr
    assert command("predict", "out", "s0_raw.fif", "--plugin", "mine.py", cwd=tmp_path).stdout.count(",T1,left,") >= 7


def test_list_shows_types_options_and_presets(neurofold):
    assert all(
        word in neurofold("list")[1] for word in ("tangent_space", "eegnet_fast", "physionet-rhythm", "chi-band")
    )
    assert "margin violation" in neurofold("list", "svm")[1] and "eegmmidb" in neurofold("list", "physionet-full")[1]
    assert neurofold("study", "chi")[0] == 2


@pytest.mark.slow
def test_inspect_shows_what_differs_or_looks_wrong(neurofold, tmp_path):
    flat = make_raw(3)
    flat._data[2] = 0
    write_cohort(
        tmp_path / "eeg",
        {
            "a": make_raw(1),
            "b": make_raw(1),
            "c": make_raw(2, sfreq=128.0).drop_channels("O1"),
            "d": flat.apply_function(lambda x: 1e6 * x),
        },
    )
    (tmp_path / "eeg" / "e_raw.fif").write_text("not a recording")
    code, text = neurofold("inspect", "eeg")
    assert code == 0 and inspect(tmp_path / "eeg").markers["count"].tolist() == [32, 32]
    for words in (
        "same recording",
        "c_raw.fif (128 Hz)",
        "have: O1",
        "flat channels Cz",
        "microvolts",
        "e_raw.fif cannot be read",
        "8 eeg",
    ):
        assert words in text


@pytest.mark.slow
def test_init_writes_a_file_that_runs_and_never_overwrites(neurofold, tmp_path):
    (folder := tmp_path / "mes données").mkdir()
    for number in range(3):
        raw = make_raw(number, sfreq=100.0 + 28 * (number == 2))
        pd.DataFrame({"onset": raw.annotations.onset, "trial_type": list(raw.annotations.description)}).to_csv(
            folder / f"p{number}_events.csv", index=False
        )
        raw.set_annotations(None).export(folder / f"p{number}.edf")
    assert neurofold("init", folder, "--set", "evaluation.permutations=0")[0] == 0
    assert top_score(scored(tmp_path / "experiment.yaml")) > 0.9
    assert neurofold("init", folder)[0] == 2


def test_init_on_one_persons_folder_stays_within_them(tmp_path):
    write_cohort(tmp_path / "anna", {f"run{number}": make_raw(number) for number in (1, 2)})
    file = init(tmp_path / "anna", tmp_path / "e.yaml", overrides={"evaluation.permutations": 0})
    assert scored(file).scores["subject"].unique().tolist() == ["anna"]


@pytest.mark.long
def test_ui_serves_on_loopback(workspace):
    port = free_port()
    with background(NEUROFOLD, "ui", "--workspace", workspace, "--port", port):
        wait_for(lambda: is_listening(port))
        assert (
            b"MLflow"
            in urllib.request.build_opener(urllib.request.ProxyHandler({}))
            .open(f"http://127.0.0.1:{port}/", timeout=60)
            .read()
        )


@pytest.mark.parametrize(
    "demo",
    [
        pytest.param(["demo", "ssvep"], marks=pytest.mark.slow, id="ssvep"),
        pytest.param(["demo"], marks=pytest.mark.long, id="movements"),
    ],
)
def test_the_demo_runs_from_a_wheel_outside_the_checkout_without_pytorch(tmp_path, demo):
    ignored = shutil.ignore_patterns(".*", "runs", "build", "*.egg-info", "__pycache__", "tests", "docs")
    source = shutil.copytree(Path(__file__).parents[3], tmp_path / "source", ignore=ignored)
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "install",
            "-q",
            "--no-deps",
            "--no-index",
            "--no-build-isolation",
            "--target",
            tmp_path / "site",
            source,
        ],
        check=True,
    )
    assert {path.name for path in (tmp_path / "site").iterdir() if "dist-info" not in path.name} == {"neurofold", "bin"}
    script = f"""
import sys
from neurofold.experiments import cli
assert cli.__file__.startswith({str(tmp_path / "site")!r})
try:
    cli.main()
finally:
    assert "torch" not in sys.modules
"""
    done = subprocess.run(
        [sys.executable, "-c", script, *demo, "--out", "out", "--jobs", "1"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "Simulated data" in done.stdout and "Caution" not in done.stdout, (
        done.stdout + done.stderr
    )
    assert pd.read_csv(tmp_path / "out/summary.csv")["balanced_accuracy"][0] > 0.7
    assert all(
        "simulated" in file.read_text("utf-8").lower()
        for name in ("summary.csv", "predictions.csv", "report.html", "figures/*.svg", "tables/*")
        for file in tmp_path.glob(f"out/{name}")
    )
