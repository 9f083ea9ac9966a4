"""A file or folder, opened as `run` would open it: who is who, what can be read, and what is left out."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...data.cache import Cache
from ...data.cohort.checks.unused_keys import find_unused_keys
from ...data.cohort.gathering import gather_recordings
from ...data.cohort.headers import Header, read_header
from ...data.errors import InputError
from ...data.finding import template
from ...data.finding.bids import bids_root_of, is_bids_root
from ...data.finding.recording import FILE, Recording
from ...data.finding.selection import select_recordings
from ...data.readers.formats import ending_of, format_of, is_table
from ...data.settings import DataSettings
from .design.conditions import find_conditions
from .folder import events_table_template, files_under, recordings_by_ending
from .layout.guess import Layout, Reading, guess_layout


@dataclass(frozen=True)
class FolderContents:
    """``found`` holds the keys under `data` that were worked out; ``data`` has the user's too.

    ``headers`` and ``refused`` are of the recordings that those keys pick, and ``left_out`` gives each other's reason.
    """

    place: Path
    data: DataSettings
    found: dict[str, Any]
    headers: dict[Recording, Header]
    refused: dict[Recording, str]
    left_out: dict[str, str] = field(default_factory=dict)
    layout: Layout | None = None
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def recordings(self) -> list[Recording]:
        return [*self.headers, *self.refused]


class _Headers:
    """Reads each file once for each way of finding its markers."""

    def __init__(self) -> None:
        self.known: dict[tuple[Path | None, str | None], Header | str] = {}

    def read(self, recording: Recording, data: DataSettings) -> Header | str:
        """The header, or why there is none."""
        key = (recording.path, data.markers.table)
        if key not in self.known:
            try:
                self.known[key] = read_header(recording, data, Cache())
            except InputError as error:
                self.known[key] = str(error)
        return self.known[key]

    def of(
        self, recordings: list[Recording], data: DataSettings
    ) -> tuple[dict[Recording, Header], dict[Recording, str]]:
        read = {each: self.read(each, data) for each in recordings}
        headers = {each: header for each, header in read.items() if isinstance(header, Header)}
        return headers, {each: reason for each, reason in read.items() if isinstance(reason, str)}


def _place(path: str | Path) -> Path:
    place = Path(os.path.abspath(Path(path).expanduser()))
    if not place.exists():
        raise InputError(f"{place} does not exist. Give a recording, or the folder that holds the recordings.")
    roots = [file.parent for file in place.glob("*/dataset_description.json")]
    if len(roots) == 1 and not is_bids_root(place):
        return roots[0] if all(file.is_relative_to(roots[0]) for file in files_under(place)) else place
    return place


def keys_of(reading: Reading, folder: Path) -> dict[str, Any]:
    """The keys under `data` that read the folder in this way."""
    keys: dict[str, Any] = {"path": template.anchor(reading.template, folder)}
    if reading.subject_fields:
        keys["subject_fields"] = reading.subject_fields
    if "subject" not in template.fields_of(reading.template) and len(reading.people) > 1:
        keys["subject"] = folder.name or "one"
    return keys


def _guess(folder: Path, files: list[Path], given: DataSettings, reader: _Headers) -> Layout:
    # An events table is found by the fields, which are not known yet.
    without_table = given.model_copy(update={"markers": given.markers.model_copy(update={"table": None})})
    headers = {}
    for file in files:
        root = bids_root_of(file)
        recording = Recording(file.name, {"subject": ""}, "bids" if root else "file", path=file, bids_root=root)
        header = reader.read(recording, without_table)
        headers[file.relative_to(folder)] = header if isinstance(header, Header) else None
    return guess_layout(headers, has_events=bool(given.markers.table), is_one_person=bool(given.subject))


def _given_path(path: str, folder: Path) -> str:
    """A template may start at the working folder, as on any command line, or at the folder that is looked into."""
    start = template.anchor(".", Path.cwd()) + "/"
    within = template.anchor(path.removeprefix(start), folder)
    return within if folder.is_dir() and not template.find(path) and template.find(within) else path


def _merged(given: DataSettings, found: dict[str, Any]) -> DataSettings:
    stated = given.model_dump(exclude_unset=True)
    nested = {key: value | stated.get(key, {}) for key, value in found.items() if isinstance(value, dict)}
    return DataSettings.model_validate(found | stated | nested | {"path": found["path"]})


def _nothing_readable(refused: dict[Recording, str]) -> InputError:
    """Files that fail alike are named once."""
    kinds = {reason.replace(str(each.path), ""): reason for each, reason in reversed(refused.items())}
    counts = Counter(reason.replace(str(each.path), "") for each, reason in refused.items())
    lines = [
        kinds[kind] + f" The same holds for {count - 1} more." * (count > 1) for kind, count in counts.most_common(5)
    ]
    return InputError("\n".join(lines))


def _left_out(
    place: Path, kinds: list[list[Path]], fitting: list[Recording], chosen: list[Recording]
) -> dict[Path, str]:
    endings = {ending_of(each.path) for each in fitting if each.path}
    reasons = {
        file: "does not fit the template" if ending_of(file) in endings else "is of another format"
        for files in kinds
        for file in files
        if ending_of(file) in endings or not is_table(file)
    }
    reasons |= {each.path: "`data.select` or `data.exclude`" for each in fitting if each.path in reasons}
    paths = {each.path for each in chosen}
    return {file: reason for file, reason in reasons.items() if file not in paths and file.is_relative_to(place)}


def _is_a_recording(table: str, contents: FolderContents, reader: _Headers) -> bool:
    """As a device's other exports are, whose names differ in the last word."""
    path = template.fill(table, next(iter(contents.headers)).fields)
    return isinstance(reader.read(Recording(path.name, {"subject": ""}, path=path), contents.data), Header)


def _with_events_table(contents: FolderContents, given: DataSettings, reader: _Headers) -> FolderContents:
    """Where the recordings' own markers give no classes, tables beside them may."""
    is_stated = given.markers.table or given.markers.channel or given.label
    if is_stated or find_conditions(contents.headers).classes:
        return contents
    folder = contents.place if contents.place.is_dir() else contents.place.parent
    table = events_table_template(folder, str(contents.data.path), list(contents.headers))
    if table is None:
        return contents
    found = contents.found | {"markers": {"table": table}}
    data = _merged(given, found)
    headers, refused = reader.of(list(contents.headers), data)
    if not headers and _is_a_recording(table, contents, reader):
        return contents
    if not headers:
        note = f"The tables {table} were not taken for events: {next(iter(refused.values()))}"
        return replace(contents, notes=[*contents.notes, note])
    note = f"Markers were read from the tables {table}. `data.markers` overrides this."
    return replace(
        contents,
        data=data,
        found=found,
        headers=headers,
        refused=contents.refused | refused,
        notes=[*contents.notes, note],
    )


def look_into(path: str | Path, given: DataSettings) -> FolderContents:
    """``given`` holds what the user has said; the rest is worked out."""
    if given.moabb or given.physionet:
        raise InputError(
            "`data.moabb` and `data.physionet` are for `run`; here, the recordings are those in the folder."
        )
    place = _place(path)
    reader = _Headers()
    is_plain_folder = place.is_dir() and not format_of(place) and not is_bids_root(place)
    kinds = recordings_by_ending(place) if is_plain_folder else []
    layout = _guess(place, kinds[0], given, reader) if kinds and not given.path else None
    found: dict[str, Any]
    if layout:
        found = keys_of(layout.best, place)
    else:
        found = {"path": _given_path(given.path, place) if given.path else template.escape(place.as_posix())}
    fitting, notes = gather_recordings(_merged(given, found))
    strays = {place / each for each in layout.strays} if layout else set()
    if names := [each.name for each in fitting if each.path in strays]:
        found["exclude"] = {FILE: names}
    data = _merged(given, found)
    chosen = select_recordings(fitting, data)
    headers, refused = reader.of(chosen, data)
    if not headers:
        raise _nothing_readable(refused)
    reasons = _left_out(place, kinds, fitting, chosen)
    reasons |= {file: "its name suggests that it is no part of the study" for file in strays & set(reasons)}
    left_out = {file.relative_to(place).as_posix(): reason for file, reason in reasons.items()}
    contents = FolderContents(
        place, data, found, headers=headers, refused=refused, left_out=left_out, layout=layout, notes=notes
    )
    contents = _with_events_table(contents, given, reader)
    unused = find_unused_keys(contents.headers, contents.data)
    return replace(contents, notes=contents.notes + unused.notes, cautions=unused.cautions)
