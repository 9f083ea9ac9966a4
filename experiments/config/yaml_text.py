"""YAML as people type it. Every scalar stays text until the setting it belongs to says what it is."""

import re
from pathlib import Path
from typing import Any

import yaml

from ...data.errors import InputError
from ...data.readers.tables.text import read_text
from .problems import Place

MOST_BYTES = 1_000_000
MOST_LEVELS = 20
MOST_VALUES = 100_000
_HINTS = {
    "cannot start any token": "Indent with spaces, not tabs, and put text that starts with %, @ or ` in quotes.",
    "escape": "Write Windows paths with / or in single quotes.",
    "mapping values are not allowed": "Check the indentation, and put text that holds ': ' in quotes.",
}


class _Reader:
    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.n_values = 0
        self.lines: dict[Place, int] = {}

    def _refuse(self, node: Any, problem: str) -> InputError:
        return InputError(f"{self.origin}, line {node.start_mark.line + 1}: {problem}")

    def _mapping(self, node: Any, place: Place) -> dict[str, Any]:
        merged = {}
        own = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._refuse(key, "a key must be plain text. Put text that starts with { in quotes.")
            if key.value == "<<":
                included = self.read(value, (*place, "<<"))
                mappings = included if isinstance(included, list) else [included]
                for mapping in mappings:
                    if not isinstance(mapping, dict):
                        raise self._refuse(key, "`<<` takes a mapping.")
                    merged = mapping | merged
            elif key.value in own:
                raise self._refuse(key, f"the key '{key.value}' is repeated. Keep one of them.")
            else:
                self.lines[*place, key.value.casefold()] = key.start_mark.line + 1
                own[key.value] = self.read(value, (*place, key.value.casefold()))
        return merged | own

    def read(self, node: Any, place: Place) -> Any:
        self.n_values += 1
        if len(place) > MOST_LEVELS or self.n_values > MOST_VALUES:
            raise self._refuse(
                node, f"the limits are {MOST_LEVELS} levels of nesting and {MOST_VALUES:,} values. Simplify the file."
            )
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float|bool|null)", node.tag):
            raise self._refuse(node, "tags are not read, since an experiment file never runs code. Use `--plugin`.")
        self.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if isinstance(node, yaml.SequenceNode):
            return [self.read(item, (*place, index)) for index, item in enumerate(node.value)]
        if node.style:
            return node.value
        if quoted := re.fullmatch("[“„‘](.*)[”“’]", node.value):  # a word processor's quotes
            return quoted[1]
        if node.value.casefold() in ("", "~", "null"):
            return None
        return re.sub(r"^−(?=[\d.])", "-", node.value)  # a typographic minus


def _composed(text: str, origin: str) -> Any:
    try:
        return yaml.compose("\n".join(line.rstrip(" \t") for line in text.split("\n")), yaml.BaseLoader)
    except RecursionError:
        raise InputError(f"{origin} is nested deeper than the limit of {MOST_LEVELS} levels. Simplify it.") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error)
        general = "Check brackets and indentation, and put a path that starts with { or stands inside { } in quotes."
        hint = next((hint for words, hint in _HINTS.items() if words in problem), general)
        where = f"{origin}, line {mark.line + 1}" if mark else origin
        raise InputError(f"{where}: not valid YAML: {problem}. {hint}") from None


def read_value(text: str, origin: str) -> Any:
    """One value, as it would be read from a file. ``origin`` names it in messages."""
    node = _composed(text, origin)
    return None if node is None else _Reader(origin).read(node, ())


def read_yaml(path: Path) -> tuple[dict[str, Any], dict[Place, int], list[str]]:
    """The document, the line of each place in it (keys in lower case), and notes."""
    if path.stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path} is over {MOST_BYTES // 10**6} MB, the limit for an experiment file. Is it the right file?"
        )
    text, notes = read_text(path)
    node = _composed(text, str(path))
    if not isinstance(node, yaml.MappingNode):
        raise InputError(f"{path} holds no settings. It needs `data:` at least; `neurofold init FOLDER` writes a file.")
    reader = _Reader(str(path))
    return reader.read(node, ()), reader.lines, notes


def line_of(place: Place, lines: dict[Place, int]) -> int | None:
    """Short forms leave levels out, so parts that the file lacks are skipped."""
    found: Place = ()
    for part in place:
        deeper = (*found, part.casefold() if isinstance(part, str) else part)
        if deeper in lines:
            found = deeper
    return lines.get(found) if found else None


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> Any:
        """Other YAML readers must not take `08` for a number either."""
        needs_quotes = re.match(r"\d|null$|[“„‘−]", data, re.IGNORECASE)
        return self.represent_scalar("tag:yaml.org,2002:str", data, style="'" if needs_quotes else None)


_Dumper.add_representer(str, _Dumper.represent_str)


def yaml_text(document: Any, inline: bool = False) -> str:
    text = yaml.dump(
        document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=inline or None, width=10_000
    )
    return text.removesuffix("...\n").strip() if inline else text
