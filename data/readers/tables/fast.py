"""Long tables of numbers through pandas' parser. Whatever is out of the ordinary goes to the forgiving one."""

import io
import re
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from ..common import MISSING
from .cells import GROUPED, HEAD_LINES, Head, Table, is_comment, read_head, read_table
from .text import read_text

_BLANKS = sorted({form for text in MISSING for form in (text, text.upper())} | {"NaN"})


def _first_lines(path: Path) -> str | None:
    """None unless they are plain UTF-8."""
    try:
        with path.open(encoding="utf-8-sig") as stream:
            text = "".join(islice(stream, HEAD_LINES))
    except (UnicodeDecodeError, OSError):
        return None
    return None if "\0" in text else text


def _decimal_mark(head: Head) -> str:
    """A comma only where some number shows that it cannot group thousands."""
    with_comma = [cell for _, row in head.first_rows for cell in row if re.fullmatch(r"[-+]?\d*,\d+", cell)]
    is_plain = any(not re.fullmatch(GROUPED, cell) for cell in with_comma)
    return "," if is_plain and head.separator != "," else "."


def _parsed(file: Path | io.StringIO, head: Head) -> pd.DataFrame | None:
    """The cells under the headings, or None if any row needs a closer look."""
    width = max([len(head.header), *(len(row) for _, row in head.first_rows)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(
            file,
            sep=head.separator,
            names=range(width),
            skiprows=head.first_line - 1,
            skipinitialspace=True,
            skip_blank_lines=False,
            decimal=_decimal_mark(head),
            na_values=_BLANKS,
            keep_default_na=False,
            encoding="utf-8-sig",
        )
    frame.index = frame.index + head.first_line
    filled = np.flatnonzero(frame.notna().any(axis=1))
    has_blank_rows = len(filled) == 0 or filled[-1] - filled[0] >= len(filled)
    if has_blank_rows or frame.iloc[:, len(head.header) :].notna().any(axis=None):
        return None
    columns = {}
    for index in head.named:
        column = frame[index].iloc[filled[0] : filled[-1] + 1]
        if column.dtype.kind in "iuf":
            columns[head.header[index]] = column.astype(float)
            continue
        texts = column.astype(object).fillna("").astype(str).str.strip()
        distinct = texts.unique()
        if head.header[index] in distinct or (index == 0 and any(map(is_comment, distinct))):
            return None
        columns[head.header[index]] = texts
    return pd.DataFrame(columns, copy=False)


def _fast_table(path: Path, encoding: str | None) -> Table | None:
    first_lines = None if encoding else _first_lines(path)
    if first_lines is not None:
        head = read_head(first_lines, path)
        try:
            cells = _parsed(path, head)
            return None if cells is None else head.table(path, cells, [])
        except UnicodeDecodeError:
            pass
    text, notes = read_text(path, encoding)
    head = read_head(text, path)
    cells = _parsed(io.StringIO(text), head)
    return None if cells is None else head.table(path, cells, notes)


def read_long_table(path: Path, encoding: str | None = None) -> Table:
    """As `read_table`, but columns of plain numbers may come as floats."""
    try:
        table = _fast_table(path, encoding)
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        table = None
    return table or read_table(path, encoding)
