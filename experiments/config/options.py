"""An estimator's options: their types, defaults and meaning all come from its constructor and docstring."""

import inspect
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from ...data.settings import match_keys
from .problems import at

# An experiment knows these from the data, or they cannot be written in a file.
_NOT_IN_FILES = {"self", "sfreq", "tmin", "n_matrices", "spatial_map", "n_jobs", "feature", "judge"}


@dataclass(frozen=True)
class Option:
    annotation: Any
    default: Any
    meaning: str


def is_ours(thing: Any) -> bool:
    cls = thing if inspect.isclass(thing) else type(thing)
    return cls.__module__.startswith("neurofold.")


def _meanings(cls: type) -> dict[str, str]:
    meanings = {}
    for parent in reversed(cls.__mro__):
        after_heading = inspect.cleandoc(parent.__doc__ or "").partition("Parameters\n----------\n")[2]
        section = re.split(r"\n\w+\n-{4,}\n", after_heading)[0]
        meanings |= {
            name: " ".join(text.split()) for name, text in re.findall(r"(?m)^(\w+).*\n((?: {4}.+\n?)+)", section)
        }
    return meanings


@cache
def _class_options(cls: type) -> dict[str, Option]:
    meanings = _meanings(cls)
    ours = is_ours(cls)
    options = {}
    for name, parameter in inspect.signature(cls).parameters.items():
        is_variadic = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if is_variadic or (ours and name in _NOT_IN_FILES):
            continue
        annotation = parameter.annotation if ours else Any
        options[name] = Option(annotation, parameter.default, meanings.get(name, ""))
    return options


def options_of(template: Any) -> dict[str, Option]:
    """``template`` is a class, or an instance whose settings serve as the defaults."""
    if inspect.isclass(template):
        return _class_options(template)
    known = _class_options(type(template))
    return {
        name: Option(known[name].annotation if name in known else Any, value, "")
        for name, value in template.get_params().items()
        if name in known or "__" in name
    }


def natural(value: Any) -> Any:
    """What text most likely means where no type is declared."""
    if isinstance(value, dict):
        return {key: natural(item) for key, item in value.items()}
    if isinstance(value, list):
        return [natural(item) for item in value]
    if isinstance(value, str):
        for convert in (int, float):
            with suppress(ValueError):
                return convert(value)
        return {"true": True, "false": False, "yes": True, "no": False}.get(value.casefold(), value)
    return value


_ADAPTERS: dict[int, tuple[Any, TypeAdapter[Any]]] = {}


def coerce(value: Any, annotation: Any) -> Any:
    if annotation is Any:
        return natural(value)
    if id(annotation) not in _ADAPTERS:
        config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False, coerce_numbers_to_str=True)
        _ADAPTERS[id(annotation)] = annotation, TypeAdapter(annotation, config=config)
    adapter = _ADAPTERS[id(annotation)][1]
    try:
        return adapter.validate_python(value)
    except ValidationError:
        if isinstance(value, str):
            with suppress(ValidationError):
                return adapter.validate_python(None if value.casefold() == "none" else value.casefold())
        raise


def read_options(template: Any, given: dict[str, Any]) -> dict[str, Any]:
    options = options_of(template)
    values = {}
    with at():
        matched = match_keys(given, list(options))
    for name, value in matched.items():
        with at(name):
            values[name] = coerce(value, options[name].annotation)
    return values


def plain(value: Any) -> Any:
    """As YAML and JSON can hold it."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return value if value is None or isinstance(value, str | int | float) else repr(value)
