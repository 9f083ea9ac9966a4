"""Recordings from Python objects."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..errors import InputError, choices_hint, listing
from .person_columns import names_people
from .recording import Recording


def labelled_epochs(trials: np.ndarray, labels: Sequence[str], info: Any, tmin: float) -> Any:
    names, codes = np.unique(labels, return_inverse=True)
    events = np.column_stack([np.arange(len(codes)), np.zeros(len(codes), int), codes + 1])
    event_id = {str(name): code for code, name in enumerate(names, 1)}
    return mne.EpochsArray(trials, info, events, tmin, event_id, verbose="error")


def _person_column(metadata: pd.DataFrame, subject: str | None) -> Any:
    if subject is not None:
        if subject not in metadata:
            raise InputError(f"The metadata have no column '{subject}'. {choices_hint(subject, metadata.columns)}")
        return subject
    headed = [name for name in metadata if names_people(name)]
    if not headed:
        raise InputError(
            "from_mne needs to know whose each trial is, and no column of the metadata is called `subject` or the like "
            f"(they have: {listing(metadata.columns)}). Name the column with `subject=`, or give a dictionary, as in "
            "{'anna': epochs}."
        )
    if len({tuple(pd.factorize(metadata[name])[0]) for name in headed}) > 1:
        raise InputError(f"The columns {listing(headed)} disagree on whose the trials are. Name one with `subject=`.")
    return headed[0]


def _fields_of_trials(epochs: Any, subject: str | None) -> pd.DataFrame:
    """Each trial's person, and its session and run where the metadata have them, as text."""
    metadata = epochs.metadata
    if metadata is None:
        metadata = pd.DataFrame()
    columns = {"subject": _person_column(metadata, subject)}
    columns |= {str(name).casefold(): name for name in metadata if str(name).casefold() in ("session", "run")}
    fields = {}
    for field, name in columns.items():
        # Whole numbers that were stored as floats lose their ".0".
        texts = metadata[name].convert_dtypes().astype("string").str.strip().fillna("")
        if n_empty := (texts == "").sum():
            raise InputError(f"The metadata's column '{name}' is empty for {n_empty} trials. Fill it in, or drop them.")
        fields[field] = texts.to_numpy(str)
    return pd.DataFrame(fields)


def _split_by_metadata(objects: Sequence[Any], subject: str | None) -> list[Recording]:
    recordings = []
    n_pieces: Counter[str] = Counter()
    for epochs in objects:
        if not isinstance(epochs, mne.BaseEpochs):
            raise InputError(
                "from_mne needs to know whose each recording is. Give a dictionary, as in {'anna': raw}, or "
                "mne.Epochs whose metadata have a column `subject`."
            )
        table = _fields_of_trials(epochs, subject)
        for values, rows in table.groupby(list(table), sort=False):
            name = " ".join(values)
            n_pieces[name] += 1
            fields = {"run": str(n_pieces[name]), **dict(zip(table, values, strict=True))}
            if n_pieces[name] > 1:
                name += f" ({n_pieces[name]})"
            with mne.use_log_level("error"):
                recordings.append(Recording(name, fields, origin="memory", content=epochs[rows.index.to_numpy()]))
    return recordings


def from_mne(people: Any, *, subject: str | None = None) -> list[Recording]:
    """Recordings from MNE objects, for ``run``, ``sweep`` and ``study``.

    Parameters
    ----------
    people
        ``mne.Epochs`` whose metadata name each trial's person, or a list of them. Columns called `session` and `run`
        are used too. Or a dictionary with each person's ``mne.Epochs`` or ``mne.io.Raw``, or a list of them, one for
        each run. They are not changed.
    subject
        The column of the metadata that names the people, if it is not called `subject`, `participant_id` or the like.

    Raises
    ------
    InputError
        If it cannot be told whose each trial is, or ``people`` holds anything else.

    Examples
    --------
    >>> import mne, numpy as np
    >>> from neurofold.data import from_mne
    >>> raw = mne.io.RawArray(np.zeros((2, 100)), mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    >>> [recording.name for recording in from_mne({"anna": [raw, raw]})]
    ['anna run 1', 'anna run 2']
    >>> import pandas as pd
    >>> metadata = pd.DataFrame({"subject": ["anna", "anna", "ben"]})
    >>> epochs = mne.EpochsArray(np.zeros((3, 2, 100)), raw.info, metadata=metadata, verbose="error")
    >>> [(recording.subject, len(recording.content)) for recording in from_mne(epochs)]
    [('anna', 2), ('ben', 1)]
    """
    if isinstance(people, list | tuple):
        return _split_by_metadata(people, subject)
    if not isinstance(people, Mapping):
        return _split_by_metadata([people], subject)
    if subject is not None:
        raise InputError("The dictionary's keys name the people. Leave out `subject=`, or give the Epochs alone.")
    recordings = []
    for person, runs in people.items():
        for number, content in enumerate(runs if isinstance(runs, list | tuple) else [runs], 1):
            if not isinstance(content, mne.BaseEpochs | mne.io.BaseRaw):
                raise InputError(f"{person}: expected mne.Epochs or mne.io.Raw, got {type(content).__name__}.")
            fields = {"subject": str(person), "run": str(number)}
            recordings.append(Recording(f"{person} run {number}", fields, origin="memory", content=content))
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
