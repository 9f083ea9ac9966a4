"""A table of people, and the column in it that gives their class."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ....data.cohort.participants import Participants, participants_of
from ....data.errors import InputError, natural_order
from ....data.finding import template
from ....data.finding.recording import Recording
from ....data.settings import DataSettings
from ..layout.words import role_of_values, words_in
from ..people_tables import MOST_TABLE_BYTES, tables_of_people

_TABLE_WORDS = re.compile("participant|subject|people|patient|demograph|clinical|diagnos|group|cohort|metadata")
_CLASS_HEADINGS = {"group", "diagnosis", "dx", "class", "label", "condition", "status"}
_OTHER_HEADINGS = {"sex", "gender", "hand", "handedness", "site", "age"}
_ID_HEADINGS = {"id", "subject", "participant"}
_MOST_GROUPS = 6


@dataclass(frozen=True)
class GroupColumns:
    """``possible`` has the values of each column that could be the class. ``keys`` name the table, if need be.

    ``numbers`` are the columns that could be a target.
    """

    keys: dict[str, str]
    possible: dict[str, list[str]]
    likely: list[str]
    numbers: list[str] = field(default_factory=list)


def _is_measurement(cells: pd.Series) -> bool:
    """Tell whether a column holds numbers, and too many different ones for classes."""
    filled = cells[cells != ""]
    return len(set(filled)) > _MOST_GROUPS and all(re.fullmatch(r"[-+]?\d*[.,]?\d+", str(cell)) for cell in filled)


def _is_table_of_people(path: Path) -> bool:
    """A workbook is never a recording, so any may be one. Its ids decide."""
    ending = path.suffix.casefold()
    is_named_so = ending in (".csv", ".tsv") and bool(_TABLE_WORDS.search(path.stem.casefold()))
    return (is_named_so or ending == ".xlsx") and path.is_file() and path.stat().st_size < MOST_TABLE_BYTES


def _table(
    folder: Path, recordings: list[Recording], given: DataSettings
) -> tuple[dict[str, str], Participants | None]:
    if table := participants_of(recordings, given):
        return {}, table
    if not folder.is_dir():
        return {}, None
    candidates = {*filter(_is_table_of_people, folder.iterdir()), *tables_of_people(folder)}
    candidates -= {each.path for each in recordings if each.path}
    for path in sorted(
        candidates, key=lambda path: (len(path.parts), not _TABLE_WORDS.search(path.stem.casefold()), path)
    ):
        keys = {"participants": template.escape(path.as_posix())}
        try:
            return keys, participants_of(recordings, given.model_copy(update=keys))
        except InputError:  # it names none of the people
            continue
    return {}, None


def group_columns(folder: Path, recordings: list[Recording], given: DataSettings) -> GroupColumns:
    keys, participants = _table(folder, recordings, given.model_copy(update={"label": None, "target": None}))
    possible = {}
    numbers = []
    for name, cells in participants.table.items() if participants else []:
        sizes = cells[cells != ""].value_counts()
        if 2 <= len(sizes) <= _MOST_GROUPS and sizes.min() >= 2:
            possible[str(name)] = sorted(sizes.index, key=natural_order)
        if _is_measurement(cells) and not _ID_HEADINGS & set(words_in(str(name))):
            numbers.append(str(name))
    plausible = [name for name in possible if not _OTHER_HEADINGS & set(words_in(name))]
    by_heading = [name for name in plausible if _CLASS_HEADINGS & set(words_in(name))]
    by_values = [name for name in plausible if role_of_values(possible[name]) == "group"]
    return GroupColumns(keys, possible, by_heading or by_values, numbers)
