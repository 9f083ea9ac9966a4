"""A table's column of times, as seconds: numbers in any unit, clock times or dates."""

import re

import numpy as np
import pandas as pd

from ...errors import InputError
from ..common import MISSING
from .cells import BLANKS, Table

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
DAY = 86_400.0
_EPOCH = pd.Timestamp(0, tz="UTC")


def stated_unit(table: Table, heading: str) -> float | None:
    """Seconds in the unit that the heading, or a row of units, names."""
    words = re.findall(r"[^\W\d_]+", f"{heading} {table.units.get(heading, '')}".casefold().replace("μ", "u"))
    forms = [word if word in _SECONDS_IN else word.removesuffix("s") for word in words]
    return next((_SECONDS_IN[form] for form in reversed(forms) if form in _SECONDS_IN), None)


def unix_unit(numbers: np.ndarray) -> float | None:
    """Seconds in the unit of numbers that are dates between 1995 and 2065, counted from 1970."""
    some = numbers[:: len(numbers) // 1000 + 1]
    finite = some[np.isfinite(some)]
    typical = np.median(finite) if len(finite) else 0
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 8e8 < typical * unit < 3e9), None)


def is_clock(table: Table, heading: str) -> bool:
    """Whether a column holds times of day, with or without dates."""
    if table.cells[heading].dtype == float:
        return False
    first = [cell for cell in table.cells[heading].head(20) if cell.casefold() not in MISSING]
    return bool(first) and all(re.search(r"\d:\d\d", cell) for cell in first)


def _parsed_clock(texts: pd.Series) -> pd.Series:
    """Seconds, NaN where a text is unlike the first."""
    first = texts.iloc[0]
    if re.search(r":\d\d(,\d+|:\d{3,})$", first):  # a comma or a colon before the fraction
        texts = texts.str.replace(r"(?<=:\d\d)[,:](?=\d{3,}$)|,(?=\d+$)", ".", regex=True)
    is_time_of_day = bool(re.fullmatch(_CLOCK_TIME, texts.iloc[0]))
    if is_time_of_day and texts.iloc[0].count(":") == 1:
        texts = "00:" + texts
    dates = pd.to_datetime(
        "1970-01-01 " + texts if is_time_of_day else texts, format="ISO8601", errors="coerce", utc=True
    )
    seconds = (dates - _EPOCH).dt.total_seconds()
    if not seconds.isna().any():
        return seconds
    texts = texts.str.replace(r",(?=\d+$)", ".", regex=True)
    if is_time_of_day:  # an elapsed time may have more hours or minutes than a date
        return pd.to_timedelta(texts, errors="coerce").dt.total_seconds()
    # One format for all rows, unless some leave out a fraction of zero.
    dates = pd.to_datetime(texts, errors="coerce", utc=True)
    if dates.isna().any():
        dates = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return (dates - _EPOCH).dt.total_seconds()


def clock_seconds(table: Table, heading: str) -> np.ndarray:
    """Seconds since midnight, going on through the next; with a date, since 1970."""
    cells = table.cells[heading]
    seconds = _parsed_clock(cells[~cells.isin(BLANKS)])
    unread = seconds.index[seconds.isna()]
    if len(unread):
        raise InputError(
            f"{table.path}, line {unread[0]}: '{cells[unread[0]]}' in column '{heading}' is not a time like the "
            "others. Mend it, or empty the cell."
        )
    if seconds.max() < DAY:
        seconds += DAY * (seconds.diff() < -DAY / 2).cumsum()
    return seconds.reindex(cells.index).to_numpy(float)
