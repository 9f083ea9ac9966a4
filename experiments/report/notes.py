"""Notes that repeat, merged for reading. ``Results.notes`` keeps each one."""

import re
from collections.abc import Iterable

Words = list[str]
# A pipeline's title, "features + decoder", counts as one word.
_WORD = re.compile(r"\S+(?: \+ \S+)*")
_LONGEST_NAME = 5
_SHORTEST_ENDING = 4
_SHORTEST_OPENING = 7


def _n_shared(notes: list[Words]) -> int:
    """How many words all of the notes begin with."""
    for count, words in enumerate(zip(*notes, strict=False)):
        if len(set(words)) > 1:
            return count
    return min(map(len, notes))


def _subjects(notes: list[Words]) -> list[str] | None:
    """What each note is about, if all go on to say the same of it."""
    n_before = _n_shared(notes)
    n_after = _n_shared([words[n_before:][::-1] for words in notes])
    subjects = [words[n_before : len(words) - n_after] for words in notes]
    if n_after < _SHORTEST_ENDING or not all(0 < len(words) <= _LONGEST_NAME for words in subjects):
        return None
    # With more than an "of" in common, these are two differences and the sentence between them.
    if len(set.intersection(*map(set, subjects))) > 1:
        return None
    return [" ".join(words).strip(".,;:") for words in subjects]


def _merge_by_ending(notes: list[str]) -> list[str]:
    groups: dict[str, list[Words]] = {}
    for note in notes:
        words = _WORD.findall(note)
        first = next((first for first, group in groups.items() if _subjects([*group, words])), note)
        groups.setdefault(first, []).append(words)
    merged = []
    for note, group in groups.items():
        if subjects := _subjects(group):
            note = f"{note} The same holds for {', '.join(subjects[1:])}."
        merged.append(note)
    return merged


def _merge_by_opening(notes: list[str]) -> list[str]:
    groups: dict[str, list[Words]] = {}
    for note in notes:
        words = note.split(" ")
        opening = note
        if ". " not in note:
            opening = " ".join(words[:_SHORTEST_OPENING])
        groups.setdefault(opening, []).append(words)
    merged = []
    for group in groups.values():
        note = " ".join(group[0])
        for words in group[1:]:
            note = f"{note.removesuffix('.')}; {' '.join(words[_n_shared(group) :])}"
        merged.append(note)
    return merged


def merged_notes(notes: Iterable[str]) -> list[str]:
    """One note for those that say the same of several things, or that open with the same long clause."""
    return _merge_by_opening(_merge_by_ending(list(dict.fromkeys(notes))))
