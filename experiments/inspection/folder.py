"""The files in a folder that may be recordings."""

from collections import defaultdict
from pathlib import Path, PurePath

from ...data.cohort.checks.passed_over import find_passed_over
from ...data.errors import InputError, listing, natural_order
from ...data.finding import template
from ...data.finding.recording import Recording
from ...data.finding.walking import entries_under, is_hidden
from ...data.readers.formats import FORMATS, companions_of, ending_of, format_of, is_table
from ...data.readers.tables.text import stem_of, whole_ending
from ...data.settings import DataSettings
from .layout.words import words_in
from .people_tables import listed_ids

MOST_BYTES_OF_A_WORD = 120  # of a file that holds only a class
_WORDS_OF_OTHER_TABLES = {
    "event", "events", "marker", "markers", "label", "labels", "annotations", "participants", "readme", "license",
    "licence", "channels", "electrodes", "demographics", "subjects", "people", "info", "notes", "log", "sha",
    "checksums",
}  # fmt: skip
_ARRAY_ENDINGS = (".mat", ".npz", ".npy")
_NEGLIGIBLE_SHARE = 0.02  # of the bytes of the largest kind of file


def files_under(folder: Path) -> list[Path]:
    """List the files and folders of a readable format, without hidden ones or those of earlier runs."""
    found = [path for path in entries_under(folder, format_of) if not is_hidden(path) and format_of(path)]
    return sorted(found, key=lambda path: natural_order(str(path)))


def _size(path: Path) -> int:
    files = [*path.rglob("*"), path, *companions_of(path)]
    return sum(file.stat().st_size for file in files if file.is_file())


def _is_other_table(path: Path) -> bool:
    return is_table(path) and bool(_WORDS_OF_OTHER_TABLES & set(words_in(path.stem)))


def recordings_by_ending(folder: Path) -> list[list[Path]]:
    """Sort the recordings by ending, the main kind first.

    Small tables and arrays beside an amplifier's files are taken for notes on them.
    """
    files = files_under(folder)
    companions = {companion for path in files for companion in companions_of(path)}
    files = [path for path in files if path not in companions]
    sizes = {path: _size(path) for path in files}
    # An events table is far smaller than any recording; a recording may well be called `with_markers.csv`.
    small = max(sizes.values(), default=0) / 10
    kinds = defaultdict(list)
    for path in files:
        is_named_otherwise = _is_other_table(path) and sizes[path] < max(small, 20_000)
        is_one_word = is_table(path) and 0 < sizes[path] <= min(small, MOST_BYTES_OF_A_WORD)
        if not (is_named_otherwise or is_one_word or listed_ids(path)):
            kinds[ending_of(path)].append(path)
    if not kinds:
        passed_over = find_passed_over(folder, [], DataSettings()).notes
        remedy = f"Unpack any archive, or export the recordings in one of these formats: {listing(FORMATS, 40)}."
        raise InputError(" ".join([f"{folder} holds no recording that can be read.", *passed_over, remedy]))
    n_bytes = {ending: sum(sizes[path] for path in paths) for ending, paths in kinds.items()}

    def weight(ending: str) -> float:
        is_plain = is_table(kinds[ending][0]) or ending in _ARRAY_ENDINGS
        is_negligible = is_plain and n_bytes[ending] < _NEGLIGIBLE_SHARE * max(n_bytes.values())
        return 0 if is_negligible else len(kinds[ending]) * (1 if is_plain else 3)

    return [kinds[ending] for ending in sorted(kinds, key=weight, reverse=True) if weight(ending)]


def templates_beside(path: str, recording: Path, table: Path) -> list[str]:
    """Write the templates that give ``table`` for the ``recording`` that the template ``path`` gives."""
    *folders, name = PurePath(path).parts
    last_word = stem_of(recording).rpartition("_")[2]
    names = []
    for ending in (whole_ending(recording), f"_{last_word}{whole_ending(recording)}"):
        start = recording.name.removesuffix(ending)
        if name.endswith(ending) and start in table.name:
            before, _, after = table.name.partition(start)
            names.append(template.escape(before) + name.removesuffix(ending) + template.escape(after))
    own = recording.parent.parts
    places = [
        folders[index] if index < len(folders) and own[index : index + 1] == (part,) else template.escape(part)
        for index, part in enumerate(table.parent.parts)
    ]
    return [PurePath(*places, each).as_posix() for each in names]


def events_table_template(folder: Path, path: str, recordings: list[Recording]) -> str | None:
    """For tables that every recording has one of, as `NAME_events.csv` or `events/NAME.csv`."""
    first = recordings[0].path
    if first is None or recordings[0].bids_root:
        return None
    own = {each.path for each in recordings}
    tables = [file for file in files_under(folder) if is_table(file) and file not in own]
    for table in sorted(tables, key=lambda file: not {"event", "events", "markers"} & set(words_in(str(file)))):
        for guess in templates_beside(path, first, table):
            filled = {template.fill(guess, each.fields) for each in recordings}
            if len(filled) == len(recordings) and filled <= set(tables):
                return guess
    return None
