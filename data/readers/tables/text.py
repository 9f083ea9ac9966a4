"""Decoding text files as editors and spreadsheets save them."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from pathlib import Path, PurePath
from typing import Any

from charset_normalizer import from_bytes

from ...errors import InputError
from ...memory import require_memory

TABLE_ENDINGS = (".csv", ".tsv", ".txt")
_OPENERS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
UNPACKING_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)
_CHUNK_BYTES = 2**24
_START_BYTES = 8192
_FEWEST_NUMBERS = 200
_NUMBERS = re.compile(r"(?:[-+\d.,;eE\s\"]|nan)*", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def whole_ending(path: PurePath) -> str:
    """Give the ending as it is written, with the one before it if the file is compressed: `.csv.gz`."""
    inner = PurePath(path.stem).suffix
    if path.suffix.lower() in _OPENERS and inner[1:2].isalpha():
        return inner + path.suffix
    return path.suffix


def stem_of(path: PurePath) -> str:
    return path.name.removesuffix(whole_ending(path))


def is_compressed(path: PurePath) -> bool:
    return path.suffix.lower() in _OPENERS


def has_table_ending(path: PurePath) -> bool:
    if is_compressed(path):
        path = PurePath(path.stem)
    return path.suffix.lower() in TABLE_ENDINGS


def open_unpacked(path: Path, mode: str = "rb", encoding: str | None = None) -> Any:
    return _OPENERS.get(path.suffix.lower(), open)(path, mode, encoding=encoding)


def first_lines(path: Path) -> list[str]:
    """Read the lines of a file's first kilobytes, to tell what it is. There are none if it is no readable text."""
    try:
        if not path.is_file():  # a pipe would never end
            return []
        with open_unpacked(path) as stream:
            start = stream.read(_START_BYTES)
    except UNPACKING_ERRORS:
        return []
    encoding = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), "utf-8-sig")
    text = start.decode(encoding, errors="replace")
    if "\0" in text:
        return []
    return [line for line in text.splitlines() if line.strip()]


def holds_numbers(path: Path) -> bool:
    """Tell whether a file is text that is nearly all numbers, whatever its ending."""
    lines = first_lines(path)
    numeric = [line for line in lines if _NUMBERS.fullmatch(line)]
    n_numbers = sum(len(re.findall(r"[\d.]+", line)) for line in numeric)
    return n_numbers >= _FEWEST_NUMBERS and sum(map(len, numeric)) > 0.8 * sum(map(len, lines))


def _content_of(path: Path) -> bytes:
    chunks = []
    with open_unpacked(path) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            chunks.append(chunk)
            if is_compressed(path) and len(chunks) > 1:
                require_memory(4 * _CHUNK_BYTES * len(chunks), f"{path}, unpacked,", "Split it into shorter files.")
    return b"".join(chunks)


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
        content = _content_of(path)
    except UNPACKING_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
        raise InputError(
            f"{path} cannot be unpacked ({error}). Copy it again, or leave it out with `data.exclude`."
        ) from None
    encoding, guessed = (encoding, False) if encoding else _encoding_of(content)
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{path} is not readable text ({error}). Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    guess = f"{path.name} is not UTF-8 and was read as {encoding}. If letters look wrong, save it as UTF-8."
    return plain_letters(text), [guess] if guessed else []
