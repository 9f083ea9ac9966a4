"""Mixing channels: interpolation, reference, surface Laplacian and heartbeat removal."""

from typing import Any

import mne
import numpy as np

from ..electrodes import HEAD_RADII, fitted_sphere
from ..errors import InputError, listing
from ..signals import Layout, Sensors
from .ica_density import SinglePrecisionTanh

_TYPICAL_HEAD = np.array([0.0, 0.015, 0.04, 0.095])
_MOST_COMPONENTS = 20
_ENOUGH_SAMPLES = 25 * _MOST_COMPONENTS**2  # 25 for each entry of the unmixing matrix


def _sphere(positions: np.ndarray) -> np.ndarray:
    return np.r_[fitted_sphere(positions)]


def _placed_eeg(sensors: Sensors, layout: Layout, key: str) -> tuple[np.ndarray, Any, np.ndarray]:
    """Rows of the EEG, a recording in which each sample is one of those channels alone, and the head's sphere."""
    rows = np.flatnonzero(np.array(layout.ch_types) == "eeg")
    positions = sensors.head_positions(layout)[rows]
    if len(rows) < 4:
        raise InputError(f"`{key}` needs at least four EEG channels, and there are {len(rows)}. Remove the key.")
    if unplaced := [layout.ch_names[row] for row in rows[np.isnan(positions[:, 0])]]:
        raise InputError(
            f"`{key}` needs electrode positions, which are unknown for {listing(unplaced)}. Give `data.montage`, "
            "standard names with `data.rename`, or list them in `preprocess.drop_channels`."
        )
    # Splines on a sphere need no fit to the head, as long as the recorded positions are in metres.
    if HEAD_RADII[0] < _sphere(sensors.loc[rows, :3])[3] < HEAD_RADII[1]:
        sensors = sensors.as_recorded()
    sphere = _sphere(sensors.head_positions(layout)[rows])
    unit_impulses = mne.io.RawArray(np.eye(len(rows)), mne.pick_info(sensors.info(layout), rows))
    return rows, unit_impulses, sphere if HEAD_RADII[0] < sphere[3] < HEAD_RADII[1] else _TYPICAL_HEAD


def _embed(mixing: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    matrix = np.eye(size)
    matrix[np.ix_(rows, rows)] = mixing
    return matrix


def laplacian_matrix(sensors: Sensors, layout: Layout) -> np.ndarray:
    """MNE's spherical-spline current source density as a matrix, so that a lead field can get it too."""
    with mne.use_log_level("error"):
        rows, impulses, sphere = _placed_eeg(sensors, layout, "preprocess.laplacian")
        mixing = mne.preprocessing.compute_current_source_density(impulses, sphere=tuple(sphere)).get_data()
    return _embed(mixing, rows, len(layout.ch_names))


def interpolation_matrix(sensors: Sensors, layout: Layout, missing: list[str]) -> np.ndarray:
    with mne.use_log_level("error"):
        rows, impulses, sphere = _placed_eeg(sensors, layout, "preprocess.missing_channels: interpolate")
        impulses.info["bads"] = missing
        mixing = impulses.interpolate_bads(origin=sphere[:3]).get_data()
    return _embed(mixing, rows, len(layout.ch_names))


def rereference(trials: np.ndarray, ch_types: tuple[str, ...], reference: np.ndarray | None) -> None:
    """Subtract ``reference`` in place, or else each electrode type's own average."""
    for kind in ("eeg", "ecog", "seeg", "dbs"):
        if (rows := np.array(ch_types) == kind).any():
            trials[:, rows] -= trials[:, rows].mean(axis=1, keepdims=True) if reference is None else reference


def _leading_components(samples: np.ndarray, ch_types: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the time courses of the strongest principal components, and the matrix that mixes them into channels."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    covariance = centred @ centred.T / centred.shape[1]
    variances = np.diag(covariance)
    scales = np.sqrt([variances[ch_types == kind].mean() or 1.0 for kind in ch_types])
    strengths, axes = np.linalg.eigh(covariance / np.outer(scales, scales))
    filled = axes[:, strengths > 1e-8 * strengths[-1]]
    leading = filled[:, ::-1][:, :_MOST_COMPONENTS]
    return (leading.T / scales) @ centred, scales[:, None] * leading


def remove_heartbeat(trials: np.ndarray, ecg: np.ndarray | None, layout: Layout) -> tuple[np.ndarray, int]:
    """Project out independent components that follow the ECG, or a stand-in made from the magnetometers."""
    ch_types = np.array(layout.ch_types)
    if ecg is None and "mag" not in ch_types:
        raise InputError("`preprocess.cardiac_ica` needs an ECG channel or magnetometers. Remove the key.")
    if ecg is None:
        ecg = trials[:, ch_types == "mag"].mean(axis=1)
    # ICA would make this reduction itself, but would then filter and cut hundreds of channels to find the beats.
    courses, mixing = _leading_components(np.hstack(list(trials)), ch_types)
    with mne.use_log_level("error"):
        info = mne.create_info(len(courses) + 1, layout.sfreq, [*["eeg"] * len(courses), "ecg"])
        raw = mne.io.RawArray(np.vstack([courses, np.ravel(np.asarray(ecg))]), info)
        # Gaussian components never settle, but the heart's do so early.
        solver = {"tol": 1e-3, "fun": SinglePrecisionTanh(), "check_fun": False}
        ica = mne.preprocessing.ICA(len(courses), method="picard", random_state=0, fit_params=solver)
        ica.fit(raw, decim=max(1, raw.n_times // _ENOUGH_SAMPLES))
        # Phase locking to the beats; correlation with a stand-in would also catch brain components.
        found, _ = ica.find_bads_ecg(raw, method="ctps", threshold=0.25)
        if not found:
            return trials, 0
        heartbeat = courses - ica.apply(raw, exclude=found).get_data("eeg")
    return trials - mixing @ np.stack(np.split(heartbeat, len(trials), axis=1)), len(found)
