"""Confound controls: the best pipeline again, on signals that should not carry what it predicts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.channels import canonical_name
from ...data.cohort.eyes import EYE_ELECTRODES, NEAR_AN_EYE_ELECTRODE, gaps_to_eye_electrodes, witnesses
from ...data.cohort.person import Person
from ...data.errors import InputError, listing
from ...features import Feature
from ..config.pairing import Pipeline, adapted
from ..config.sections import CONTROLS, COVARIATE_CONTROLS
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate
from ..evaluation.plan import Plan
from ..evaluation.preparation import failure_text, read_people
from ..folds import people_in
from ..statistics.verdict import NO_TEST, Verdict
from ..tasks.base import Task
from .covariates import covariate_controls
from .eye_removal import has_stand_ins
from .groups import grouping_fields, judge_group_alone, noun_of
from .order import judge_run_order, judge_trial_order
from .time_on_task import judge_time_on_task

_BEFORE_REMOVAL = "eye_channels_before_removal"
_ALONE = "_alone"  # follows the field that groups the people, as in `site_alone`
_EYES_AS_RECORDED = (_BEFORE_REMOVAL, "eog")
_BEFORE_CUE_SECONDS = (0.2, 0.5, 2.0)  # the least that is worth trying, the least that is asked for, the most
_FINDINGS = {
    "eye_channels": "The channels nearest the eyes alone score {score}, so eye movements may explain the result",
    "eog": "The EOG alone scores {score}, so eye movements may explain the result",
    "emg": "The EMG alone scores {score}, so muscle activity may explain the result",
    "before_cue": "The time before the cue scores {score}, so the {target} is known before the task starts",
    "time_on_task": "The time on task alone scores {score}, so drift or fatigue may explain the result",
    "run_order": (
        "The recording that a trial comes from predicts its {target} at {score}, so any drift between recordings may "
        "explain the result"
    ),
    "trial_order": (
        "A trial's place in the sequence predicts its {target} at {score}, so drift or expectation may explain the "
        "result"
    ),
}
_EYE_REMEDY = "`preprocess.eyes: regress` or `ica` removes eye activity, and the control then checks what is left."
_UNCHECKED_REMOVAL = (
    "The eyes carried the {target} before their activity was removed, scoring {score}, and whether any is left could "
    "not be checked"
)
_FINDINGS_AFTER_REMOVAL = _FINDINGS | {
    "eye_channels": (
        "After eye activity was removed, the channels nearest the eyes still score {score}, so what is left of it, or "
        "frontal brain activity, may explain the result"
    ),
    **dict.fromkeys(_EYES_AS_RECORDED, _UNCHECKED_REMOVAL),
}


def control_columns(task: Task) -> list[str]:
    return ["control", "features", "decoder", task.metric.name, "ci_low", "ci_high", "chance", "flagged", "note"]


@dataclass(frozen=True)
class _Variant:
    people: list[Person]
    feature: Feature
    note: str


def _derives_from_an_eye_site(name: str) -> bool:
    """Tell whether a channel is a derivation from a site near the eyes, such as Fp1-F3."""
    return any(canonical_name(site) in EYE_ELECTRODES for site in name.split("-"))


def _eye_channels(person: Person) -> dict[str, str]:
    """The standard seven, from whatever the recordings hold; else derivations from them, or the nearest sensors."""
    shared = person.shared_channels()
    layout = person.layout
    if named := {name: "eeg" for name in EYE_ELECTRODES if shared.get(name) == "eeg"}:
        return named
    if derived := {name: kind for name, kind in shared.items() if kind == "eeg" and _derives_from_an_eye_site(name)}:
        return derived
    positions = person.empty_signals.placements[0].head_positions(layout)
    gaps = gaps_to_eye_electrodes(positions).min(axis=1)
    channels = zip(layout.ch_names, layout.ch_types, gaps, strict=True)
    return {name: kind for name, kind, gap in channels if gap < NEAR_AN_EYE_ELECTRODE.get(kind, 0)}


def _near_the_eyes_after_removal(person: Person) -> dict[str, str]:
    """ICA leaves the stand-ins what it did not take for the eyes, so they are looked at too, but never alone."""
    found = witnesses(person)
    if found and person.preprocess.eyes == "ica" and has_stand_ins(person):
        return dict.fromkeys(person.eye_channels, "eeg") | found
    return found


def _control_channels(control: str, person: Person) -> dict[str, str]:
    if control == "eye_channels" and person.preprocess.eyes:
        return _near_the_eyes_after_removal(person)
    if control == _BEFORE_REMOVAL and has_stand_ins(person):
        return dict.fromkeys(person.eye_channels, "eeg")
    if control in ("eye_channels", _BEFORE_REMOVAL):
        return _eye_channels(person)
    return {name: kind for name, kind in person.shared_channels().items() if kind == control}


def _with_shared_channels(control: str, people: list[Person]) -> dict[Person, dict[str, str]]:
    """Give the people who have channels for a control those that all of them have."""
    found = {person: channels for person in people if (channels := _control_channels(control, person))}
    first = next(iter(found.values()), {})
    shared = {name: kind for name, kind in first.items() if all(name in own for own in found.values())}
    return dict.fromkeys(found, shared) if shared else {}


def _on_channels(control: str, plan: Plan, feature: Feature, cache: Cache) -> _Variant:
    eyes_removed = control == "eye_channels" and bool(plan.experiment.settings.preprocess.eyes)
    found = {}
    for people in plan.scheme.sharing_a_model(plan.cohort.people):
        found |= _with_shared_channels(control, people)
    if not found:
        if eyes_removed:
            raise InputError("beside those that the removal went by, no channels lie near the eyes on both sides")
        if control in ("eye_channels", _BEFORE_REMOVAL):
            raise InputError("no channel is known to lie near the eyes")
        raise InputError(f"the recordings have no {control.upper()} channel")
    people = [person.on_channels(channels, cache, eyes_removed) for person, channels in found.items()]
    # As recorded: a reference near the eyes would remove a blink, and any other could bring a true effect in.
    people = [person.unreferenced() for person in people if person.parts]
    note = listing(people[0].layout.ch_names, 14)
    return _Variant(people, feature.on_sensors(), f"{note}, after eye activity was removed" if eyes_removed else note)


def before_cue_seconds(plan: Plan) -> float:
    """How long a span before each cue can be read. Raises ``InputError`` with the reason if none can."""
    table = pd.concat([fold_set.table for fold_set in plan.fold_sets])
    layout = plan.empty_signals.layout
    if not table["cued"].all():
        raise InputError("not every trial has a cue")
    least, asked, most = _BEFORE_CUE_SECONDS
    # Stay clear of the trial before, where the design leaves room.
    free = table.groupby(["subject", "part"])["start"].diff().median() - layout.duration - layout.tmin
    seconds = min(layout.duration, most, max(asked, 0 if np.isnan(free) else free))
    stored = [
        -part.header.tmin for person in plan.cohort.people for part in person.parts if part.header.tmin is not None
    ]
    seconds = min([seconds, *stored])
    if seconds < min(least, layout.duration):
        raise InputError(f"the stored trials hold under {least:g} s before the cue")
    return seconds


def _before_cue(plan: Plan, feature: Feature, cache: Cache) -> _Variant:
    seconds = before_cue_seconds(plan)
    people = [person.before_the_cue(int(seconds * person.layout.sfreq), cache) for person in plan.cohort.people]
    return _Variant(people, feature.during(None), f"the {seconds:.2g} s before the cue, filtered apart from the trial")


def _decoded(control: str, plan: Plan, best: Pipeline, context: Context) -> tuple[Verdict, str]:
    cache = context.cache
    task = plan.task
    if control == "before_cue":
        variant = _before_cue(plan, best.feature, cache)
    else:
        variant = _on_channels(control, plan, best.feature, cache)
    read_people(variant.people, context, f"Control {control}: Reading")
    fold_sets, _ = plan.scheme.fold_sets(variant.people, task, cache)
    decoder = adapted(plan.experiment.decoders[best.decoder], variant.feature, fold_sets[0].empty_signals.layout.sfreq)
    pipeline = replace(best, feature=variant.feature, model=task.decoder_for(decoder, plan.evaluation.seed))
    held_out = evaluate(task, [pipeline], fold_sets, context, f"Control {control}: ")
    if held_out.failures:
        raise InputError(held_out.failures[best.names])
    (verdict,) = task.verdicts([held_out.predictions], fold_sets)
    return verdict, variant.note


def _judged(control: str, plan: Plan, best: Pipeline, context: Context) -> tuple[Verdict, str]:
    """Run a control, and test it as the task tests a pipeline. Also returns what it used."""
    plan.task.require(control)
    if control.endswith(_ALONE):
        return judge_group_alone(control.removesuffix(_ALONE), plan, best)
    if control == "group":
        raise InputError("it needs several `datasets`, or `evaluation.group`")
    if control == "time_on_task":
        return judge_time_on_task(plan)
    if control not in ("run_order", "trial_order"):
        return _decoded(control, plan, best, context)
    scored = people_in(plan.fold_sets)
    trials = pd.concat([person.trials(context.cache) for person in scored]).query("dropped == ''")
    tested = pd.concat([fold_set.table.query("tests") for fold_set in plan.fold_sets])
    trials = plan.task.with_targets(trials[trials["recording"].isin(tested["recording"])])
    if control == "run_order":
        return judge_run_order(trials)
    return judge_trial_order(trials)


def _wanted(plan: Plan) -> list[str]:
    named = plan.task.controls(list(dict.fromkeys(plan.evaluation.controls)))
    of_groups = [field + _ALONE for field in grouping_fields(plan)]
    if of_groups and ("group" in named or set(CONTROLS) <= set(plan.evaluation.controls)):
        named = [*(control for control in named if control != "group"), *of_groups]
    if plan.experiment.settings.preprocess.eyes and "eye_channels" in named:
        return list(dict.fromkeys(["eye_channels", _BEFORE_REMOVAL, *named]))
    return named


def _caution(control: str, score: str, plan: Plan) -> str:
    if control.endswith(_ALONE):
        noun = noun_of(control.removesuffix(_ALONE))
        return (
            f"The {noun} alone predicts the {plan.task.wording.target} at {score}, so a decoder may learn the {noun} "
            f"in its place (control: {control})."
        )
    eyes_removed = bool(plan.experiment.settings.preprocess.eyes)
    finding = (_FINDINGS_AFTER_REMOVAL if eyes_removed else _FINDINGS)[control].format(
        score=score, target=plan.task.wording.target
    )
    caution = f"{finding} (control: {control})."
    return f"{caution} {_EYE_REMEDY}" if control in ("eye_channels", "eog") and not eyes_removed else caution


def _row(control: str, plan: Plan, best: Pipeline, summary: pd.Series, context: Context) -> dict[str, Any]:
    chance = summary["chance"]
    row = {"control": control, "features": best.features, "decoder": best.decoder, "chance": chance, "flagged": False}
    try:
        verdict, note = _judged(control, plan, best, context)
    except Exception as error:
        return row | {"note": f"Not run: {failure_text(error).rstrip('.')}."}
    if verdict.test == NO_TEST:
        note += ". Not tested, as no valid test exists for this design"
    elif verdict.n_clear_people and not verdict.above_chance:
        note += f". Above chance in {verdict.n_clear_people} of the people"
    # People need not agree: a few who blink still raise the score.
    beats_chance = verdict.above_chance or verdict.n_clear_people > 0
    keeps_half = verdict.score - verdict.chance >= (summary[plan.task.metric.name] - chance) / 2
    low, high = verdict.interval
    row |= {plan.task.metric.name: verdict.score, "ci_low": low, "ci_high": high, "chance": verdict.chance}
    return row | {"note": note, "beats_chance": beats_chance, "flagged": beats_chance and keeps_half}


def _judge_removal(rows: dict[str, dict[str, Any]]) -> None:
    """Flag what is left of the eyes after their removal, in place of the eyes as recorded.

    Any score above chance counts: the channels that show the eyes best are gone, so half of the lead would ask too
    much. The eyes as recorded stay flagged only if that control could not run.
    """
    left = rows["eye_channels"]
    if "beats_chance" not in left:
        return
    recorded = [rows[control] for control in _EYES_AS_RECORDED if "beats_chance" in rows.get(control, {})]
    never_carried_the_target = bool(recorded) and not any(row["beats_chance"] for row in recorded)
    left["flagged"] = left["beats_chance"] and not never_carried_the_target
    if left["beats_chance"] and never_carried_the_target:
        left["note"] += ". Not flagged: the eyes as recorded are at chance, so this is brain activity"
    for row in recorded:
        row["flagged"] = False
        row["note"] += ", as recorded. Not flagged: eye_channels has what is left"


def run_controls(plan: Plan, best: Pipeline, summary: pd.Series, context: Context) -> tuple[pd.DataFrame, list[str]]:
    """Run the controls, and word a caution for each that beats chance and keeps half of the best pipeline's lead."""
    chance = summary["chance"]
    metric = plan.task.metric.name
    columns = control_columns(plan.task)
    wanted = _wanted(plan)
    of_people = [control for control in wanted if control in COVARIATE_CONTROLS and plan.task.allows(control)]
    by_name = {control: _row(control, plan, best, summary, context) for control in wanted if control not in of_people}
    if _BEFORE_REMOVAL in by_name:
        _judge_removal(by_name)
    rows = [{name: row[name] for name in columns if name in row} for row in by_name.values()]
    beside = f"(best pipeline {summary[metric]:.2f})"
    warnings = [_caution(row["control"], f"{row[metric]:.2f} {beside}", plan) for row in rows if row["flagged"]]
    table = pd.DataFrame(rows, columns=columns)
    if not of_people:
        return table, warnings
    covariates, differences = covariate_controls(of_people, plan, context.cache)
    covariates = covariates.assign(features=best.features, decoder=best.decoder, chance=chance)
    table = pd.DataFrame(rows + covariates.to_dict("records"))
    return table.reindex(columns=list(dict.fromkeys([*columns, *table.columns]))), warnings + differences
