"""ECoG grids with a hand and a tongue electrode in each, and a table of which those are."""

from pathlib import Path

import pandas as pd

from ....data.simulator.ecog import GridDesign, simulate_grids

# With this rise, the chi band tells a movement from rest about as well as in the paper.
DESIGN = GridDesign(rise=0.4, shared_hump=True)
COHORT_FILES: dict[tuple[str, ...], str] = {("data", "path"): "sim{subject}_raw.fif"}


def write_cohort(folder: Path) -> None:
    _, planted = simulate_grids(DESIGN, folder)
    pd.DataFrame(planted).T.rename_axis("subject").to_csv(folder / "simulated_electrodes.csv")
