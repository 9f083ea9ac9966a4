"""Opening a folder's files, and handing what they and its tables say to the guess of who is who."""

from dataclasses import replace
from pathlib import Path, PurePath

from ...data.cohort.checks.copies import sets_of_copies
from ...data.cohort.headers import Header
from ...data.finding import template
from ...data.finding.bids import bids_root_of
from ...data.finding.recording import Recording
from ...data.recording.profile import NO_PROFILE
from ...data.settings import DataSettings
from .design.class_files import have_class_files
from .header_reader import HeaderReader
from .layout.channels import CHANNEL_FIELD, find_channel_files, with_channel_field
from .layout.guess import LayoutGuess, guess_layout
from .people_tables import listed_ids, tables_of_people


def _ids_of_people(folder: Path, given: DataSettings) -> list[str]:
    if given.participants:
        return listed_ids(template.fill(given.participants, {}))
    return [name for ids in tables_of_people(folder).values() for name in ids]


def _guess_among(
    recordings: dict[PurePath, Recording], folder: Path, given: DataSettings, reader: HeaderReader
) -> tuple[LayoutGuess, bool]:
    """Guess who is who among recordings, by their paths in the folder. Also tell whether any can be read."""
    # An events table is found by the fields, which are not known yet.
    without_table = given.model_copy(update={"markers": given.markers.model_copy(update={"table": None})})
    read = {path: reader.read(recording, without_table) for path, recording in recordings.items()}
    readable = {path: header for path, header in read.items() if isinstance(header, Header)}
    # Copies are more alike than one person's days are, and would make each recording seem a person.
    for _, *copies in sets_of_copies(readable):
        readable |= {path: replace(readable[path], profile=NO_PROFILE) for path in copies}
    guess = guess_layout(
        {path: readable.get(path) for path in recordings},
        has_events=bool(given.markers.table) or have_class_files(folder, list(recordings.values()), given),
        is_one_person=bool(given.subject),
        listed_ids=_ids_of_people(folder, given),
    )
    return guess, bool(readable)


def _of_nobody(file: Path) -> Recording:
    root = bids_root_of(file)
    return Recording(file.name, {"subject": ""}, "bids" if root else "file", path=file, bids_root=root)


def _guess_with_channels(
    folder: Path, files: list[Path], given: DataSettings, reader: HeaderReader
) -> LayoutGuess | None:
    """Guess with the files joined that are named after channels; None if they are not, or cannot be joined."""
    groups = find_channel_files([file.relative_to(folder) for file in files])
    if not groups:
        return None
    recordings = {}
    for path, own in groups.items():
        by_channel = {name: folder / file for name, file in own.items()}
        recordings[path] = replace(_of_nobody(next(iter(by_channel.values()))), channel_files=by_channel)
    joining = given.model_copy(update={"channel_field": CHANNEL_FIELD})
    guess, is_readable = _guess_among(recordings, folder, joining, reader)
    if not is_readable:
        return None
    return with_channel_field(guess, groups)


def guess_from_files(folder: Path, files: list[Path], given: DataSettings, reader: HeaderReader) -> LayoutGuess:
    if guess := _guess_with_channels(folder, files, given, reader):
        return guess
    recordings: dict[PurePath, Recording] = {file.relative_to(folder): _of_nobody(file) for file in files}
    return _guess_among(recordings, folder, given, reader)[0]
