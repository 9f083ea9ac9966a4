"""A cohort after Amo et al.: EEG at Cz with EMG and EOG, a rest recording, and cued wrist movements."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ..finding import template
from .noise import band_noise, gate, pink_noise, save_recording

_TRIAL_SECONDS = 2.0
_MOVEMENTS = ("right", "left")


@dataclass(frozen=True)
class WristDesign:
    """``ers`` is the fractional rise of 30-90 Hz power over rest; ``plasticity`` its last third over its first."""

    ers: float = 0.3
    imagined_ers: float = 0.2
    plasticity: float = 1.15
    handedness_effect: float = 0.05  # added to the preferred hand's plasticity at a score of ±100
    n_subjects: int = 12
    n_trials: int = 330
    sfreq: float = 512.0
    seed: int = 0


def _recording(rng: np.random.Generator, design: WristDesign, gamma_gain: np.ndarray, moves: bool) -> np.ndarray:
    n_times = len(gamma_gain)
    sfreq = design.sfreq
    onsets = _TRIAL_SECONDS * np.arange(1, design.n_trials + 1)
    times = np.arange(n_times) / sfreq
    background = pink_noise(rng, 1, n_times, sfreq, 1.5)[0].astype(float)
    # Scaling the background's own gamma makes the planted figure the true ratio of band powers.
    spectrum = np.fft.rfft(background)
    frequencies = np.fft.rfftfreq(n_times, 1 / sfreq)
    gamma = np.fft.irfft(spectrum * ((frequencies >= 28) & (frequencies <= 92)), n_times)
    blink_onsets = rng.choice(onsets, design.n_trials // 25) + 0.5
    blinks = 150e-6 * gate(blink_onsets, (0, 0.3), n_times, sfreq)
    brain = 10e-6 * (background + (np.sqrt(gamma_gain) - 1) * gamma)
    mains = 1e-6 * np.sin(2 * np.pi * 50 * times)
    eeg = brain + 0.1 * blinks + mains
    movement_size = 1.0 if moves else 0.0
    burst_onsets = onsets + rng.normal(0.3, 0.03, len(onsets))
    bursts = gate(burst_onsets, (0, 0.5), n_times, sfreq) * movement_size
    emg = (5e-6 + 250e-6 * bursts) * band_noise(rng, 1, n_times, sfreq, (20, 150))[0]
    evoked = -5e-6 * gate(onsets, (0.15, 0.45), n_times, sfreq) * movement_size
    eog = blinks + 5e-6 * pink_noise(rng, 1, n_times, sfreq)[0]
    return np.stack([eeg + evoked, emg, eog])


def _gamma_gain(design: WristDesign, task: str, handedness: float, responsiveness: float, n_times: int) -> np.ndarray:
    """Gamma power against rest, at each sample. Only actual movement makes it grow, over the middle third."""
    if task == "rest":
        return np.ones(n_times)
    if task not in _MOVEMENTS:
        return np.full(n_times, 1 + responsiveness * design.imagined_ers)
    side = 1 if task == "right" else -1
    preference = design.handedness_effect * handedness / 100 * side
    late = np.clip(np.linspace(-1, 2, n_times), 0, 1)
    course = 1 + (design.plasticity + preference - 1) * late
    return (1 + responsiveness * design.ers) * course / course.mean()


def simulate_wrist_movements(design: WristDesign, folder: str | Path) -> tuple[str, Path]:
    """Return the path template, with the fields subject and task, and a table of handedness scores."""
    path = template.anchor("sim{subject}_{task}_raw.fif", Path(folder))
    info = mne.create_info(["Cz", "EMG", "EOG"], design.sfreq, ["eeg", "emg", "eog"])
    n_times = round((design.n_trials + 2) * _TRIAL_SECONDS * design.sfreq)
    onsets = _TRIAL_SECONDS * np.arange(1, design.n_trials + 1)
    scores = {}
    for number in range(1, design.n_subjects + 1):
        rng = np.random.default_rng([design.seed, number])
        subject = f"{number:02}"
        left_handed = number % 4 == 0
        scores[subject] = round(rng.uniform(-90, -40) if left_handed else rng.uniform(20, 100))
        gain = rng.lognormal(0, 0.3)
        responsiveness = rng.uniform(0.7, 1.3)
        for task in ("rest", "right", "left", "imagined_right", "imagined_left"):
            gamma_gain = _gamma_gain(design, task, scores[subject], responsiveness, n_times)
            data = _recording(rng, design, gamma_gain, moves=task in _MOVEMENTS)
            data[0] *= gain  # of the EEG alone
            marked = [] if task == "rest" else onsets
            file = template.fill(path, {"subject": subject, "task": task})
            save_recording(file, data, info, onsets=marked, labels=[task] * len(marked))
    table = Path(folder) / "simulated_handedness.csv"
    pd.DataFrame({"subject": list(scores), "handedness": list(scores.values())}).to_csv(table, index=False)
    return path, table
