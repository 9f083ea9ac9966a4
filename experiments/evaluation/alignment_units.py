"""Whether the design leaves anything to decode once trials are aligned."""

import pandas as pd

from ...data.cohort.person import run_names
from ...data.cohort.planning import Cohort
from ...data.errors import InputError, listing
from ...features import Feature


def _unit_names(trials: pd.DataFrame, unit: str) -> pd.Series:
    within = trials["session"] if unit == "session" else run_names(trials)
    return trials["subject"] + " " + within


def _check_unit(cohort: Cohort, unit: str) -> list[str]:
    trials = pd.concat([person.planned for person in cohort.people], ignore_index=True).query("dropped == ''")
    if unit == "session" and not trials["session"].any():
        raise InputError("`align: session` needs {session} or {day} in `data.path`. Add it, or use `align: subject`.")
    if unit == "run" and cohort.people[0].preprocess.average:
        raise InputError("`preprocess.average` pools the runs of a session. Use `align: session`.")
    n_classes = trials.groupby(_unit_names(trials, unit))["label"].nunique()
    lone = n_classes.index[n_classes == 1]
    if len(lone) > len(n_classes) / 2:
        raise InputError(
            f"`align: {unit}` would remove the class itself, since most {unit}s hold only one. Use `align: subject`."
        )
    return [f"Aligning by {unit} removes the class where a {unit} has only one: {listing(lone)}."] if len(lone) else []


def check_alignment(feature: Feature, cohort: Cohort) -> list[str]:
    """Returns notes on units that are aligned badly."""
    units = feature.alignment_units - {"subject"}
    return [note for unit in sorted(units) for note in _check_unit(cohort, unit)]
