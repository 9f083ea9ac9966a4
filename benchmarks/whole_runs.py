"""Whole processes, from start to exit, with tracking and the report on."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import yaml

from neurofold.data import Design, simulate
from neurofold.experiments import load_experiment
from neurofold.experiments.workspace.simulated import DEMO_DESIGN

from .measuring import require_agreement, verdict, whole_process


def _run(document: dict[str, Any], folder: Path, workspace: str = "runs") -> tuple[float, float, pd.DataFrame]:
    (folder / "experiment.yaml").write_text(yaml.safe_dump(document))
    command = [
        Path(sys.executable).with_name("neurofold"),
        "run",
        "experiment.yaml",
        "--workspace",
        workspace,
        "--out",
        "out",
        "--jobs",
        1,
    ]
    seconds, megabytes = whole_process(
        command, cwd=folder, env=os.environ | {"NEUROFOLD_CACHE": str(folder / workspace / "user")}
    )
    return seconds, megabytes, pd.read_csv(folder / "out" / "summary.csv")


def moabb() -> Iterator[str]:
    """MOABB runs no confound controls, so they are off where the ratio is judged.

    Both sides are scored by AUC, as MOABB does.
    """
    if not os.environ.get("NEUROFOLD_REAL_DATA"):
        yield "Beside MOABB: skipped, as NEUROFOLD_REAL_DATA is not set."
        return
    preset = load_experiment("physionet-rhythm").document
    document = {
        "data": preset["data"],
        "preprocess": preset["preprocess"],
        "features": ["log_variance", "csp", "tangent_space"],
    }
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        homes = dict.fromkeys(("MNE_DATA", "_MNE_FAKE_HOME_DIR", "MOABB_RESULTS"), scratch)
        for work, cost, target in (("Empty cache", 1.0, 5), ("One decoder changed", 0.1, 8)):
            document["decoders"] = {"svm": {}, "logistic": {"C": cost}}
            ours, our_memory, summary = _run(document | {"evaluation": {"controls": False}}, folder)
            theirs, their_memory = whole_process(
                [sys.executable, Path(__file__).with_name("moabb_side.py"), folder, cost],
                cwd=folder,
                env=os.environ | homes,
            )
            scores = pd.read_csv(folder / "scores.csv").groupby("pipeline")["score"].mean()
            gap = (
                (summary.set_index(summary["features"] + " + " + summary["decoder"])["roc_auc"] - scores)
                .abs()
                .max(skipna=False)
            )
            evidence = require_agreement(gap < 0.01, f"mean AUCs within {gap:.4f}")
            yield verdict(
                f"{work}, against MOABB",
                ours,
                theirs,
                target,
                f"{our_memory:.0f} MB against {their_memory:.0f} MB; {evidence}",
            )
            if cost == 1:
                seconds = _run(document, folder, "with-controls")[0]
                yield f"{work}, with the confound controls too: {seconds:.3g} s, {theirs / seconds:.1f}x"


def scaling() -> Iterator[str]:
    with TemporaryDirectory() as scratch:
        path = simulate(Design(DEMO_DESIGN.effects, n_subjects=140), Path(scratch) / "simulated")
        data = {"path": path, "events": ["left", "right"], "window": [0.3, 2.3]}
        few, many = (
            _run({"data": data | selection, "features": ["band_power"], "decoders": ["lda"]}, Path(scratch), name)
            for name, selection in (("few", {"select": {"subject": list(range(1, 15))}}), ("many", {}))
        )
    scores = [each[2]["balanced_accuracy"].item() for each in (few, many)]
    evidence = require_agreement(min(scores) > 0.6, "accuracy {:.2f} and {:.2f}".format(*scores))
    for name, unit, index, most in (("time", "s", 0, 15), ("memory", "MB", 1, 2)):
        ratio = many[index] / few[index]
        met = "met" if ratio <= most else "MISSED"
        yield (
            f"140 simulated people against 14, {name}: {many[index]:.4g} against {few[index]:.4g} {unit}, "
            f"{ratio:.1f}x (at most {most}x, {met}); {evidence}"
        )


BENCHMARKS = (moabb, scaling)
