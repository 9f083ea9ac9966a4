"""Loading the variables of `.npz`, `.npy` and `.mat` files. Nothing is unpickled."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError


def load_numpy(path: Path) -> Any:
    """Load the array of an `.npy` file, or the arrays of an `.npz` file by name."""
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return loaded
        with loaded:
            return dict(loaded)
    except ValueError as error:
        if "bject arrays" not in str(error):
            raise
        raise InputError(
            f"{path} holds pickled objects, which are never loaded because they can run code. "
            "Save names and labels as text arrays, as in np.array(names, dtype=str)."
        ) from None


def load_matlab(path: Path) -> dict[str, Any]:
    from pymatreader import read_mat

    return read_mat(path)


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Name a struct's fields `a.b`, and those of a list of structs `a.1.b`."""
    flat = {}
    for name, value in tree.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = {str(number): item for number, item in enumerate(value, 1)}
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{name}.")
        elif not name.startswith("__"):
            flat[prefix + name] = value
    return flat


def load_variables(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".mat":
        return flatten(load_matlab(path))
    return load_numpy(path)
