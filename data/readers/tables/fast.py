"""Long tables of numbers through pandas' parser. Whatever is out of the ordinary goes to the forgiving one."""

import io
import re
import warnings
from itertools import islice
from pathlib import Path

import pandas as pd

from .cells import BLANKS, COMMENT_MARKS, GROUPED, HEAD_LINES, Head, Table, is_comment, read_head, read_table
from .text import is_compressed, plain_letters, read_text


def _first_lines(path: Path) -> str | None:
    """None unless they are plain UTF-8."""
    try:
        with path.open(encoding="utf-8-sig") as stream:
            text = "".join(islice(stream, HEAD_LINES))
    except (UnicodeDecodeError, OSError):
        return None
    return None if "\0" in text else plain_letters(text)


def _decimal_mark(head: Head) -> str:
    """A comma only where some number shows that it cannot group thousands."""
    cells = [cell for _, row in head.first_rows for cell in row if "," in cell]
    with_comma = [cell for cell in cells if re.fullmatch(r"[-+]?\d*,\d+", cell)]
    is_plain = any(not re.fullmatch(GROUPED, cell) for cell in with_comma)
    return "," if is_plain and head.separator != "," else "."


def _without_empty_lines(frame: pd.DataFrame, file: Path | io.StringIO, separator: str) -> pd.DataFrame:
    """The parser reads an empty line as it does a row of NaN, but only the second is a sample."""
    is_blank = frame.iloc[:, 0].isna().to_numpy()
    if not is_blank.any():
        return frame
    blank = frame.index[is_blank][frame[is_blank].isna().all(axis=1)]
    if not len(blank):
        return frame
    lines = (file.read_text("utf-8-sig") if isinstance(file, Path) else file.getvalue()).split("\n")
    return frame.drop([number for number in blank if not lines[number - 1].strip(f'{separator}" \t')])


def _as_texts(column: pd.Series) -> pd.Series:
    """As the forgiving parser gives them."""
    texts = column.astype(str).where(column.notna(), "").str.strip()
    is_clock = re.search(r"\d:\d\d", texts.iloc[0])
    if not is_clock and texts.str.contains(r"[^ -~]").any():
        texts = texts.map({text: plain_letters(text) for text in texts.unique()})
    return texts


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
            na_values=BLANKS,
            keep_default_na=False,
            encoding="utf-8-sig",
            compression=None,
        )
    if not isinstance(frame.index, pd.RangeIndex):  # pandas takes the surplus cells of a wider row for its index
        return None
    frame.index = frame.index + head.first_line
    frame = _without_empty_lines(frame, file, head.separator)
    if frame.empty or frame.iloc[:, len(head.header) :].notna().any(axis=None):
        return None
    columns = {}
    for index in head.named:
        column = frame[index]
        if column.dtype.kind in "iuf":
            columns[head.header[index]] = column.astype(float)
            continue
        texts = _as_texts(column)
        has_comments = index == 0 and any(map(is_comment, texts[texts.str.startswith(COMMENT_MARKS)]))
        if has_comments or (texts == head.header[index]).any():
            return None
        columns[head.header[index]] = texts
    return pd.DataFrame(columns, copy=False)


def _fast_table(path: Path, encoding: str | None) -> Table | None:
    first_lines = None
    if not encoding and not is_compressed(path):
        first_lines = _first_lines(path)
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
