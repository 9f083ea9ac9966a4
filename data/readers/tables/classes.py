"""The class of a whole recording, from a small file of its own or from a table of files: `data.label.file`."""

import json
import shlex
from collections import Counter
from pathlib import Path, PurePosixPath

import pandas as pd

from ...channels import marker_name_rank
from ...errors import InputError, listing
from ...finding import template
from ...finding.recording import Recording
from ..common import MISSING
from .sheets import one_spelling, read_sheet
from .text import read_text

_LONGEST_CLASS = 100  # characters


def read_class(path: Path, encoding: str | None = None) -> str:
    """Read a file that holds one class and nothing else, but perhaps a heading such as `label`."""
    lines = [line.strip(" \t,;").strip('"').strip() for line in read_text(path, encoding)[0].split("\n")]
    lines = [line for line in lines if line]
    if len(lines) == 2 and marker_name_rank(lines[0]) is not None:
        del lines[0]
    if len(lines) != 1 or len(lines[0]) > _LONGEST_CLASS or not lines[0].isprintable():
        raise InputError(
            f"{path} must hold one line with the recording's class (`data.label.file`), but has {len(lines)} lines of "
            f"{sum(map(len, lines))} characters. For markers with their times, use `data.markers.table`."
        )
    return lines[0]


def _spellings(recording: Recording) -> list[str]:
    """List the ways to name a file: with or without its folders and its ending."""
    path = PurePosixPath((recording.path or Path(recording.name)).as_posix().casefold())
    tails = ["/".join(path.parts[start:]) for start in range(1, len(path.parts))]
    return [*tails, *(tail.removesuffix(path.suffix) for tail in tails)]


def _from_table(path: Path, recordings: list[Recording], encoding: str | None) -> dict[Recording, str]:
    cells = read_sheet(path, encoding)
    spelt = [(spelling, each) for each in recordings for spelling in set(_spellings(each))]
    counts = Counter(spelling for spelling, _ in spelt)
    by_spelling = {spelling: each for spelling, each in spelt if counts[spelling] == 1}
    named = {
        str(heading): [by_spelling.get(cell.casefold().replace("\\", "/").removeprefix("./")) for cell in column]
        for heading, column in cells.items()
    }
    of_files = max(named, key=lambda heading: len(set(named[heading]) - {None}))
    others = [heading for heading in named if heading != of_files]
    of_classes = [heading for heading in others if marker_name_rank(heading) is not None] or others
    if not any(named[of_files]) or len(of_classes) != 1:
        raise InputError(
            f"{path} needs a column with the recordings' file names, and one headed `label` (`data.label.file`). Its "
            f"columns: {listing(cells.columns)}."
        )
    classes: dict[Recording, str] = {}
    for recording, label in zip(named[of_files], cells[of_classes[0]], strict=True):
        if recording and classes.setdefault(recording, label) != label:
            raise InputError(f"{path} gives {recording.name} two classes. Keep one row for each file.")
    return classes


def class_files(path: str, recordings: list[Recording]) -> dict[Recording, Path]:
    """Fill in the template ``path`` for each recording."""
    anchored = template.anchor(path, Path.cwd())
    return {each: template.fill(anchored, each.fields) for each in recordings}


def read_classes(path: str, recordings: list[Recording], encoding: str | None) -> dict[Recording, str]:
    """Read each recording's class. A ``path`` without fields is one table for all."""
    files = class_files(path, recordings)
    if template.fields_of(path):
        classes = {each: read_class(file, encoding) for each, file in files.items() if file.is_file()}
    else:
        classes = _from_table(files[recordings[0]], recordings, encoding)
    if lacking := [each for each in recordings if classes.get(each, "").casefold() in MISSING]:
        names = [each.name for each in lacking]
        remedy = "Mend the path."
        if len(lacking) < len(recordings):
            flag = shlex.quote(f"data.exclude.file={json.dumps(names, ensure_ascii=False)}")
            remedy = f"Add it, or leave them out: --set {flag}"
        raise InputError(f"`data.label.file` gives no class for {listing(names, 4)} in {files[lacking[0]]}. {remedy}")
    spelt = pd.Series(list(classes.values()))
    spelt = spelt.where(spelt.str.len() == 1, one_spelling(spelt))  # to a speller, a and A are two classes
    return dict(zip(classes, spelt, strict=True))
