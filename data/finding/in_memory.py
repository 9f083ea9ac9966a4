"""Recordings from Python objects."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..errors import InputError
from .recording import Recording


def labelled_epochs(trials: np.ndarray, labels: Sequence[str], info: Any, tmin: float) -> Any:
    names, codes = np.unique(labels, return_inverse=True)
    events = np.column_stack([np.arange(len(codes)), np.zeros(len(codes), int), codes + 1])
    event_id = {str(name): code for code, name in enumerate(names, 1)}
    return mne.EpochsArray(trials, info, events, tmin, event_id, verbose="error")


def from_mne(people: Mapping[Any, Any]) -> list[Recording]:
    """Recordings from MNE objects, for ``run``, ``sweep`` and ``study``.

    Parameters
    ----------
    people
        Each person's ``mne.Epochs`` or ``mne.io.Raw``, or a list of them, one for each run. They are not changed.

    Raises
    ------
    InputError
        If ``people`` is no mapping, or holds anything else.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from neurofold.data import from_mne
    >>> raw = mne.io.RawArray(np.zeros((2, 100)), mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    >>> [recording.name for recording in from_mne({"anna": [raw, raw]})]
    ['anna run 1', 'anna run 2']
    """
    if not isinstance(people, Mapping):
        raise InputError("from_mne needs to know whose each recording is. Give a dictionary, as in {'anna': epochs}.")
    recordings = []
    for subject, runs in people.items():
        for number, content in enumerate(runs if isinstance(runs, list | tuple) else [runs], 1):
            if not isinstance(content, mne.BaseEpochs | mne.io.BaseRaw):
                raise InputError(f"{subject}: expected mne.Epochs or mne.io.Raw, got {type(content).__name__}.")
            fields = {"subject": str(subject), "run": str(number)}
            recordings.append(Recording(f"{subject} run {number}", fields, origin="memory", content=content))
    return recordings


def from_arrays(
    X: Any,
    y: Any,
    subjects: Any,
    sfreq: float,
    *,
    ch_names: Sequence[str] | None = None,
    ch_types: str | Sequence[str] = "eeg",
    tmin: float = 0.0,
    sessions: Any = None,
    runs: Any = None,
    metadata: Any = None,
) -> list[Recording]:
    """Recordings from trials in an array, one for each person, session and run.

    Parameters
    ----------
    X
        ``(n_trials, n_channels, n_times)``, in volts or tesla.
    y, subjects, sessions, runs
        One value for each trial, read as text.
    sfreq
        Sampling rate in Hz.
    ch_names, ch_types
        Standard electrode names let source features, scalp maps and the eye control place the channels.
    tmin
        Time of the first sample, in seconds from the marker.
    metadata
        A data frame, or a dictionary of columns, with a row for each trial. It serves as ``Epochs.metadata`` does.

    Raises
    ------
    InputError
        If the shapes do not agree.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> X = np.zeros((4, 2, 100))
    >>> recordings = from_arrays(X, ["left", "right"] * 2, ["a", "a", "b", "b"], sfreq=100, ch_names=["C3", "C4"])
    >>> [(recording.subject, len(recording.content)) for recording in recordings]
    [('a', 2), ('b', 2)]
    """
    X = np.asarray(X)
    given = {"y": y, "subject": subjects, "session": sessions, "run": runs}
    columns = {name: np.asarray(values).astype(str) for name, values in given.items() if values is not None}
    if X.ndim != 3 or any(values.shape != X.shape[:1] for values in columns.values()):
        shapes = ", ".join(f"{name} {values.shape}" for name, values in columns.items())
        raise InputError(
            f"X must be (n_trials, n_channels, n_times), with one value a trial in the rest; got X {X.shape}, {shapes}."
        )
    names = [f"ch{index}" for index in range(X.shape[1])] if ch_names is None else list(ch_names)
    if len(names) != X.shape[1]:
        raise InputError(f"ch_names has {len(names)} names for the {X.shape[1]} channels of X.")
    info = mne.create_info(names, sfreq, ch_types if isinstance(ch_types, str) else list(ch_types))
    table = pd.DataFrame(columns)
    keys = [name for name in table if name != "y"]
    if metadata is not None:
        metadata = pd.DataFrame(metadata)
        if len(metadata) != len(X):
            raise InputError(f"metadata has {len(metadata)} rows for the {len(X)} trials of X.")
    recordings = []
    for values, rows in table.groupby(keys, sort=False):
        epochs = labelled_epochs(X[rows.index], list(rows["y"]), info, tmin)
        if metadata is not None:
            with mne.use_log_level("error"):
                epochs.metadata = metadata.iloc[rows.index].reset_index(drop=True)
        fields = dict(zip(keys, values, strict=True))
        recordings.append(Recording(" ".join(values), fields, origin="memory", content=epochs))
    return recordings
