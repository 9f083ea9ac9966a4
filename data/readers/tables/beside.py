"""What files beside a table of signals add to it: a rate and channel names in JSON, and a label for each row."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...channels import marker_name_rank
from ...errors import InputError, listing
from ...finding.neighbours import files_named, stems_with
from ...settings import DataSettings
from ..arrays.beside import headers_beside, variables_beside
from ..arrays.variables import as_array, names_and_rate
from ..common import marker_text
from .cells import Table
from .text import first_lines, read_text, stem_of, whole_ending

_SIGNAL_WORD = re.compile(r"(?<![a-z])(x|data|eeg|signals?)(?![a-z])", re.IGNORECASE)
_LABEL_WORDS = ("y", "labels", "label", "classes", "targets")
_FEWEST_LABELS = 100


def _labels_beside(path: Path) -> list[Path]:
    """Find long files of one column. A table of events has several, and is for `data.markers.table`."""
    stems = stems_with(stem_of(path), _LABEL_WORDS, _SIGNAL_WORD)
    found = []
    for file in files_named(path.parent, [stem + ending for stem in stems for ending in (whole_ending(path), ".txt")]):
        lines = first_lines(file)
        if len(lines) >= _FEWEST_LABELS and not any(re.search(r"[,;\t]|\d \d", line) for line in lines):
            found.append(file)
    return found


def files_beside(path: Path) -> list[Path]:
    return [*headers_beside(path), *_labels_beside(path)]


def _with_labels(table: Table, files: list[Path], encoding: str | None) -> Table:
    labels = [line.strip().strip('"') for line in read_text(files[0], encoding)[0].strip("\n").split("\n")]
    if len(labels) == len(table.cells) + 1 and labels[0] not in labels[1:]:  # a heading
        del labels[0]
    if len(files) > 1 or len(labels) != len(table.cells):
        raise InputError(
            f"{table.path} has {len(table.cells):,} rows, and {listing(file.name for file in files)} beside it has "
            f"{len(labels):,} labels. Keep one file with a label for each row, or move it away."
        )
    notes = [*table.notes, "Its labels were read from the file beside it."]
    return replace(table, cells=table.cells.assign(label=labels), notes=notes)


def with_header_beside(table: Table, settings: DataSettings) -> tuple[Table, float | None]:
    """Add the names and labels that the table lacks, and give the rate that is stated beside it."""
    arrays = {name: as_array(value) for name, value in variables_beside(table.path, {}).items()}
    names, rate = names_and_rate(arrays, table.cells.shape)
    taken = []
    if rate:
        taken.append("rate")
    if not table.has_header and np.size(names) == table.cells.shape[1]:
        headings = [marker_text(name) for name in np.ravel(names)]
        table = replace(table, cells=table.cells.set_axis(headings, axis=1), has_header=True)
        taken.append("channel names")
    if taken:
        table = replace(table, notes=[*table.notes, f"The JSON file beside it gave the {' and the '.join(taken)}."])
    has_markers = any(marker_name_rank(name) is not None for name in table.cells)
    if not (has_markers or settings.markers.table or settings.label) and (files := _labels_beside(table.path)):
        table = _with_labels(table, files, settings.encoding)
    return table, rate
