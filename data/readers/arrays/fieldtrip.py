"""FieldTrip's raw structure. MNE's reader needs the original recording's info, and loses `trialinfo` of one column."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...errors import InputError
from ..common import CommonRecording, marker_text
from ..metadata import as_metadata
from .signals import from_trials


def is_fieldtrip(value: Any) -> bool:
    return isinstance(value, dict) and {"trial", "time", "label"} <= set(value)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def from_fieldtrip(structure: Mapping[str, Any], path: Path) -> CommonRecording:
    names = [marker_text(name) for name in np.ravel(structure["label"])]
    times = [np.ravel(each) for each in _as_list(structure["time"])]
    sfreq = float(structure.get("fsample") or 1 / np.diff(times[0]).mean())
    if any(len(each) != len(times[0]) or abs(each[0] - times[0][0]) > 0.5 / sfreq for each in times):
        raise InputError(f"{path}: the trials differ in length or start. Cut them alike in FieldTrip.")
    trials = np.stack([np.reshape(trial, (len(names), -1)) for trial in _as_list(structure["trial"])]).astype(float)
    info = mne.create_info(names, sfreq, "eeg")
    if len(trials) == 1:
        return CommonRecording(mne.io.RawArray(trials[0], info))
    columns = []
    if np.size(structure.get("trialinfo", [])):
        columns = list(np.reshape(structure["trialinfo"], (len(trials), -1)).T)
    tmin = float(times[0][0])
    recording = from_trials(trials, next(map(list, columns), None), info, tmin)
    recording.metadata = as_metadata({f"trialinfo_{number}": column for number, column in enumerate(columns, 1)})
    if np.shape(structure.get("sampleinfo", [])) == (len(trials), 2):
        first_samples, last_samples = np.array(structure["sampleinfo"], float).T
        # Resampling may have left these at the original rate.
        own_rate = sfreq * (last_samples[0] - first_samples[0] + 1) / trials.shape[2]
        recording.trial_onsets = ((first_samples - 1) / own_rate - tmin).tolist()
    return recording
