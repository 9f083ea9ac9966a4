"""A file or folder, opened as `run` would open it: who is who, what can be read, and what is left out."""

import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...data.cache import Cache
from ...data.cohort.checks.copies import copy_cautions
from ...data.cohort.checks.electrode_names import electrode_name_cautions
from ...data.cohort.checks.unused_keys import find_unused_keys
from ...data.cohort.gathering import gather_recordings
from ...data.cohort.headers import Header, read_header
from ...data.cohort.metadata import split_by_metadata
from ...data.errors import InputError
from ...data.finding import template
from ...data.finding.bids import is_bids_root
from ...data.finding.recording import FILE, Recording
from ...data.finding.selection import select_recordings
from ...data.readers.formats import ending_of, format_of, is_table
from ...data.settings import DataSettings
from .design.conditions import find_conditions
from .design.metadata_columns import column_notes
from .folder import events_table_template, files_under, recordings_by_ending
from .guessing import guess_from_files
from .header_reader import HeaderReader
from .layout.channels import CHANNEL_FIELD
from .layout.guess import LayoutGuess, Reading
from .versions import choose_version

PROCESSED_COPY = "is a processed copy"


@dataclass(frozen=True)
class FolderContents:
    """``found`` holds the keys under `data` that were worked out; ``data`` has the user's too.

    ``headers`` and ``refused`` are of the recordings that those keys pick, and ``left_out`` gives each other's reason.
    ``fitting`` are all that `data.path` finds, before `select` and `exclude`.
    """

    place: Path
    named_place: Path  # as the user gave it; `place` may be the one BIDS root within
    data: DataSettings
    found: dict[str, Any]
    headers: dict[Recording, Header]
    refused: dict[Recording, str]
    left_out: dict[str, str] = field(default_factory=dict)
    fitting: list[Recording] = field(default_factory=list)
    layout: LayoutGuess | None = None
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def recordings(self) -> list[Recording]:
        return [*self.headers, *self.refused]


def _named_place(path: str | Path) -> Path:
    place = Path(os.path.abspath(Path(path).expanduser()))
    if not place.exists():
        raise InputError(f"{place} does not exist. Give a recording, or the folder that holds the recordings.")
    return place


def _place(place: Path) -> Path:
    roots = [file.parent for file in place.glob("*/dataset_description.json")]
    if len(roots) == 1 and not is_bids_root(place):
        return roots[0] if all(file.is_relative_to(roots[0]) for file in files_under(place)) else place
    return place


def keys_of(reading: Reading, folder: Path) -> dict[str, Any]:
    """The keys under `data` that read the folder in this way."""
    keys: dict[str, Any] = {"path": template.anchor(reading.template, folder)}
    if reading.subject_fields:
        keys["subject_fields"] = reading.subject_fields
    if CHANNEL_FIELD in template.fields_of(reading.template):
        keys["channel_field"] = CHANNEL_FIELD
    if "subject" not in template.fields_of(reading.template) and len(reading.people) > 1:
        keys["subject"] = folder.name or "one"
    return keys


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


def _files_of(recordings: list[Recording]) -> set[Path]:
    return {file for each in recordings for file in (each.path, *each.channel_files.values()) if file}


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
    reasons |= {file: "`data.select` or `data.exclude`" for file in _files_of(fitting) if file in reasons}
    paths = _files_of(chosen)
    return {file: reason for file, reason in reasons.items() if file not in paths and file.is_relative_to(place)}


def _is_a_recording(table: str, contents: FolderContents, reader: HeaderReader) -> bool:
    """As a device's other exports are, whose names differ in the last word."""
    path = template.fill(table, next(iter(contents.headers)).fields)
    return isinstance(reader.read(Recording(path.name, {"subject": ""}, path=path), contents.data), Header)


def _with_events_table(contents: FolderContents, given: DataSettings, reader: HeaderReader) -> FolderContents:
    """Where the recordings' own markers give no classes, tables beside them may."""
    is_stated = given.markers.table or given.markers.channel or (given.label and not given.label.metadata)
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


def _with_one_version(contents: FolderContents, given: DataSettings) -> FolderContents:
    """Keep one version of recordings that are there several times, unless the user has chosen among them."""
    version = choose_version(contents.headers)
    if version is None or version.field in given.select or (given.label and given.label.field == version.field):
        return contents
    found = contents.found | {"select": {version.field: [version.value]}}
    copies = {each for each in contents.recordings if each.fields.get(version.field) != version.value}
    names = [
        file.relative_to(contents.place) for file in _files_of(list(copies)) if file.is_relative_to(contents.place)
    ]
    return replace(
        contents,
        data=_merged(given, found),
        found=found,
        headers={each: header for each, header in contents.headers.items() if each not in copies},
        refused={each: reason for each, reason in contents.refused.items() if each not in copies},
        left_out=contents.left_out | {name.as_posix(): PROCESSED_COPY for name in sorted(names)},
        cautions=[*contents.cautions, version.caution],
    )


def _reviewed(contents: FolderContents) -> FolderContents:
    """Add what `run` would say of these recordings and keys."""
    unused = find_unused_keys(contents.headers, contents.data)
    cautions = [*copy_cautions(contents.headers), *electrode_name_cautions(contents.headers), *unused.cautions]
    return replace(contents, notes=contents.notes + unused.notes, cautions=contents.cautions + cautions)


def look_as_stated(place: Path, data: DataSettings) -> FolderContents:
    """Open the recordings of an experiment, with nothing worked out."""
    fitting, notes = gather_recordings(data)
    headers, refused = HeaderReader().of(select_recordings(fitting, _with_rules(data, on_metadata=False)), data)
    if not headers:
        raise _nothing_readable(refused)
    contents = FolderContents(place, place, data, {}, headers=headers, refused=refused, fitting=fitting, notes=notes)
    return _reviewed(_split_by_metadata(contents))


def _with_rules(data: DataSettings, on_metadata: bool) -> DataSettings:
    """Keep the rules of `select` and `exclude` that need the tables of trials, or else those that do not."""
    select = {name: values for name, values in data.select.items() if (name in data.metadata_fields) == on_metadata}
    exclude = data.exclude if bool(set(data.exclude) & set(data.metadata_fields)) == on_metadata else {}
    return data.model_copy(update={"select": select, "exclude": exclude})


def _split_by_metadata(contents: FolderContents) -> FolderContents:
    if not contents.data.metadata_fields:
        return contents
    data = _with_rules(contents.data, on_metadata=True)
    wholes, notes = split_by_metadata(list(contents.headers), data, contents.headers.__getitem__)
    headers = {each: read_header(each, data, Cache(), wholes[each]) for each in select_recordings(list(wholes), data)}
    return replace(contents, headers=headers, notes=contents.notes + notes)


def look_into(path: str | Path, given: DataSettings) -> FolderContents:
    """Open a file or folder. ``given`` holds what the user has said; the rest is worked out."""
    if given.moabb or given.physionet:
        raise InputError(
            "`data.moabb` and `data.physionet` are for `run`; here, the recordings are those in the folder."
        )
    named_place = _named_place(path)
    place = _place(named_place)
    reader = HeaderReader()
    is_plain_folder = place.is_dir() and not format_of(place) and not is_bids_root(place)
    kinds = recordings_by_ending(place) if is_plain_folder else []
    layout = guess_from_files(place, kinds[0], given, reader) if kinds and not given.path else None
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
    chosen = select_recordings(fitting, _with_rules(data, on_metadata=False))
    headers, refused = reader.of(chosen, data)
    if not headers:
        raise _nothing_readable(refused)
    reasons = _left_out(place, kinds, fitting, chosen)
    reasons |= {file: "its name suggests that it is no part of the study" for file in strays & set(reasons)}
    left_out = {file.relative_to(place).as_posix(): reason for file, reason in reasons.items()}
    contents = FolderContents(
        place,
        named_place,
        data,
        found,
        headers=headers,
        refused=refused,
        left_out=left_out,
        fitting=fitting,
        layout=layout,
        notes=notes,
    )
    contents = _with_one_version(contents, given)
    contents = _split_by_metadata(_with_events_table(contents, given, reader))
    contents = replace(contents, notes=contents.notes + column_notes(contents.headers.values(), given))
    return _reviewed(contents)
