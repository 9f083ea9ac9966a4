"""Small tables of words, such as a list of people: typed as text, or saved from a spreadsheet."""

import re
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ..common import MISSING
from .cells import Row, text_rows
from .text import read_text

_OTHER_SPREADSHEETS = (".xls", ".ods", ".numbers", ".sav")


def _workbook_rows(path: Path) -> list[Row]:
    import openpyxl

    try:
        with path.open("rb") as stream:
            sheet = openpyxl.load_workbook(stream, data_only=True).worksheets[0]
    except Exception as error:  # a file that is no workbook fails in many ways
        raise InputError(f"{path} cannot be read as an Excel workbook ({error}). Save it as CSV.") from error
    rows = [["" if cell is None else str(cell).strip() for cell in row] for row in sheet.iter_rows(values_only=True)]
    return [(line, row) for line, row in enumerate(rows, 1) if any(row)]


def _rows(path: Path, encoding: str | None) -> list[Row]:
    if path.suffix.lower() in _OTHER_SPREADSHEETS:
        raise InputError(f"{path}: '{path.suffix}' tables cannot be read. Save it as CSV or .xlsx.")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _workbook_rows(path)
    text, _ = read_text(path, encoding)
    # A column of row numbers is often headed #, which is then no comment.
    return text_rows(re.sub(r"(?m)^#(?=[\t;,])", "row", text), path)


def one_spelling(values: pd.Series) -> pd.Series:
    """Make one value of `ADHD`, `adhd` and `ADHD.`, spelt as most rows do."""
    values = values.str.normalize("NFKC")  # full-width letters and digits
    values = values.mask(values.str.casefold().isin(MISSING), "")
    return values.groupby(values.str.casefold().str.rstrip(".")).transform(lambda alike: alike.mode().iloc[0])


def read_sheet(path: Path, encoding: str | None = None) -> pd.DataFrame:
    """Cells as text, under the first row that is about as wide as the table. Of a workbook, the first sheet."""
    rows = _rows(path, encoding)
    widths = [sum(map(bool, row)) for _, row in rows]
    top = next((index for index, width in enumerate(widths) if width >= max(2, 0.6 * max(widths))), None)
    if top is None or top == len(rows) - 1:
        raise InputError(f"{path} needs a row of headings, and under it a row for each person, in two columns or more.")
    _, header = rows[top]
    if twins := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path} has two columns named '{twins[0]}'. Rename one.")
    body = [row for _, row in rows[top + 1 :] if row != header]
    for line, row in rows[top + 1 :]:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headings. If commas mark decimals, "
                "separate the cells with semicolons."
            )
    cells = pd.DataFrame([(row + [""] * len(header))[: len(header)] for row in body], dtype=str)
    cells.columns = [name or f"column{number}" for number, name in enumerate(header, 1)]
    return cells.loc[:, [bool(name) or cells.iloc[:, number].any() for number, name in enumerate(header)]]
