"""Loading the variables of `.npz`, `.npy` and `.mat` files. Nothing is unpickled."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...channels import marker_name_rank
from ...errors import InputError, choices_hint, listing
from ...settings import DataSettings
from ..common import CommonRecording
from ..tables.cells import read_table
from ..tables.text import read_text
from .fieldtrip import from_fieldtrip, is_fieldtrip
from .signals import from_variables

_SIGNAL_WORD = re.compile(r"(?<![a-z])(x|data|eeg|signals?|epochs|trials)(?![a-z])", re.IGNORECASE)
_LABEL_WORDS = ("y", "labels", "label", "classes", "targets", "markers", "events")


def _pickled(path: Path) -> InputError:
    return InputError(
        f"{path} holds pickled objects, which are never loaded because they can run code. "
        "Save names and labels as text arrays, as in np.array(names, dtype=str)."
    )


def _load(path: Path) -> Any:
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        with loaded:
            return dict(loaded)
    except ValueError as error:
        if "bject arrays" not in str(error):
            raise
        raise _pickled(path) from None


def read_npz(path: Path, settings: DataSettings) -> CommonRecording:
    return from_variables(_load(path), path, settings)


def labels_beside(path: Path) -> list[Path]:
    """`s1.npy` has `s1_labels.npy`, and `s1_X.npy` has `s1_y.npy`. Text files of one label a line count too."""
    stems = [f"{path.stem}{joint}{word}" for word in _LABEL_WORDS for joint in "_-."]
    stems += [f"{word}{joint}{path.stem}" for word in _LABEL_WORDS for joint in "_-"]
    for found in _SIGNAL_WORD.finditer(path.stem):
        stems += [path.stem[: found.start()] + word + path.stem[found.end() :] for word in _LABEL_WORDS]
    names = {f"{stem}{ending}".casefold() for stem in stems for ending in (".npy", ".csv", ".txt", ".tsv")}
    return sorted(file for file in path.parent.iterdir() if file.name.casefold() in names)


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
    variables = {"signal": _load(path)}
    beside = [] if settings.markers.table else labels_beside(path)
    if len(beside) > 1:
        raise InputError(
            f"{path}: several files could hold its labels: {listing(file.name for file in beside)}. Keep one."
        )
    for file in beside:
        is_array = file.suffix.lower() == ".npy"
        variables["labels"] = (
            _load(file) if is_array else _listed_labels(file, variables["signal"].shape, settings.encoding)
        )
    recording = from_variables(variables, path, settings)
    recording.notes = [note for note in recording.notes if "variable" not in note.casefold()]
    if beside:
        recording.notes.append("Its labels were read from the file beside it.")
        recording.used_keys |= {"encoding"} if beside[0].suffix.lower() != ".npy" else set()
    else:
        recording.marker_hint = "Save an array's labels beside it, as NAME_labels.npy."
    return recording


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A struct's fields as `a.b`, and those of a list of structs as `a.1.b`."""
    flat = {}
    for name, value in tree.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, dict):
            flat |= _flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            flat[prefix + name] = value
    return flat


def read_mat(path: Path, settings: DataSettings) -> CommonRecording:
    from pymatreader import read_mat as load

    tree = load(path)
    structures = {name: value for name, value in tree.items() if is_fieldtrip(value)}
    if len(structures) > 1 and not settings.variables.signal:
        raise InputError(
            f"{path}: choose a FieldTrip structure with `data.variables.signal`. {choices_hint('', structures)}"
        )
    chosen = settings.variables.signal or next(iter(structures), None)
    if chosen not in structures:
        return from_variables(_flatten(tree), path, settings)
    recording = from_fieldtrip(structures[chosen], path)
    recording.used_keys.add("variables.signal")
    return recording
