"""Where the classes come from: the markers, a part of the path, a table of people, or the user."""

import math
import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....data.cohort.headers import Header
from ....data.cohort.marker_matching import resolve_markers
from ....data.cohort.metadata import column_values
from ....data.errors import listing, natural_order
from ....data.finding.recording import Recording
from ....data.settings import DataSettings
from ..layout.parts import DATED
from ..layout.words import role_of_values
from .class_files import ClassFiles
from .conditions import LONG_BLOCK_SECONDS, MOST_CLASSES, Conditions, find_conditions
from .groups import GroupColumns
from .metadata_columns import class_choices
from .paradigms import are_classes_of
from .starts import SEGMENT_SECONDS
from .trial_timing import TrialTiming, trial_timing

# A field of such a name counts repetitions, so it is offered as the class but never chosen.
_COUNTING_FIELDS = ("session", "day", "run", "time", "date", "id", "datatype")
_FIELDS_OF_ONE_TASK = ("subject", "session", "day", "time", "date", "id", "group", "datatype")


@dataclass(frozen=True)
class ClassChoice:
    """``keys`` go under `data`. Where the files do not tell, ``open_key`` is left for the user, with ``choices``."""

    keys: dict[str, Any]
    names: list[str]
    timing: TrialTiming | None
    marker_roles: dict[str, str]
    cautions: list[str] = field(default_factory=list)
    open_key: str = ""
    choices: list[str] = field(default_factory=list)


def field_values(recordings: list[Recording]) -> dict[str, list[str]]:
    """The fields that vary, other than the person."""
    values = defaultdict(set)
    for recording in recordings:
        for name, value in recording.fields.items():
            values[name].add(value)
    return {name: sorted(own, key=natural_order) for name, own in values.items() if len(own) > 1 and name != "subject"}


def _class_fields(recordings: list[Recording]) -> tuple[list[str], list[str]]:
    """The fields that could be the class: the likely ones, and all."""
    values = field_values(recordings)
    possible = [
        name
        for name, own in values.items()
        if len(own) <= MOST_CLASSES and name not in ("time", "id") and not any(map(DATED.search, own))
    ]
    plain = [name for name in possible if name.rstrip("0123456789") not in _COUNTING_FIELDS]
    named = [name for name in plain if role_of_values(values[name]) == "task"]
    return named or [name for name in plain if name == "task"] or plain, possible


def _pooling_cautions(recordings: list[Recording], classes: list[str], given: DataSettings) -> list[str]:
    """A code such as T1 can mean another thing in each run, and no file says so."""
    if role_of_values(classes) == "task":
        return []
    pooled = {
        name: own
        for name, own in field_values(recordings).items()
        if name.rstrip("0123456789") not in _FIELDS_OF_ONE_TASK
        and name not in given.select
        and role_of_values(own) != "kind"
    }
    return [
        f"The files do not say what {listing(classes, 4)} mean, nor whether they mean the same in each {name} "
        f"({listing(own, 8)}). These are pooled. If they do not belong together, list those that do, as in --set "
        f"'data.select.{name}=[{own[0]}]', or give `data.events` rules with `where`."
        for name, own in pooled.items()
    ]


def _from_markers(headers: dict[Recording, Header], conditions: Conditions, given: DataSettings) -> ClassChoice:
    classes = conditions.classes
    return ClassChoice(
        keys={"events": {text: text for text in classes}},
        names=classes,
        timing=trial_timing(headers, classes),
        marker_roles=conditions.roles,
        cautions=conditions.doubts + _pooling_cautions(list(headers), classes, given),
    )


def _whole_files_timing(headers: dict[Recording, Header]) -> TrialTiming | None:
    return trial_timing(headers, []) if all(header.epoched for header in headers.values()) else None


def _timing_of_trial_files(headers: dict[Recording, Header]) -> TrialTiming | None:
    """Take each file for one trial, if it is too short to be a lasting state."""
    seconds = [header.n_times / header.sfreq for header in headers.values()]
    if max(seconds) >= LONG_BLOCK_SECONDS or any(header.epoched for header in headers.values()):
        return _whole_files_timing(headers)
    reason = f"each file is a trial, and the shortest has {min(seconds):.3g} s"
    return TrialTiming(0.0, min(seconds), math.nan, is_bounded=True, reason=reason)


def _from_files(headers: dict[Recording, Header], conditions: Conditions, files: ClassFiles) -> ClassChoice:
    caution = f"No markers give classes, so they were taken from {files.path}: {listing(files.classes)}."
    keys = {"label": {"file": files.path}}
    return ClassChoice(keys, files.classes, _timing_of_trial_files(headers), conditions.roles, [caution])


def _from_field(headers: dict[Recording, Header], conditions: Conditions, name: str) -> ClassChoice:
    values = field_values(list(headers))[name]
    cautions = []
    if role_of_values(values) not in ("task", "group"):
        cautions.append(
            f"No markers give classes, so they were taken from {{{name}}} in the path: {listing(values)}. The files do "
            "not say what these mean; name them under `data.label.map`."
        )
    if conditions.cue:
        rules = [{"where": {name: [value]}, "map": {conditions.cue: value}} for value in values]
        roles = conditions.roles | {conditions.cue: "cue"}
        return ClassChoice({"events": rules}, values, trial_timing(headers, [conditions.cue]), roles, cautions)
    label = {"field": name, "map": {value: value for value in values}}
    timing = _whole_files_timing(headers)
    if all(header.n_times < SEGMENT_SECONDS * header.sfreq for header in headers.values()):
        timing = _timing_of_trial_files(headers)
    return ClassChoice({"label": label}, values, timing, conditions.roles, cautions)


def _from_column(headers: dict[Recording, Header], conditions: Conditions, groups: GroupColumns) -> ClassChoice:
    (name,) = groups.likely
    values = groups.possible[name]
    keys: dict[str, Any] = {**groups.keys, "label": {"column": name}}
    cautions = [f"No markers give classes, so they were taken from '{name}' in the table of people: {listing(values)}."]
    if not conditions.cue:
        return ClassChoice(keys, values, _whole_files_timing(headers), conditions.roles, cautions)
    roles = conditions.roles | {conditions.cue: "cue"}
    return ClassChoice(
        keys | {"events": [conditions.cue]}, values, trial_timing(headers, [conditions.cue]), roles, cautions
    )


def _column_choices(groups: GroupColumns) -> list[str]:
    table = "".join(f"--set {shlex.quote(f'data.{key}={path}')} " for key, path in groups.keys.items())
    of_classes = [
        f"{table}--set {shlex.quote(f'data.label.column={name}')} takes them from a table of people: {listing(values)}"
        for name, values in groups.possible.items()
    ]
    of_numbers = [
        f"--set {shlex.quote(f'data.target.column={name}')}, given to `init`, predicts that number instead"
        for name in groups.numbers
    ]
    return of_classes + of_numbers


def _left_open(
    headers: dict[Recording, Header],
    conditions: Conditions,
    fields: list[str],
    groups: GroupColumns,
    class_files: Sequence[ClassFiles],
) -> ClassChoice:
    counts = Counter(marker.text for header in headers.values() for marker in header.markers)
    values = field_values(list(headers))
    choices = [f"--set data.label={name} takes them from the path: {listing(values[name], 8)}" for name in fields]
    of_trials = class_choices(headers.values())
    choices += of_trials + _column_choices(groups)
    choices += [
        f"--set {shlex.quote(f'data.label.file={each.path}')} takes them from files: {listing(each.classes, 8)}"
        for each in class_files
    ]
    if not groups.possible and len(counts) < 2:
        choices.append("--set data.participants=FILE, given to `init`, takes them from a table of people")
    if len(counts) > 1:
        present = listing((f"{text} ({count})" for text, count in counts.most_common()), 30)
        choices.append(f"--set 'data.events=[MARKER, MARKER]' takes them from the markers: {present}")
    choices += dict.fromkeys(header.marker_hint for header in headers.values() if header.marker_hint)
    if len(counts) < 2:
        choices.append(
            "--set 'data.markers.table=events/{subject}.csv' reads markers from tables, and --set "
            "data.markers.channel=NAME from a channel"
        )
    key = "label" if fields or of_trials or not counts else "events"
    is_cued = key == "events" or bool(of_trials)
    timing = trial_timing(headers, list(counts)) if is_cued else _whole_files_timing(headers)
    return ClassChoice({key: None}, [], timing, conditions.roles, open_key=key, choices=choices)


def _as_stated(headers: dict[Recording, Header], conditions: Conditions, given: DataSettings) -> ClassChoice:
    maps = [rule.map for rule in given.events or []]
    texts = sorted(set().union(*resolve_markers([key for own in maps for key in own], list(headers.values())).values()))
    names = [name for own in maps for name in own.values()]
    if given.label and given.label.metadata:
        names = sorted(column_values(headers.values(), given.label.metadata), key=natural_order)
        texts = texts or sorted({each.text for header in headers.values() for each in header.markers if each.row >= 0})
    marked = {
        each: replace(
            header,
            markers=sorted({*header.markers, *(marker for marker in header.spare_markers if marker.text in texts)}),
        )
        for each, header in headers.items()
    }
    timing = trial_timing(marked, texts) if texts else _whole_files_timing(headers)
    if given.label and given.label.file and not texts:
        timing = _timing_of_trial_files(headers)
    roles = {text: "other" if role == "class" else role for text, role in conditions.roles.items()}
    return ClassChoice({}, names, timing, roles | dict.fromkeys(texts, "class"))


def _for_a_target(
    headers: dict[Recording, Header], conditions: Conditions, given: DataSettings, groups: GroupColumns
) -> ClassChoice:
    """A number needs no classes. Trials are the rows of their table, or else all that the files hold."""
    stated = _as_stated(headers, conditions, given)
    if given.predicts_metadata:
        listed = {marker.text for header in headers.values() for marker in header.markers if marker.row >= 0}
        return replace(stated, timing=trial_timing(headers, sorted(listed)) if listed else stated.timing)
    return replace(stated, keys=dict(groups.keys) if given.predicted_column else {})


def _needs_markers(paradigm: str, headers: dict[Recording, Header], conditions: Conditions) -> bool:
    """Tell whether the user has named a paradigm of cued trials, for recordings in which nothing marks any."""
    is_cut = conditions.cue or all(header.epoched for header in headers.values())
    return paradigm not in ("", "rest") and not is_cut


def _suits(paradigm: str, values: list[str], headers: dict[Recording, Header], conditions: Conditions) -> bool:
    """Tell whether a field can be the class in the paradigm that the user has named, as gel or dry cannot."""
    if paradigm in ("", "rest") or conditions.cue or are_classes_of(paradigm, values):
        return True
    return not _needs_markers(paradigm, headers, conditions) and role_of_values(values) in ("task", "group")


def _group_or_task(headers: dict[Recording, Header], conditions: Conditions, task: str, paradigm: str) -> ClassChoice:
    """Take the class from the field ``task``; or, at rest, from one that tells patients from controls."""
    values = field_values(list(headers))
    group = next((name for name in values if name != task and role_of_values(values[name]) == "group"), None)
    if group is None:
        return _from_field(headers, conditions, task)
    taken, other = task, group
    if paradigm == "rest":
        taken, other = group, task
    choice = _from_field(headers, conditions, taken)
    caution = (
        f"The class was taken from {{{taken}}} ({listing(values[taken], 6)}), but could as well be {{{other}}} "
        f"({listing(values[other], 6)}), which is pooled. For that, use --set data.label={other}; to keep one of its "
        f"values, --set 'data.select.{other}={values[other][0]}'."
    )
    return replace(choice, cautions=[*choice.cautions, caution])


def choose_classes(
    headers: dict[Recording, Header],
    given: DataSettings,
    groups: GroupColumns,
    class_files: Sequence[ClassFiles] = (),
    paradigm: str = "",
) -> ClassChoice:
    """Find the classes, or leave them to the user. ``paradigm`` is the one that the user has named, if any."""
    conditions = find_conditions(headers)
    if given.target and not given.events:
        return _for_a_target(headers, conditions, given, groups)
    if given.events or given.label:
        return _as_stated(headers, conditions, given)
    if conditions.classes:
        return _from_markers(headers, conditions, given)
    likely, possible = _class_fields(list(headers))
    values = field_values(list(headers))
    is_stored = all(header.epoched for header in headers.values())
    has_unused_trials = not is_stored and not conditions.cue and "other" in conditions.roles.values()
    named_files = [each for each in class_files if each.is_named_so]
    if len(named_files) == 1 and not (conditions.cue or has_unused_trials or groups.likely):
        return _from_files(headers, conditions, named_files[0])
    if len(likely) == 1 and _suits(paradigm, values[likely[0]], headers, conditions):
        is_known_word = bool(role_of_values(values[likely[0]]))
        if is_known_word or not (has_unused_trials or class_files):
            return _group_or_task(headers, conditions, likely[0], paradigm)
    needs_markers = _needs_markers(paradigm, headers, conditions)
    if len(groups.likely) == 1 and not (has_unused_trials or needs_markers):
        return _from_column(headers, conditions, groups)
    choice = _left_open(headers, conditions, possible, groups, class_files)
    if not needs_markers:
        return choice
    caution = (
        f"The paradigm {paradigm} needs markers for its trials, and none give classes here. A folder's name or a "
        "table of people would only tell whole recordings apart, so neither was taken."
    )
    return replace(choice, cautions=[caution])
