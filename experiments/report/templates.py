"""Filling the HTML templates of this folder. All text is escaped."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .cells import split_at_code


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["split_at_code"] = split_at_code
    return environment


def rendered(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)
