"""What an experiment takes from the tables of trials: classes, people, sessions and runs, and columns to carry."""

import shlex
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import pandas as pd

from ..errors import InputError, choices_hint, listing, natural_order
from ..finding.person_columns import names_people
from ..finding.recording import FILE, Recording, matching
from ..readers.common import Marker
from ..readers.metadata import Cell, cell_text, find_column
from ..settings import DataSettings
from .headers import Header

METADATA_PREFIX = "metadata_"  # of the columns that travel with each trial


def require_column(header: Header, wanted: str, key: str, recording_name: str) -> str:
    """Find the heading that ``key`` asks for in a recording's table of trials."""
    if found := find_column(header.metadata, wanted):
        return found
    if not header.metadata:
        raise InputError(
            f"`{key}`: {recording_name} has no table of trials, such as `Epochs.metadata` or an events table. Name "
            "one with `data.markers.table`, or leave the file out with `data.exclude`."
        )
    raise InputError(
        f"`{key}`: the table of trials of {recording_name} has no column '{wanted}', or it is empty. "
        + choices_hint(wanted, header.metadata)
    )


def cell_of(marker: Marker, header: Header, column: str) -> Cell:
    if marker.row < 0:
        return None
    return header.metadata[column][marker.row]


def carried_columns(header: Header, rows: pd.Series, settings: DataSettings) -> pd.DataFrame:
    """Give each trial its row of the table, under `METADATA_PREFIX`. Numbers stay numbers.

    The columns that became the class, the person, the session or the run are left out.
    """
    taken = list(settings.metadata_fields.values())
    taken += [source.metadata for source in (settings.label, settings.target) if source and source.metadata]
    headings = {find_column(header.metadata, name) for name in taken}
    table = pd.DataFrame({name: cells for name, cells in header.metadata.items() if name not in headings})
    return table.reindex(rows).set_axis(rows.index).add_prefix(METADATA_PREFIX)


def _pieces(recording: Recording, header: Header, settings: DataSettings) -> tuple[list[Recording], int]:
    """Split one recording, and count the trials that lack a value."""
    wanted = settings.metadata_fields
    columns = [require_column(header, name, f"data.{field}.metadata", recording.name) for field, name in wanted.items()]
    listed = [marker for marker in header.markers if marker.row >= 0]
    counts = Counter(tuple(cell_text(cell_of(marker, header, name)) for name in columns) for marker in listed)
    pieces = [
        replace(
            recording,
            fields=recording.fields | dict(zip(wanted, values, strict=True)),
            trials_where=dict(zip(columns, values, strict=True)),
        )
        for values in sorted(counts, key=lambda values: [natural_order(value) for value in values])
        if all(values)
    ]
    return pieces, sum(count for values, count in counts.items() if not all(values))


def _ruled_out_by_path(recordings: list[Recording], settings: DataSettings) -> set[Recording]:
    """Find the files that need not be opened, since the selection will leave them out whatever their tables say."""
    by_path = {name: values for name, values in settings.select.items() if name not in settings.metadata_fields}
    ruled_out = set(recordings) - set(matching(recordings, by_path, "data.select"))
    by_name = {name: values for name, values in settings.exclude.items() if name == FILE}
    by_fields = {name: values for name, values in settings.exclude.items() if name != FILE}
    for where in (by_name, by_fields):
        if where and not set(where) & set(settings.metadata_fields):
            ruled_out |= set(matching(recordings, where, "data.exclude"))
    return ruled_out


def split_by_metadata(
    recordings: list[Recording], settings: DataSettings, header_of: Callable[[Recording], Header]
) -> tuple[dict[Recording, Header | None], list[str]]:
    """Make a recording of each person, session and run that the tables of trials name.

    Returns each recording with the header of the whole file, if it was split from one; and notes.
    """
    if not settings.metadata_fields:
        return dict.fromkeys(recordings), []
    ruled_out = _ruled_out_by_path(recordings, settings)
    split: dict[Recording, Header | None] = {}
    n_unplaced = 0
    for recording in recordings:
        if recording in ruled_out:
            split[recording] = None
            continue
        whole = header_of(recording)
        pieces, n_lacking = _pieces(recording, whole, settings)
        split |= dict.fromkeys(pieces, whole)
        n_unplaced += n_lacking
    if not n_unplaced:
        return split, []
    return split, [f"{n_unplaced} trials were left out, for lack of a {' or '.join(settings.metadata_fields)}."]


def column_values(headers: Iterable[Header], wanted: str) -> Counter[str]:
    """Count the values of a column over the recordings that have it."""
    counts: Counter[str] = Counter()
    for header in headers:
        if column := find_column(header.metadata, wanted):
            counts.update(cell_text(cell_of(marker, header, column)) for marker in header.markers)
    del counts[""]
    return counts


def person_column(header: Header) -> str | None:
    """Find a column whose heading and values say that the file holds several people."""
    headed = [name for name in header.metadata if names_people(name)]
    return next((name for name in headed if len(column_values([header], name)) > 1), None)


def several_people_cautions(headers: dict[Recording, Header], settings: DataSettings) -> list[str]:
    if "subject" in settings.metadata_fields:
        return []
    mixed = {each.name: column for each, header in headers.items() if (column := person_column(header))}
    if not mixed:
        return []
    column = next(iter(mixed.values()))
    return [
        f"{listing(mixed, 3)}: the column '{column}' of the table of trials names several people, but each file was "
        f"taken for one person's. To tell them apart: --set {shlex.quote(f'data.subject.metadata={column}')}"
    ]
