"""Finding files that give each recording its class: a small one for each, or one table of file names."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ....data.errors import InputError, natural_order
from ....data.finding import template
from ....data.finding.recording import Recording
from ....data.finding.walking import entries_under, is_hidden
from ....data.readers.formats import format_of
from ....data.readers.tables.classes import read_classes
from ....data.readers.tables.text import has_table_ending, stem_of
from ....data.settings import DataSettings
from ..folder import MOST_BYTES_OF_A_WORD, templates_beside
from ..layout.words import words_in
from ..people_tables import MOST_TABLE_BYTES
from .conditions import MOST_CLASSES

_CLASS_WORDS = {"label", "labels", "lab", "lbl", "class", "classes", "target", "targets", "y"}
_MOST_TABLES_TRIED = 10


@dataclass(frozen=True)
class ClassFiles:
    """``path`` is for `data.label.file`. With ``is_named_so``, a word in it says that it holds classes."""

    path: str
    classes: list[str]
    is_named_so: bool


def _other_files(folder: Path, recordings: list[Recording]) -> tuple[list[Path], list[str]]:
    """List the files that are small enough to hold one class, and as templates the tables that may hold all."""
    own = {each.path for each in recordings}
    others = [file for file in entries_under(folder, format_of) if file not in own and not is_hidden(file)]
    sizes = {file: file.stat().st_size for file in others if file.is_file()}
    small = [file for file, size in sizes.items() if size <= MOST_BYTES_OF_A_WORD]
    tables = [file for file, size in sizes.items() if has_table_ending(file) and size < MOST_TABLE_BYTES]
    return small, [template.escape(file.as_posix()) for file in tables[:_MOST_TABLES_TRIED]]


def _giving_classes(
    paths: list[str], folder: Path, recordings: list[Recording], given: DataSettings
) -> list[ClassFiles]:
    found = []
    for path in dict.fromkeys(paths):
        try:
            counts = Counter(read_classes(path, recordings, given.encoding).values())
        except InputError:  # they are files of another kind
            continue
        if 2 <= len(counts) <= min(MOST_CLASSES, len(recordings) / 2):
            words = words_in(path.removeprefix(template.escape(folder.as_posix())))
            found.append(ClassFiles(path, sorted(counts, key=natural_order), bool(_CLASS_WORDS & set(words))))
    return found


def have_class_files(folder: Path, recordings: list[Recording], given: DataSettings) -> bool:
    """Tell whether files seem to give the classes, before it is known which part of a path is which field."""
    small, tables = _other_files(folder, recordings)
    first = stem_of(Path(recordings[0].name))
    has_one_each = len(small) >= len(recordings) and any(first in file.name for file in small)
    return has_one_each or any(each.is_named_so for each in _giving_classes(tables, folder, recordings, given))


def find_class_files(folder: Path, recordings: list[Recording], given: DataSettings) -> list[ClassFiles]:
    """List the ways in which files under ``folder`` give every recording a class."""
    first = recordings[0]
    if first.path is None or first.bids_root or not folder.is_dir():
        return []
    small, tables = _other_files(folder, recordings)
    paths = [path for file in small for path in templates_beside(str(given.path), first.path, file)]
    return _giving_classes(paths + tables, folder, recordings, given)
