"""Replaying a recording through a causal model, as if it were being recorded."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.cohort.extraction import Part
from ...data.cohort.marker_matching import markers_among
from ...data.errors import InputError, choices_hint, listing
from ..models.marker_classes import classes_of_markers
from ..models.model import Model
from ..models.new_recordings import ReadingOptions, new_person
from ..models.stored import load_model
from ..results import Results
from .interface_measures import bits_per_trial, false_activations, seconds_per_trial, trial_outcomes, true_classes
from .planning import require_causal

_REST = "rest"


def _trials_of(part: Part, classes: dict[str, str], model: Model) -> list[dict[str, Any]]:
    """List each trial's `cue`, when its decision is `due`, and when its task comes to an `end`, in seconds."""
    header = part.header
    _, stop = model.data.window or model.layout.span
    trials = []
    for marker in markers_among(header, classes):
        cue = marker.sample / header.sfreq + header.lost_seconds_before(np.array([marker.sample]))[0]
        end = cue + max(stop, marker.duration / header.sfreq)
        due = cue + stop
        if model.data.segment and not model.data.window:
            due = end
        trials.append(
            {"recording": part.recording.name, "cue": cue, "due": due, "end": end, "true": classes[marker.text]}
        )
    return trials


def _commands(decisions: pd.DataFrame, threshold: float | None, rest: str) -> pd.Series:
    """The predicted class where its score reaches the threshold, and else rest."""
    is_given = decisions["dropped"] == ""
    if threshold is not None:
        is_given &= decisions.filter(regex="^score_").max(axis=1) >= threshold
    return decisions["predicted"].where(is_given, rest)


def _summary(decisions: pd.DataFrame, trials: pd.DataFrame, n_classes: int, step: float, rest: str) -> dict[str, float]:
    # A trial without a decision costs its time, and so counts as wrong.
    accuracy = float((trials["predicted"] == trials["true"]).groupby(trials["true"]).mean().mean())
    period = seconds_per_trial(trials)
    rest_minutes = step * ((decisions["true"] == rest) & (decisions["dropped"] == "")).sum() / 60
    n_false = false_activations(decisions, rest)
    bits = np.nan
    if trials["true"].nunique() == n_classes:
        bits = bits_per_trial(accuracy, n_classes)
    delays = trials.loc[trials["true"] != rest, "delay"]
    return {
        "n_trials": len(trials),
        "balanced_accuracy": accuracy,
        "commands_asked": len(delays),
        "commands_right": delays.count(),
        "median_delay": delays.median(),
        "rest_minutes": rest_minutes,
        "false_activations": n_false,
        "false_activations_per_minute": n_false / (rest_minutes or np.nan),
        "seconds_per_trial": period,
        "bits_per_trial": bits,
        "bits_per_minute": bits * 60 / period,
    }


def _finding(summary: dict[str, float], threshold: float | None) -> str:
    ungated = "" if threshold is None else " without the threshold"
    sentences = {
        "balanced_accuracy": "The balanced accuracy is {balanced_accuracy:.2f} in {n_trials} trials{ungated}.",
        "commands_right": "Of {commands_asked} trials that ask for a command, {commands_right} end with the right one.",
        "median_delay": "In those, it takes a median of {median_delay:.2f} s from the cue.",
        "false_activations_per_minute": (
            "There are {false_activations_per_minute:.1f} false activations a minute in {rest_minutes:.1f} minutes of "
            "rest."
        ),
        "bits_per_minute": (
            "With a trial every {seconds_per_trial:.1f} s, the information transfer rate is {bits_per_minute:.2f} bits "
            "a minute{ungated}."
        ),
    }
    known = [text for name, text in sentences.items() if np.isfinite(summary[name])]
    return " ".join(known).format(ungated=ungated, **summary)


def _notes(
    model: Model, decisions: pd.DataFrame, trials: pd.DataFrame, threshold: float | None, rest: str
) -> list[str]:
    notes = []
    if threshold is None and rest not in model.classes:
        notes.append(
            "The model has no class for rest, so it always gives a command, and only changes of command count as false "
            "activations. `--threshold` lets it stay silent."
        )
    if (decisions["command"] == rest).all():
        notes.append("No decision became a command. If `--threshold` is given, lower it.")
    if n_undecided := trials["predicted"].isna().sum():
        notes.append(f"{n_undecided} trials had no decision when it was due, and count as wrong.")
    if absent := set(model.classes) - set(trials["true"]):
        notes.append(f"There is no trial of {listing(sorted(absent))}, and so no information transfer rate.")
    return notes


def replay(
    model: str | Path | Model,
    recording: Any,
    *,
    step: float = 0.25,
    threshold: float | None = None,
    rest: str | None = None,
    classes: dict[str, str] | None = None,
    **options: Any,
) -> Results:
    """Slide a causal model over a recording, and judge its decisions as the user of an interface would.

    The decisions are those that ``model.stream(step)`` would give. The markers are used only to judge them.

    Parameters
    ----------
    model : str, Path or Model
        One that was exported with `evaluation.causal: true`.
    recording : str, Path, mne.io.Raw, or a list of them
        One person's continuous recordings, in the order in which they were made.
    step : float, default 0.25
        Seconds between decisions.
    threshold : float, optional
        The score that a predicted class needs to become a command.
    rest : str, optional
        The model's class that means no command. By default `rest`, if it has one.
    classes : dict of str to str, optional
        The class of each marker, where that is not as in training.
    **options
        `events`, `interpolate`, `units` and `sfreq`, as for ``predict``.

    Returns
    -------
    Results
        With `decisions` (each window's `time`, `true` class, `predicted` class, scores and `command`), `trials` (each
        trial's decision and `delay`) and a `summary` of one row.

    Raises
    ------
    InputError
        If the model is not causal, the recording holds stored trials, or no marker names a class; and as ``predict``.

    Examples
    --------
    >>> from neurofold.data import Design, Effect, simulate
    >>> from neurofold.experiments import replay, run
    >>> effects = (Effect("left", -0.7, place="precentral-rh"), Effect("right", -0.7, place="precentral-lh"))
    >>> path = simulate(Design(effects, n_subjects=3, n_runs=1, n_trials=8), "recordings")
    >>> experiment = {
    ...     "data": {"path": path, "events": ["left", "right"], "window": [0, 2], "exclude": {"subject": [3]}},
    ...     "features": ["log_variance"],
    ...     "decoders": ["lda"],
    ...     "evaluation": {"causal": True, "controls": False, "explain": "none"},
    ... }
    >>> model = run(experiment, export=True).folder
    >>> len(replay(model, "recordings/sim03_day1_run1_raw.fif", step=1).trials)
    16
    """
    if not isinstance(model, Model):
        model = load_model(model)
    require_causal(model.feature)
    if not model.classes:
        raise InputError("A replay judges classes, and this model predicts a number. Use `neurofold predict --step`.")
    if rest is not None and rest not in model.classes:
        raise InputError(f"`--rest`: the model has no class '{rest}'. {choices_hint(rest, model.classes)}")
    rest = rest or next((name for name in model.classes if name.casefold() == _REST), _REST)
    person, _ = new_person(model, recording, ReadingOptions(step=step, **options))
    of_markers = classes_of_markers(model.data, model.classes, person, classes)
    trials = pd.DataFrame([trial for part in person.parts for trial in _trials_of(part, of_markers, model)])

    predicted = model.predict(recording, step=step, **options)
    decisions = predicted.drop(columns=["trial", "marker"])
    decisions.insert(2, "time", decisions["start"] + model.layout.duration)
    decisions.insert(3, "true", true_classes(decisions, trials, rest))
    decisions["command"] = _commands(decisions, threshold, rest)
    trials = trial_outcomes(decisions, trials, step)
    summary = _summary(decisions, trials, len(model.classes), step, rest)
    simulated = "data" in decisions
    finding = _finding(summary, threshold)
    if simulated:
        finding = f"Simulated data: {finding}"
    return Results(
        finding=finding,
        tables={"summary": pd.DataFrame([summary]), "trials": trials, "decisions": decisions},
        simulated=simulated,
        notes=_notes(model, decisions, trials, threshold, rest) + predicted.attrs["notes"],
    )
