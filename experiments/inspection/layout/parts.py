"""Factoring a set of paths into the parts that vary and the text between them."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Literal

from ....data.readers.tables.text import whole_ending

Values = tuple[str, ...]  # one for each path
Pieces = list[Values] | None

_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_MONTH_NAME = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE_FORMS = (
    rf"{_YEAR}[-._]{_MONTH}[-._]{_DAY}",
    rf"{_YEAR}{_MONTH}{_DAY}",
    rf"{_DAY}[-._]{_DAY}[-._]{_YEAR}",
    rf"{_DAY}[-._]?{_MONTH_NAME}[-._]?(?:{_YEAR}|\d\d)",
    r"\d\d\.\d\d\.\d\d",
    r"1[2-9]\d{8}(?:\d{3})?",  # seconds or milliseconds since 1970
)
_TIME = r"[0-2]\d[0-5]\d[0-5]\d|[0-2]?\d[-.:_h][0-5]\d(?:[-.:_m][0-5]\d(?:\.\d+)?)?"
DATED = re.compile(rf"(?<!\d)(?P<date>{'|'.join(_DATE_FORMS)})(?:(?P<joint>[-_ T]{{0,2}})(?P<time>{_TIME}))?(?!\d)")
_SEPARATOR = re.compile(r"([\W_]+)")
_RUN = re.compile(r"\d+|[^\W\d_]+|[\W_]+")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")


@dataclass(frozen=True)
class PathPart:
    """`digits` were cut from a longer number."""

    values: Values
    kind: Literal["text", "date", "time", "digits"] = "text"

    @property
    def varies(self) -> bool:
        return len({value.lower() for value in self.values}) > 1

    @property
    def is_optional(self) -> bool:
        return not all(self.values)


def shape_of(text: str) -> str:
    """`S01_rest` is `a9_a`."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", text))


def partition(values: Sequence[Hashable]) -> tuple[int, ...]:
    """Equal for two fields that group the paths alike."""
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(value, len(numbers)) for value in values)


def _columns(rows: Sequence[Sequence[str]]) -> Pieces:
    lengths = {len(row) for row in rows}
    if len(lengths) > 1:
        return None
    columns = [column for column in zip(*rows, strict=True) if any(column)]
    return columns if len(columns) > 1 else None


def _at_like_separators(values: Values) -> Pieces:
    rows = [_SEPARATOR.split(value) for value in values]
    if len({tuple(row[1::2]) for row in rows}) == 1:
        return _columns(rows)
    for separator in "_- .":
        if pieces := _columns([re.split(f"({re.escape(separator)})", value) for value in values]):
            return pieces
    return None


def _at_an_outer_separator(values: Values) -> Pieces:
    """For `anna_rest` beside `anna_eyes_open`: the cut that leaves the fewest different values."""
    cuts = [
        list(zip(*(cut(value, separator) for value in values), strict=True))
        for separator in "_- ."
        for cut in (str.partition, str.rpartition)
        if all(separator in value.strip(separator) for value in values)
    ]

    def n_values(pieces: list[Values]) -> int:
        return len(set(pieces[0])) + len(set(pieces[2]))

    def has_a_plain_side(pieces: list[Values]) -> bool:
        return any({shape_of(value) for value in side} in ({"9"}, {"a9"}) for side in (pieces[0], pieces[2]))

    fitting = [pieces for pieces in cuts if n_values(pieces) <= len(set(values)) + 1 or has_a_plain_side(pieces)]
    return min(fitting, key=n_values, default=None)


def _at_runs(values: Values) -> Pieces:
    if len(set(map(shape_of, values))) > 1:
        return None
    return _columns([_RUN.findall(value) for value in values]) or _columns(list(map(_CAMEL_CASE.split, values)))


def _before_an_optional_end(values: Values) -> Pieces:
    """For `S01` beside `S01_2`."""
    found = [re.fullmatch(r"(\D*\d+)(.*)", value, re.DOTALL) for value in values]
    pieces = _columns([each.groups() for each in found if each]) if all(found) else None
    return pieces if pieces and len(set(pieces[0])) < len(set(values)) else None


_RULES: tuple[Callable[[Values], Pieces], ...] = (
    _at_like_separators,
    _at_an_outer_separator,
    _at_runs,
    _before_an_optional_end,
)


def _around_dates(values: Values) -> list[PathPart] | None:
    found = [match for value in values if (match := DATED.search(value))]
    if len(found) < len(values):
        return None
    is_timed = all(match["time"] for match in found) and len({match["joint"] for match in found}) == 1
    parts = [PathPart(tuple(match["date"] for match in found), "date")]
    if is_timed:
        parts += _split(tuple(match["joint"] for match in found))
        parts.append(PathPart(tuple(match["time"] for match in found), "time"))
    before = tuple(match.string[: match.start()] for match in found)
    after = tuple(match.string[match.end("time" if is_timed else "date") :] for match in found)
    return [*_split(before), *parts, *_split(after)]


def _crossing(values: Values, width: int) -> float:
    """How fully the last ``width`` digits cross with those before them; 0 unless they count 1, 2, 3 for each."""
    pairs = {(value[:-width], int(value[-width:])) for value in values}
    outer = Counter(first for first, _ in pairs)
    inner = {last for _, last in pairs}
    counts_up = min(inner) <= 1 and len(inner) >= 0.75 * (max(inner) - min(inner) + 1)
    if not counts_up or len(outer) < 2 or sum(count > 1 for count in outer.values()) < max(2, len(outer) / 2):
        return 0.0
    return len(pairs) / (len(outer) * len(inner))


def _number_and_date(values: Values) -> list[PathPart] | None:
    """For 0320240111, and for 2024011103."""
    date = rf"(?P<date>{_YEAR}{_MONTH}{_DAY})"
    for pattern in (rf"(?P<before>\d+){date}(?P<after>)", rf"(?P<before>){date}(?P<after>\d+)"):
        found = [match for value in values if (match := re.fullmatch(pattern, value))]
        if len(found) == len(values):
            before, dates, after = zip(*(match.group("before", "date", "after") for match in found), strict=True)
            return [
                part
                for part in (PathPart(before, "digits"), PathPart(dates, "date"), PathPart(after, "digits"))
                if part.values[0]
            ]
    return None


def _joined_numbers(values: Values) -> list[PathPart] | None:
    """0101, 0102, 0201 and 0202 are two numbers each; 01 to 45 are one."""
    if not all(value.isascii() and value.isdigit() for value in values):
        return None
    numbers = {int(value) for value in values}
    density = len(numbers) / (max(numbers) - min(numbers) + 1)
    shortest = min(map(len, values))
    # Of 010|1 and 01|01, the wider end is meant.
    fills = {width: _crossing(values, width) for width in range(min(shortest - 1, 3), 0, -1)}
    even = [width for width in fills if width == 2 and fills[width]]
    width = max([*even, *fills], key=lambda each: fills[each], default=0)
    last_digits = {value[-1] for value in values}
    is_a_count = density > 0.9 or (len(last_digits) == 10 and density > 0.5)
    if not width or fills[width] < 0.5 or is_a_count:
        return None
    outer = tuple(value[:-width] for value in values)
    inner = tuple(value[-width:] for value in values)
    return [*(_joined_numbers(outer) or [PathPart(outer, "digits")]), PathPart(inner, "digits")]


def _split(values: Values) -> list[PathPart]:
    whole = PathPart(values)
    if not any(values):
        return []
    if not whole.varies or whole.is_optional:
        return [whole]
    if parts := _around_dates(values) or _number_and_date(values) or _joined_numbers(values):
        return parts
    pieces = next((pieces for rule in _RULES if (pieces := rule(values))), None)
    return [part for piece in pieces for part in _split(piece)] if pieces else [whole]


def joined(parts: Sequence[PathPart]) -> PathPart:
    return PathPart(tuple(map("".join, zip(*(part.values for part in parts), strict=True))))


def _are_one_name(first: PathPart, between: Sequence[PathPart], second: PathPart) -> bool:
    """As `anna` and `smith` are: each nearly tells the other."""
    are_text = first.kind == second.kind == "text" and not first.is_optional and not second.is_optional
    if not are_text or any(character.isalpha() for part in between for character in part.values[0]):
        return False
    n_pairs = len(set(zip(first.values, second.values, strict=True)))
    return n_pairs > 3 and min(len(set(first.values)), len(set(second.values))) > 0.7 * n_pairs


def _tidied(parts: list[PathPart]) -> list[PathPart]:
    tidy: list[PathPart] = []
    for part in parts:
        varying = [index for index, earlier in enumerate(tidy) if earlier.varies]
        if tidy and not part.varies and not tidy[-1].varies:
            tidy[-1] = joined([tidy[-1], part])
        elif part.varies and varying and _are_one_name(tidy[varying[-1]], tidy[varying[-1] + 1 :], part):
            tidy[varying[-1] :] = [joined([*tidy[varying[-1] :], part])]
        else:
            tidy.append(part)
    return tidy


def factor(paths: Sequence[PurePath]) -> list[PathPart]:
    """For paths of one depth and one ending. Joined, the parts give the paths."""
    *folders, names = zip(*(path.parts for path in paths), strict=True)
    lengths = [len(whole_ending(PurePath(name))) for name in names]
    stems = tuple(name[: len(name) - length] for name, length in zip(names, lengths, strict=True))
    endings = tuple(name[len(stem) :] for name, stem in zip(names, stems, strict=True))
    parts = []
    for folder in folders:
        parts += [*_tidied(_split(folder)), PathPart(("/",) * len(paths))]
    return [*parts, *_tidied(_split(stems)), *_split(endings)]
