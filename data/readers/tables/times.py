"""A table's column of times, as seconds: numbers in any unit, clock times or dates."""

import re

import numpy as np
import pandas as pd

from ...errors import InputError
from ..common import MISSING
from .cells import Table

_SECONDS_IN = {
    "s": 1.0,
    "sec": 1.0,
    "second": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "millisecond": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
}
_CLOCK_TIME = r"\d{1,2}:\d\d(:\d\d)?([.,]\d+)?"
_DAY = 86_400.0


def stated_unit(table: Table, heading: str) -> float | None:
    """Seconds in the unit that the heading, or a row of units, names."""
    words = re.findall(r"[^\W\d_]+", f"{heading} {table.units.get(heading, '')}".casefold().replace("μ", "u"))
    forms = [word if word in _SECONDS_IN else word.removesuffix("s") for word in words]
    return next((_SECONDS_IN[form] for form in reversed(forms) if form in _SECONDS_IN), None)


def unix_unit(numbers: np.ndarray) -> float | None:
    """Seconds in the unit of numbers that are dates between 1995 and 2065, counted from 1970."""
    finite = numbers[np.isfinite(numbers)]
    typical = np.median(finite) if len(finite) else 0
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 8e8 < typical * unit < 3e9), None)


def is_clock(table: Table, heading: str) -> bool:
    """Whether a column holds times of day, with or without dates."""
    if table.cells[heading].dtype == float:
        return False
    first = [cell for cell in table.cells[heading].head(20) if cell.casefold() not in MISSING]
    return bool(first) and all(re.search(r"\d:\d\d", cell) for cell in first)


def clock_seconds(table: Table, heading: str) -> np.ndarray:
    """Seconds since midnight, going on through the next; with a date, since 1970."""
    cells = table.cells[heading]
    is_missing = cells.str.casefold().isin(MISSING)
    present = cells[~is_missing].str.replace(r"(?<=:\d\d)[,:](?=\d{3,}$)|,(?=\d+$)", ".", regex=True)
    if re.fullmatch(_CLOCK_TIME, present.iloc[0]):
        with_hours = present if present.iloc[0].count(":") == 2 else "0:" + present
        seconds = pd.to_timedelta(with_hours, errors="coerce").dt.total_seconds()
        seconds += _DAY * (seconds.diff() < -_DAY / 2).cumsum()
    else:
        dates = pd.to_datetime(present, format="ISO8601", errors="coerce", utc=True)
        if dates.isna().any():
            dates = pd.to_datetime(present, errors="coerce", utc=True)
        seconds = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    if seconds.isna().any():
        line = seconds.index[seconds.isna()][0]
        raise InputError(
            f"{table.path}, line {line}: '{cells[line]}' in column '{heading}' is not a time like the others. Mend it, "
            "or empty the cell."
        )
    return seconds.reindex(cells.index).to_numpy(float)
