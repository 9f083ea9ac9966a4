"""Whole processes, from start to exit, with every default on: controls, tracking and the report."""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
import pandas as pd
import yaml

from neurofold.data import Design, simulate
from neurofold.experiments import load_experiment
from neurofold.experiments.workspace.simulated import DEMO_DESIGN

from .measuring import require_agreement, verdict, whole_process

RELEASE = "cbe41fc"
SECOND_RELEASE = "d80a730"
_HERE = Path(__file__).parent
_NO_DATA = "Skipped, as NEUROFOLD_REAL_DATA is not set."
_TANGENT_LOGISTIC = {"features": ["tangent_space"], "decoders": ["logistic"]}
_PLAIN_FOLDS = 2


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    summary: pd.DataFrame
    predictions: pd.DataFrame

    @property
    def score(self) -> float:
        return float(self.summary["balanced_accuracy"].iloc[0])


def _measure(
    document: dict[str, Any], folder: Path, workspace: str = "runs", command: str = "run", code: Path | None = None
) -> Measured:
    """``code`` is a folder that holds another version of the package."""
    (folder / "experiment.yaml").write_text(yaml.safe_dump(document))
    out = folder / f"{workspace}-out"
    environment = os.environ | {"NEUROFOLD_CACHE": str(folder / workspace / "user")}
    program = [Path(sys.executable).with_name("neurofold")]
    if code:
        environment["PYTHONPATH"] = str(code)
        program = [sys.executable, "-c", "from neurofold.experiments.cli import main; main()"]
    arguments = [command, "experiment.yaml", "--workspace", workspace, "--out", out, "--jobs", 1]
    seconds, megabytes = whole_process([*program, *arguments], cwd=folder, env=environment)
    return Measured(seconds, megabytes, pd.read_csv(out / "summary.csv"), pd.read_csv(out / "predictions.csv"))


def _rhythm_protocol() -> dict[str, Any]:
    preset = load_experiment("physionet-rhythm").document
    return {"data": preset["data"], "preprocess": preset["preprocess"]}


def _at_most(work: str, value: float, most: float, unit: str, evidence: str) -> str:
    return f"{work}: {value:.3g}{unit} (at most {most:.3g}{unit}, {'met' if value <= most else 'MISSED'}); {evidence}"


def moabb() -> Iterator[str]:
    """Both sides are scored by AUC, as MOABB does."""
    if not os.environ.get("NEUROFOLD_REAL_DATA"):
        yield _NO_DATA
        return
    grid = {"features": ["log_variance", "csp", "tangent_space"], "decoders": ["svm", "logistic"]}
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        first, again = (_measure(_rhythm_protocol() | grid, folder) for _ in range(2))
        homes = dict.fromkeys(("MNE_DATA", "_MNE_FAKE_HOME_DIR", "MOABB_RESULTS"), scratch)
        command = [sys.executable, _HERE / "moabb_side.py", folder]
        theirs, their_memory = whole_process(command, cwd=folder, env=os.environ | homes)
        scores = pd.read_csv(folder / "scores.csv").groupby("pipeline")["score"].mean()
    ours = first.summary.set_index(first.summary["features"] + " + " + first.summary["decoder"])["roc_auc"]
    gap = (ours - scores).abs().max(skipna=False)
    evidence = require_agreement(gap < 0.01, f"mean AUCs within {gap:.4f}")
    memory = f"{first.megabytes:.0f} MB against {their_memory:.0f} MB"
    yield verdict("Empty cache, against MOABB", first.seconds, theirs, 6, f"{memory}; {evidence}")
    evidence = require_agreement(first.predictions.equals(again.predictions), f"{again.seconds:.3g} s, same results")
    yield _at_most("The same run again", again.seconds / first.seconds, 1 / 3, " of the first", evidence)


def _released_code(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=_HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as released:
        released.extractall(folder / "code" / "neurofold")
    return folder / "code"


def _beside_the_release(work: str, document: dict[str, Any], command: str) -> Iterator[str]:
    if not os.environ.get("NEUROFOLD_REAL_DATA"):
        yield _NO_DATA
        return
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ours = _measure(_rhythm_protocol() | document, folder, command=command)
        theirs = _measure(_rhythm_protocol() | document, folder, "released", command, _released_code(RELEASE, folder))
    same = (ours.predictions["predicted"] == theirs.predictions["predicted"]).mean()
    evidence = f"scores {ours.score:.3f} and {theirs.score:.3f}, {same:.1%} of predictions the same"
    require_agreement(abs(ours.score - theirs.score) < 0.02, evidence)
    yield verdict(f"{work}, against the release", ours.seconds, theirs.seconds, 5, evidence)


def gaussian_process() -> Iterator[str]:
    for feature in ("tangent_space", "log_variance"):
        document = {"features": [feature], "decoders": ["gaussian_process"]}
        yield from _beside_the_release(f"Gaussian process on {feature}", document, "run")


def sweep() -> Iterator[str]:
    document = {"features": ["tangent_space"], "decoders": {"logistic": {"C": {"range": [1e-4, 10], "log": True}}}}
    yield from _beside_the_release("Nested sweep over C", document, "sweep")


def _with_a_head(document: dict[str, Any], folder: Path, workspace: str, code: Path | None = None) -> Measured:
    """Measure with an empty workspace, once the template head is built and the loops are compiled."""
    two_people = document["data"] | {"select": {"subject": [1, 2], "run": ["04"]}}
    _measure(document | {"data": two_people, "decoders": ["svm"]}, folder, f"{workspace}-before", code=code)
    shutil.copytree(folder / f"{workspace}-before" / "user", folder / workspace / "user")
    return _measure(document, folder, workspace, code=code)


def _fairness(summary: pd.DataFrame) -> Iterator[str]:
    scores = summary.set_index(["features", "decoder"])["balanced_accuracy"]
    table = scores.drop(("all", "vote")).unstack()
    yield table.round(3).to_string()
    behind = table.rsub(table.max(axis=1), axis=0).stack().dropna()
    yield _at_most("A decoder behind the best on its feature", behind.max(), 0.05, "", " + ".join(behind.idxmax()))
    behind = (table.loc["region_power"] - table.loc["region_kernels"]).dropna()
    yield _at_most("Region kernels behind their columns", behind.max(), 0.02, "", f"with {behind.idxmax()}")
    vote = scores["all", "vote"]
    yield _at_most("The vote behind the best pipeline", table.max().max() - vote, 0.02, "", f"the vote has {vote:.3f}")


def grid() -> Iterator[str]:
    """Five kinds of feature by four kinds of decoder, with fixed settings and with `auto`."""
    if not os.environ.get("NEUROFOLD_REAL_DATA"):
        yield _NO_DATA
        return
    fixed, auto = (
        yaml.safe_load((_HERE / "experiments" / f"grid-{name}-eegmmidb.yaml").read_text()) for name in ("fixed", "auto")
    )
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        theirs = _with_a_head(fixed, folder, "released", _released_code(SECOND_RELEASE, folder))
        ours = _with_a_head(fixed, folder, "fixed")
        tuned = _with_a_head(auto, folder, "auto")
    paired = ours.predictions.merge(theirs.predictions, on=["features", "decoder", "subject", "trial"])
    same = (paired["predicted_x"] == paired["predicted_y"]).mean()
    evidence = require_agreement(same > 0.99, f"{same:.2%} of predictions the same")
    yield verdict("The fixed grid, against 0.2.0", ours.seconds, theirs.seconds, 3, evidence)
    yield verdict("The grid with auto, against that", tuned.seconds, theirs.seconds, 2, f"best {tuned.score:.3f}")
    yield from _fairness(tuned.summary)


def _simulated(folder: Path, n_people: int) -> dict[str, Any]:
    """Of the size of PhysioNet's imagery runs."""
    channels = tuple(mne.channels.make_standard_montage("biosemi64").ch_names)
    design = Design(DEMO_DESIGN.effects, n_subjects=n_people, n_runs=3, n_trials=8, sfreq=160.0, channels=channels)
    data = {"path": simulate(design, folder / "simulated"), "events": ["left", "right"], "window": [0.3, 2.3]}
    return {"data": data, "preprocess": {"band": [8, 30]}} | _TANGENT_LOGISTIC


def growth() -> Iterator[str]:
    with TemporaryDirectory() as scratch:
        document = _simulated(Path(scratch), 42)
        a_third = document | {"data": document["data"] | {"select": {"subject": list(range(1, 15))}}}
        few = _measure(a_third, Path(scratch), "few")
        many = _measure(document, Path(scratch), "many")
    evidence = f"{many.seconds:.3g} s against {few.seconds:.3g} s; accuracy {many.score:.2f} and {few.score:.2f}"
    require_agreement(min(few.score, many.score) > 0.55, evidence)
    yield _at_most("42 simulated people against 14", many.seconds / few.seconds, 4.5, "x", evidence)


def hundred_people() -> Iterator[str]:
    """The plain loop would take an hour, so a few of its folds stand for all."""
    with TemporaryDirectory() as scratch:
        ours = _measure(_simulated(Path(scratch), 100), Path(scratch))
        whole_process([sys.executable, _HERE / "pyriemann_side.py", scratch, _PLAIN_FOLDS])
        plain = json.loads(Path(scratch, "pyriemann.json").read_text())
    probabilities = np.array(plain["probabilities"])
    gap = np.abs(ours.predictions["score_right"].to_numpy()[: len(probabilities)] - probabilities).max()
    evidence = require_agreement(gap < 0.05, f"probabilities within {gap:.4f}")
    evidence = f"from {_PLAIN_FOLDS} folds of {plain['per_fold']:.3g} s; {evidence}"
    theirs = plain["reading"] + 100 * plain["per_fold"]
    yield verdict("100 simulated people, against pyRiemann", ours.seconds, theirs, 15, evidence)
    yield _at_most("Their memory", ours.megabytes / 1024, 2, " GB", f"accuracy {ours.score:.2f}")


BENCHMARKS = (moabb, growth, hundred_people, gaussian_process, sweep, grid)
