"""Controls for a target that belongs to a person: how well something other than the signal's pattern predicts it."""

from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ...features.covariance import on_one_scale
from ..evaluation.plan import Plan
from ..folds import FoldSet
from ..statistics.paired import holm
from ..statistics.person_facts import Link, PersonFact, facts_of_people
from ..statistics.verdict import LEVEL


def _seconds_used(fold_set: FoldSet) -> pd.Series:
    """Measure the signal that each person's samples hold, after cutting and rejection."""
    counts = fold_set.table.groupby("subject", sort=False).size()
    return counts * float(fold_set.empty_signals.layout.duration)


def _amplitude(person: Person, cache: Cache) -> float:
    return float(np.median(on_one_scale(person.signals(cache)).std(axis=2)))


def _facts(control: str, plan: Plan, cache: Cache) -> list[PersonFact]:
    fold_set = plan.fold_sets[0]
    if control == "recording_length":
        return [PersonFact(control, _seconds_used(fold_set), " s")]
    if control == "participants":
        return facts_of_people(plan.cohort.participants, plan.experiment.settings.data)
    amplitudes = pd.Series({each.subject: _amplitude(each, cache) for each in fold_set.people})
    return [PersonFact(control, amplitudes / amplitudes.median(), " times the cohort's")]


def _link(fact: PersonFact, plan: Plan) -> tuple[Link, str]:
    """Ask the task how a fact goes with the target. Also returns the note for the table."""
    table = plan.fold_sets[0].table
    subjects = list(table["subject"].unique())
    fact = fact.among(subjects)
    if fact.values.nunique() == 1:
        raise InputError("it is the same for everyone")
    if fact.is_own_word:
        raise InputError("nearly everyone has a word of their own")
    link = plan.task.link_to_target(fact, table)
    if len(fact.values) == len(subjects):
        return link, link.note
    return link, f"{link.note}; known for {len(fact.values)} of {len(subjects)} people"


def _caution(link: Link, row: Any) -> str:
    return (
        f"{link.claim} ({row['note']}; p = {row['p_difference']:.2g}). That alone has {link.alone}, so it may explain "
        f"part of the result (control: {row['control']})."
    )


def covariate_controls(controls: list[str], plan: Plan, cache: Cache) -> tuple[pd.DataFrame, list[str]]:
    """Give a row for each fact, and a caution for each that is linked to the target, with Holm's correction."""
    rows = []
    links = {}
    for number, fact in enumerate(each for control in controls for each in _facts(control, plan, cache)):
        try:
            links[number], note = _link(fact, plan)
        except InputError as error:
            rows.append({"control": fact.name, "p_difference": np.nan, "note": f"Not run: {error}."})
        else:
            rows.append({"control": fact.name, **links[number].scores, "p_difference": links[number].p, "note": note})
    if not rows:
        return pd.DataFrame(), []
    table = pd.DataFrame(rows)
    table["p_difference"] = holm(table["p_difference"])
    table["flagged"] = table["p_difference"] <= LEVEL
    return table, [_caution(link, table.loc[number]) for number, link in links.items() if table["flagged"][number]]
