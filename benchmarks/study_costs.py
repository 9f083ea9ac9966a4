"""What the two heaviest studies cost and find on their simulated cohorts, from start to exit."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from .measuring import whole_process

_STUDIES = ("source-imagery", "beta-decrement")


def _lines(name: str, folder: Path) -> Iterator[str]:
    command = [Path(sys.executable).with_name("neurofold"), "study", name, "--jobs", "1", "--out", folder / "out"]
    seconds, megabytes = whole_process(command, cwd=folder)
    written = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())
    yield f"`{name}`: {seconds:.0f} s of processor time, {megabytes:.0f} MB of memory, {written / 1e9:.2f} GB written"
    summary = pd.read_csv(folder / "out" / "summary.csv")
    yield summary.filter(["tasks", "features", "decoder", "balanced_accuracy"]).to_string(index=False)
    for sides in (folder / "out").glob("laterality.csv"):
        significant = pd.read_csv(sides).query("significant")
        yield significant[["task", "region", "lateralised", "p_side"]].to_string(index=False)


def study_costs() -> Iterator[str]:
    """The first run on a machine also solves the head models, which later ones read from the user's cache."""
    for name in _STUDIES:
        with TemporaryDirectory() as folder:
            yield from _lines(name, Path(folder))


BENCHMARKS = [study_costs]
