"""Decoding text files as editors and spreadsheets save them."""

import codecs
import re
import unicodedata
from pathlib import Path

from charset_normalizer import from_bytes

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _is_western(content: bytes) -> bool:
    """In Western text, accented letters stand among plain ones; other scripts fill whole words."""
    text = content.decode("cp1252", errors="replace")
    return "\ufffd" not in text and not re.search(r"[^\x00-\x7f]{3}", text)


def _encoding_of(content: bytes) -> tuple[str | None, bool]:
    """The encoding, and whether it is a guess."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding, False
    start = content[:400]
    if start.count(0) > len(start) / 4:
        return ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"), False
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        readable = content.decode("utf-8", errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", readable)) > 2 * readable.count("\ufffd"):
            return "utf-8", False  # with a damaged spot, which decoding will name
        if _is_western(content):
            return "cp1252", True
        best = from_bytes(content).best()
        return (best.encoding if best else None), True
    return "utf-8", False


def plain_letters(text: str) -> str:
    """One form for letters and spaces that look alike."""
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def read_text(path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """The file's text with plain line ends, and a note if its code page had to be guessed."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    encoding, guessed = (encoding, False) if encoding else _encoding_of(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{path} is not readable text ({error}). Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    guess = f"{path.name} is not UTF-8 and was read as {encoding}. If letters look wrong, save it as UTF-8."
    return plain_letters(text), [guess] if guessed else []
