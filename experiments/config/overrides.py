"""`--set KEY=VALUE`: settings that take the place of an experiment file's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from ...data.errors import InputError
from ...data.settings import Section
from .components import long_form
from .datasets import SOURCES
from .options import plain
from .paths import anchored, is_path
from .problems import Place, at
from .sections import Settings
from .yaml_text import read_value, yaml_text

Overrides = Mapping[str, Any] | Sequence[str]
_NAMED_SECTIONS = ("features", "decoders")


@dataclass(frozen=True)
class Override:
    place: tuple[str, ...]
    value: Any
    as_typed: str = ""

    def __str__(self) -> str:
        text = self.value if isinstance(self.value, str) else self.as_typed or yaml_text(plain(self.value), inline=True)
        return f"{'.'.join(self.place)}={text}"

    @property
    def section(self) -> str:
        return self.place[0].casefold()

    def touches(self, place: Place) -> bool:
        """Whether one of the two places lies within the other."""
        pairs = zip(self.place, place, strict=False)
        return bool(place) and all(own.casefold() == str(other).casefold() for own, other in pairs)


def _override(key: str, value: Any, is_typed: bool) -> Override:
    place = tuple(part.strip() for part in key.split("."))
    if not all(place):
        raise InputError(f"`--set {key}`: a key is names joined by single dots, as in data.window.")
    as_typed = value if is_typed else ""
    if is_typed and is_path(place) and value.casefold() not in ("", "null"):
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        value = value[1:-1] if is_quoted else value
    elif is_typed:
        value = read_value(value, f"`--set {key}`")
    return Override(place, anchored(value, Path.cwd(), place), as_typed)


def read_overrides(given: Overrides | None) -> list[Override]:
    """From `KEY=VALUE` texts, or from a mapping of dotted keys to values. Paths start at the working folder."""
    if isinstance(given, Mapping):
        return [_override(key, value, is_typed=False) for key, value in given.items()]
    overrides = []
    for text in [given] if isinstance(given, str) else given or []:
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"`--set {text}` has no value. Write KEY=VALUE, as in --set 'data.window=[0, 2]'.")
        overrides.append(_override(key, value.strip(), is_typed=True))
    return overrides


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next((found for inner in get_args(annotation) if (found := _section_in(inner))), None)


def _section_under(section: type[Section] | None, key: str) -> type[Section] | None:
    field = section.model_fields.get(key.casefold()) if section else None
    return _section_in(field.annotation) if field else None


def _with_value(node: Any, override: Override, depth: int, section: type[Section] | None) -> Any:
    """``node`` stands at ``override.place[:depth]``, and ``section`` can spell out its short form."""
    if depth == len(override.place):
        return override.value
    part = override.place[depth]
    if isinstance(node, list | tuple) and part.isdecimal() and int(part) < len(node):
        index = int(part)
        return [*node[:index], _with_value(node[index], override, depth + 1, section), *node[index + 1 :]]
    node = section.expand(node) if section and node is not None else node
    if not isinstance(node, Mapping | None):
        outer = ".".join(override.place[:depth])
        raise InputError(f"`--set {override}`: `{outer}` has no '{part}' within it. Set all of `{outer}`.")
    changed = dict(node or {})
    key = part if part in changed else next((key for key in changed if str(key).casefold() == part.casefold()), part)
    value = _with_value(changed.get(key), override, depth + 1, _section_under(section, part))
    # An estimator's option can be null; for any other key, null brings the default back.
    is_option = override.section in _NAMED_SECTIONS and depth > 1
    is_known = key in changed or (section is not None and part.casefold() in section.model_fields)
    if value is None and is_known and not is_option:
        changed.pop(key, None)
    else:
        changed[key] = value
    return changed


def overridden(given: Mapping[str, Any], overrides: list[Override]) -> dict[str, Any]:
    """A copy of the document. A new source of recordings replaces the file's, of whatever kind."""
    document: dict[str, Any] = dict(given)
    for override in overrides:
        folded = [part.casefold() for part in override.place]
        if override.section in _NAMED_SECTIONS and len(folded) > 1:
            key = next((key for key in document if key.casefold() == override.section), override.section)
            with at(override.section):
                document[key] = long_form(document.get(key))
        if folded[0] == "data" and folded[1:2] and folded[1] in SOURCES and override.value is not None:
            for other in set(SOURCES) - {folded[1]}:
                document = _with_value(document, Override(("data", other), None), 0, Settings)
        document = _with_value(document, override, 0, Settings)
    return document
