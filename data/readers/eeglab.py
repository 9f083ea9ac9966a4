"""EEGLAB files, continuous or cut into trials."""

from pathlib import Path

import mne
import numpy as np

from ..settings import DataSettings
from .common import CommonRecording, from_mne_object, marker_text

_NUMERIC_BOUNDARY = ("-99", "-99.0")


def _locking_events(path: Path) -> list[str]:
    """Each trial's events at time 0. MNE joins all that fall in a trial, a neighbour's cue among them."""
    from pymatreader import read_mat

    tree = read_mat(path)
    trials = tree.get("EEG", tree)["epoch"]
    names = []
    for kinds, latencies in zip(trials["eventtype"], trials["eventlatency"], strict=True):
        distances = np.abs(np.ravel(latencies).astype(float))
        nearest = np.ravel(np.array(kinds, object))[distances == distances.min()]
        names.append("/".join(dict.fromkeys(map(marker_text, nearest))))
    return names


def _read_trials(path: Path) -> CommonRecording:
    epochs = mne.read_epochs_eeglab(path)
    if not any("/" in name for name in epochs.event_id):
        return from_mne_object(epochs)
    names, codes = np.unique(_locking_events(path), return_inverse=True)
    epochs.events[:, 2] = codes + 1
    epochs.event_id = {str(name): code for code, name in enumerate(names, 1)}
    recording = from_mne_object(epochs)
    recording.notes.append("Some trials hold several events; the one at time 0 is their marker.")
    return recording


def read_eeglab(path: Path, settings: DataSettings) -> CommonRecording:
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds trials
        return _read_trials(path)
    recording = from_mne_object(raw)
    recording.take_for_joins(*_NUMERIC_BOUNDARY)
    return recording
