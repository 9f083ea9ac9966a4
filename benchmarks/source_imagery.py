"""Sources against sensors in `source-imagery`, on several simulated cohorts that shaped none of its settings."""

from collections.abc import Iterator
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np

from neurofold.data import simulate
from neurofold.data.head.cortex import template_cortex
from neurofold.experiments import study
from neurofold.experiments.studies.source_imagery.simulated_cohort import DESIGN
from neurofold.experiments.workspace.simulated import RIGHT_HAND_AREA

_FIRST_SEED = 200_000
_N_COHORTS = 4


def source_imagery() -> Iterator[str]:
    yield "| Cohort | Sensors | Sources | Each person's region from the planted one, in mm |"
    yield "|---|---|---|---|"
    positions = template_cortex("ico4").positions
    for number in range(_N_COHORTS):
        with TemporaryDirectory() as folder:
            path = simulate(replace(DESIGN, seed=_FIRST_SEED + number), f"{folder}/recordings")
            document = {"data": {"path": path, "events": list(DESIGN.classes)}, "evaluation": {"controls": False}}
            results = study("source-imagery", document, workspace=f"{folder}/runs", jobs=1)
        scores = results.summary.set_index("features")["balanced_accuracy"]
        centres = [positions[own["source"]].mean(axis=0) for _, own in results.region.groupby("subject")]
        gaps = ", ".join(f"{gap:.0f}" for gap in np.linalg.norm(np.subtract(centres, RIGHT_HAND_AREA), axis=1))
        yield f"| {number + 1} | {scores['sensors']:.3f} | {scores['sources']:.3f} | {gaps} |"


BENCHMARKS = [source_imagery]
