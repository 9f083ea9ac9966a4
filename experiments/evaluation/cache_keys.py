"""Cache keys of estimators. Code whose version we cannot know is never cached from one run to the next."""

from importlib.metadata import version
from typing import Any

import numpy as np
from pydantic import BaseModel

from ...data.fingerprint import content_key
from ...features import PlugIn


def _described(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return [[str(key), _described(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if value is None or isinstance(value, str | int | float | np.ndarray | np.generic):
        return value
    if isinstance(value, PlugIn) and value.scope != "fitted":
        return [value.identity, repr(value)]
    cls = type(value)
    if cls.__module__.split(".")[0] not in ("neurofold", "sklearn") or not hasattr(value, "get_params"):
        raise TypeError(cls)
    library = version("torch") if cls.__module__.startswith("neurofold.decoders.neural") else ""
    return [cls.__module__, cls.__qualname__, library, _described(value.get_params(deep=False))]


def estimator_key(estimator: Any, *more: Any) -> str | None:
    """None also if any of ``more`` is None."""
    try:
        return None if any(part is None for part in more) else content_key(_described(estimator), *more)
    except TypeError:
        return None
