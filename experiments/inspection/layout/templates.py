"""A choice of the person's fields, written as a template that is checked against the paths."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import PurePath

from ....data.finding import template
from .fields import Field, fields_in
from .parts import PathPart, joined, partition

_SPARE_NAMES = {"date": ("session", "date"), "time": ("time",), "subject": ("session", "run", "id")}


@dataclass(frozen=True)
class Written:
    """``text`` lacks `{subject}` if the files are all one person's."""

    text: str
    subject_fields: list[str]


def _merged(parts: list[PathPart], chosen: Sequence[Field]) -> tuple[list[PathPart], list[tuple[str, ...]]]:
    """Two fields with only a separator between them become one."""
    if len(chosen) == 2 and len(chosen[0].places) == len(chosen[1].places) == 1:
        first, last = chosen[0].places[0], chosen[1].places[0]
        if not any(part.varies or "/" in part.values[0] for part in parts[first + 1 : last]):
            whole = joined(parts[first : last + 1])
            return [*parts[:first], whole, *parts[last + 1 :]], [whole.values]
    return parts, [each.values for each in chosen]


def _wishes(own: Field, people: tuple[int, ...], have_classes: bool) -> tuple[str, ...]:
    if own.role:
        return _SPARE_NAMES.get(own.role, (own.role,))
    if partition(own.values) == people:
        return ("id",)
    if len(set(zip(people, own.values, strict=True))) == len(set(people)):
        return ("group",)
    if own.is_number:
        return ("session", "run") if have_classes else ("task", "run", "session")
    are_letters = all(len(value) == 1 for value in own.values)
    return ("kind", "task") if are_letters and have_classes else ("task", "kind")


def _names(fields: list[Field], person: list[tuple[str, ...]], have_classes: bool) -> dict[tuple[str, ...], str]:
    """A name for each field, by its values."""
    own = [each for each in fields if each.values in person]
    names = {}
    if own:
        number = max(own, key=lambda each: (each.role == "subject", each.role != "group", each.is_number))
        names = {each.values: "subject" if each is number else "group" for each in own}
    people = partition([tuple(values[row] for values in person) for row in range(len(fields[0].values))])
    others = [each for each in fields if each not in own]
    # Those that have a word of their own choose first, and bare numbers last.
    for each in sorted(others, key=lambda each: (each.role in ("", "subject", "date"), each.is_number)):
        wishes = _wishes(each, people, have_classes)
        numbered = (f"{wishes[0]}{number}" for number in count(2))
        taken = set(names.values())
        names[each.values] = next((name for name in wishes if name not in taken), None) or next(
            name for name in numbered if name not in taken
        )
    return names


def _text(
    parts: list[PathPart], names: dict[tuple[str, ...], str], sized: set[tuple[str, ...]], as_words: bool = False
) -> str:
    pieces = []
    for part in parts:
        if part.values in names:
            form = ""
            if part.values in sized:
                form = f":{len(part.values[0])}"
            elif as_words and all(map(str.isalnum, part.values)):
                form = ":word"
            pieces.append(f"{{{names[part.values]}{form}}}")
        else:
            pieces.append("*" if part.varies else template.escape(part.values[0]))
    return "".join(pieces)


def _with_its_letter(text: str) -> str:
    """A lone letter is part of the name that people know: S001, not 001."""
    letters = re.findall(r"(?:^|[/_-])([A-Za-z])\{subject\}(?!\*)", text)
    if len(letters) == text.count("{subject}") and len(set(letters)) == 1:
        return text.replace(f"{letters[0]}{{subject}}", "{subject}")
    return text


def _texts(parts: list[PathPart], names: dict[tuple[str, ...], str]) -> Iterator[str]:
    """Write the templates, from the plainest to those that say most of their fields."""
    even = {values for values in names if len(set(map(len, values))) == 1}
    numbers = {part.values for part in parts if part.kind != "text"}
    if not any(part.kind == "digits" for part in parts):
        yield _with_its_letter(_text(parts, names, set()))
        yield _text(parts, names, set())
    yield _text(parts, names, even & numbers)
    yield _text(parts, names, even)
    yield _text(parts, names, even & numbers, as_words=True)


def _groups_as_meant(text: str, paths: Sequence[PurePath], names: dict[tuple[str, ...], str]) -> set[str] | None:
    """The fields that a reader of the template would get right; None if a path does not fit."""
    matches = [fields for path in paths if (fields := template.match(text, path)) is not None]
    if len(matches) < len(paths):
        return None
    return {
        name
        for values, name in names.items()
        if all(found[name] in (value, found[name][0] + value) for found, value in zip(matches, values, strict=True))
        or (name == "subject" and partition([found[name] for found in matches]) == partition(values))
    }


def write_template(
    parts: list[PathPart], chosen: Sequence[Field], paths: Sequence[PurePath], have_classes: bool
) -> Written | None:
    """None if no template can tell the people apart in this way."""
    parts, person = _merged(parts, chosen)
    fields = fields_in(parts)
    names = _names(fields, person, have_classes) if fields else {}
    needed = [names[values] for values in person]
    fitting = {}
    for text in _texts(parts, names):
        right = _groups_as_meant(text, paths, names)
        if right is not None and right >= set(needed):
            fitting[text] = len(right)
    if not fitting:
        return None
    return Written(max(fitting, key=lambda text: fitting[text]), needed if len(needed) > 1 else [])
