"""Which of a recording's markers an experiment means."""

import re
from collections.abc import Iterable
from contextlib import suppress

from ..readers.common import Marker
from .headers import Header

_WINDOWS_CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1259)), "cp932", "cp936", "cp949", "cp950"]


def _loose(text: str) -> str:
    squeezed = "".join(text.casefold().split())
    found = re.fullmatch(r"(-?\d+)([.,]0*)?", squeezed)
    return str(int(found[1])) if found else squeezed


def _means(key: str, marker: str) -> bool:
    """``Stimulus/S  1`` answers to ``S1`` and ``1``; ``left/hand`` to ``left``; ``7.0`` to ``7``."""
    forms = {_loose(part) for part in (marker, *marker.split("/"))}
    forms |= {_loose(found[1]) for form in forms if (found := re.fullmatch(r"stimulus/s(\d+)", form))}
    return _loose(key) in forms


def _encodings(text: str) -> set[bytes]:
    forms = set()
    for page in _WINDOWS_CODE_PAGES:
        with suppress(UnicodeError):
            forms.add(text.encode(page))
    return forms


def _resolve(keys: list[str], texts_by_file: list[set[str]]) -> dict[str, set[str]]:
    """Loose matches count unless a file tells them from the exact one."""
    resolved = {}
    for key in keys:
        by_file = [{text for text in texts if _means(key, text)} for texts in texts_by_file]
        distinguished = any(key in found and len(found) > 1 for found in by_file)
        resolved[key] = {key} if distinguished else set().union(*by_file) - (set(keys) - {key})
        if not resolved[key] and not key.isascii():
            # One of the two was read in a wrongly guessed code page.
            resolved[key] = {text for texts in texts_by_file for text in texts if _encodings(text) & _encodings(key)}
    return resolved


def resolve_markers(keys: Iterable[str], headers: list[Header]) -> dict[str, set[str]]:
    """The marker texts that each key stands for. A spare marker answers only where no ordinary one does."""
    keys = list(keys)
    ordinary = _resolve(keys, [{marker.text for marker in header.markers} for header in headers])
    spare = _resolve(keys, [{marker.text for marker in header.spare_markers} for header in headers])
    return {key: ordinary[key] or spare[key] for key in keys}


def markers_among(header: Header, texts: Iterable[str]) -> list[Marker]:
    """In order. An event that is named both as it was cleaned and as it was stored counts once."""
    texts = set(texts)
    ordinary = [marker for marker in header.markers if marker.text in texts]
    taken = {marker.sample for marker in ordinary}
    spare = [marker for marker in header.spare_markers if marker.text in texts and marker.sample not in taken]
    return sorted(ordinary + spare, key=lambda marker: marker.sample)
