"""Why a pipeline failed, and whether the same settings would fail again."""

from collections.abc import Iterator

from ...data.errors import InputError, is_disk_full
from ...data.memory import TooLarge

# What estimators raise over their options and input. A RuntimeError can be either, so it gets another try.
_OF_THE_SETTINGS = (ValueError, TypeError, ArithmeticError, LookupError, NotImplementedError)
_OF_THE_MACHINE = (MemoryError, TooLarge, OSError, ImportError)


class PassingFailure(str):
    """The reason for a failure that may not recur, such as a lack of memory."""


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    """Readers report a fault of the disk as an ``InputError``, so what led to an error counts too."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def failure_text(error: Exception) -> str:
    """What to report of a pipeline's error. A full disk is no fault of one pipeline, and stops them all."""
    if is_disk_full(error):
        raise error
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    machine_failed = any(isinstance(each, _OF_THE_MACHINE) for each in _with_causes(error))
    if isinstance(error, _OF_THE_SETTINGS) and not machine_failed:
        return text
    return PassingFailure(text)
