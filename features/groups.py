"""Whose each trial is, when a feature is used as a scikit-learn transformer."""

import inspect
import warnings
from dataclasses import replace
from typing import Any

import mne
import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.signals import Signals

_PERSON_COLUMNS = ("subject", "subject_id", "participant", "participant_id")


class MissingGroupsWarning(UserWarning):
    """Trials that may be of several people are being aligned as one person's."""


def metadata_of(X: Any) -> pd.DataFrame:
    """Return the metadata of ``mne.Epochs``, or of a list of them, with column names in lower case; else nothing."""
    pieces = [X]
    if isinstance(X, list | tuple):
        pieces = list(X)
    if not pieces or not all(isinstance(piece, mne.BaseEpochs) and piece.metadata is not None for piece in pieces):
        return pd.DataFrame()
    metadata = pd.concat([piece.metadata for piece in pieces], ignore_index=True)
    return pd.DataFrame({str(name).casefold(): column for name, column in metadata.items()})


def groups_of(given: Any, metadata: pd.DataFrame, n_trials: int) -> np.ndarray | None:
    """Return each trial's person: as `given`, or else from the metadata. None if neither tells."""
    if given is not None:
        if len(given) != n_trials:
            raise InputError(f"`groups` has {len(given)} entries for {n_trials} trials. Give each trial's person.")
        return np.asarray(given)
    for name in _PERSON_COLUMNS:
        if name not in metadata:
            continue
        if metadata[name].isna().any():
            raise InputError(f"The metadata's column '{name}' has empty cells. Fill them in, or pass `groups`.")
        return metadata[name].to_numpy()
    return None


def with_sessions_and_runs(signals: Signals, metadata: pd.DataFrame) -> Signals:
    """Give the signals the sessions and runs that the metadata name. Runs are counted within a session."""
    if "session" in metadata:
        signals = replace(signals, session_of_trial=metadata.groupby("session", dropna=False).ngroup().to_numpy())
    if "run" in metadata:
        columns = [name for name in ("session", "run") if name in metadata]
        signals = replace(signals, run_of_trial=metadata.groupby(columns, dropna=False).ngroup().to_numpy())
    return signals


def _is_inside_a_pipeline() -> bool:
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__") != "sklearn.pipeline":
        frame = frame.f_back
    return frame is not None


def warn_of_missing_groups(problem: str, remedy: str) -> None:
    """Warn inside a ``Pipeline``, which drops `groups` silently. A direct caller chooses the arguments."""
    if _is_inside_a_pipeline():
        message = f"{problem}, so it takes them all as one person's. If they are not, {remedy}."
        warnings.warn(message, MissingGroupsWarning, stacklevel=3)
