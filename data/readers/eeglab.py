"""EEGLAB files, continuous or cut into trials."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..settings import DataSettings
from .arrays import marker_text
from .notes import note


def _locking_events(path: Path) -> list[str]:
    """Each trial's events at time 0. MNE joins all that fall in a trial, a neighbour's cue among them."""
    from pymatreader import read_mat

    tree = read_mat(path)
    trials, names = tree.get("EEG", tree)["epoch"], []
    for kinds, latencies in zip(trials["eventtype"], trials["eventlatency"], strict=True):
        distances = np.abs(np.ravel(latencies).astype(float))
        names.append(
            "/".join(dict.fromkeys(map(marker_text, np.ravel(np.array(kinds, object))[distances == distances.min()])))
        )
    return names


def read_eeglab(path: Path, settings: DataSettings) -> Any:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds trials
        epochs = mne.read_epochs_eeglab(path)
    if any("/" in name for name in epochs.event_id):
        names, codes = np.unique(_locking_events(path), return_inverse=True)
        epochs.events[:, 2], epochs.event_id = codes + 1, {str(name): code for code, name in enumerate(names, 1)}
        note("Some trials hold several events; the one at time 0 is their marker.")
    return epochs
