"""What each column of a feature stands for, so that a weight can be traced back."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..data.signals import Span

# `space` says what `place` is: "sensor", "region", a cortical grid such as "ico4" (then `source` is the row in it),
# or nothing that a map could show.
_DEFAULTS = {"part": "", "place": "", "measure": "", "band": "", "time": "", "space": "", "source": -1}


def time_name(window: Span) -> str:
    # Adding zero turns -0.0 into 0.0.
    start, stop = (round(edge, 3) + 0 for edge in window)
    return f"{start:g} to {stop:g} s"


def time_names(windows: Sequence[Span]) -> list[str]:
    """A lone window needs no name."""
    return [time_name(window) for window in windows] if len(windows) > 1 else [""]


def bands_and_times(columns: pd.DataFrame) -> dict[str, list[str]]:
    """These axes of a table from ``column_table``, to build another with."""
    return {axis: list(columns[axis].unique()) for axis in ("band", "time")}


def places(names: Iterable[str], space: str = "sensor") -> pd.DataFrame:
    return pd.DataFrame({"place": list(names), "space": space})


def column_table(where: pd.DataFrame, **axes: Sequence[str]) -> pd.DataFrame:
    """A row for each column of a flattened array whose axes are ``where`` and then ``axes``."""
    for name, values in axes.items():
        where = where.merge(pd.DataFrame({name: list(values)}), how="cross")
    missing = {name: value for name, value in _DEFAULTS.items() if name not in where}
    return where.assign(**missing)[list(_DEFAULTS)]


def numbered_columns(count: int) -> pd.DataFrame:
    names = [f"x{index}" for index in range(count)]
    return column_table(places(names, space=""))


def column_names(columns: pd.DataFrame) -> np.ndarray:
    rows = columns[["part", "place", "measure", "band", "time"]].to_numpy().tolist()
    vertices = [f" #{source}" if source >= 0 else "" for source in columns["source"]]
    names = [" ".join(filter(None, row)) + vertex for row, vertex in zip(rows, vertices, strict=True)]
    return np.array(names, dtype=object)
