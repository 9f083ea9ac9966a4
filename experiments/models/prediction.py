"""Applying an exported model to a new recording, through the same reading and preprocessing."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.errors import InputError, choices_hint, listing
from ...data.settings import DataSettings
from .model import Model
from .new_people import People, people_of
from .stored import load_model


def _reading_as(model: Model, dataset: str | None) -> tuple[Model, list[str]]:
    """Choose the data set of the training whose markers, window and units the recordings have."""
    datasets = model.training.datasets if model.training else {}
    if dataset is not None:
        if dataset not in datasets:
            raise InputError(f"`--dataset`: the model was trained on no '{dataset}'. {choices_hint(dataset, datasets)}")
        data = DataSettings.model_validate(datasets[dataset] | {"compensation": model.data.compensation})
        return replace(model, data=data), []
    names = list(datasets)
    if all(own == datasets[names[0]] for own in datasets.values()):
        return model, []
    return model, [
        f"Recordings are read and cut as those of {names[0]} were. `--dataset` chooses {listing(names[1:])}."
    ]


def _predicted(model: Model, people: People | list[Any], options: dict[str, Any]) -> pd.DataFrame:
    """Predict one person's recordings, or each person's in turn."""
    if isinstance(people, list):
        return model.predict(people, **options)
    if not people:
        raise InputError("There is no recording to classify. Give each person's files.")
    if len(people) > 1 and model.is_for_one_person:
        raise InputError("This model was adapted or calibrated to one person. Give only their recordings.")
    if len(people) > 1 and options["events"]:
        raise InputError("`--events` is one recording's table. Give one person at a time.")
    tables = {}
    for subject, recordings in people.items():
        try:
            tables[subject] = model.predict(recordings, **options)
        except InputError as error:
            raise InputError(f"Subject {subject}: {error}") from error
    notes = [note for own in tables.values() for note in own.attrs["notes"]]
    table = pd.concat(tables, names=["subject"]).reset_index("subject").reset_index(drop=True)
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def predict(
    model: str | Path | Model,
    recording: Any,
    *,
    step: float | None = None,
    events: str | Path | None = None,
    interpolate: bool = False,
    units: str | None = None,
    sfreq: float | None = None,
    people: str | None = None,
    dataset: str | None = None,
) -> pd.DataFrame:
    """Predict new people's trials with an exported model. They are read, cut and preprocessed as in training.

    Parameters
    ----------
    model : str, Path or Model
        From ``load_model``, or anything that it takes.
    recording : str, Path, mne.io.Raw, mne.Epochs, ndarray, a list of them, or a mapping from subjects to such
        Recordings, a folder of them, or a path with `{subject}` in it. Files belong to the people whom their names
        give, read as BIDS or as in training. Where the model aligns and was not adapted, a person's recordings are
        aligned together. An array holds one trial or several, on the model's channels and time axis, and is
        preprocessed as stored trials are.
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
    people : {"one", "files"}, optional
        Take all recordings for one person's, or each for another person's, whatever their names.
    dataset : str, optional
        For a model of several `datasets`, the one whose settings read and cut the recordings. By default the first.

    Returns
    -------
    DataFrame
        A row for each trial: `recording`, `trial`, `start` in seconds, `marker`, `predicted`, `score_CLASS` for each
        class, and in `dropped` the reason if it could not be classified. Notes are in ``attrs["notes"]``. A model of
        people who each have one class gives one row, with the mean scores of `n_segments`. For several people, the
        first column is `subject`.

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
    model, notes = _reading_as(model, dataset)
    options = {"step": step, "events": events, "interpolate": interpolate, "units": units, "sfreq": sfreq}
    found, people_notes = people_of(model, recording, people)
    try:
        table = _predicted(model, found, options)
    except InputError as error:
        raise InputError(" ".join([str(error), *notes])) from error
    table.attrs["notes"] = notes + people_notes + table.attrs["notes"]
    return table
