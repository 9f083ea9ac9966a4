"""Applying an exported model to a new recording, through the same reading and preprocessing."""

from pathlib import Path
from typing import Any

import pandas as pd

from .model import Model
from .stored import load_model


def predict(
    model: str | Path | Model,
    recording: Any,
    *,
    step: float | None = None,
    events: str | Path | None = None,
    interpolate: bool = False,
    units: str | None = None,
    sfreq: float | None = None,
) -> pd.DataFrame:
    """Classify a new person's trials with an exported model. They are read and preprocessed as in training.

    Parameters
    ----------
    model : str, Path or Model
        From ``load_model``, or anything that it takes.
    recording : str, Path, mne.io.Raw, mne.Epochs, ndarray, or a list of them
        One person's recordings. Where the model aligns and was not adapted, they are aligned together. An array holds
        one trial or several, on the model's channels and time axis, and is preprocessed as stored trials are.
    step : float, optional
        Classify a sliding window every so many seconds, and not the trials at the model's markers.
    events : str or Path, optional
        An events table, in place of the recording's own markers.
    interpolate : bool, default False
        Estimate missing EEG channels, up to a quarter of the model's, from their neighbours.
    units : {"V", "mV", "uV"}, optional
        What the recording's numbers really are.
    sfreq : float, optional
        The sampling rate in Hz of an array or table that states none.

    Returns
    -------
    DataFrame
        A row for each trial: `recording`, `trial`, `start` in seconds, `marker`, `predicted`, `score_CLASS` for each
        class, and in `dropped` the reason if it could not be classified. Notes are in ``attrs["notes"]``. A model of
        people who each have one class gives one row, with the mean scores of `n_segments`.

    Raises
    ------
    InputError
        If the recording lacks the model's channels or markers, is sampled too slowly for it, or has an amplitude a
        hundred times off that of its training.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import predict, run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(64, 2, 100))
    >>> y = np.tile(["left", "right"], 32)
    >>> X[y == "right", 0] *= 3
    >>> people = np.repeat(["a", "b", "c"], 20)
    >>> recordings = from_arrays(X[:60], y[:60], subjects=people, sfreq=100, ch_names=["C3", "C4"])
    >>> evaluation = {"controls": False, "explain": "none"}
    >>> experiment = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": evaluation}
    >>> results = run(experiment, recordings, export=True)
    >>> new = mne.EpochsArray(X[60:], mne.create_info(["C3", "C4"], 100, "eeg"), verbose=False)
    >>> predict(results.folder, new)["predicted"].tolist()
    ['left', 'right', 'left', 'right']
    """
    model = model if isinstance(model, Model) else load_model(model)
    return model.predict(recording, step=step, events=events, interpolate=interpolate, units=units, sfreq=sfreq)
