"""Removing eye activity: find its time courses in one person's trials, and regress them out of every channel."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation

FITTED_BAND = (1.0, 15.0)  # Hz: above the electrodes' drift, and where the eyes outweigh the brain
LEAST_SECONDS = {"regress": 10, "ica": 30}
FEWEST_ICA_CHANNELS = 8
_MOST_SAMPLES = 20_000
_MOST_COMPONENTS = 20
_LEAST_CORRELATION = 0.4
_LEAST_PEAK_AT_THE_EYES = 2
_WILD = 10


@dataclass(frozen=True)
class EyeFilter:
    """``unmixing``, ``(n_courses, n_channels)``, gives the eyes' time courses from the channels ``ch_names``.

    ``patterns``, ``(n_channels, n_courses)``, says how strongly each course shows in each channel, and ``shares`` what
    part of each channel's variance in the fitted band they explain.
    """

    ch_names: list[str]
    unmixing: np.ndarray
    patterns: np.ndarray
    shares: np.ndarray

    @property
    def inputs(self) -> list[str]:
        """The channels that the courses are made of."""
        return [name for name, weights in zip(self.ch_names, self.unmixing.T, strict=True) if weights.any()]

    def courses(self, inputs: np.ndarray) -> np.ndarray:
        return self.unmixing[:, self.unmixing.any(axis=0)] @ inputs

    def activity(self, names: list[str], courses: np.ndarray) -> np.ndarray:
        """What the eyes add to these channels."""
        return self.patterns[[self.ch_names.index(name) for name in names]] @ courses


def _samples_to_fit(trials: np.ndarray) -> np.ndarray:
    """Centred, ``(n_channels, n_samples)``. Rejection comes later, so a wild trial must not rule the fit."""
    ranges = np.ptp(trials, axis=2)
    is_wild = (ranges > _WILD * np.quantile(ranges, 0.9, axis=0)).any(axis=1)
    is_wild = binary_dilation(is_wild)  # the filter rings into its neighbours
    samples = np.hstack(list(trials if is_wild.all() else trials[~is_wild]))
    spread_evenly = np.linspace(0, samples.shape[1] - 1, min(samples.shape[1], _MOST_SAMPLES)).astype(int)
    samples = samples[:, spread_evenly].astype(float)
    return samples - samples.mean(axis=1, keepdims=True)


def _principal_axes(samples: np.ndarray) -> np.ndarray:
    """Rows that give uncorrelated signals of unit variance, the strongest first. Empty directions are left out."""
    variances, axes = np.linalg.eigh(samples @ samples.T / samples.shape[1])
    is_filled = variances > 1e-8 * variances.max()
    return (axes[:, is_filled] / np.sqrt(variances[is_filled])).T[::-1]


def _independent_components(samples: np.ndarray, ch_types: np.ndarray) -> np.ndarray:
    """The unmixing matrix of components with unit variance.

    They may correlate, as in Infomax. Eye and brain activity do when both follow the class, and forcing them apart
    would put some of each into the other.
    """
    from picard import picard

    scales = np.array([samples[ch_types == kind].std() for kind in ch_types])
    whitener = _principal_axes(samples / scales[:, None])[:_MOST_COMPONENTS] / scales
    with warnings.catch_warnings():
        # Gaussian components never settle, but the eyes' do so early.
        warnings.filterwarnings("ignore", "Picard did not converge")
        _, weights, _ = picard(whitener @ samples, ortho=False, whiten=False, max_iter=100, tol=1e-3, random_state=0)
    return (weights / np.linalg.norm(weights, axis=1, keepdims=True)) @ whitener


def _follow_the_eyes(components: np.ndarray, eye_samples: np.ndarray) -> np.ndarray:
    """Whether each follows one of the eye channels' two main signals, as blinks and sideways gaze do."""
    main_signals = _principal_axes(eye_samples)[:2] @ eye_samples
    correlations = components @ main_signals.T / components.shape[1]
    return np.abs(correlations).max(axis=1) >= _LEAST_CORRELATION


def _peak_at_the_eyes(patterns: np.ndarray, is_eye: np.ndarray, is_eeg: np.ndarray) -> np.ndarray:
    """Eye channels share their reference with the EEG, and so follow widespread brain activity too."""
    sizes = np.abs(patterns)
    elsewhere = sizes[is_eeg & ~is_eye]
    typical = np.median(elsewhere, axis=0) if len(elsewhere) else 0
    return sizes[is_eye].max(axis=0) >= _LEAST_PEAK_AT_THE_EYES * typical


def fit_eye_filter(
    trials: np.ndarray, channels: dict[str, str], method: str, *, eye_channels: list[str], decomposed: list[str]
) -> EyeFilter:
    """``trials`` are as recorded, in the fitted band, and hold ``channels``, which maps names to types.

    For `regress`, the courses span the eye channels. For `ica`, they are components of the channels ``decomposed``.
    """
    names = list(channels)
    ch_types = np.array(list(channels.values()))
    samples = _samples_to_fit(trials)
    is_eye = np.isin(names, eye_channels)
    is_input = is_eye if method == "regress" else np.isin(names, decomposed)
    if method == "regress":
        weights = _principal_axes(samples[is_input])
    else:
        weights = _independent_components(samples[is_input], ch_types[is_input])
    courses = weights @ samples[is_input]
    patterns = np.linalg.solve(courses @ courses.T, courses @ samples.T).T
    is_removed = np.ones(len(courses), bool)
    if method == "ica":
        is_removed = _follow_the_eyes(courses, samples[is_eye]) & _peak_at_the_eyes(patterns, is_eye, ch_types == "eeg")
    unmixing = np.zeros((is_removed.sum(), len(names)))
    unmixing[:, is_input] = weights[is_removed]
    patterns = patterns[:, is_removed]
    left = samples - patterns @ courses[is_removed]
    lost = samples.var(axis=1) - left.var(axis=1)
    return EyeFilter(names, unmixing, patterns, shares=lost / np.maximum(samples.var(axis=1), 1e-300))
