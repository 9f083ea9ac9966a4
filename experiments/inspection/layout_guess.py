"""Guessing a path template from the names of files."""

import re
from collections import Counter
from pathlib import PurePath

from ...data.finding import template

# From finest to coarsest: letters apart from digits, words, and whole names.
_DATE = r"\d{4}-\d\d-\d\d"
_SPLITTERS = (rf"({_DATE}|\d+|[^\W\d_]+)", rf"({_DATE}|[^\W_]+)", r"([^/.]+)")
_HINTS = {
    "subject": r"sub|subj|subject|participant|patient|person|pp|vp|id|s|p",
    "session": r"ses|sess|session|day|visit",
    "run": r"r|run|block",
    "task": r"task|cond|condition",
}


def _shape(tokens: list[str]) -> tuple[str, ...]:
    return tuple(tokens[::2])


def _pieces(rows: list[list[str]]) -> list[tuple[str, ...]]:
    """Columns of tokens, with neighbours that both vary, or both do not, merged."""
    pieces: list[tuple[str, ...]] = []
    for column in (column for column in zip(*rows, strict=True) if any(column)):
        # The T and E of A01T and A01E recur for many numbers, so they are no part of the name.
        is_suffix = (
            pieces
            and pieces[-1][0].isdigit()
            and column[0].isalpha()
            and len(set(zip(pieces[-1], column, strict=True))) > len(set(pieces[-1]))
        )
        if pieces and (len(set(column)) > 1) == (len(set(pieces[-1])) > 1) and not is_suffix:
            pieces[-1] = tuple(before + after for before, after in zip(pieces[-1], column, strict=True))
        else:
            pieces.append(column)
    return pieces


def _peeled(pieces: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """A word that starts every value of a column, as in day1 and day2, is fixed text."""
    peeled: list[tuple[str, ...]] = []
    for piece in pieces:
        words = {found[1] if (found := re.fullmatch(r"([^\W\d_]+)\d.*", value)) else "" for value in piece}
        word = words.pop() if len(words) == 1 and len(set(piece)) > 1 else ""
        peeled += [(word,) * len(piece)] * bool(word) + [tuple(value.removeprefix(word) for value in piece)]
    return peeled


def _names(pieces: list[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """A name for each distinct varying column: by the word before it, or else by its place."""
    varying = {piece: "" for piece in pieces if len(set(piece)) > 1}
    varying |= dict.fromkeys([piece for piece in varying if re.fullmatch(_DATE, piece[0])][:1], "session")
    for before, piece in zip([("",), *pieces], pieces, strict=False):
        word = re.search(r"([^\W\d_]*)[-_ ]?$", before[0].casefold())
        for name, hint in _HINTS.items():
            if varying.get(piece) == "" and name not in varying.values() and word and re.fullmatch(hint, word[1]):
                varying[piece] = name
    unnamed = [piece for piece, name in varying.items() if not name]
    if "subject" not in varying.values() and unnamed:
        varying[max(unnamed[:2], key=lambda piece: len(set(piece)))] = "subject"
    for number, piece in enumerate(piece for piece in unnamed if not varying[piece]):
        varying[piece] = next((name for name in ("task", "run") if name not in varying.values()), f"field{number + 1}")
    return varying


def guess_template(paths: list[PurePath]) -> str:
    """A template for as many of the relative paths as share one shape.

    It lacks `{subject}` if they are all one person's.
    """
    names = [path.as_posix() for path in paths]
    options = []
    for splitter in _SPLITTERS:
        rows = [re.split(splitter, name) for name in names]
        usual = Counter(map(_shape, rows)).most_common(1)[0][0]
        options.append([row for row in rows if _shape(row) == usual])
    pieces = _peeled(_pieces(max(options, key=len)))
    fields = _names(pieces)
    text = "".join(f"{{{fields[piece]}}}" if piece in fields else template.escape(piece[0]) for piece in pieces)
    # A lone letter is part of the name that people know: S001, not 001.
    lettered = re.findall(r"(?:^|[/_-])([A-Za-z])\{subject\}", text)
    return (
        text.replace(f"{lettered[0]}{{subject}}", "{subject}")
        if len(lettered) == text.count("{subject}") and len(set(lettered)) == 1
        else text
    )
