"""MEG of four tasks, each of which lowers beta power in two regions."""

from pathlib import Path

from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect

REGIONS = {
    "hands": ("postcentral-lh", "postcentral-rh"),
    "feet": ("paracentral-lh", "paracentral-rh"),
    "word": ("parsopercularis-lh", "superiortemporal-lh"),
    "subtraction": ("inferiorparietal-lh", "superiorparietal-rh"),
}
DESIGN = Design(
    effects=tuple(
        Effect(task, size=-0.6, band=(17, 25), place=region, window=(0.3, 2.9))
        for task, regions in REGIONS.items()
        for region in regions
    ),
    classes=tuple(REGIONS),
    n_subjects=18,
    n_sessions=2,
    n_runs=1,
    n_trials=10,
    trial_period=4.0,
    sfreq=100.0,
    channels="meg",
)
COHORT_FILES: dict[tuple[str, ...], str] = {("data", "path"): FILES}


def write_cohort(folder: Path) -> None:
    simulate(DESIGN, folder)
