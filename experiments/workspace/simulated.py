"""The simulated cohorts of the demo and the studies, kept in the workspace."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...data.cache import atomic_path
from ...data.finding import template
from ...data.fingerprint import code_version
from ...data.simulator.cohort import FILES, Design, simulate
from ...data.simulator.effects import Effect

LEFT_HAND_AREA = (37.0, -21.0, 56.0)
RIGHT_HAND_AREA = (-37.0, -21.0, 56.0)
DEMO_DESIGN = Design(
    effects=tuple(
        Effect(label, -0.5, band, place, (0.3, 2.3))
        for label, place in (("left", LEFT_HAND_AREA), ("right", RIGHT_HAND_AREA))
        for band in ((9.0, 13.0), (18.0, 24.0))
    )
)
_RHYTHMS = {"mu": [8, 13], "beta": [13, 30]}
_OWN_FRAME = {"whiten": True, "align": "subject"}
DEMO: dict[str, Any] = {
    "name": "demo",
    "description": "Simulated left and right hand movements: mu and beta power fall over the opposite motor cortex.",
    "data": {"events": ["left", "right"], "window": [0.3, 2.3]},
    "preprocess": {"band": [8, 30]},
    "features": {
        "power": {"type": "band_power", "bands": _RHYTHMS},
        "kernel": {"type": "band_power", "bands": _RHYTHMS, **_OWN_FRAME, "kernel": {"type": "rbf"}},
        "emd": {"type": "emd", "n_imfs": 2, "measures": ["energy"], **_OWN_FRAME},
        "wavelets": {"type": "time_frequency", "bands": _RHYTHMS, **_OWN_FRAME, "rank": {"shrinkage": 0.9}},
        "csp": {"type": "csp"},
        "tangent": {"type": "tangent_space", "align": "subject"},
        "sources": {"type": "source_power", "regions": ["precentral", "postcentral"], "spacing": "ico3"},
    },
    "decoders": {"svm": {"type": "svm", "C": "auto"}, "lda": {"type": "lda"}},
    "evaluation": {"permutations": 50},
}


def simulated_folder(name: str, workspace: Path, write: Callable[[Path], Any], verbose: bool) -> Path:
    """Written once for each version of the simulator."""
    version = code_version(("data/simulator", "data/head", "experiments/studies"))
    folder = workspace.expanduser().resolve() / "simulated" / f"{name}-{version[:8]}"
    if not folder.is_dir():
        if verbose:
            print(f"Simulating a cohort in {folder}", file=sys.stderr, flush=True)
        try:
            with atomic_path(folder) as partial:
                write(partial)
        except OSError:
            if not folder.is_dir():  # otherwise another process got there first
                raise
    return folder


def simulated_demo(workspace: Path, verbose: bool) -> dict[str, Any]:
    folder = simulated_folder("demo", workspace, lambda target: simulate(DEMO_DESIGN, target), verbose)
    return DEMO | {"data": DEMO["data"] | {"path": template.anchor(FILES, folder)}}
