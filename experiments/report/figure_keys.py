"""Cache keys of figures. A figure whose inputs cannot all be seen gets no key, and so is drawn each time."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from ...data.fingerprint import code_version, content_key


def _described(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float | np.ndarray | np.generic):
        return value
    if isinstance(value, dict):
        return {"items": _described(list(value.items()))}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, pd.DataFrame):
        return {"frame": _described([value.index, value.columns, [column for _, column in value.items()]])}
    if isinstance(value, pd.Series | pd.Index) and not isinstance(value.dtype, pd.CategoricalDtype):
        labels = [value.name, value.index] if isinstance(value, pd.Series) else value.names
        return {str(value.dtype): _described([list(labels), value.to_numpy()])}
    if is_dataclass(value) and type(value).__module__.startswith("neurofold."):
        return {type(value).__qualname__: [_described(getattr(value, each.name)) for each in fields(value)]}
    raise TypeError(type(value))


@cache
def _drawing_code() -> list[str]:
    return [code_version(("experiments",)), *map(version, ("matplotlib", "nilearn", "pandas"))]


def figure_key(draw: Callable[[], Any], simulated: bool) -> str | None:
    """Only a partial of one of our module-level functions shows all that it draws from."""
    if not isinstance(draw, partial) or not isinstance(function := draw.func, FunctionType):
        return None
    if not function.__module__.startswith("neurofold.") or "<" in function.__qualname__:
        return None
    try:
        inputs = _described([draw.args, draw.keywords])
        return content_key(_drawing_code(), function.__module__, function.__qualname__, inputs, simulated)
    except TypeError:
        return None
