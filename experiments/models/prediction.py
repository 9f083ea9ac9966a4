"""Applying an exported model to a new recording, through the same reading and preprocessing."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError, listing
from ...data.memory import require_memory
from ...decoders.equal_classes import EqualClasses
from ...features import Aligned
from .new_recordings import Overrides, new_person
from .stored import Model, load_model


def _classified(model: Model, person: Person) -> pd.DataFrame:
    n_trials = len(person.planned)
    n_bytes = 24 * n_trials * len(model.layout.ch_names) * model.layout.n_times
    require_memory(n_bytes, f"{n_trials:,} windows", "Raise `--step`.")
    # With no folder for a cache, the recordings would be read and filtered anew for each question about them.
    with TemporaryDirectory() as scratch:
        cache = Cache(Path(scratch))
        table = person.trials(cache).rename(columns={"label": "marker"})
        signals = person.signals(cache)
    kept = table.index[table["dropped"] == ""]
    if not len(kept):
        raise InputError(
            f"Every trial was dropped: {listing(table['dropped'].unique())}. Check the recording and its units."
        )
    files = table.loc[kept, "part"].to_numpy()
    sessions = files if model.files_are_sessions else np.zeros_like(files)
    signals = replace(signals, run_of_trial=files, session_of_trial=sessions)
    with threadpool_limits(1):
        predicted, scores = model.classify(signals)
    score_columns = [f"score_{label}" for label in model.classes]
    table = table.join(pd.DataFrame(scores, kept, score_columns).assign(predicted=predicted))
    return table[["recording", "trial", "start", "marker", "predicted", *score_columns, "dropped"]]


def _pooled(segments: pd.DataFrame) -> pd.DataFrame:
    """One row for the person, with their segments' mean scores."""
    kept = segments[segments["dropped"] == ""]
    scores = kept.filter(regex="^score_").mean()
    recordings = listing(kept["recording"].unique())
    return kept.head(1).assign(recording=recordings, **scores, n_segments=len(kept)).reset_index(drop=True)


def _notes_on(model: Model, table: pd.DataFrame) -> list[str]:
    notes = []
    if uses := model.feature.unlabelled_uses:
        notes.append(
            f"The recording's own unlabelled trials were used for {', '.join(uses)}, which assumes a mix of classes "
            "as in training."
        )
    if model.preprocess.eyes:
        notes.append(
            f"Eye activity was removed by `{model.preprocess.eyes}`, fitted on the recording's own unlabelled trials."
        )
    by_session = any(isinstance(layer, Aligned) and layer.by == "session" for layer in model.feature.layers())
    if by_session and table["recording"].nunique() > 1:
        taken = "Each file was" if model.files_are_sessions else "All files were"
        notes.append(f"{taken} taken for one session. If that is wrong, give one session's files at a time.")
    reasons = table.loc[table["dropped"] != "", "dropped"]
    if isinstance(model.decoder, EqualClasses):
        notes.append("The model classifies people, so the segments were pooled into one prediction.")
        if (n_files := table["recording"].nunique()) > 1:
            notes.append(f"All {n_files} files were taken for one person's. For several people, predict each apart.")
        notes += [f"{len(reasons)} segments were left out: {listing(reasons.unique())}."] if len(reasons) else []
    elif len(reasons):
        notes.append(f"{len(reasons)} trials could not be classified; the column `dropped` says why.")
    if model.simulated:
        notes.append("The model was trained on simulated data.")
    return notes + [f"In training: {text}" for text in model.warnings]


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
    recording : str, Path, mne.io.Raw, mne.Epochs, or a list of them
        One person's recordings. Where the model aligns, they are aligned together.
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
    if step is not None and not step >= 1 / model.layout.sfreq:
        raise InputError(f"`--step` is {step:g} s. Give at least one sample: {1 / model.layout.sfreq:.3g} s.")
    if step == math.inf:
        raise InputError("`--step` is infinite. Give the seconds between windows, such as 0.5.")
    if sfreq is not None and not 0 < sfreq < math.inf:
        raise InputError(f"`--sfreq` is {sfreq:g}. Give the sampling rate in Hz, such as 250.")
    is_several = isinstance(recording, Sequence) and not isinstance(recording, str)
    if is_several and not recording:
        raise InputError("There is no recording to classify. Give the files of one person.")
    overrides = Overrides(step=step, events=events, interpolate=interpolate, units=units, sfreq=sfreq)
    person, reading_notes = new_person(model, list(recording) if is_several else [recording], overrides)
    table = _classified(model, person)
    notes = reading_notes + _notes_on(model, table)
    if isinstance(model.decoder, EqualClasses):
        table = _pooled(table)
    if model.simulated or any(part.header.simulated for part in person.parts):
        table = table.assign(data="simulated")
    table.attrs["notes"] = notes
    return table
