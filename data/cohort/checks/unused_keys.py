"""Finds the keys under `data` that change nothing in the recordings at hand."""

from dataclasses import dataclass
from typing import Any

from ...channels import ELECTRIC_TYPES
from ...errors import InputError, choices_hint, listing
from ...finding.recording import Recording, matching
from ...readers.statements import COMPENSATION, MAXSHIELD, REFERENCE
from ...settings import DataSettings
from ..gathering import source_names_subjects
from ..headers import READING_KEYS, Header

_WHAT_FOR = {
    "sfreq": "arrays and tables that state no rate",
    "variables": ".mat and .npz files that hold plain arrays",
    "variables.labels": "plain arrays and tables of signals",
    "axes": "plain arrays",
    "tmin": "trials stored as a plain array",
    "stream": "XDF and NWB files",
    "channel_blocks": "tables of one column",
    "encoding": "tables, and the annotations of EDF+",
    "montage": "EEG channels whose names the montage has",
    "markers": "continuous recordings with an events table (`data.markers.table`, or BIDS's own)",
    "markers.table": "continuous recordings",
    "markers.channel": "continuous recordings",
    "markers.threshold": "continuous recordings",
    "markers.mask": "a trigger channel or a column of whole numbers",
}


def _given_keys(settings: DataSettings) -> list[str]:
    given: dict[str, Any] = settings.model_dump(include=READING_KEYS, exclude_defaults=True)
    keys = []
    for key, value in given.items():
        keys += [f"{key}.{inner}" for inner in value] if key in ("markers", "variables") else [key]
    return keys


@dataclass(frozen=True)
class UnusedKeys:
    """``cautions`` name keys that change nothing, and ``notes`` the unused parts of keys that do."""

    cautions: list[str]
    notes: list[str]


def _refuse_another_rate(headers: dict[Recording, Header], sfreq: float) -> None:
    for recording, header in headers.items():
        if abs(header.sfreq / sfreq - 1) > 1e-4:
            raise InputError(
                f"{recording.name} states {header.sfreq:g} Hz, but `data.sfreq` is {sfreq:g}. Remove "
                "`data.sfreq`; to change the rate, use `preprocess.resample`."
            )


def _rules_that_fit_no_file(headers: dict[Recording, Header], settings: DataSettings) -> list[str]:
    rules = {"units": settings.units, "events": settings.events or []}
    return [
        f"A rule of `data.{key}` fits no file: {rule.where}."
        for key, own in rules.items()
        for rule in own
        if not matching(list(headers), rule.where, f"data.{key}.where")
    ]


def find_unused_keys(headers: dict[Recording, Header], settings: DataSettings) -> UnusedKeys:
    """Find the keys that change how no recording is read. A `sfreq` that contradicts the files is refused."""
    used = {key for header in headers.values() for key in header.used_keys}
    if settings.participants or (settings.label and settings.label.file):
        used.add("encoding")
    if settings.sfreq and "sfreq" not in used:
        _refuse_another_rate(headers, settings.sfreq)
    cautions = []
    notes = []
    for key in _given_keys(settings):
        if key not in (*used, "sfreq", "rename", "channel_types"):
            what_for = _WHAT_FOR.get(key) or _WHAT_FOR[key.partition(".")[0]]
            cautions.append(f"`data.{key}` changes nothing in these recordings: it is for {what_for}.")
    # One list of channels may serve many cohorts, so a list that fits in part gets only a note.
    for key, entries in (("rename", settings.rename), ("channel_types", settings.channel_types)):
        absent = [entry for entry in entries if f"{key}.{entry}" not in used]
        if absent and len(absent) == len(entries):
            names = dict.fromkeys(name for header in headers.values() for name in header.ch_names)
            hint = choices_hint(absent[0], names)
            cautions.append(f"`data.{key}` changes nothing: no recording has a channel '{absent[0]}'. {hint}")
        elif absent:
            notes.append(f"`data.{key}` names channels that no recording has: {listing(absent)}.")
    if settings.units and not any(set(header.ch_types) & set(ELECTRIC_TYPES) for header in headers.values()):
        cautions.append("`data.units` changes nothing: it is for electrodes, and these recordings have none.")
    stated = {topic for header in headers.values() for topic in header.statements}
    if settings.compensation is not None and COMPENSATION not in stated:
        cautions.append("`data.compensation` changes nothing: it is for CTF recordings.")
    if settings.as_stored and "as_stored" not in used and not stated & {COMPENSATION, MAXSHIELD, REFERENCE}:
        cautions.append("`data.as_stored` changes nothing: the files state no such processing.")
    if isinstance(settings.subject, str) and source_names_subjects(settings):
        cautions.append(
            "`data.subject` changes nothing: the paths say whose each file is. To keep some people, use `data.select`."
        )
    return UnusedKeys(cautions, notes + _rules_that_fit_no_file(headers, settings))
