"""Delimited tables as people type and save them: any separator, title rows, decimal commas."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, choices_hint
from .text import read_text

MISSING = ("", "nan", "n/a", "na", "#n/a", "null")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+)")  # what a spreadsheet writes for a number that it lacks
_GROUPED = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"


def _heading_form(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass
class Table:
    """Cells as text, indexed by their line in the file."""

    path: Path
    cells: pd.DataFrame
    notes: list[str]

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

    def is_text(self, heading: str) -> bool:
        """Whether the column has words and no number."""
        cells = self.cells[heading]
        return not cells.str.casefold().isin(MISSING).all() and not any(map(_NUMBER.fullmatch, cells))

    def numbers(self, heading: str, whole: bool = False) -> np.ndarray:
        """A column as floats, NaN where empty. In a column of ``whole`` numbers, 1,250 is 1250."""
        text = self.cells[heading].str.replace("−", "-")
        text = text.mask(text.str.casefold().isin(MISSING))
        present = text.dropna()
        grouped = present.str.fullmatch(_GROUPED)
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


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip().strip("\0") for cell in row]) for row in reader]
    return [
        (line, row)
        for line, row in rows
        if any(row) and (_ERROR.fullmatch(row[0]) or not row[0].startswith(("#", "%", "sep=")))
    ]


def _separator(text: str) -> str:
    """The first candidate that splits most rows; commas come late, since they may be decimal marks."""
    sample = "\n".join(text.split("\n", 200)[:200])
    for separator in "\t;,| ":
        widths = [len(row) for _, row in _rows(sample, separator)]
        if widths and sum(width > 1 for width in widths) >= len(widths) / 2:
            return separator
    return ";"


def read_table(path: Path, encoding: str | None = None) -> Table:
    """Read a CSV or TSV. The header is the last row before the first one that holds a number."""
    text, notes = read_text(path, encoding)
    try:
        rows = _rows(text, _separator(text))
    except csv.Error as error:
        raise InputError(f"{path} is not a readable table ({error}). Save it as CSV.") from None
    if not rows:
        raise InputError(f"{path} is empty. Fill it in, or leave it out.")
    filled = Counter(sum(map(bool, row)) for _, row in rows)
    usual = max(filled, key=lambda count: (filled[count], count))
    full = [index for index, (_, row) in enumerate(rows[:200]) if sum(map(bool, row)) >= usual]
    numeric = [
        index for index in full if any(_NUMBER.fullmatch(cell) or _ERROR.fullmatch(cell) for cell in rows[index][1])
    ]
    first_data = numeric[0] if numeric else (full[0] if full else 0) + 1
    # pandas and R leave the heading of their row numbers empty.
    unnumbered = [
        index
        for index, (_, row) in enumerate(rows[:200])
        if not row[0] and sum(map(bool, row)) == usual - 1 and not any(map(_NUMBER.fullmatch, row))
    ]
    above = sorted(index for index in (*full, *unnumbered) if index < first_data)
    if above:
        header, body = rows[above[-1]][1], rows[above[-1] + 1 :]
    else:
        header, body = [f"column{number + 1}" for number in range(len(rows[first_data][1]))], rows[first_data:]
    named = [index for index, name in enumerate(header) if name]
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{path} has two columns named '{repeated[0]}'. Rename one.")
    body = [(line, row) for line, row in body if row != header]
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headings. If commas mark decimals, "
                "separate the cells with semicolons."
            )
    cells = [[row[index] if index < len(row) else "" for index in named] for _, row in body]
    frame = pd.DataFrame(cells, [line for line, _ in body], [header[index] for index in named], dtype=str)
    return Table(path, frame, notes)
