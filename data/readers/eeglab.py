"""EEGLAB files, continuous or cut into trials."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..settings import DataSettings
from .common import CommonRecording, Marker, from_mne_object, marker_text
from .metadata import as_metadata
from .statements import REFERENCE, REJECTION_MARKS, reference_in

_NUMERIC_BOUNDARY = ("-99", "-99.0")
_KNOWN_FIELDS = (
    "setname", "filename", "filepath", "subject", "group", "condition", "session", "run", "task", "comments", "nbchan",
    "trials", "pnts", "srate", "xmin", "xmax", "times", "data", "icaact", "icawinv", "icasphere", "icaweights",
    "icachansind", "chanlocs", "urchanlocs", "chaninfo", "ref", "event", "urevent", "eventdescription", "epoch",
    "epochdescription", "reject", "stats", "specdata", "specicaact", "splinefile", "icasplinefile", "dipfit", "history",
    "saved", "etc", "datfile", "roi", "BIDS",
)  # fmt: skip
_BOOKKEEPING = ("", "latency", "urevent", "epoch", "duration")  # fields of an event that say where it is


def _fields_of(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    tree = read_mat(path, ignore_fields=["#refs#", "data", "icaact"])
    return {name: value for name, value in tree.get("EEG", tree).items() if not name.startswith("__")}


def _columns(structures: Any) -> dict[str, list[Any]]:
    """Give each field of an array of structs a list, however many structs there are."""
    if isinstance(structures, list) and structures and isinstance(structures[0], dict):
        return {name: [each[name] for each in structures] for name in structures[0]}
    if not isinstance(structures, dict):
        return {}
    return {name: values if isinstance(values, list) else [values] for name, values in structures.items()}


def _as_list(values: Any) -> list[Any]:
    return values if isinstance(values, list) else list(np.ravel(values))


def _at_time_zero(trials: dict[str, list[Any]], field: str) -> list[list[Any]]:
    """List a field of each trial's events at time 0. MNE joins all that fall in a trial, a neighbour's among them."""
    found = []
    for values, latencies in zip(trials[field], trials["eventlatency"], strict=True):
        distances = np.abs(np.ravel(latencies).astype(float))
        nearest = distances == distances.min(initial=np.inf)
        found.append([value for value, is_nearest in zip(_as_list(values), nearest, strict=False) if is_nearest])
    return found


def _read_trials(path: Path, fields: dict[str, Any]) -> CommonRecording:
    epochs = mne.read_epochs_eeglab(path)
    trials = _columns(fields.get("epoch"))
    has_several = any("/" in name for name in epochs.event_id)
    if has_several:
        texts = ["/".join(dict.fromkeys(map(marker_text, own))) for own in _at_time_zero(trials, "eventtype")]
        names, codes = np.unique(texts, return_inverse=True)
        epochs.events[:, 2] = codes + 1
        epochs.event_id = {str(name): code for code, name in enumerate(names, 1)}
    recording = from_mne_object(epochs)
    if has_several:
        recording.notes.append("Some trials hold several events; the one at time 0 is their marker.")
    if len(trials.get("eventlatency", [])) == len(epochs):
        columns = {
            name.removeprefix("event"): _at_time_zero(trials, name) if name.startswith("event") else values
            for name, values in trials.items()
            if name.removeprefix("event") not in _BOOKKEEPING
        }
        recording.metadata = as_metadata(columns)
    return recording


def _add_event_fields(recording: CommonRecording, events: dict[str, list[Any]]) -> None:
    """Make a table of trials of the events' own fields, which MNE drops."""
    metadata = as_metadata({name: values for name, values in events.items() if name not in _BOOKKEEPING})
    if not set(metadata) - {"type"}:
        return
    rows = {}
    for row, (kind, latency) in enumerate(zip(events["type"], events["latency"], strict=True)):
        if np.size(latency) == 1 and np.isfinite(latency):
            # A latency half way between two samples may have been rounded either way.
            for sample in (round(latency - 1.001), round(latency - 0.999)):
                rows.setdefault((sample, str(kind)), row)
                rows.setdefault((sample, marker_text(kind)), row)

    def with_rows(markers: list[Marker]) -> list[Marker]:
        return [marker._replace(row=rows.get((marker.sample, marker.text), -1)) for marker in markers]

    recording.metadata = metadata
    recording.markers = with_rows(recording.markers)
    recording.spare_markers = with_rows(recording.spare_markers)


def _add_statements(recording: CommonRecording, fields: dict[str, Any]) -> None:
    of_channels = {name for name in _columns(fields.get("chanlocs")).get("ref", []) if isinstance(name, str)}
    stated = [*of_channels] if len(of_channels) == 1 else []
    stated += [name for name in [fields.get("ref")] if isinstance(name, str)]
    recording.statements[REFERENCE] = next(filter(None, map(reference_in, stated)), "")
    marks = fields.get("reject")
    if isinstance(marks, dict):
        of_trials = [name for name in marks if re.fullmatch("(ica)?rej(manual|global|jp|kurt|thresh|const|freq)", name)]
        kinds = {"trials": of_trials, "ICA components": ["gcompreject"]}
        marked = [kind for kind, names in kinds.items() if any(np.any(marks.get(name, 0)) for name in names)]
        recording.statements[REJECTION_MARKS] = " and ".join(marked)
    recording.name_unknown(fields, _KNOWN_FIELDS)


def read_eeglab(path: Path, settings: DataSettings) -> CommonRecording:
    fields = _fields_of(path)
    try:
        raw = mne.io.read_raw_eeglab(path)
    except TypeError:  # how MNE says that the file holds trials
        recording = _read_trials(path, fields)
    else:
        recording = from_mne_object(raw)
        _add_event_fields(recording, _columns(fields.get("event")))
        recording.take_for_joins(*_NUMERIC_BOUNDARY)
    _add_statements(recording, fields)
    return recording
