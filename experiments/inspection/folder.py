"""The files in a folder that may be recordings."""

import os
from collections import defaultdict
from pathlib import Path, PurePath

from ...data.errors import InputError, listing, natural_order
from ...data.finding import template
from ...data.finding.recording import Recording
from ...data.readers.formats import FORMATS, companions_of, ending_of, format_of, is_table
from .layout.words import words_in

_WORDS_OF_OTHER_TABLES = {
    "event", "events", "marker", "markers", "label", "labels", "annotations", "participants", "readme", "license",
    "licence", "channels", "electrodes", "demographics", "subjects", "people", "info", "notes", "log", "sha",
    "checksums",
}  # fmt: skip
_ARRAY_ENDINGS = (".mat", ".npz", ".npy")
_NEGLIGIBLE_SHARE = 0.02  # of the bytes of the largest kind of file


def files_under(folder: Path) -> list[Path]:
    """Files and folders of a readable format, without hidden ones or those of earlier runs."""
    found = []
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen or {"mlflow.db", ".neurofold-run"} & set(files):
            folders.clear()
            continue
        seen.add(real)
        visible = [name for name in (*files, *folders) if not name.startswith((".", "__MACOSX"))]
        readable = [name for name in visible if format_of(Path(parent, name))]
        found += [Path(parent, name) for name in readable]
        folders[:] = sorted(set(folders) & set(visible) - set(readable))
    return sorted(found, key=lambda path: natural_order(str(path)))


def _size(path: Path) -> int:
    files = [*path.rglob("*"), path, *companions_of(path)]
    return sum(file.stat().st_size for file in files if file.is_file())


def _is_other_table(path: Path) -> bool:
    return is_table(path) and bool(_WORDS_OF_OTHER_TABLES & set(words_in(path.stem)))


def recordings_by_ending(folder: Path) -> list[list[Path]]:
    """The main kind of file comes first. Tables and arrays beside an amplifier's files are taken for notes on them."""
    files = files_under(folder)
    companions = {companion for path in files for companion in companions_of(path)}
    files = [path for path in files if path not in companions]
    sizes = {path: _size(path) for path in files}
    # An events table is far smaller than any recording; a recording may well be called `with_markers.csv`.
    small = max(sizes.values(), default=0) / 10
    kinds = defaultdict(list)
    for path in files:
        if not (_is_other_table(path) and sizes[path] < max(small, 20_000)):
            kinds[ending_of(path)].append(path)
    if not kinds:
        raise InputError(f"{folder} holds no recording. Formats: {listing(FORMATS, 40)}.")
    n_bytes = {ending: sum(sizes[path] for path in paths) for ending, paths in kinds.items()}

    def weight(ending: str) -> float:
        is_plain = is_table(kinds[ending][0]) or ending in _ARRAY_ENDINGS
        is_negligible = is_plain and n_bytes[ending] < _NEGLIGIBLE_SHARE * max(n_bytes.values())
        return 0 if is_negligible else len(kinds[ending]) * (1 if is_plain else 3)

    return [kinds[ending] for ending in sorted(kinds, key=weight, reverse=True) if weight(ending)]


def _table_templates(path: str, recording: Path, table: Path) -> list[str]:
    """Templates that give ``table`` for the ``recording`` that the template ``path`` gives."""
    *folders, name = PurePath(path).parts
    last_word = recording.stem.rpartition("_")[2]
    names = []
    for ending in (recording.suffix, f"_{last_word}{recording.suffix}"):
        start = recording.name.removesuffix(ending)
        if name.endswith(ending) and start in table.name:
            before, _, after = table.name.partition(start)
            names.append(template.escape(before) + name.removesuffix(ending) + template.escape(after))
    own = recording.parent.parts
    places = [
        folders[index] if own[index : index + 1] == (part,) else template.escape(part)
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
        for guess in _table_templates(path, first, table):
            filled = {template.fill(guess, each.fields) for each in recordings}
            if len(filled) == len(recordings) and filled <= set(tables):
                return guess
    return None
