"""EEG over the motor cortex during four imagined movements of the right hand."""

from pathlib import Path

from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect
from ...workspace.simulated import RIGHT_HAND_AREA

CHANNELS = (
    "FC3", "FC1", "FCz", "FC2", "FC4",
    "C5", "C3", "C1", "Cz", "C2", "C4", "C6",
    "CP3", "CP1", "CPz", "CP2", "CP4",
)  # fmt: skip
_OWN_PATCHES = {
    "flexion": (-30, -25, 62),
    "extension": (-44, -15, 52),
    "supination": (-41, -31, 57),
    "pronation": (-33, -13, 62),
}
# Every task desynchronises the hand area, and each a patch of its own about 1 cm away.
DESIGN = Design(
    effects=tuple(
        effect
        for label, place in _OWN_PATCHES.items()
        for effect in (
            Effect(label, size=-0.6, band=(8, 13), place=RIGHT_HAND_AREA, window=(0, 4)),
            Effect(label, size=-0.6, band=(8, 24), place=place, window=(0, 4)),
        )
    ),
    classes=tuple(_OWN_PATCHES),
    n_subjects=5,
    n_runs=4,
    n_trials=40,  # in each run, so the paper's 160 of each task
    trial_period=7.0,
    sfreq=100.0,
    channels=CHANNELS,
    burstiness=0.3,  # as the mu rhythm of real EEG has it: `python -m benchmarks burstiness`
)
COHORT_FILES: dict[tuple[str, ...], str] = {("data", "path"): FILES}


def write_cohort(folder: Path) -> None:
    simulate(DESIGN, folder)
