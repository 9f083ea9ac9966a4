"""EEG at Cz with EMG and EOG, at rest and in actual and imagined wrist movements, and handedness scores."""

from pathlib import Path

from ....data.simulator.single_channel import WristDesign, simulate_wrist_movements

DESIGN = WristDesign()
COHORT_FILES: dict[tuple[str, ...], str] = {
    ("data", "path"): "sim{subject}_{task}_raw.fif",
    ("study", "handedness"): "simulated_handedness.csv",
}


def write_cohort(folder: Path) -> None:
    simulate_wrist_movements(DESIGN, folder)
