"""Markers: where they come from, and which of them an experiment means."""

import re
from collections.abc import Iterable
from typing import Any

import mne
import numpy as np

from ..channels import canonical_name
from ..errors import InputError, choices_hint
from ..finding import template
from ..finding.recording import Recording
from ..settings import DataSettings
from .tables import MISSING, read_table

Marker = tuple[int, str]

_ONSET_COLUMNS = {"onset": "s", "time": "s", "onset_s": "s", "time_s": "s", "onset (s)": "s", "time (s)": "s"}
_ONSET_COLUMNS |= dict.fromkeys(("onset_ms", "time_ms", "onset (ms)", "time (ms)"), "ms")
_ONSET_COLUMNS |= {"sample": "samples", "latency": ""}  # EEGLAB's latency is samples, others' is seconds
_MARKER_COLUMNS = (
    "trial_type",
    "marker",
    "label",
    "event",
    "type",
    "condition",
    "class",
    "description",
    "value",
    "code",
)
_COMBINED_TRIGGERS = ("STI101", "STI014", "STATUS")


def is_bad_span(description: str) -> bool:
    return bool(re.match(r"bad(_|\s|$)|edge boundary|boundary$", description, re.IGNORECASE))


def annotation_samples(raw: Any) -> list[tuple[int, int, str]]:
    """Each annotation's first sample, the sample after it, and its text."""
    annotations = raw.annotations
    starts = (annotations.onset - raw.first_time) * raw.info["sfreq"]
    stops = starts + annotations.duration * raw.info["sfreq"]
    return [
        (round(start), round(stop), str(text))
        for start, stop, text in zip(starts, stops, annotations.description, strict=True)
    ]


def _from_trigger(raw: Any, channel: str) -> list[Marker]:
    codes = np.nan_to_num(raw.get_data([channel])[0])
    if np.any((codes != 0) & (np.abs(codes) < 0.5)):
        codes = codes * 1e6  # a trigger stored as if it were microvolts
    codes = np.round(codes).astype(np.int64)
    if channel == "STATUS":
        codes &= 0xFFFF  # BioSemi keeps the amplifier's state in the upper byte
    changes = np.flatnonzero(np.diff(codes, prepend=0))
    return [(int(sample), str(codes[sample])) for sample in changes if codes[sample]]


def _from_threshold(raw: Any, channel: str, fraction: float) -> list[Marker]:
    values = np.nan_to_num(raw.get_data([channel])[0])
    # Sensors rest at an offset. The median finds it, unless the channel is high most of the time.
    rest = min(np.median(values), (values.min() + values.max()) / 2)
    above = values > rest + fraction * (values.max() - rest)
    return [(int(sample) + 1, "on" if above[sample + 1] else "off") for sample in np.flatnonzero(np.diff(above))]


def _from_table(recording: Recording, settings: DataSettings, sfreq: float) -> tuple[list[Marker], list[str]]:
    source = settings.markers
    table = read_table(template.fill(str(source.table), recording.fields), settings.encoding)
    onset = table.require([source.onset_column] if source.onset_column else _ONSET_COLUMNS, "data.markers.onset_column")
    marker = table.require(
        [source.marker_column] if source.marker_column else _MARKER_COLUMNS, "data.markers.marker_column"
    )
    unit = source.onset_unit or next((unit for name, unit in _ONSET_COLUMNS.items() if table.find([name]) == onset), "")
    if not unit:
        raise InputError(f"{table.path}: is '{onset}' in s, ms or samples? Say so with `data.markers.onset_unit`.")
    samples = table.numbers(onset, whole=unit == "samples") * {"s": sfreq, "ms": sfreq / 1000, "samples": 1}[unit]
    texts = table.cells[marker]
    named = ~texts.str.casefold().isin(MISSING).to_numpy()
    if len(untimed := texts.index[named & ~np.isfinite(samples)]):
        raise InputError(
            f"{table.path}, line {untimed[0]}: the marker has no time. Fill in '{onset}' or delete the row."
        )
    unnamed = [f"Rows of the events table without a marker were ignored: {np.sum(~named)}."] if not named.all() else []
    return [
        (round(sample), text) for sample, text in zip(samples[named], texts[named], strict=True)
    ], table.notes + unnamed


def read_markers(raw: Any, recording: Recording, settings: DataSettings) -> tuple[list[Marker], list[str]]:
    """Markers of a continuous recording, as samples from its start, and notes."""
    source = settings.markers
    if source.table:
        return _from_table(recording, settings, raw.info["sfreq"])
    if source.channel:
        channel = canonical_name(source.channel)
        if channel not in raw.ch_names:
            raise InputError(
                f"{recording.name} has no channel '{source.channel}' (`data.markers.channel`). "
                + choices_hint(source.channel, raw.ch_names)
            )
        return _from_threshold(raw, channel, source.threshold) if source.threshold else _from_trigger(raw, channel), []
    markers = [(start, text) for start, _, text in annotation_samples(raw) if not is_bad_span(text)]
    triggers = [raw.ch_names[pick] for pick in mne.pick_types(raw.info, stim=True)]
    if triggers:
        annotated = {text for _, text in markers}
        channel = next((name for name in _COMBINED_TRIGGERS if name in triggers), triggers[0])
        markers += [marker for marker in _from_trigger(raw, channel) if marker[1] not in annotated]
    return markers, []


def _loose(text: str) -> str:
    squeezed = "".join(text.casefold().split())
    return str(int(found[1])) if (found := re.fullmatch(r"(\d+)([.,]0*)?", squeezed)) else squeezed


def _means(key: str, marker: str) -> bool:
    """``Stimulus/S  1`` answers to ``S1`` and ``1``; ``left/hand`` to ``left``; ``7.0`` to ``7``."""
    forms = {_loose(part) for part in (marker, *marker.split("/"))}
    forms |= {_loose(found[1]) for form in forms if (found := re.fullmatch(r"stimulus/s(\d+)", form))}
    return _loose(key) in forms


def resolve_markers(keys: Iterable[str], markers_by_file: list[set[str]]) -> dict[str, set[str]]:
    """The markers that each key stands for. Loose matches count unless a file tells them from the exact one."""
    keys = list(keys)
    resolved = {}
    for key in keys:
        by_file = [{marker for marker in markers if _means(key, marker)} for markers in markers_by_file]
        distinguished = any(key in found and len(found) > 1 for found in by_file)
        resolved[key] = {key} if distinguished else set().union(*by_file) - (set(keys) - {key})
    return resolved
