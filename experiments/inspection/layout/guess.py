"""The readings of a folder's layout, best first, and the doubts that remain."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import PurePath

from ....data.cohort.headers import Header
from ....data.errors import listing
from ....data.finding import template
from ....data.readers.tables.text import whole_ending
from .evidence import Candidate, FileEvidence, candidates
from .fields import fields_in
from .parts import DATED, factor, partition, shape_of
from .templates import Written, write_template
from .words import stray_words

_SURE_LEAD = 2.5  # points by which a reading must beat another to rule it out
_MOST_READINGS = 3


@dataclass(frozen=True)
class Reading:
    """``template`` is relative to the folder, and lacks `{subject}` if the files are all one person's."""

    template: str
    subject_fields: list[str]
    people: dict[PurePath, str]
    reasons: list[str]
    points: float
    is_stand_in: bool = False  # a better reading cannot be written as a template

    @property
    def n_people(self) -> int:
        return len(set(self.people.values()))

    @property
    def is_file_by_file(self) -> bool:
        return 1 < self.n_people == len(self.people)


@dataclass(frozen=True)
class LayoutGuess:
    """``rivals`` also fit. ``strays`` are named like files that do not belong to the study."""

    best: Reading
    rivals: list[Reading]
    doubts: list[str]
    strays: list[PurePath]


def _reading(written: Written, candidate: Candidate, paths: list[PurePath]) -> Reading:
    names = written.subject_fields or ["subject"]
    matches = {path: template.match(written.text, path) for path in paths}
    people = {
        path: "-".join(found.get(name, "") for name in names) for path, found in matches.items() if found is not None
    }
    reasons = [reason for reason, points in candidate.reasons.items() if points > 0]
    return Reading(written.text, written.subject_fields, people=people, reasons=reasons, points=candidate.points)


def _file_by_file(paths: list[PurePath], all_paths: list[PurePath]) -> list[Reading]:
    """Each file's whole name as the person, as where the names are only dates."""
    if len({path.name for path in paths}) < len(paths):
        return []
    folders = [
        "*" if len(set(names)) > 1 else template.escape(names[0])
        for names in zip(*(path.parts for path in paths), strict=True)
    ]
    text = "/".join([*folders[:-1], "{subject}" + template.escape(whole_ending(paths[0]))])
    return [_reading(Written(text, []), Candidate((), {"each file has a name of its own": -1.0}), all_paths)]


def _readings(paths: list[PurePath], contents: FileEvidence, all_paths: list[PurePath]) -> list[Reading]:
    """From the factors of ``paths``; any other that fits a template is taken along."""
    parts = factor(paths)
    readings = []
    ranked = candidates(parts, fields_in(parts), contents)
    for candidate in ranked:
        if len(readings) >= _MOST_READINGS and candidate.fields:
            continue
        if written := write_template(parts, candidate.fields, paths, contents.have_classes):
            readings.append(_reading(written, candidate, all_paths))
    if not readings or (len(paths) > 1 and not any(each.is_file_by_file for each in readings)):
        readings += _file_by_file(paths, all_paths)
    readings.sort(key=lambda each: -each.points)
    return [replace(each, is_stand_in=readings[0].points < ranked[0].points) for each in readings]


def _outline(path: PurePath) -> str:
    return re.sub(r"[^\W_]+", "w", DATED.sub("d", path.as_posix()))


def _strays(paths: list[PurePath]) -> list[PurePath]:
    """`test` marks a stray only where few files have it: it may be a session of everyone's."""
    words = {path: stray_words(path.as_posix()) for path in paths}
    counts = Counter(word for own in words.values() for word in own)
    few = max(1, len(paths) / 8) if len(paths) > 3 else 0
    return [path for path in paths if any(counts[word] <= few for word in words[path])]


def _with_odd_names(
    paths: list[PurePath], headers: Mapping[PurePath, Header | None], has_events: bool, ids: Sequence[str]
) -> list[Reading]:
    """A few files with names of another build must neither blur the others' fields nor cost a person."""
    of_all = _readings(paths, FileEvidence([headers[path] for path in paths], has_events, ids), paths)
    outline, n_usual = Counter(map(_outline, paths)).most_common(1)[0]
    if not len(paths) > n_usual > max(2, 0.6 * len(paths)):
        return of_all
    usual = [path for path in paths if _outline(path) == outline]
    of_usual = _readings(usual, FileEvidence([headers[path] for path in usual], has_events, ids), paths)
    if not of_all:
        return of_usual
    whole, narrow = of_all[0], of_usual[0]
    agree = partition([whole.people[path] for path in usual]) == partition([narrow.people[path] for path in usual])
    is_as_fine = len(template.fields_of(whole.template)) >= len(template.fields_of(narrow.template))
    return of_all if agree and (is_as_fine or whole.n_people > narrow.n_people) else of_usual


def _shorter_forms(name: str) -> list[str]:
    """List the names that this one could be with something added: `S1` for `S1b`, and `anna` for `pilot_anna`."""
    starts = [name[:end] for end in range(1, len(name)) if not name[end - 1 : end + 1].isdigit()]
    ends = [name[place + 1 :] for place, character in enumerate(name) if character in "_- "]
    return [start for start in starts if shape_of(start) != shape_of(name)] + ends


def _doubts_about(people: set[str]) -> list[str]:
    by_plain_form = defaultdict(list)
    for name in sorted(people):
        by_plain_form[re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", name.casefold())].append(name)
    pairs = {pair for names in by_plain_form.values() for pair in combinations(names, 2)}
    pairs |= {(min(name, other), max(name, other)) for name in people for other in people & set(_shorter_forms(name))}
    twins = [f"{first} and {second}" for first, second in sorted(pairs)]
    doubts = []
    if twins:
        doubts.append(f"These count as different people, but may be one: {listing(twins, 5)}. If so, rename the files.")
    shape, count = Counter(map(shape_of, people)).most_common(1)[0]
    if "9" in shape and len(people) > count >= 0.7 * len(people):
        odd = sorted(name for name in people if shape_of(name) != shape)
        doubts.append(f"These are named unlike the other people: {listing(odd)}. `data.exclude` leaves them out.")
    return doubts


def guess_layout(
    headers: Mapping[PurePath, Header | None],
    *,
    has_events: bool = False,
    is_one_person: bool = False,
    listed_ids: Sequence[str] = (),
) -> LayoutGuess:
    """Guess who is who among relative paths with one ending. A file that cannot be read has None for its header.

    ``has_events`` says that other files give the classes, and ``is_one_person`` that the user has said so.
    ``listed_ids`` are those in a table of people.
    """
    strays = _strays(list(headers))
    kept = [path for path in headers if path not in strays] or list(headers)
    depth, _ = Counter(len(path.parts) for path in kept).most_common(1)[0]
    paths = [path for path in kept if len(path.parts) == depth]
    strays = [path for path in strays if path not in kept]
    best, *others = _with_odd_names(paths, headers, has_events, listed_ids)
    if is_one_person:
        return LayoutGuess(min([best, *others], key=lambda each: each.n_people), [], [], strays)
    rivals = [each for each in others if best.points - each.points < _SURE_LEAD]
    # Nothing but a word such as `subject` shows that no two files are one person's, or that all are.
    if best.is_file_by_file and best.points < 6:
        rivals = rivals or [each for each in others if each.n_people == 1]
    elif best.n_people == 1:
        rivals = rivals or others[:1]
    doubts = _doubts_about(set(best.people.values())) if best.n_people > 1 else []
    if best.is_stand_in:
        doubts.append("A part of the names looks like the person, but no template can cut it out. Rename the files.")
    return LayoutGuess(best, rivals[: _MOST_READINGS - 1], doubts, strays)
