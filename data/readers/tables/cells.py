"""Delimited tables as people type and save them: any separator, title rows, decimal commas."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError, choices_hint
from ..common import MISSING
from .text import read_text

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")  # what a spreadsheet writes for a number that it lacks
GROUPED = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_UNIT = re.compile(
    r"[(\[]?([µμumnpf]?[vt]|(micro|milli)?(volt|second)s?|[µμum]?s|m?sec|samples?|hz|g|m/s\S*|°c?|deg\S*|%|a\.?u\.?)[)\]]?",
    re.IGNORECASE,
)
_NO_UNIT = ("-", "–", "[-]", "(-)", "[]", "none", "code", "id", "text", "count", "#", *MISSING)
_SPARE_HEADINGS = ("Not Used", "Other")  # OpenBCI repeats these
BLANKS = sorted({form for text in MISSING for form in (text, text.upper(), text.title())} | {"NaN", "NaT"})
COMMENT_MARKS = ("#", "%", "sep=")
HEAD_LINES = 200


def _heading_form(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass
class Table:
    """Cells, indexed by their line in the file. They are text, but the fast parser gives plain numbers as floats."""

    path: Path
    cells: pd.DataFrame
    notes: list[str]
    units: dict[str, str] = field(default_factory=dict)  # from a row of units under the header
    preamble: list[str] = field(default_factory=list)  # the lines above the header, comments among them
    has_header: bool = True

    def find(self, names: Iterable[str]) -> str | None:
        """The heading that matches the first of ``names`` present, in any letter case."""
        headings = {_heading_form(heading): heading for heading in self.cells.columns}
        return next((headings[form] for form in map(_heading_form, names) if form in headings), None)

    def require(self, names: Iterable[str], key: str) -> str:
        names = list(names)
        if found := self.find(names):
            return found
        raise InputError(
            f"{self.path} has no column '{names[0]}'. Name the right one with `{key}`. "
            + choices_hint(names[0], self.cells.columns)
        )

    def texts(self, name: str) -> list[str]:
        """The column of that name, or blanks if there is none."""
        heading = self.find([name])
        return list(self.cells[heading]) if heading else [""] * len(self.cells)

    def is_text(self, heading: str) -> bool:
        """Whether the column has words and no number."""
        if self.cells[heading].dtype == float:
            return False
        distinct = self.cells[heading].unique().tolist()
        has_words = any(cell.casefold() not in MISSING for cell in distinct)
        return has_words and not any(map(_NUMBER.fullmatch, distinct))

    def numbers(self, heading: str, whole: bool = False) -> np.ndarray:
        """A column as floats, NaN where empty. In a column of ``whole`` numbers, 1,250 is 1250."""
        if self.cells[heading].dtype == float:
            return self.cells[heading].to_numpy()
        text = self.cells[heading].str.replace("−", "-")
        text = text.mask(text.str.casefold().isin(MISSING))
        present = text.dropna()
        grouped = present.str.fullmatch(GROUPED)
        if whole:
            text = text.mask(grouped.reindex(text.index, fill_value=False), text.str.replace(r"[.,]", "", regex=True))
        elif present.str.contains(",").any():
            self._require_decimal_comma(heading, present, grouped)
        values = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        wrong = text[text.notna() & values.isna()]
        if len(wrong):
            raise InputError(
                f"{self.path}, line {wrong.index[0]}: '{wrong.iloc[0]}' in column '{heading}' is not a number. "
                "Write plain numbers, with no unit or thousands separator."
            )
        return values.to_numpy(dtype=float)

    def _require_decimal_comma(self, heading: str, present: pd.Series, grouped: pd.Series) -> None:
        commas = present.str.contains(",")
        # 999 beside 1,250 could be thousands; a column that is all n,nnn has three decimals.
        could_be_thousands = grouped[commas].all() and not commas.all()
        if present.str.contains(".", regex=False).any() or could_be_thousands:
            raise InputError(
                f"{self.path}, line {present[commas].index[0]}: the comma in '{present[commas].iloc[0]}' "
                f"(column '{heading}') could mark decimals or thousands. Save the column with decimal points "
                "and no thousands separator."
            )


Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class Head:
    """How a table begins."""

    separator: str
    header: list[str]
    has_header: bool
    units: dict[str, str]
    preamble: list[str]
    first_rows: list[Row]  # of the data
    first_line: int

    @property
    def named(self) -> list[int]:
        return [index for index, name in enumerate(self.header) if name]

    def table(self, path: Path, cells: pd.DataFrame, notes: list[str]) -> Table:
        return Table(path, cells, notes, units=self.units, preamble=self.preamble, has_header=self.has_header)


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(COMMENT_MARKS) and not _ERROR.fullmatch(first_cell)


def _rows(text: str, separator: str, path: Path) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip().strip("\0") for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}). Save it as CSV.") from None
    return [(line, row) for line, row in rows if any(row) and not is_comment(row[0])]


def _split(sample: str, path: Path) -> tuple[str, list[Row]]:
    """By the first separator that splits most rows; commas come late, since they may be decimal marks."""
    for separator in (each for each in "\t;,| " if each in sample):
        rows = _rows(sample, separator, path)
        if rows and sum(len(row) > 1 for _, row in rows) >= len(rows) / 2:
            return separator, rows
    return ";", _rows(sample, ";", path)


def text_rows(text: str, path: Path) -> list[Row]:
    """Every row that is neither blank nor a comment."""
    separator, _ = _split("\n".join(text.split("\n", HEAD_LINES)[:HEAD_LINES]), path)
    return _rows(text, separator, path)


def _has_number(row: list[str]) -> bool:
    """A row of nothing but NaN is one of numbers too."""
    is_all_missing = all(cell.casefold() in MISSING for cell in row)
    return is_all_missing or any(_NUMBER.fullmatch(cell) or _ERROR.fullmatch(cell) for cell in row)


def _is_units_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.casefold() not in _NO_UNIT]
    units = [cell for cell in cells if _UNIT.fullmatch(cell)]
    has_only_dashes = not cells and any(cell.strip("[]()") in ("-", "–") for cell in row)
    return (bool(units) or has_only_dashes) and len(units) >= len(cells) / 2 and not _has_number(row)


def _numbers_the_columns(row: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2 and so on."""
    cells = row if row[0] else row[1:]
    return len(cells) > 3 and cells == [str(number) for number in range(len(cells))]


def _header_index(rows: list[Row]) -> int | None:
    """The last full row before the first one that holds a number, passing over a row of units."""
    widths = [sum(map(bool, row)) for _, row in rows]
    counts = Counter(widths)
    usual = max(counts, key=lambda width: (counts[width], width))
    full = [index for index, width in enumerate(widths) if width >= usual]
    first_data = next((index for index in full if _has_number(rows[index][1])), full[0] + 1)
    # pandas and R leave the heading of their row numbers empty.
    unnumbered = [
        index
        for index, (_, row) in enumerate(rows)
        if not row[0] and widths[index] == usual - 1 and not _has_number(row)
    ]
    above = sorted(index for index in (*full, *unnumbered) if index < first_data)
    if len(above) > 1 and _is_units_row(rows[above[-1]][1]):
        above.pop()
    return above[-1] if above else None


def read_head(text: str, path: Path, header_first: bool = False) -> Head:
    lines = text.split("\n", HEAD_LINES)[:HEAD_LINES]
    sample = "\n".join(lines)
    separator, rows = _split(sample, path)
    if not rows:
        raise InputError(f"{path} is empty. Fill it in, or leave it out.")
    index = 0 if header_first else _header_index(rows)
    units = {}
    if index is None:
        usual_width = Counter(len(row) for _, row in rows).most_common(1)[0][0]
        start = next(number for number, (_, row) in enumerate(rows) if len(row) >= usual_width and _has_number(row))
        header = [f"column{number + 1}" for number in range(len(rows[start][1]))]
        top_line = rows[start][0]
        if _numbers_the_columns(rows[start][1]) and start + 1 < len(rows):
            start += 1
        first_line = rows[start][0]
    else:
        top_line, header = rows[index]
        start = index + 1
        if start < len(rows) and _is_units_row(rows[start][1]):
            units = {name: unit.strip("()[]") for name, unit in zip(header, rows[start][1], strict=False)}
            start += 1
        first_line = rows[start - 1][0] + 1
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        if twins := [name for name in repeated if name not in _SPARE_HEADINGS]:
            raise InputError(f"{path} has two columns named '{twins[0]}'. Rename one.")
        header = [f"{name} {place}" if name in repeated else name for place, name in enumerate(header)]
    return Head(
        separator=separator,
        header=header,
        has_header=index is not None,
        units=units,
        preamble=lines[: top_line - 1],
        first_rows=rows[start:],
        first_line=first_line,
    )


def read_table(path: Path, encoding: str | None = None, header_first: bool = False) -> Table:
    """Read a CSV or TSV, whatever stands around its rows. With ``header_first``, no title is expected."""
    text, notes = read_text(path, encoding)
    head = read_head(text, path, header_first)
    header = head.header
    body = [(line, row) for line, row in _rows(text, head.separator, path) if line >= head.first_line and row != header]
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headings. If commas mark decimals, "
                "separate the cells with semicolons."
            )
    named = head.named
    cells = [[row[index] if index < len(row) else "" for index in named] for _, row in body]
    frame = pd.DataFrame(cells, [line for line, _ in body], [header[index] for index in named], dtype=str)
    return head.table(path, frame, notes)
