"""The ways to say who is who, each with points for what speaks for and against it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np

from ....data.cohort.checks.likeness import relative_distances
from ....data.cohort.headers import Header
from ....data.cohort.participants import match_ids
from ..design.marker_words import role_by_words
from .fields import Field
from .parts import PathPart, partition
from .words import are_all_groups

_ONE_PERSON = 0.5
_MOST_FILES_COMPARED = 300


@dataclass(frozen=True)
class Candidate:
    """The fields that name the person; none if all files are one person's. ``reasons`` map words to points."""

    fields: tuple[Field, ...]
    reasons: dict[str, float] = field(default_factory=dict)

    @property
    def points(self) -> float:
        return sum(self.reasons.values())

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(map("-".join, zip(*(each.values for each in self.fields), strict=True))))

    def people(self, n_files: int) -> tuple[int, ...]:
        return partition([tuple(each.values[row] for each in self.fields) for row in range(n_files)])


@dataclass(frozen=True)
class FileEvidence:
    """What the files themselves say, and the ids in a table of people. A file that cannot be read has no header."""

    headers: Sequence[Header | None]
    have_events_tables: bool = False
    listed_ids: Sequence[str] = ()

    @cached_property
    def have_classes(self) -> bool:
        texts = {marker.text for header in self.headers if header for marker in header.markers}
        return self.have_events_tables or sum(not role_by_words(text) for text in texts) > 1

    @cached_property
    def _likeness(self) -> tuple[list[int], np.ndarray | None]:
        profiles = {row: each.profile for row, each in enumerate(self.headers) if each and each.profile.channels}
        rows = list(profiles)[:_MOST_FILES_COMPARED]
        return rows, relative_distances([[profiles[row]] for row in rows])

    def _by_signals(self, people: Sequence[int]) -> dict[str, float]:
        rows, distances = self._likeness
        if distances is None:
            return {}
        own = np.array(people)[rows]
        are_same = own[:, None] == own
        within = distances[are_same & np.isfinite(distances)]
        if not len(within) or are_same.all():
            return {}
        ratio = np.median(within) / np.median(distances[~are_same])
        points = float(np.clip(8 * (0.9 - ratio), 0, 2.5))
        return {"each person's signals are alike": points} if points else {}

    def _by_stated_subjects(self, people: Sequence[int]) -> dict[str, float]:
        stated = {row: each.stated_subject for row, each in enumerate(self.headers) if each and each.stated_subject}
        # One id for all is a placeholder, and an id for each file may be the file's name.
        if len(stated) < 0.8 * len(people) or not 1 < len(set(stated.values())) < len(stated):
            return {}
        if partition(list(stated.values())) == partition([people[row] for row in stated]):
            return {"the ids in the files' headers agree": 5.0}
        return {"the ids in the files' headers disagree": -1.0}

    def _by_stated_dates(self, people: Sequence[int]) -> dict[str, float]:
        days = {row: each.stated_date[:10] for row, each in enumerate(self.headers) if each and each.stated_date}
        n_people = len({people[row] for row in days})
        n_visits = len({(people[row], day) for row, day in days.items()})
        is_telling = 1 < n_people < len(days) and len(set(days.values())) > n_people / 2
        return {"each person's files are of one day": 1.0} if is_telling and n_visits == n_people else {}

    def _by_listed_ids(self, names: list[str]) -> dict[str, float]:
        ids = list(self.listed_ids)
        # An id that recurs may count within groups, and then says nothing of who is who.
        if len(names) < 2 or not ids or len(set(ids)) < len(ids):
            return {}
        n_listed = len(match_ids(ids, names))
        # The sessions 1, 2 and 3 are among any numbered people, so numbers must also cover the table.
        covers_the_table = n_listed >= 0.75 * len(ids) or not all(map(str.isdecimal, names))
        if n_listed >= 0.8 * len(names) and covers_the_table:
            return {"the table of people lists these ids": 8.0}
        return {}

    def reasons_for(self, candidate: Candidate) -> dict[str, float]:
        people = candidate.people(len(self.headers))
        stated = self._by_listed_ids(candidate.names) | self._by_stated_subjects(people)
        return stated | self._by_stated_dates(people) | self._by_signals(people)


def _is_bare_count(own: Field) -> bool:
    return own.is_number and not own.word and min(map(int, own.values)) <= 1


def _is_like_an_id(own: Field) -> bool:
    return own.is_number and min(map(int, own.values)) > 10


def _by_standing(own: Field, rivals: list[Field]) -> dict[str, float]:
    """People tend to come first in a path, and to outnumber their sessions."""
    if not rivals:
        return {"no other part can be": 2.0}
    reasons = {}
    if all(own.places[0] < other.places[0] for other in rivals):
        reasons["it comes first"] = 1.0
    elif not own.is_sure:
        reasons["it does not come first"] = -1.0
    if all(own.n_values > other.n_values for other in rivals):
        reasons["it has the most values"] = 1.0
    elif any(own.n_values < other.n_values for other in rivals):
        reasons["another part has more values"] = -1.0
    return reasons


def _by_name(own: Field, fields: list[Field], have_classes: bool) -> dict[str, float]:
    rivals = [other for other in fields if other is not own and (other.role == "subject" or not other.role)]
    if own.role == "subject":
        could_be_a_session = own.word == "s" and not _is_like_an_id(own) and not all(map(_is_bare_count, rivals))
        weak = 1.0 if could_be_a_session else 2.5
        reasons = {f"it follows '{own.word}'": 5.0 if own.is_sure else weak}
    elif own.role:
        return {f"it looks like a {own.role}": -5.0 if own.is_sure else -2.0}
    elif own.is_number or (have_classes and all(len(value) == 1 for value in own.values)):
        reasons = {}
    elif have_classes or any(other.role in ("task", "group") for other in fields):
        reasons = {"its values look like names": 1.0}
    else:
        reasons = {"the files have no markers, so it may be the class": -2.5}
    if _is_like_an_id(own):
        reasons["its numbers do not count from one"] = 1.0
    rivals_may_be_classes = not have_classes and rivals and not any(each.role or each.is_number for each in rivals)
    if not (own.role == "subject" and rivals_may_be_classes):
        reasons |= _by_standing(own, rivals)
    if len(own.places) > 1:
        reasons["it is in the folder's name and the file's"] = 0.5
    return reasons


def _counts_within_classes(own: Field, fields: list[Field]) -> bool:
    """A bare number after the class, as in left/1.csv, counts people or repetitions alike."""
    counts_from_one = own.is_number and min(map(int, own.values)) <= 1
    return (
        counts_from_one and not own.role and any(other.role == "task" and other.places < own.places for other in fields)
    )


def _complete_each_other(group: Field, number: Field, fields: list[Field]) -> bool:
    """Tell whether the files of one number share out its runs between the groups, as one person's classes would.

    If each group had people of its own, the same number would have the same run in both.
    """
    n_files = len(group.values)
    counters = [each for each in fields if each not in (group, number) and each.role not in ("date", "time")]
    shared = [each.values for each in counters if _recurs(group, each) and _recurs(number, each)]
    return bool(shared) and len(set(zip(number.values, *shared, strict=True))) > 0.9 * n_files


def _as_group_and_number(group: Field, number: Field, fields: list[Field]) -> dict[str, float]:
    if _complete_each_other(group, number, fields):
        return {"one person's runs would be shared out between two": -6.0}
    if group.places[0] > number.places[0] and not are_all_groups(group.values):
        return {"a word after the id is more often the file's class": -2.0}
    return {"numbers start anew in each group": 1.5}


def _as_one_name(outer: Field, inner: Field, parts: list[PathPart], fields: list[Field]) -> dict[str, float]:
    """What speaks for a number that starts anew in each group, or for one id that was taken for two."""
    touch = inner.places[0] - outer.places[0] == 1
    if outer.role == "group":
        return _as_group_and_number(outer, inner, fields)
    if inner.role == "group":
        return _as_group_and_number(inner, outer, fields)
    if any(each.role and each.role != "subject" for each in (outer, inner)):
        return {"one part is no person": -6.0}
    if touch and parts[inner.places[0]].kind == "digits":
        return {"its digits may be one number": -1.5}
    if touch and inner.is_number:
        return {"its letters and number may be one id": 0.5}
    if outer.role != "subject" and not outer.is_number and inner.is_number:
        return {"numbers may start anew in each group": -1.0}
    return {"the second part recurs for each person": -4.0}


def _recurs(outer: Field, inner: Field) -> bool:
    n_pairs = len(Counter(zip(outer.values, inner.values, strict=True)))
    return n_pairs > max(outer.n_values, inner.n_values)


def candidates(parts: list[PathPart], fields: list[Field], contents: FileEvidence) -> list[Candidate]:
    """Best first, and one for each way to group the files."""
    alone = {each: _by_name(each, fields, contents.have_classes) for each in fields}
    for each in fields:
        if not contents.have_classes and _counts_within_classes(each, fields):
            alone[each] = {"it may count repetitions of a class": 0.0}
    named = [Candidate((each,), reasons) for each, reasons in alone.items()]
    for outer, inner in combinations(fields, 2):
        if _recurs(outer, inner):
            better = max(alone[outer], alone[inner], key=lambda reasons: sum(reasons.values()))
            named.append(Candidate((outer, inner), better | _as_one_name(outer, inner, parts, fields)))
    named.append(Candidate((), {"no part of the paths has to be a person": _ONE_PERSON}))
    n_files = len(contents.headers)
    weighed = [Candidate(each.fields, each.reasons | contents.reasons_for(each)) for each in named]
    distinct: dict[tuple[int, ...], Candidate] = {}
    for each in sorted(weighed, key=lambda each: -each.points):
        distinct.setdefault(each.people(n_files), each)
    return list(distinct.values())
