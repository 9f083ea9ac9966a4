"""A header or labels that were saved apart from the signal, as `h1.mat` is from `s1.mat`."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...finding.neighbours import files_named, stems_with
from ..tables.text import read_text, stem_of
from .loading import flatten, load_variables
from .variables import as_array, is_named_like_channels_or_rate

_SIGNAL_WORD = re.compile(r"(?<![a-z])(s|x|sig|signals?|data|eeg|cnt|raw|epochs|trials)(?![a-z])", re.IGNORECASE)
_HEADER_WORDS = ("h", "hdr", "head", "header", "info", "nfo", "meta", "metadata", "params")
_LABEL_WORDS = ("y", "label", "labels", "classes", "targets", "mrk", "markers", "events")
_FEWEST_SAMPLES = 256
_MOST_CODES = 100


def _is_signal(array: np.ndarray) -> bool:
    """Tell samples from times, which only rise, and from labels, which are few."""
    if array.dtype.kind not in "iuf" or array.size < _FEWEST_SAMPLES:
        return False
    if array.ndim > 2:
        return True
    rows = np.atleast_2d(array).astype(float)
    if len(rows) > rows.shape[1]:
        rows = rows.T
    if rows.shape[1] < _FEWEST_SAMPLES:
        return False
    return any((np.diff(row) < 0).any() and len(np.unique(row)) > _MOST_CODES for row in rows)


def _header_variables(file: Path) -> dict[str, Any]:
    """Load a header. Of JSON, which may hold anything, only the rate and the channels' names are taken."""
    if file.suffix.lower() != ".json":
        return load_variables(file)
    variables = flatten(json.loads(read_text(file)[0]))
    stated = {}
    for name in filter(is_named_like_channels_or_rate, variables):
        value = variables[name]
        if isinstance(value, str) and re.fullmatch(r"\d+(\.\d*)?", value):
            value = float(value)
        is_rate = isinstance(value, int | float) and 0 < value < math.inf and "chan" not in name.casefold()
        if is_rate or (isinstance(value, list) and all(isinstance(item, str) for item in value)):
            stated[name] = value
    return stated


def _describes(file: Path, signal: Path) -> bool:
    """Go by content too, since `h1.mat` may as well be the recording of the first healthy person."""
    if file.suffix.lower() != ".json" and file.stat().st_size > 0.6 * signal.stat().st_size:
        return False
    try:
        variables = _header_variables(file)
    except Exception:  # it is then named among the files that cannot be read, or that were passed over
        return False
    return bool(variables) and not any(_is_signal(as_array(value)) for value in variables.values())


def headers_beside(path: Path) -> list[Path]:
    """Find the files that are named after a signal's file, and hold no signal themselves."""
    stem = stem_of(path)
    names = [f"{each}.json" for each in (stem, *stems_with(stem, _HEADER_WORDS, _SIGNAL_WORD))]
    if path.suffix.lower() in (".mat", ".npz"):
        names += [each + path.suffix for each in stems_with(stem, _HEADER_WORDS + _LABEL_WORDS, _SIGNAL_WORD)]
    return [file for file in files_named(path.parent, names) if file.is_file() and _describes(file, path)]


def variables_beside(path: Path, own: Mapping[str, Any]) -> dict[str, Any]:
    """Gather the variables of the headers beside a signal, other than those that its ``own`` file has."""
    variables: dict[str, Any] = {}
    for file in headers_beside(path):
        found = _header_variables(file)
        for name in found.keys() & variables.keys():
            if not np.array_equal(as_array(found[name]), as_array(variables[name])):
                raise InputError(f"{path}: {file.name} and another file beside it differ in '{name}'. Keep one.")
        variables |= found
    return {name: value for name, value in variables.items() if name not in own}
