"""The columns of the tables of trials that could hold the class or the person."""

import shlex
from collections.abc import Collection

from ....data.cohort.headers import Header
from ....data.cohort.metadata import column_values, person_column
from ....data.errors import listing, natural_order
from ....data.settings import DataSettings
from .conditions import MOST_CLASSES

_BOOKKEEPING = ("duration", "sample")
_MOST_FRACTIONS = 6  # more are measurements, and no levels of a factor


def _repeats_the_markers(headers: Collection[Header], name: str) -> bool:
    """Tell whether a column parts the trials just as their markers do."""
    pairs = {
        (marker.text, header.metadata[name][marker.row])
        for header in headers
        for marker in header.markers
        if marker.row >= 0
    }
    texts, cells = zip(*pairs, strict=True)
    return len(pairs) == len(set(texts)) == len(set(cells))


def class_choices(headers: Collection[Header]) -> list[str]:
    """Offer each column that all recordings have, and in which a few values recur."""
    people = {person_column(header) for header in headers}
    choices = []
    for name in next(iter(headers)).metadata:
        if name in people or name.casefold() in _BOOKKEEPING or not all(name in each.metadata for each in headers):
            continue
        counts = column_values(headers, name)
        has_fractions = any(isinstance(cell, float) and cell % 1 for each in headers for cell in each.metadata[name])
        most = min(_MOST_FRACTIONS if has_fractions else MOST_CLASSES, counts.total() / 2)
        if 1 < len(counts) <= most and not _repeats_the_markers(headers, name):
            values = listing((f"{value} ({counts[value]})" for value in sorted(counts, key=natural_order)), 8)
            flag = shlex.quote(f"data.label.metadata={name}")
            choices.append(f"--set {flag} takes them from the table of trials: {values}")
    return choices


def column_notes(headers: Collection[Header], given: DataSettings) -> list[str]:
    """Name the columns, and say how to take the class or the person from one."""
    names = dict.fromkeys(name for header in headers for name in header.metadata)
    notes = []
    if not given.label and class_choices(headers):
        notes.append(
            f"The tables of trials have the columns {listing(names, 20)}. --set data.label.metadata=COLUMN takes the "
            "classes from one."
        )
    if person := next(filter(None, map(person_column, headers)), None):
        flag = shlex.quote(f"data.subject.metadata={person}")
        notes.append(f"The column '{person}' names several people in one file. --set {flag} tells them apart.")
    return notes
