"""Files beside a recording that are named after it, such as its header or its labels."""

import os
import re
import time
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

_SETTLED_NANOSECONDS = 3e9  # some file systems keep a folder's time of change only to 2 s


def _names_in(folder: Path) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name in os.listdir(folder):
        names.setdefault(name.casefold(), []).append(name)
    return names


@lru_cache(maxsize=16)
def _remembered_names_in(folder: Path, changed: int) -> dict[str, list[str]]:
    return _names_in(folder)


def files_named(folder: Path, names: Iterable[str]) -> list[Path]:
    """Find files in any letter case. A folder that has not changed is listed only once for all its recordings."""
    changed = folder.stat().st_mtime_ns
    if time.time_ns() - changed > _SETTLED_NANOSECONDS:
        present = _remembered_names_in(folder.absolute(), changed)
    else:
        present = _names_in(folder)
    return sorted({folder / own for name in names for own in present.get(name.casefold(), [])})


def stems_with(stem: str, words: Iterable[str], in_place_of: re.Pattern[str]) -> list[str]:
    """List the names that add one of ``words`` to ``stem``, or have it in place of a word for the signal."""
    stems = []
    for word in words:
        stems += [f"{stem}{joint}{word}" for joint in "_-."]
        stems += [f"{word}{joint}{stem}" for joint in "_-"]
        stems += [stem[: found.start()] + word + stem[found.end() :] for found in in_place_of.finditer(stem)]
    return stems
