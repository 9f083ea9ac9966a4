"""Making a model for one person, from an exported model and their labelled trials."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...data.errors import InputError
from ...data.folders import full_path, require_writable
from ...data.settings import EventRule
from .export import write_model
from .marker_classes import classes_of_markers
from .model import Model
from .new_recordings import ReadingOptions, new_person
from .stored import load_model


def calibrate(
    model: str | Path | Model,
    recording: Any,
    *,
    out: str | Path | None = None,
    classes: dict[str, str] | None = None,
    **options: Any,
) -> Model:
    """Make a model for one person, by learning from their labelled trials as `evaluation.calibration` does.

    Where the model aligns, it goes on aligning each new recording by itself, as in the evaluation.

    Parameters
    ----------
    model : str, Path or Model
        From ``load_model``, or anything that it takes. It is left as it is.
    recording : str, Path, mne.io.Raw, mne.Epochs, or a list of them
        One person's recordings, with trials of every class.
    out : str or Path, optional
        A new folder to save the model in.
    classes : dict of str to str, optional
        The class of each marker, where that is not as in training.
    **options
        `events`, `interpolate`, `units` and `sfreq`, as for ``predict``.

    Returns
    -------
    Model

    Raises
    ------
    InputError
        If a class has no trial; if the model is calibrated already, or lacks what calibration needs; and as
        ``predict``.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import calibrate, run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(80, 2, 100))
    >>> y = np.tile(["left", "right"], 40)
    >>> X[y == "right", 0] *= 3
    >>> recordings = from_arrays(X[:60], y[:60], np.repeat(["a", "b", "c"], 20), sfreq=100, ch_names=["C3", "C4"])
    >>> evaluation = {"controls": False, "explain": "none"}
    >>> experiment = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": evaluation}
    >>> results = run(experiment, recordings, export=True)
    >>> events = np.column_stack([100 * np.arange(20), np.zeros(20, int), np.tile([1, 2], 10)])
    >>> info = mne.create_info(["C3", "C4"], 100, "eeg")
    >>> own = mne.EpochsArray(X[60:], info, events, event_id={"left": 1, "right": 2}, verbose=False)
    >>> calibrate(results.folder, own).n_calibration_trials
    20
    """
    if out is not None:
        if full_path(out).exists():
            raise InputError(f"{out} exists already, and is left as it is. Name a new folder with `--out`.")
        require_writable(full_path(out).parent, "--out")
    if not isinstance(model, Model):
        model = load_model(model)
    model.require_calibrator()
    data = model.data
    if classes:
        data = data.model_copy(update={"events": [EventRule(map=classes)]})
    person, notes = new_person(replace(model, data=data), recording, ReadingOptions(**options))
    trials, signals = model.read(person)
    of_markers = classes_of_markers(model.data, model.classes, person, classes)
    labels = trials.loc[trials["dropped"] == "", "marker"].map(of_markers)
    calibrated = model.calibrated(signals, labels.to_numpy())
    calibrated.simulated |= any(part.header.simulated for part in person.parts)
    calibrated.warnings = [*model.warnings, *(f"(calibration) {note}" for note in notes)]
    if model.training:
        calibrated.training = model.training.including(person.parts)
    if out is not None:
        write_model(calibrated, signals, full_path(out))
    return calibrated
