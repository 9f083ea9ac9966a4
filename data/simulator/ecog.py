"""A cohort after Miller et al. 2008: ECoG grids that differ between people, with hand and tongue movements."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import mne
import numpy as np

from ..finding import template
from .noise import gate, save_recording, shaped_noise

_SFREQ = 1000.0
_INTERVAL = 3.0
_HUMP_LEFT_IN_MOVEMENT = 0.4
_HUMP_SPREAD = 0.5  # of its log power, from one interval to the next


@dataclass(frozen=True)
class GridDesign:
    """Movement lifts the whole spectrum by the fraction ``rise`` near one electrode, and removes a low hump.

    The hump's width is set so that the two spectra cross at ``junctions``. With ``hump`` off they never do.
    With ``shared_hump``, it is as the paper describes: the hump covers the grid, either movement lowers it everywhere
    but only in part, and it fluctuates from one interval to the next.
    """

    rise: float = 1.0
    hump: bool = True
    junctions: tuple[float, float] = (48.0, 40.0)  # hand, tongue
    n_subjects: int = 8
    n_trials: int = 30
    seed: int = 0
    shared_hump: bool = False


def _power_law(frequencies: np.ndarray) -> np.ndarray:
    return 1 / (1 + frequencies / 10)


def _hump_amplitude(frequencies: np.ndarray, junction: float, rise: float) -> np.ndarray:
    """Its power, relative to the power law, falls from six times the rise at 15 Hz to the rise at the junction."""
    return _power_law(frequencies) * np.sqrt(6 * rise * 6.0 ** -(((frequencies - 15) / (junction - 15)) ** 2))


def _hump(rng: np.random.Generator, n_rows: int, n_times: int, junction: float, rise: float) -> np.ndarray:
    """On the scale of a power law of unit variance."""
    frequencies = np.fft.rfftfreq(4096, 1 / _SFREQ)[1:]
    amplitude = partial(_hump_amplitude, junction=junction, rise=rise)
    level = np.linalg.norm(amplitude(frequencies)) / np.linalg.norm(_power_law(frequencies))
    return level * shaped_noise(rng, n_rows, n_times, _SFREQ, amplitude)


def _shared_hump(
    rng: np.random.Generator, design: GridDesign, nearer_movement: np.ndarray, moving: np.ndarray
) -> np.ndarray:
    """Each electrode has the junction of the movement whose site is nearer. ``moving`` covers both movements."""
    n_times = len(moving)
    hump = np.zeros((len(nearer_movement), n_times))
    # Only the part that movement removes can make up for the rise.
    rise = design.rise / (1 - _HUMP_LEFT_IN_MOVEMENT)
    for number, junction in enumerate(design.junctions):
        own = nearer_movement == number
        hump[own] = _hump(rng, own.sum(), n_times, junction, rise)
    intervals = (np.arange(n_times) / (_INTERVAL * _SFREQ)).astype(int)
    fluctuation = rng.lognormal(-(_HUMP_SPREAD**2) / 2, _HUMP_SPREAD, intervals[-1] + 1)
    return hump * np.sqrt(fluctuation[intervals] * (1 - (1 - _HUMP_LEFT_IN_MOVEMENT) * moving))


def simulate_grids(design: GridDesign, folder: str | Path) -> tuple[str, dict[str, dict[str, str]]]:
    """Return the path template, and each person's planted electrode for each movement."""
    path = template.anchor("sim{subject}_raw.fif", Path(folder))
    planted = {}
    for number in range(1, design.n_subjects + 1):
        rng = np.random.default_rng([design.seed, number])
        subject = f"{number:02}"
        rows = rng.integers(4, 7)
        columns = rng.integers(5, 8)
        places = np.argwhere(np.ones((rows, columns)))
        names = [f"G{index + 1}" for index in range(len(places))]
        movements = rng.permutation(np.repeat(["hand", "tongue"], design.n_trials))
        labels = np.column_stack([movements, ["rest"] * len(movements)]).ravel()
        onsets = _INTERVAL * (1 + np.arange(len(labels)))
        n_times = round((len(labels) + 2) * _INTERVAL * _SFREQ)
        base = shaped_noise(rng, len(names), n_times, _SFREQ, _power_law)
        data = base.copy()
        has_hump = design.hump and design.rise
        sites = [rng.integers(columns), len(names) - 1 - rng.integers(columns)]
        for movement, site, junction in zip(("hand", "tongue"), sites, design.junctions, strict=True):
            moving = gate(onsets[labels == movement], (0.2, _INTERVAL), n_times, _SFREQ)
            nearness = np.exp(-((places - places[site]) ** 2).sum(axis=1) / 0.7)[:, None]
            data += base * (np.sqrt(1 + design.rise * nearness) - 1) * moving
            if has_hump and not design.shared_hump:
                data += np.sqrt(nearness) * _hump(rng, len(names), n_times, junction, design.rise) * (1 - moving)
        if has_hump and design.shared_hump:
            nearer_movement = np.linalg.norm(places[:, None] - places[sites], axis=2).argmin(axis=1)
            in_either = gate(onsets[labels != "rest"], (0.2, _INTERVAL), n_times, _SFREQ)
            data += _shared_hump(rng, design, nearer_movement, in_either)
        planted[subject] = {"hand": names[sites[0]], "tongue": names[sites[1]]}
        mains = rng.uniform(0, 0.3, (len(names), 1)) * np.sin(2 * np.pi * 60 * np.arange(n_times) / _SFREQ)
        info = mne.create_info(names, _SFREQ, "ecog")
        save_recording(template.fill(path, {"subject": subject}), 50e-6 * (data + mains), info, onsets, labels)
    return path, planted
