"""EEG with a burst of high gamma and a fall of beta in the right hand's area, and an fMRI map of that place."""

from pathlib import Path

from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect
from ....data.simulator.fmri import simulate_z_map
from ...workspace.simulated import RIGHT_HAND_AREA

CAP_54 = (
    "Fp1", "Fp2", "AF3", "AF4", "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8", "FT7",
    "FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "FT8", "T7", "C5", "C3", "C1", "Cz", "C2",
    "C4", "C6", "T8", "TP7", "CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "TP8", "P7", "P5",
    "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO3", "PO4", "O1", "Oz", "O2",
)  # fmt: skip
DESIGN = Design(
    effects=(
        Effect("move", size=3.0, band=(80, 90), place=RIGHT_HAND_AREA, window=(0.3, 0.7), strength=0.7),
        Effect("move", size=-0.6, band=(15, 30), place=RIGHT_HAND_AREA, window=(0, 2)),
    ),
    classes=("move",),
    n_subjects=3,
    n_runs=4,
    n_trials=25,
    trial_period=5.0,
    sfreq=1200.0,
    channels=CAP_54,
    eog_and_emg=True,
)
_Z_MAP = "simulated_z.nii.gz"
COHORT_FILES: dict[tuple[str, ...], str] = {("data", "path"): FILES, ("study", "fmri", "z_map"): _Z_MAP}


def write_cohort(folder: Path) -> None:
    simulate(DESIGN, folder)
    simulate_z_map(RIGHT_HAND_AREA, folder / _Z_MAP)
