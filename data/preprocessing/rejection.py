"""Which of a person's trials to drop, and why. No rule looks at labels."""

import numpy as np
from scipy import signal, stats

from ..settings import Rejection

_MUSCLE_BIN_SECONDS = 0.2


def is_flat(trial: np.ndarray, sfreq: float) -> bool:
    """Whether every channel stands still for half a second or half the trial, as in padding or a dropout."""
    still = np.count_nonzero((np.diff(trial) == 0).all(axis=0))
    # A lone channel with coarse steps repeats values by chance.
    return bool(still >= (min(sfreq, trial.shape[1]) / 2 if len(trial) > 2 else 0.9 * (trial.shape[1] - 1)))


def high_frequency_power(trial: np.ndarray, sfreq: float) -> np.ndarray:
    """Power of the unfiltered trial at 70-100 Hz and above 100 Hz: ``(2, n_channels, n_bins)``."""
    length = min(round(_MUSCLE_BIN_SECONDS * sfreq), trial.shape[1])
    frequencies, _, power = signal.spectrogram(trial, sfreq, "hann", length, noverlap=0)
    bands = ((frequencies >= 70) & (frequencies <= 100), (frequencies > 100) & (frequencies < 0.48 * sfreq))
    return np.stack([power[:, band].mean(axis=1) for band in bands])


def _robust_z(values: np.ndarray) -> np.ndarray:
    spread = stats.median_abs_deviation(values, axis=0, scale="normal")
    return (values - np.median(values, axis=0)) / np.where(spread > 0, spread, np.inf)


def _muscle(power: np.ndarray) -> dict[str, np.ndarray]:
    """The three rules of Smith et al. 2014. Each also asks for a real rise, so that clean data lose nothing."""
    typical = np.median(power, axis=(0, 3), keepdims=True)
    gamma, above = np.moveaxis(power / np.where(typical > 0, typical, np.inf), 1, 0)
    broadband, overall = above.mean(axis=2), gamma.mean(axis=1)
    raised = gamma > np.maximum(np.percentile(gamma, 99, axis=(0, 2), keepdims=True), 5)
    return {
        "muscle: power above 100 Hz": ((_robust_z(np.log(broadband + 1e-12)) > 5) & (broadband > 2)).any(axis=1),
        "muscle: extreme high gamma": (overall > max(np.percentile(overall, 99), 5)).any(axis=1),
        "muscle: many channels rise at once": (raised.mean(axis=1) > 0.5).any(axis=1),
    }


def rejection_reasons(
    trials: np.ndarray, ch_types: list[str], n_decoded: int, muscle_power: np.ndarray | None, limits: Rejection
) -> np.ndarray:
    """A reason for each trial, empty if it is kept. The first ``n_decoded`` channels are those decoded from."""
    rules = {}
    for kind, limit in limits.peak_to_peak.items():
        if (rows := np.array(ch_types) == kind).any():
            rules[f"{kind} amplitude"] = (np.ptp(trials[:, rows], axis=2) > limit).any(axis=1)
    if muscle_power is not None:
        rules |= _muscle(muscle_power)
    decoded = trials[:, :n_decoded]
    if limits.variance:
        variance = decoded.var(axis=2, dtype=float)
        rules["variance"] = (variance > limits.variance * np.median(variance, axis=0)).any(axis=1)
    if limits.kurtosis:
        kurtosis = np.array([stats.kurtosis(trial.astype(float), axis=1, fisher=False) for trial in decoded])
        rules["kurtosis"] = (kurtosis > limits.kurtosis).any(axis=1)
    if limits.z:
        peaks = np.ptp(decoded, axis=2).astype(float)
        peak = (peaks / np.maximum(np.median(peaks, axis=0), np.finfo(float).tiny)).max(axis=1)
        rules["z-score"] = peak - peak.mean() > limits.z * peak.std()
    return np.select(list(rules.values()), list(rules), "") if rules else np.full(len(trials), "")
