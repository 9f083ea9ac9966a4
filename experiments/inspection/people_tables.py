"""Tables of people in a folder, known by a column that lists them. They are no recordings, and say who is who."""

import re
from pathlib import Path

from ...data.errors import InputError
from ...data.finding.walking import entries_under, is_hidden
from ...data.readers.formats import format_of
from ...data.readers.tables.cells import text_rows
from ...data.readers.tables.sheets import read_sheet
from ...data.readers.tables.text import first_lines, has_table_ending

MOST_TABLE_BYTES = 1e6
_PERSON_HEADING = re.compile(
    r"(participants?|subjects?|subj|sub|person|patient|child)[\W_]*(id|code|no|nr|number|name)?", re.IGNORECASE
)
_ID_HEADING = re.compile(r"id|code|name", re.IGNORECASE)
_NAME_OF_A_LIST = re.compile(r"participants|subjects|people|patients|demograph", re.IGNORECASE)
_MOST_ROWS_OF_A_PERSON = 10
_MOST_TITLE_ROWS = 5


def _id_column(path: Path, headings: list[str]) -> int | None:
    """Find the column of people. A bare `id` could as well number files or samples, so the file's name must agree."""
    patterns = [_PERSON_HEADING]
    if _NAME_OF_A_LIST.search(path.stem):
        patterns.append(_ID_HEADING)
    found = (place for pattern in patterns for place, name in enumerate(headings) if pattern.fullmatch(name))
    return next(found, None)


def _are_people(ids: list[str]) -> bool:
    """Tell a list of people from a column that names the person at every sample."""
    return len(set(ids)) >= max(2, len(ids) / _MOST_ROWS_OF_A_PERSON)


def _starts_like_a_list(path: Path) -> bool:
    """Look at the first lines alone, which spares reading every small recording."""
    rows = [row for _, row in text_rows("\n".join(first_lines(path)), path)]
    for top, headings in enumerate(rows[:_MOST_TITLE_ROWS]):
        if (place := _id_column(path, headings)) is not None:
            return _are_people([row[place] for row in rows[top + 1 :] if place < len(row)])
    return False


def listed_ids(path: Path) -> list[str]:
    """Read the ids in a table of people, one for each row. There are none if the file is no such table."""
    is_workbook = path.suffix.lower() == ".xlsx"
    if not (is_workbook or has_table_ending(path)) or not path.is_file() or path.stat().st_size > MOST_TABLE_BYTES:
        return []
    try:
        if not (is_workbook or _starts_like_a_list(path)):
            return []
        cells = read_sheet(path)
    except InputError:
        return []
    place = _id_column(path, list(cells.columns))
    if place is None:
        return []
    ids = [cell for cell in cells.iloc[:, place] if cell]
    if not _are_people(ids):
        return []
    return ids


def tables_of_people(folder: Path) -> dict[Path, list[str]]:
    """Find the tables of people anywhere under a folder, with their ids."""
    files = [file for file in entries_under(folder, format_of) if not is_hidden(file)]
    return {file: ids for file in files if (ids := listed_ids(file))}
