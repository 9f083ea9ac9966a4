"""A file's table of trials, such as `Epochs.metadata`, as plain columns that the cache can hold."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

Cell = int | float | str | None
Metadata = dict[str, list[Cell]]  # a marker's `row` is its place in each column

MISSING = ("", "nan", "n/a", "na", "#n/a", "null")
# With a leading zero, digits are a name such as the subject 007.
_WHOLE_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*)")
_DECIMAL_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple | np.ndarray):
        items = [_cell(item) for item in np.ravel(np.array(value, object))]
        if len(items) < 2:
            return next(iter(items), None)
        return "/".join(map(str, items))
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if pd.isna(value):
        return None
    if isinstance(value, int | float):
        return value
    text = str(value).strip()
    if text.casefold() in MISSING:
        return None
    return text


def _numbers_from_text(cells: list[Cell]) -> list[Cell]:
    texts = [str(cell) for cell in cells if cell is not None]
    if all(map(_WHOLE_NUMBER.fullmatch, texts)):
        return [cell and int(cell) for cell in cells]
    if all(map(_DECIMAL_NUMBER.fullmatch, texts)):
        return [cell and float(str(cell).replace(",", ".")) for cell in cells]
    return cells


def as_metadata(columns: Mapping[Any, Iterable[Any]] | pd.DataFrame, from_text: bool = False) -> Metadata:
    """Keep the columns that hold anything. With ``from_text``, a column of numerals becomes numbers."""
    metadata = {}
    for name, values in columns.items():
        cells = [_cell(value) for value in values]
        if all(cell is None for cell in cells):
            continue
        if from_text:
            cells = _numbers_from_text(cells)
        metadata[str(name)] = cells
    return metadata


def cell_text(cell: Cell) -> str:
    """Write a cell as the name of a class or a person: 7.0 is '7', and a missing one is empty."""
    if cell is None:
        return ""
    if isinstance(cell, float) and math.isfinite(cell) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def find_column(metadata: Metadata, wanted: str) -> str | None:
    """Find a heading as it is written, or else in any letter case."""
    if wanted in metadata:
        return wanted
    return next((name for name in metadata if name.casefold() == wanted.strip().casefold()), None)
