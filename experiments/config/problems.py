"""A mistake at a known place in an experiment."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from ...data.errors import InputError, choices_hint

Place = tuple[str | int, ...]


class SettingError(InputError):
    def __init__(self, place: Place, problem: str) -> None:
        super().__init__(place, problem)
        self.place = place
        self.problem = problem

    def __str__(self) -> str:
        return f"`{'.'.join(map(str, self.place))}`: {self.problem}" if self.place else self.problem


def _is_key(part: str | int) -> bool:
    """Pydantic also puts the members of a union among the keys."""
    return isinstance(part, int) or not (
        set(part) & set("[(") or part in ("int", "float", "bool", "constrained-int", "constrained-float")
    )


def _wording(detail: Any) -> str:
    kind = detail["type"]
    given = detail["input"]
    if kind == "bad_key":
        return detail["ctx"]["problem"]
    if given is None:
        return "this has no value. Fill it in, or remove the key."
    if kind == "missing":
        if isinstance(detail["loc"][-1], int):
            return "this needs two numbers, as in [8, 30]."
        return "this key is missing. Add it."
    if kind == "literal_error":
        valid = detail["ctx"]["expected"].replace("'", "").replace(" or ", ", ").split(", ")
        return f"'{given}' is not a choice. {choices_hint(given, valid)}"
    if kind in ("dict_type", "model_type"):
        return f"expected keys with values, as in {{key: value}}, but got {given!r:.60}."
    if kind in ("tuple_type", "list_type"):
        return f"expected a list in brackets, as in [8, 30], but got {given!r:.60}."
    message = detail["msg"].removeprefix("Value error, ").replace("Input should", "this should").split(", unable")[0]
    comma = " Write decimals with a point." if kind == "float_parsing" and "," in str(given) else ""
    return f"{message} (got {given!r:.60}).{comma}"


@contextmanager
def at(*place: str | int) -> Iterator[None]:
    """Give any complaint about a value the place where it stands."""
    try:
        yield
    except ValidationError as error:
        details = error.errors()
        first = max(details, key=lambda detail: detail["type"] == "bad_key")
        inner = [part for part in first["loc"] if _is_key(part)]
        if first["type"] == "bad_key":
            inner.append(first.get("ctx", {})["key"])
        others = [
            each
            for each in details
            if each["type"] == "literal_error" and each is not first and each["input"] == first["input"]
        ]
        alternative = f" It can also be {others[0].get('ctx', {})['expected']}." if others else ""
        raise SettingError((*place, *inner), _wording(first) + alternative) from None
    except PydanticCustomError as error:
        raise SettingError((*place, (error.context or {})["key"]), error.message()) from None
    except SettingError as error:
        raise SettingError((*place, *error.place), error.problem) from None
    except InputError as error:
        raise SettingError(place, str(error)) from None
