"""Cohorts in which each person belongs to one group, as patients and controls do."""

from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import pandas as pd

from ..cache import atomic_path
from .cohort import Design, simulate
from .noise import save_recording

FILES = "sub-{subject}_raw.fif"
TABLE = "participants.csv"
_AGES = (20, 70)


def simulate_groups(designs: dict[str, Design], folder: Path, seed: int = 0, column: str = "group") -> None:
    """Write a recording without markers for each person, and a table of their group, age and sex.

    Each group's design needs one run of one session, and a seed of its own. ``column`` heads the groups' names. Age
    and sex have no effect.
    """
    rng = np.random.default_rng(seed)
    n_people = sum(design.n_subjects for design in designs.values())
    subjects = iter(f"{number:02}" for number in rng.permutation(n_people) + 1)
    rows = []
    for group, design in designs.items():
        with TemporaryDirectory() as scratch:
            simulate(design, scratch)
            for file in sorted(Path(scratch).iterdir()):
                subject = next(subjects)
                raw = mne.io.read_raw_fif(file, preload=True, verbose="error")
                save_recording(folder / FILES.format(subject=subject), raw.get_data(), raw.info)
                rows.append((f"sub-{subject}", group, rng.integers(*_AGES), rng.choice(["F", "M"])))
    table = pd.DataFrame(sorted(rows), columns=["participant_id", column, "age", "sex"])
    with atomic_path(folder / TABLE) as partial:
        table.to_csv(partial, index=False)
