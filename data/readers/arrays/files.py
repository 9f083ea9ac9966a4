"""Recordings in `.npz`, `.npy` and `.mat` files, with what the files beside them add."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...channels import marker_name_rank
from ...errors import InputError, choices_hint, listing
from ...finding.neighbours import files_named, stems_with
from ...settings import DataSettings
from ..common import CommonRecording
from ..tables.cells import read_table
from ..tables.text import read_text
from .beside import headers_beside, variables_beside
from .fieldtrip import from_fieldtrip, is_fieldtrip
from .loading import flatten, load_matlab, load_numpy
from .signals import from_variables

_SIGNAL_WORD = re.compile(r"(?<![a-z])(x|data|eeg|signals?|epochs|trials)(?![a-z])", re.IGNORECASE)
_LABEL_WORDS = ("y", "labels", "label", "classes", "targets", "markers", "events")


def _with_headers(variables: Mapping[str, Any], path: Path, settings: DataSettings) -> CommonRecording:
    """Read a file's variables together with those beside it. The file's own win."""
    beside = variables_beside(path, variables)
    recording = from_variables({**beside, **variables}, path, settings)
    if beside:
        recording.notes.append("A header beside it was read with it.")
    return recording


def read_npz(path: Path, settings: DataSettings) -> CommonRecording:
    return _with_headers(load_numpy(path), path, settings)


def labels_beside(path: Path) -> list[Path]:
    """Find `s1_labels.npy` for `s1.npy`, and `s1_y.npy` for `s1_X.npy`. Text files of one label a line count too."""
    stems = stems_with(path.stem, _LABEL_WORDS, _SIGNAL_WORD)
    return files_named(path.parent, [stem + ending for stem in stems for ending in (".npy", ".csv", ".txt", ".tsv")])


def files_beside_npy(path: Path) -> list[Path]:
    return [*labels_beside(path), *headers_beside(path)]


def _label_column(path: Path, encoding: str | None) -> list[str]:
    """Of a table with several columns, such as pandas writes with its row numbers."""
    table = read_table(path, encoding, header_first=True)
    headings = [heading for heading in table.cells if marker_name_rank(heading) is not None] or list(table.cells)
    if len(headings) > 1 or table.find(["onset", "time", "sample", "latency"]):
        raise InputError(
            f"{path} is no plain list of labels. Keep one label a line; or, if it gives the markers' times, name it "
            "with `data.markers.table`."
        )
    return list(table.cells[headings[0]])


def _listed_labels(path: Path, shape: tuple[int, ...], encoding: str | None) -> np.ndarray:
    labels = [line.strip() for line in read_text(path, encoding)[0].splitlines() if line.strip()]
    if len(labels) == 1:
        labels = re.split(r"\s*[,;\s]\s*", labels[0])
    elif all(re.search(r"[,;\t]", label) for label in labels[1:]):
        labels = _label_column(path, encoding)
    has_heading = len(labels) - 1 in shape and (len(labels) not in shape or labels[0] not in labels[1:])
    labels = labels[1:] if has_heading else labels
    try:
        return np.array(labels, float)
    except ValueError:
        return np.array(labels)


def read_npy(path: Path, settings: DataSettings) -> CommonRecording:
    variables = {"signal": load_numpy(path)}
    beside = [] if settings.markers.table else labels_beside(path)
    if len(beside) > 1:
        raise InputError(
            f"{path}: several files could hold its labels: {listing(file.name for file in beside)}. Keep one."
        )
    for file in beside:
        is_array = file.suffix.lower() == ".npy"
        variables["labels"] = (
            load_numpy(file) if is_array else _listed_labels(file, variables["signal"].shape, settings.encoding)
        )
    recording = _with_headers(variables, path, settings)
    recording.notes = [note for note in recording.notes if "variable" not in note.casefold()]
    if beside:
        recording.notes.append("Its labels were read from the file beside it.")
        recording.used_keys |= {"encoding"} if beside[0].suffix.lower() != ".npy" else set()
    else:
        recording.marker_hint = "Save an array's labels beside it, as NAME_labels.npy."
    return recording


def read_mat(path: Path, settings: DataSettings) -> CommonRecording:
    tree = load_matlab(path)
    structures = {name: value for name, value in tree.items() if is_fieldtrip(value)}
    if len(structures) > 1 and not settings.variables.signal:
        raise InputError(
            f"{path}: choose a FieldTrip structure with `data.variables.signal`. {choices_hint('', structures)}"
        )
    chosen = settings.variables.signal or next(iter(structures), None)
    if chosen not in structures:
        return _with_headers(flatten(tree), path, settings)
    recording = from_fieldtrip(structures[chosen], path)
    recording.used_keys.add("variables.signal")
    return recording
