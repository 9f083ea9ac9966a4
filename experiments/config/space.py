"""Settings that are ranges or lists of choices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...data.settings import Positive, Section, Window
from .options import natural, plain
from .problems import Place, SettingError, at

SEARCHED_SECTIONS = ("preprocess", "features", "decoders")
_GRID_POINTS = 5


class Range(Section):
    range: Window
    """Lowest and highest value. Whole numbers are searched where the setting takes nothing else."""
    log: bool = False
    """Search on a logarithmic scale."""
    step: Positive | None = None
    """Distance between values."""


@dataclass(frozen=True)
class Dimension:
    place: Place
    choices: list[Any] | None = None
    span: Range | None = None
    whole: bool = False

    @property
    def name(self) -> str:
        return ".".join(map(str, self.place))

    def grid(self) -> list[Any]:
        if self.span is None:
            return self.choices or []
        low, high = self.span.range
        step = self.span.step
        spaced = np.geomspace if self.span.log else np.linspace
        points = np.arange(low, high + step / 1e6, step) if step else spaced(low, high, _GRID_POINTS)
        return list(dict.fromkeys(round(point) if self.whole else float(f"{point:.10g}") for point in points.tolist()))


def _get(document: Any, place: Place) -> Any:
    for part in place:
        document = document[part]
    return document


def with_values(document: Any, values: dict[Place, Any]) -> Any:
    for place, value in values.items():
        document = _with_value(document, place, value)
    return document


def _with_value(node: Any, place: Place, value: Any) -> Any:
    if not place:
        return value
    copy: Any = dict(node) if isinstance(node, dict) else list(node)
    copy[place[0]] = _with_value(node[place[0]], place[1:], value)
    return copy


def _explicit(node: Any, place: Place) -> Iterator[Dimension]:
    keys = {str(key).casefold(): value for key, value in node.items()} if isinstance(node, dict) else {}
    if "range" in keys and len(place) > 1 and "type" not in keys:
        with at(*place):
            span = Range.model_validate(node)
        if span.log and (span.range[0] <= 0 or span.step):
            raise SettingError(place, "a logarithmic range must lie above 0, and takes no `step`.")
        if span.step and (span.range[1] - span.range[0]) / span.step > 10_000:
            raise SettingError(place, "the range has over 10,000 steps. Remove `step`.")
        yield Dimension(place, span=span)
    elif list(keys) == ["choices"]:
        if not isinstance(keys["choices"], list | tuple) or not keys["choices"]:
            raise SettingError(place, "`choices` needs a list of values, as in {choices: [1, 10]}.")
        yield Dimension(place, choices=list(keys["choices"]))
    elif isinstance(node, dict | list):
        children = node.items() if isinstance(node, dict) else enumerate(node)
        for key, child in children:
            yield from _explicit(child, (*place, key))


def _keys_of(node: Any) -> list[Any]:
    if isinstance(node, dict):
        return list(node)
    if isinstance(node, list):
        return list(range(len(node)))
    return []


def _lists_towards(document: Any, place: Place) -> Iterator[Place]:
    """Lists on the way to a place that was refused, outermost first."""
    found: Place = ()
    for part in place:
        keys = _keys_of(_get(document, found))
        matching = [key for key in keys if str(key).casefold() == str(part).casefold()]
        if matching:
            found = (*found, matching[0])
        value = _get(document, found)
        if isinstance(value, list) and value and found and found[0] in SEARCHED_SECTIONS:
            yield found


def _listed(document: Any, check: Callable[[Any], Any]) -> list[Dimension]:
    """A list is a list of choices where the setting takes one value but not a list."""
    try:
        check(document)
    except SettingError as error:
        later = None
        for place in dict.fromkeys(_lists_towards(document, error.place)):
            choices = _get(document, place)
            try:
                return [Dimension(place, choices), *_listed(_with_value(document, place, choices[0]), check)]
            except SettingError as other:
                is_elsewhere = other.place[: len(place)] != error.place[: len(place)]
                if later is None and is_elsewhere:
                    later = other
        raise later or error from None
    return []


def _first_value(dimension: Dimension) -> Any:
    is_upper_edge = dimension.span is not None and dimension.place[-1] == 1
    return dimension.grid()[-1 if is_upper_edge else 0]


def first_values(dimensions: list[Dimension]) -> dict[Place, Any]:
    """A point at which to check the rest. The upper edge of a band or window takes its highest value."""
    return {each.place: _first_value(each) for each in dimensions}


def _takes_only_whole_numbers(dimension: Dimension, document: Any, check: Callable[[Any], Any]) -> bool:
    """Whether the range has whole ends, and the setting refuses a fraction."""
    if dimension.span is None or not all(edge.is_integer() for edge in dimension.span.range):
        return False
    is_upper_edge = dimension.place[-1] == 1
    fraction = dimension.grid()[-1] - 0.5 if is_upper_edge else dimension.grid()[0] + 0.5
    try:
        check(_with_value(document, dimension.place, fraction))
    except SettingError:
        return True
    return False


def find_dimensions(document: dict[str, Any], check: Callable[[Any], Any]) -> list[Dimension]:
    """``check`` raises ``SettingError`` for a document of single values that is not valid."""
    found = [each for section in SEARCHED_SECTIONS for each in _explicit(document.get(section), (section,))]
    found += _listed(with_values(document, first_values(found)), check)
    start = with_values(document, first_values(found))
    dimensions = []
    for each in found:
        # An item of a list, such as a band's edge, may be valid only beside some values of the other items.
        stands_alone = isinstance(each.place[-1], str)
        if stands_alone:
            for value in each.choices or []:
                check(_with_value(start, each.place, value))
        whole = _takes_only_whole_numbers(each, start, check)
        if each.span and stands_alone:
            check(_with_value(start, each.place, each.span.range[1]))
        dimensions.append(replace(each, whole=whole))
    return dimensions


def choice_label(value: Any) -> str:
    return str(natural(plain(value))).replace("'", "")
