"""How bursty the rhythms over the hand area are at rest: in real EEG, and in the cohort of `source-imagery`."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np
from scipy import signal, stats

from neurofold.data import simulate
from neurofold.experiments.studies.source_imagery.simulated_cohort import DESIGN

BANDS = ((8, 13), (16, 24))
SECONDS = 2.5


def _at_rest(raw: Any, band: tuple[float, float], starts: np.ndarray) -> list[np.ndarray]:
    """Stretches of the analytic signal of C3, less the mean of its neighbours."""
    sfreq = raw.info["sfreq"]
    local = raw.get_data(["C3"])[0] - raw.get_data(["FC3", "CP3", "C5", "C1"]).mean(axis=0)
    sos = signal.butter(4, band, "bandpass", fs=sfreq, output="sos")
    analytic = signal.hilbert(signal.sosfiltfilt(sos, local))
    firsts = [round(start * sfreq) for start in starts if start + SECONDS < raw.times[-1]]
    return [analytic[first : first + round(SECONDS * sfreq)] for first in firsts]


def _row(title: str, people: list[list[tuple[Any, np.ndarray]]]) -> str:
    """Medians over people, each of whom has recordings and the times at which rest starts in them."""
    cells = []
    for band in BANDS:
        by_person = [np.array([each for raw, starts in own for each in _at_rest(raw, band, starts)]) for own in people]
        cells.append(np.median([stats.kurtosis(own.real.ravel()) for own in by_person]))
        cells.append(np.median([np.log((np.abs(own) ** 2).mean(axis=1)).std() for own in by_person]))
    return f"| {title} | {' | '.join(f'{cell:.2f}' for cell in cells)} |"


def _real_person(folder: Path) -> list[tuple[Any, np.ndarray]]:
    raws = [mne.io.read_raw(folder / f"{folder.name}R{run}.edf", preload=True) for run in ("04", "08", "12")]
    for raw in raws:
        mne.datasets.eegbci.standardize(raw)
    return [(raw, raw.annotations.onset[raw.annotations.description == "T0"] + 1.5) for raw in raws]


def burstiness() -> Iterator[str]:
    yield "| | Mu: excess kurtosis | Mu: SD of log power | Beta: excess kurtosis | Beta: SD of log power |"
    yield "|---|---|---|---|---|"
    if real := os.environ.get("NEUROFOLD_REAL_DATA"):
        yield _row("`eegmmidb`", [_real_person(folder) for folder in sorted(Path(real).glob("eegmmidb/S*"))])
    for size in (0.0, 0.2, 0.3, 0.4, 0.5):
        with TemporaryDirectory() as folder:
            simulate(replace(DESIGN, burstiness=size, n_subjects=14, n_runs=1, n_trials=11), folder)
            raws = [mne.io.read_raw(file, preload=True) for file in sorted(Path(folder).glob("*.fif"))]
        yield _row(f"simulated, `burstiness={size:g}`", [[(raw, raw.annotations.onset + 4.25)] for raw in raws])


BENCHMARKS = [burstiness]
