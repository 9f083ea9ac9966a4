"""The error for bad input, and the wording that its messages share."""

import errno
import re
from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user can mend. The message names the cause and the remedy.

    Examples
    --------
    >>> from neurofold.data import InputError, from_mne
    >>> try:
    ...     from_mne({"anna": "anna.edf"})
    ... except InputError as error:
    ...     print(error)
    anna: expected mne.Epochs or mne.io.Raw, got str.
    """


class RunFailed(RuntimeError):
    """The input was sound, but the work gave no result."""


def is_disk_full(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def natural_order(text: str) -> tuple[list[int | str], str]:
    """Sort key that puts ``S2`` before ``S10``."""
    parts = re.split(r"([0-9]+)", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], text


def listing(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return (", ".join(names[:most]) or "none") + rest


def choices_hint(given: object, choices: Iterable[object]) -> str:
    """The nearest valid choice, if one is close, and then all of them."""
    names = [str(choice) for choice in choices]
    by_folded = {name.casefold(): name for name in names}
    close = get_close_matches(str(given).casefold(), by_folded, n=1)
    nearest = f"Did you mean '{by_folded[close[0]]}'? " if close else ""
    return f"{nearest}Valid choices: {listing(names, 40)}."
