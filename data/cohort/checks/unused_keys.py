"""No key under `data` is accepted and ignored."""

from typing import Any

from ...channels import ELECTRIC_TYPES
from ...errors import InputError, choices_hint, listing
from ...finding.recording import Recording, matching
from ...settings import DataSettings
from ..headers import READING_KEYS, Header

_WHAT_FOR = {
    "sfreq": "arrays and tables that state no rate",
    "variables": ".mat and .npz files that hold plain arrays",
    "variables.labels": "plain arrays and tables of signals",
    "axes": "plain arrays",
    "tmin": "trials stored as a plain array",
    "stream": "XDF files",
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


def _check_entries(key: str, entries: list[str], used: set[str], headers: dict[Recording, Header]) -> list[str]:
    """One list of names may serve many cohorts, so only a list that fits nothing is refused."""
    idle = [entry for entry in entries if f"{key}.{entry}" not in used]
    if idle and len(idle) == len(entries):
        names = dict.fromkeys(name for header in headers.values() for name in header.ch_names)
        raise InputError(f"`data.{key}`: no recording has a channel '{idle[0]}'. {choices_hint(idle[0], names)}")
    return [f"`data.{key}` names channels that no recording has: {listing(idle)}."] if idle else []


def _check_units(headers: dict[Recording, Header], settings: DataSettings) -> list[str]:
    if settings.units and not any(set(header.ch_types) & set(ELECTRIC_TYPES) for header in headers.values()):
        raise InputError("`data.units` is for electrodes, and these recordings have none. Remove the key.")
    rules = {"units": settings.units, "events": settings.events or []}
    return [
        f"A rule of `data.{key}` fits no file: {rule.where}."
        for key, own in rules.items()
        for rule in own
        if not matching(list(headers), rule.where, f"data.{key}.where")
    ]


def check_keys_are_used(headers: dict[Recording, Header], settings: DataSettings) -> list[str]:
    """Refuse a key that changes how no recording is read. Returns notes on parts of keys that do not."""
    used = {key for header in headers.values() for key in header.used_keys}
    if settings.participants:
        used.add("encoding")
    if settings.sfreq and "sfreq" not in used:
        for recording, header in headers.items():
            if abs(header.sfreq / settings.sfreq - 1) > 1e-4:
                raise InputError(
                    f"{recording.name} states {header.sfreq:g} Hz, but `data.sfreq` is {settings.sfreq:g}. Remove "
                    "`data.sfreq`; to change the rate, use `preprocess.resample`."
                )
    for key in _given_keys(settings):
        if key not in (*used, "sfreq", "rename", "channel_types"):
            what_for = _WHAT_FOR.get(key) or _WHAT_FOR[key.partition(".")[0]]
            raise InputError(f"`data.{key}` would change nothing in these recordings: it is for {what_for}. Remove it.")
    return [
        *_check_entries("rename", list(settings.rename), used, headers),
        *_check_entries("channel_types", list(settings.channel_types), used, headers),
        *_check_units(headers, settings),
    ]
