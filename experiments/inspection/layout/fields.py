"""The parts of the paths that vary, with what their surroundings say of each."""

import re
from dataclasses import dataclass

from .parts import DATED, PathPart, Values
from .words import leading_person_word, role_of_values, role_of_word, words_in


@dataclass(frozen=True)
class Field:
    """``places`` are its positions among the parts; a folder's name often recurs in the file's."""

    values: Values
    places: tuple[int, ...]
    role: str  # subject, session, run, task, kind, group, date or time; empty if nothing says
    is_sure: bool
    word: str  # the one before it, or that starts its values

    @property
    def n_values(self) -> int:
        return len(set(self.values))

    @property
    def is_number(self) -> bool:
        return all(value.isdecimal() for value in self.values)


def _word_before(parts: list[PathPart], place: int) -> str:
    fixed = ""
    while place and not parts[place - 1].varies:
        place -= 1
        fixed = parts[place].values[0] + fixed
    ending = re.search(r"[^\W\d_]+[\W_]{0,2}$", fixed)
    # The p of `anna_p/1.edf` is no word for what follows it.
    if not ending or ("/" in ending[0] and len(ending[0]) < 5):
        return ""
    return words_in(ending[0])[-1]


def _field(parts: list[PathPart], places: tuple[int, ...]) -> Field:
    part = parts[places[0]]

    def taken_for(role: str, is_sure: bool, word: str = "") -> Field:
        return Field(values=part.values, places=places, role=role, is_sure=is_sure, word=word)

    if part.kind in ("date", "time"):
        return taken_for(part.kind, is_sure=True)
    if word := leading_person_word(part.values):
        return taken_for("subject", is_sure=True, word=word)
    if role := role_of_values(part.values):
        return taken_for(role, is_sure=True)
    words = [_word_before(parts, place) for place in places]
    if known := [(role, word) for word in words if (role := role_of_word(word))]:
        (role, is_sure), word = max(known, key=lambda each: each[0][1])
        return taken_for(role, is_sure, word)
    if sum(bool(DATED.search(value)) for value in part.values) > len(part.values) / 2:
        return taken_for("time", is_sure=True)
    return taken_for("", is_sure=False, word=max(words))


def fields_in(parts: list[PathPart]) -> list[Field]:
    places: dict[Values, tuple[int, ...]] = {}
    for place, part in enumerate(parts):
        if part.varies and not part.is_optional:
            places[part.values] = (*places.get(part.values, ()), place)
    return [_field(parts, own) for own in places.values()]
