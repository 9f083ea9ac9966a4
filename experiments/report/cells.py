"""A table's headings and values as text, the same on the page, in LaTeX and in a notebook."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

_HEADINGS = {
    "roc_auc": "AUC",
    "cohen_dz": "Cohen's dz",
    "p_value": "p",
    "p_holm": "p (Holm)",
    "r2": "R²",
    "mae": "mean absolute error",
    "n_subjects": "people",
    "n_trials": "trials",
}
_INTERVAL = "95% interval"
# The tests are approximate, so their far tails mean nothing.
_SMALLEST_P = 0.001
_CODE = re.compile(r"(?<![\w`])`([^`\n]+)`(?![\w`])")
_MISSING = "–"


@dataclass(frozen=True)
class TextColumn:
    heading: str
    cells: list[str]
    is_numeric: bool


def cell_text(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return _MISSING
    if isinstance(value, float):
        if 10 <= abs(value) < 1e6:
            return f"{value:.1f}"
        if value == 0 or 1e-3 <= abs(value) < 10:
            return f"{value:.3f}"
        return f"{value:.2g}"
    return str(value)


def heading_text(name: Any) -> str:
    """A column's name in words. One with a space is in words already, and may hold a user's own names."""
    name = str(name)
    if " " in name:
        return name
    return _HEADINGS.get(name) or name.replace("_", " ")


def _p_text(value: float) -> str:
    if value < _SMALLEST_P:
        return f"<{_SMALLEST_P:g}"
    return cell_text(value)


def _whole_text(value: float) -> str:
    if np.isnan(value):
        return _MISSING
    return f"{value:.0f}"


def column_cells(values: pd.Series) -> list[str]:
    """Each value as text. Counts and years stay whole, even where a missing value made them floats."""
    if not pd.api.types.is_float_dtype(values):
        return [cell_text(value) for value in values]
    numbers = values.to_numpy(float, na_value=np.nan)
    if re.match(r"p(_| \(|$)", str(values.name)):
        return [_p_text(value) for value in numbers]
    known = numbers[np.isfinite(numbers)]
    if (known % 1 == 0).all() and 1 < np.abs(known).max(initial=0) < 1e9:
        return [_whole_text(value) for value in numbers]
    return [cell_text(value) for value in numbers]


def _interval_text(low: float, high: float) -> str:
    if pd.isna(low) and pd.isna(high):
        return _MISSING
    if 0.01 <= max(abs(low), abs(high)) < 10:
        return f"{low:.3f} to {high:.3f}"
    return f"{cell_text(low)} to {cell_text(high)}"


def text_columns(rows: pd.DataFrame) -> list[TextColumn]:
    """The table as its reader sees it, with the two ends of an interval in one column."""
    has_interval = "ci_low" in rows and "ci_high" in rows
    columns = []
    for name, values in rows.items():
        if has_interval and name == "ci_low":
            ends = rows[["ci_low", "ci_high"]].astype(float).itertuples(index=False)
            columns.append(TextColumn(_INTERVAL, [_interval_text(*each) for each in ends], is_numeric=True))
        elif not (has_interval and name == "ci_high"):
            columns.append(TextColumn(heading_text(name), column_cells(values), pd.api.types.is_numeric_dtype(values)))
    return columns


def split_at_code(text: str) -> list[str]:
    """The pieces of a sentence, in which every second one stood between backticks. A lone word stays as it is."""
    if " " not in text:
        return [text]
    return _CODE.split(text)
