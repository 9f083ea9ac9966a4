"""Path templates such as ``eeg/{subject}/{subject}R{run}.edf``."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath

from ..errors import InputError, listing, natural_order

_TOKEN = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|\*)")
# A field that touches the one before it is a whole run of digits or of letters: A01|T.
_LAST_RUN = r"(?<!\d)\d+|(?<![^\W\d_])[^\W\d_]+"


def escape(literal: str) -> str:
    """``literal`` as a template that matches only itself."""
    return literal.replace("{", "{{").replace("}", "}}")


def anchor(template: str, folder: Path) -> str:
    """Expand ``~`` and ``${VARS}``, and make a relative template start at ``folder``."""

    def variable(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            raise InputError(f"The path '{template}' uses ${{{match[1]}}}, which is not set. Export it first.")
        return escape(os.environ[match[1]])

    expanded = os.path.expanduser(re.sub(r"\$\{(\w+)\}", variable, template.replace("\\", "/")))
    return (PurePath(escape(str(folder.absolute()))) / expanded).as_posix()


def fields_of(template: str) -> list[str]:
    names = [token[1:-1] for token in _TOKEN.findall(template) if token not in ("{{", "}}", "*")]
    for name in names:
        if not name.isidentifier():
            raise InputError(f"'{{{name}}}' in '{template}' is no field. Write a plain name, as in {{subject}}.")
    return list(dict.fromkeys(names))


def fill(template: str, values: Mapping[str, str]) -> Path:
    """The path for given values of the fields."""
    if unknown := [name for name in fields_of(template) if name not in values]:
        raise InputError(f"'{template}' uses {{{unknown[0]}}}, but the only fields are: {listing(values)}.")
    return Path(_TOKEN.sub(lambda token: values.get(token[0][1:-1], token[0][0]), template))


def _pattern(part: str, known: Mapping[str, str]) -> re.Pattern[str]:
    pieces, seen, tokens = [], set(), _TOKEN.split(unicodedata.normalize("NFC", part))
    for index, token in enumerate(tokens):
        name = token[1:-1]
        if index % 2 == 0 or not name:
            literal = token[0] if index % 2 else token
            pieces.append(".*?" if index % 2 and token == "*" else f"(?i:{re.escape(literal)})")
        elif name in known:
            pieces.append(re.escape(known[name]))
        else:
            touches = index > 1 and not tokens[index - 1] and fields_of(tokens[index - 2])
            pieces.append(f"(?P={name})" if name in seen else f"(?P<{name}>{_LAST_RUN if touches else '.+?'})")
            seen.add(name)
    return re.compile("".join(pieces), re.DOTALL)


@dataclass(frozen=True)
class Match:
    path: Path
    fields: dict[str, str]
    consistent: bool = True  # False where a repeated field has two values


def _walk(at: Match, parts: tuple[str, ...]) -> Iterator[Match]:
    if not parts:
        yield at
        return
    part = parts[0]
    if not fields_of(part) and "*" not in part and (at.path / fill(part, {})).exists():
        yield from _walk(Match(at.path / fill(part, {}), at.fields, at.consistent), parts[1:])
        return
    strict, loose = _pattern(part, at.fields), _pattern(part, {})
    for entry in sorted(os.listdir(at.path), key=natural_order) if at.path.is_dir() else []:
        name = unicodedata.normalize("NFC", entry)
        exact = strict.fullmatch(name)
        if (found := exact or loose.fullmatch(name)) and not name.startswith("."):
            fields = found.groupdict() | at.fields
            yield from _walk(Match(at.path / entry, fields, at.consistent and bool(exact)), parts[1:])


def fixed_folder(template: str) -> Path:
    """The folder that the template starts from, before any field."""
    parts = PurePath(template).parts[:-1]
    varying = [index for index, part in enumerate(parts) if fields_of(part) or "*" in part]
    return fill(str(PurePath(*parts[: varying[0] if varying else None])), {})


def find(template: str) -> list[Match]:
    """Every path that fits an anchored template. Fixed text matches in any letter case."""
    fields_of(template)
    root, *parts = PurePath(template).parts
    return list(_walk(Match(Path(root), {}), tuple(parts)))
