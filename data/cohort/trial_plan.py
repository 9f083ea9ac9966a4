"""Planning trials from headers alone: where each starts, its class, and which cannot be had."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError, choices_hint, listing, natural_order
from ..finding.recording import Recording, field_values, matching, resolve_values
from ..readers.markers import resolve_markers
from ..readers.tables import MISSING
from ..settings import DataSettings
from ..signals import Span
from .headers import Header

# `anchor` is the marker's sample, or the trial's number in a file of trials; `offset` is seconds from there.
# Rows with the same `unit` were cut from one stretch of signal.
_COLUMNS = {"label": str, "anchor": int, "offset": float, "unit": int, "cued": bool, "dropped": str}


@dataclass(frozen=True)
class TrialPlan:
    cuts: dict[Recording, pd.DataFrame]
    classes: list[str]
    tmin: float
    duration: float
    notes: list[str]


def _marker_classes(headers: dict[Recording, Header], settings: DataSettings) -> dict[Recording, dict[str, str]]:
    """Marker to class, for each recording that a rule covers."""
    classes: dict[Recording, dict[str, str]] = {}
    for rule in settings.events or []:
        covered = matching(list(headers), rule.where, "data.events.where")
        found = [{text for _, text in headers[recording].markers} for recording in covered]
        for key, markers in resolve_markers(rule.map, found).items() if covered else []:
            if not markers:
                present = sorted(set().union(*found), key=natural_order)
                hint = (
                    choices_hint(key, present)
                    if present
                    else "They have no markers: use `label` and `segment`, or `markers`."
                )
                raise InputError(f"`data.events`: the marker '{key}' is in none of the {len(covered)} files. {hint}")
            for recording in covered:
                for marker in markers:
                    if classes.setdefault(recording, {}).setdefault(marker, rule.map[key]) != rule.map[key]:
                        raise InputError(
                            f"`data.events` gives the marker '{marker}' two classes in {recording.name}. "
                            "Narrow the rules with `where`."
                        )
    return classes


def _path_classes(recordings: list[Recording], settings: DataSettings) -> dict[Recording, str]:
    if settings.label is None:
        return {}
    name = settings.label.field
    present = field_values(recordings, name, "data.label.field")
    by_value = {}
    for key, label in (settings.label.map or {value: value for value in sorted(present, key=natural_order)}).items():
        if not (values := resolve_values(key, present)) and name not in (*settings.select, *settings.exclude):
            raise InputError(f"`data.label.map`: no file has {name} '{key}'. {choices_hint(key, sorted(present))}")
        by_value |= dict.fromkeys(values, label)
    return {each: by_value[each.fields[name]] for each in recordings if each.fields.get(name) in by_value}


def _span(header: Header, settings: DataSettings, cued: bool) -> Span:
    start = header.tmin or 0.0
    # Beside cued files, `window` is theirs, and a file without markers is segmented whole.
    if settings.window and (cued or header.epoched or not (settings.events and settings.segment)):
        return settings.window
    if header.epoched or (settings.segment and not cued):
        return start, start + header.n_times / header.sfreq
    if cued:
        raise InputError("`data.window` is missing. Give the seconds around each marker, as in `window: [0, 2]`.")
    raise InputError("`data.label` needs `data.segment`: the length of a trial in seconds, as in `segment: 2`.")


def _reasons(cuts: pd.DataFrame, header: Header, duration: float) -> np.ndarray:
    length = round(duration * header.sfreq)
    origin = -round((header.tmin or 0) * header.sfreq) if header.epoched else cuts["anchor"].to_numpy()
    starts = origin + np.round(cuts["offset"].to_numpy() * header.sfreq).astype(int)
    in_bad_span = np.zeros(len(cuts), bool)
    for start, stop in header.bad_spans:
        in_bad_span |= (starts < stop) & (starts + length > start)
    conditions = {
        "two classes at one sample": cuts.groupby("anchor")["label"].transform("nunique").to_numpy() > 1,
        "repeated marker": cuts.duplicated(["anchor", "offset"]).to_numpy(),
        "starts before the recording": starts < 0,
        "runs past the end": starts + length > header.n_times,
        "in a span marked bad": in_bad_span,
    }
    return np.select(list(conditions.values()), list(conditions), "")


def cut_trials(
    header: Header, anchors: list[tuple[int, str]], cued: bool, settings: DataSettings
) -> tuple[pd.DataFrame, Span]:
    start, stop = _span(header, settings, cued)
    duration = settings.segment or stop - start
    if settings.window and duration > stop - start + 1e-9:
        raise InputError(f"`data.segment` ({duration:g} s) is longer than `data.window`. Shorten it.")
    if duration * header.sfreq < 2:
        raise InputError(f"Trials of {duration:g} s hold under two samples. `window` and `segment` are in seconds.")
    offsets = start + duration * np.arange(max(1, int((stop - start) / duration + 1e-9)))
    rows = [
        (label, anchor, offset, unit, cued, "") for unit, (anchor, label) in enumerate(anchors) for offset in offsets
    ]
    cuts = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return cuts.assign(dropped=_reasons(cuts, header, duration)), (0.0 if settings.segment else start, duration)


def plan_trials(headers: dict[Recording, Header], settings: DataSettings) -> TrialPlan:
    if settings.events is None and settings.label is None:
        present = sorted({text for header in headers.values() for _, text in header.markers}, key=natural_order)
        present = [text for text in present if text.casefold() not in MISSING]
        if not all(header.epoched for header in headers.values()):
            raise InputError(
                "`data` must say what the classes are: `events: {MARKER: CLASS}`, or `label` with `segment` for "
                f"recordings without markers. Markers in the files: {listing(present, 40)}."
            )
        by_marker, declared = {recording: {text: text for text in present} for recording in headers}, present
    else:
        by_marker = _marker_classes(headers, settings)
        declared = [label for rule in settings.events or [] for label in rule.map.values()]
    by_path = _path_classes(list(headers), settings)
    declared += [*((settings.label.map or {}).values() if settings.label else []), *by_path.values()]
    cuts, shapes, ignored, unused = {}, {}, Counter(), []
    for recording, header in headers.items():
        if recording in by_marker:
            classes = by_marker[recording]
            anchors = [(sample, classes[text]) for sample, text in header.markers if text in classes]
            ignored.update(text for _, text in header.markers if text not in classes)
        elif recording in by_path:
            anchors = [(number, by_path[recording]) for number in range(len(header.markers) if header.epoched else 1)]
        else:
            anchors = []
        if not anchors:
            unused.append(recording.name)
            continue
        cuts[recording], shape = cut_trials(header, anchors, recording in by_marker, settings)
        if recording not in by_marker:
            cuts[recording]["unit"] = 0
        shapes[recording.name] = shape
    if not cuts:
        raise InputError("No file yields a trial. Check `data.events`, its `where` rules, and `data.label`.")
    (first, (tmin, duration)), *others = shapes.items()
    for name, shape in others:
        if not np.allclose(shape, (tmin, duration), atol=1 / min(header.sfreq for header in headers.values())):
            raise InputError(
                f"The trials in {name} and {first} span different times. Choose a part of both with `data.window`."
            )
    notes = [f"No trials came from {listing(unused)}: no marker or label applies."] if unused else []
    if ignored:
        notes.append(
            f"Markers without a class were ignored: {listing(f'{text} ({n})' for text, n in ignored.most_common())}."
        )
    used = set().union(*(set(table["label"]) for table in cuts.values()))
    return TrialPlan(cuts, [label for label in dict.fromkeys(declared) if label in used], tmin, duration, notes)
