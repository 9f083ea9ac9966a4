"""Planning a cohort's trials from headers alone: which markers and files give which class."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError, choices_hint, listing, natural_order
from ..finding.recording import Recording, field_values, matching, resolve_values
from ..readers.common import MISSING, Marker
from ..readers.metadata import cell_text
from ..readers.tables.classes import read_classes
from ..settings import DataSettings, Label
from .cutting import Cuts, cut_trials
from .headers import Header
from .marker_matching import markers_among, resolve_markers
from .metadata import cell_of, column_values, require_column
from .participants import Participants

_ONLY_PICKED = "The markers only pick the trials. Their class comes from `data.label`."
_MOST_LEVELS = 10  # of a factor that is written in fractions, such as a contrast


@dataclass(frozen=True)
class TrialPlan:
    cuts: dict[Recording, pd.DataFrame]
    classes: list[str]
    tmin: float
    duration: float
    notes: list[str]
    cautions: list[str]


def _texts_in(headers: list[Header]) -> list[str]:
    return sorted({marker.text for header in headers for marker in header.markers}, key=natural_order)


def _marker_hint(headers: list[Header]) -> str:
    return next((f" {header.marker_hint}" for header in headers if header.marker_hint), "")


def _no_such_marker(key: str, headers: list[Header]) -> InputError:
    present = _texts_in(headers)
    hint = choices_hint(key, present) if present else "They have no markers: use `label` and `segment`, or `markers`."
    return InputError(
        f"`data.events`: the marker '{key}' is in none of the {len(headers)} files. {hint}{_marker_hint(headers)}"
    )


def _marker_classes(headers: dict[Recording, Header], settings: DataSettings) -> dict[Recording, dict[str, str]]:
    """Marker to class, for each recording that a rule covers."""
    classes: dict[Recording, dict[str, str]] = {}
    for rule in settings.events or []:
        covered = matching(list(headers), rule.where, "data.events.where")
        if not covered:
            continue
        own_headers = [headers[recording] for recording in covered]
        for key, texts in resolve_markers(rule.map, own_headers).items():
            if not texts:
                raise _no_such_marker(key, own_headers)
            for recording in covered:
                for text in texts:
                    if classes.setdefault(recording, {}).setdefault(text, rule.map[key]) != rule.map[key]:
                        raise InputError(
                            f"`data.events` gives the marker '{text}' two classes in {recording.name}. "
                            "Narrow the rules with `where`."
                        )
    return classes


def _own_classes(headers: dict[Recording, Header]) -> dict[str, str]:
    """With no word on classes, stored trials keep their own."""
    present = [text for text in _texts_in(list(headers.values())) if text.casefold() not in MISSING]
    if not all(header.epoched for header in headers.values()):
        raise InputError(
            "`data` must say what the classes are: `events: {MARKER: CLASS}`, or `label` with `segment` for "
            f"recordings without markers. Markers in the files: {listing(present, 40)}."
            + _marker_hint(list(headers.values()))
        )
    if len(present) < 2 and (hint := _marker_hint(list(headers.values()))):
        raise InputError(f"The trials have no labels.{hint}")
    return {text: text for text in present}


def _events_cover_every_file(settings: DataSettings) -> bool:
    return any(not rule.where for rule in settings.events or [])


def _markers_only_pick_trials(settings: DataSettings) -> bool:
    """Whether `label` gives the class of files with markers too, as in an evoked response of patients and controls."""
    if settings.label is None or settings.events is None:
        return False
    marker_classes = {label for rule in settings.events for label in rule.map.values()}
    return bool(settings.label.column) or (_events_cover_every_file(settings) and len(marker_classes) == 1)


def _label_values(
    recordings: list[Recording], label: Label, participants: Participants | None, encoding: str | None
) -> dict[Recording, str]:
    if label.file:
        return read_classes(label.file, recordings, encoding)
    if label.column and participants:
        by_subject = participants.classes(label.column, list(dict.fromkeys(each.subject for each in recordings)))
        if not label.map and _are_measurements(Counter(by_subject.values())):
            raise InputError(
                f"`data.label.column`: '{label.column}' has {len(set(by_subject.values()))} different numbers, so it "
                f"holds measurements, not classes. To predict them, write `data.target: {{column: {label.column}}}`."
            )
        return {each: by_subject[each.subject] for each in recordings}
    field_values(recordings, str(label.field), "data.label.field")
    return {each: value for each in recordings if (value := each.value_of(str(label.field))) is not None}


def _are_measurements(counts: Counter[str]) -> bool:
    """Tell whether the values of a column are many different numbers, each too rare to be a class."""
    are_numbers = all(re.fullmatch(r"[-+]?\d+([.,]\d+)?(e.+)?", value.casefold()) for value in counts)
    has_fractions = any(re.search(r"[.,]\d*[1-9]", value) for value in counts)
    if not are_numbers or len(counts) <= _MOST_LEVELS:
        return False
    return min(counts.values()) == 1 or (has_fractions and len(counts) > counts.total() / 10)


def _label_classes(
    recordings: list[Recording], settings: DataSettings, participants: Participants | None
) -> dict[Recording, str]:
    if settings.label is None:
        return {}
    name = settings.label.field or settings.label.column or "the class"
    value_of = _label_values(recordings, settings.label, participants, settings.encoding)
    present = set(value_of.values())
    by_value = {}
    for key, label in (settings.label.map or {value: value for value in sorted(present, key=natural_order)}).items():
        values = resolve_values(key, present)
        if not values and name not in (*settings.select, *settings.exclude):
            raise InputError(f"`data.label.map`: no file has {name} '{key}'. {choices_hint(key, sorted(present))}")
        by_value |= dict.fromkeys(values, label)
    return {each: by_value[value] for each, value in value_of.items() if value in by_value}


def _common_axis(cuts: dict[Recording, Cuts], slowest_rate: float) -> Cuts:
    (first, reference), *others = cuts.items()
    for recording, own in others:
        if not np.allclose((own.tmin, own.duration), (reference.tmin, reference.duration), atol=1 / slowest_rate):
            raise InputError(
                f"The trials in {recording.name} and {first.name} span different times. Choose a part of both with "
                "`data.window`."
            )
    return reference


def _column_classes(headers: dict[Recording, Header], label: Label) -> dict[str, str]:
    """Give each value of the column `label.metadata` its class."""
    name = str(label.metadata)
    counts = column_values(headers.values(), name)
    present = sorted(counts, key=natural_order)
    if not label.map:
        if _are_measurements(counts):
            raise InputError(
                f"`data.label.metadata`: the column '{name}' has {len(present)} different numbers, so it holds "
                f"measurements, not classes. To predict them, write `data.target: {{metadata: {name}}}`. Or list the "
                "values to use as classes under `data.label.map`."
            )
        return {value: value for value in present}
    classes = {}
    for key, own in label.map.items():
        values = resolve_values(key, set(present))
        if not values and re.fullmatch(r"-?\d+\.0*", key):
            values = resolve_values(key.partition(".")[0], set(present))
        if not values:
            raise InputError(f"`data.label.map`: no trial has {name} '{key}'. {choices_hint(key, present)}")
        classes |= dict.fromkeys(values, own)
    return classes


def listed_trials(headers: dict[Recording, Header], settings: DataSettings) -> dict[Recording, list[Marker]]:
    """Find the markers that `data.events` picks, or without it all that have a row in the table of trials."""
    if settings.events is None:
        return {each: [marker for marker in header.markers if marker.row >= 0] for each, header in headers.items()}
    return {each: markers_among(headers[each], own) for each, own in _marker_classes(headers, settings).items()}


def _plan_by_column(headers: dict[Recording, Header], settings: DataSettings, label: Label) -> TrialPlan:
    """Plan trials whose class stands in the table of trials."""
    listed = listed_trials(headers, settings)
    columns = {
        each: require_column(headers[each], str(label.metadata), "data.label.metadata", each.name) for each in listed
    }
    classes = _column_classes(headers, label)
    cuts: dict[Recording, Cuts] = {}
    left_out: Counter[str] = Counter()
    for recording, markers in listed.items():
        header = headers[recording]
        values = [cell_text(cell_of(marker, header, columns[recording])) for marker in markers]
        left_out.update(value or "empty" for value in values if value not in classes)
        labelled = [(marker, classes[value]) for marker, value in zip(markers, values, strict=True) if value in classes]
        if labelled:
            cuts[recording] = cut_trials(header, labelled, True, settings)
    notes = []
    if settings.events:
        notes.append(_ONLY_PICKED)
    if left_out:
        counts = listing(f"{value} ({count})" for value, count in left_out.most_common())
        notes.append(f"Trials with no class in the column '{label.metadata}' were left out: {counts}.")
    return gathered(headers, cuts, list(classes.values()), notes, cautions=[])


def gathered(
    headers: dict[Recording, Header],
    cuts: dict[Recording, Cuts],
    declared: list[str],
    notes: list[str],
    cautions: list[str],
) -> TrialPlan:
    """Join the recordings' cuts into one plan, with the ``declared`` classes that occur."""
    if not cuts:
        raise InputError("No file yields a trial. Check `data.events`, its `where` rules, and `data.label`.")
    axis = _common_axis(cuts, min(header.sfreq for header in headers.values()))
    of_cutting = [note for own in cuts.values() for note in own.notes]
    if unused := [recording.name for recording in headers if recording not in cuts]:
        of_cutting.append(f"No trials came from {listing(unused)}: no marker or label applies.")
    present = set().union(*(set(own.table["label"]) for own in cuts.values()))
    return TrialPlan(
        cuts={recording: own.table for recording, own in cuts.items()},
        classes=[label for label in dict.fromkeys(declared) if label in present],
        tmin=axis.tmin,
        duration=axis.duration,
        notes=of_cutting + notes,
        cautions=cautions,
    )


def plan_trials(
    headers: dict[Recording, Header], settings: DataSettings, participants: Participants | None
) -> TrialPlan:
    if settings.label and settings.label.metadata:
        return _plan_by_column(headers, settings, settings.label)
    if settings.events is None and settings.label is None:
        own_classes = _own_classes(headers)
        by_marker = dict.fromkeys(headers, own_classes)
        declared = list(own_classes)
    else:
        by_marker = _marker_classes(headers, settings)
        declared = [label for rule in settings.events or [] for label in rule.map.values()]
    only_picked = _markers_only_pick_trials(settings)
    cautions = []
    if settings.label and _events_cover_every_file(settings) and not only_picked:
        cautions.append(
            "`data.label` changes nothing, since `data.events` covers every file. To use it, give the events a "
            "`where`, or, if the markers are only to pick the trials, map them all to one name."
        )
        settings = settings.model_copy(update={"label": None})
    by_label = _label_classes(list(headers), settings, participants)
    if only_picked:
        by_marker = {each: dict.fromkeys(own, by_label[each]) for each, own in by_marker.items() if each in by_label}
    if settings.label:
        declared += [*(settings.label.map or {}).values(), *by_label.values()]

    cuts: dict[Recording, Cuts] = {}
    ignored: Counter[str] = Counter()
    for recording, header in headers.items():
        if recording in by_marker:
            classes = by_marker[recording]
            markers = markers_among(header, classes)
            used = {marker.sample for marker in set(markers) - set(header.markers)}  # under another spelling
            ignored.update(each.text for each in header.markers if each.text not in classes and each.sample not in used)
            if markers:
                cuts[recording] = cut_trials(header, [(each, classes[each.text]) for each in markers], True, settings)
        elif recording in by_label and not only_picked:
            markers = header.markers if header.epoched else [Marker(0, "")]
            cuts[recording] = cut_trials(header, [(each, by_label[recording]) for each in markers], False, settings)
            cuts[recording].table["unit"] = 0

    notes = []
    if only_picked:
        notes.append(_ONLY_PICKED)
    if ignored:
        counts = listing(f"{text} ({count})" for text, count in ignored.most_common())
        notes.append(f"Markers without a class were ignored: {counts}.")
    return gathered(headers, cuts, declared, notes, cautions)
