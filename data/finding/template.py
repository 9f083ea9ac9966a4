"""Path templates such as ``eeg/{subject}/{subject}R{run}.edf`` and ``B{subject:2}{session:2}.mat``."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath
from typing import NamedTuple

from ..errors import InputError, listing, natural_order

_TOKEN = re.compile(r"(\{\{|\}\}|\{[^{}]*\}|\*)")
_FIELD = re.compile(r"\{(?P<name>[^:]*)(:(?P<width>[1-9][0-9]{0,2})|:(?P<word>word))?\}")
_WORD = re.compile(r"[^\W_]*")
_WHOLE_RUN = re.compile(r"(?<!\d)\d+|(?<![^\W\d_])[^\W\d_]+")
_MOST_PIECES = 100
_MOST_ATTEMPTS = 100_000  # only fields that repeat within one name can need more than pieces times letters


class _Piece(NamedTuple):
    """Fixed ``text``, a field with a ``name``, or with neither a wildcard."""

    text: str = ""
    name: str = ""
    width: int | None = None
    is_word: bool = False  # letters and digits only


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


def _piece(token: str, template: str) -> _Piece:
    if token in ("{{", "}}"):
        return _Piece(text=token[0])
    if token == "*":
        return _Piece()
    field = _FIELD.fullmatch(token)
    if not field or not field["name"].isidentifier():
        raise InputError(
            f"'{token}' in '{template}' is no field. Write a plain name, as in {{subject}}, a name and a number of "
            "characters, as in {subject:2}, or {run:word} for letters and digits only."
        )
    if field["width"]:
        return _Piece(name=field["name"], width=int(field["width"]))
    return _Piece(name=field["name"], is_word=bool(field["word"]))


@cache
def _pieces(template: str) -> tuple[_Piece, ...]:
    tokens = enumerate(_TOKEN.split(template))
    pieces = tuple(_piece(token, template) if index % 2 else _Piece(text=token) for index, token in tokens if token)
    if len(pieces) > _MOST_PIECES:
        raise InputError(f"A path template may have {_MOST_PIECES} fields, wildcards and texts. Simplify it.")
    return pieces


def fields_of(template: str) -> list[str]:
    return list(dict.fromkeys(piece.name for piece in _pieces(template) if piece.name))


def fill(template: str, values: Mapping[str, str]) -> Path:
    """The path for given values of the fields."""
    if unknown := [name for name in fields_of(template) if name not in values]:
        raise InputError(f"'{template}' uses {{{unknown[0]}}}, but the only fields are: {listing(values)}.")
    return Path("".join(values[piece.name] if piece.name else piece.text or "*" for piece in _pieces(template)))


def _possible_ends(
    pieces: tuple[_Piece, ...], index: int, name: str, start: int, known: Mapping[str, str]
) -> list[int]:
    """Where in ``name`` a piece can end, in order of preference."""
    piece = pieces[index]
    if piece.text:
        end = start + len(piece.text)
        return [end] if name[start:end].lower() == piece.text.lower() else []
    if not piece.name:
        return list(range(start, len(name) + 1))
    if piece.name in known:
        return [start + len(known[piece.name])] if name.startswith(known[piece.name], start) else []
    if piece.width:
        return [start + piece.width] if start + piece.width <= len(name) else []
    # A field that touches an open-ended one before it is a whole run of digits or of letters: A01|T.
    if index and pieces[index - 1].name and not pieces[index - 1].width:
        run = _WHOLE_RUN.match(name, start)
        return list(range(run.end(), start, -1)) if run else []
    ends = range(start + 1, len(name) + 1)
    if piece.is_word and (word := _WORD.match(name, start)):
        ends = range(start + 1, word.end() + 1)
    if pieces[index + 1 : index + 2] == (_Piece(),):  # S{subject}* must not take the 1 of S12
        return [end for end in ends if end == len(name) or not name[end - 1 : end + 1].isdigit()]
    return list(ends)


def _match_name(part: str, name: str, known: Mapping[str, str]) -> dict[str, str] | None:
    """The fields of one folder's or file's name, with those that are known already."""
    pieces = _pieces(unicodedata.normalize("NFC", part))
    dead_ends = set()

    def match_from(index: int, start: int, fields: dict[str, str]) -> dict[str, str] | None:
        if index == len(pieces):
            return fields if start == len(name) else None
        state = (index, start, *(fields.get(piece.name) for piece in pieces[index:] if piece.name))
        if state in dead_ends:
            return None
        dead_ends.add(state)
        if len(dead_ends) > _MOST_ATTEMPTS:
            raise InputError(f"'{part}' can be matched in too many ways. Give its fields widths, as in {{subject:2}}.")
        field = pieces[index].name
        for end in _possible_ends(pieces, index, name, start, fields):
            found = match_from(index + 1, end, fields | {field: name[start:end]} if field else fields)
            if found is not None:
                return found
        return None

    return match_from(0, 0, dict(known))


def match(template: str, path: PurePath) -> dict[str, str] | None:
    """The fields of a path that fits the template. Both are relative, or both anchored."""
    parts = PurePath(template).parts
    fields: dict[str, str] | None = {} if len(parts) == len(path.parts) else None
    for part, name in zip(parts, path.parts, strict=False):
        if fields is not None:
            fields = _match_name(part, unicodedata.normalize("NFC", name), fields)
    return fields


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
    if not fields_of(part) and "*" not in part and os.path.exists(at.path / fill(part, {})):
        yield from _walk(Match(at.path / fill(part, {}), at.fields, at.consistent), parts[1:])
        return
    entries = sorted(os.listdir(at.path), key=natural_order) if at.path.is_dir() else []
    for entry in (entry for entry in entries if not entry.startswith(".")):
        name = unicodedata.normalize("NFC", entry)
        if (fields := _match_name(part, name, at.fields)) is not None:
            yield from _walk(Match(at.path / entry, fields, at.consistent), parts[1:])
        elif (fields := _match_name(part, name, {})) is not None:
            yield from _walk(Match(at.path / entry, fields | at.fields, consistent=False), parts[1:])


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
