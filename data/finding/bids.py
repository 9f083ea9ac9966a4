"""The recordings of a BIDS data set, and the sidecars of each."""

import re
from pathlib import Path

from ..errors import InputError
from .recording import Recording

_SIGNAL_FILE = re.compile(r"_(eeg|meg|ieeg)\.(edf|bdf|vhdr|set|fif|ds|con|sqd|cdt|mefd|nwb|pdf)$|_meg$", re.IGNORECASE)
_FIELDS = {"sub": "subject", "ses": "session", "acq": "acquisition", "proc": "processing"}


def is_bids_root(path: Path) -> bool:
    return (path / "dataset_description.json").is_file()


def bids_root_of(file: Path) -> Path | None:
    if not _SIGNAL_FILE.search(file.name):
        return None
    return next((folder for folder in file.parents[:4] if is_bids_root(folder)), None)


def _entities(name: str) -> dict[str, str]:
    return dict(part.split("-", 1) for part in name.split("_")[:-1] if "-" in part)


def find_bids_recordings(root: Path) -> list[Recording]:
    """Fields are the BIDS entities (subject, session, task, run and so on) and `datatype`."""
    recordings = []
    for path in sorted([*root.glob("sub-*/*/sub-*"), *root.glob("sub-*/ses-*/*/sub-*")]):
        entities = _entities(path.name)
        is_continuation = entities.pop("split", "1").lstrip("0") != "1"
        is_support = entities.get("sub") == "emptyroom" or entities.get("acq") == "crosstalk"
        if _SIGNAL_FILE.search(path.name) and not is_continuation and not is_support:
            fields = {_FIELDS.get(key, key): value for key, value in entities.items()}
            recordings.append(Recording(path.name, fields | {"datatype": path.parent.name}, "bids", path, root))
    if not recordings:
        raise InputError(f"The BIDS root {root} holds no EEG, MEG or iEEG recording. Check `data.path`.")
    return recordings


def bids_sidecars(path: Path, root: Path) -> list[Path]:
    """Sidecars that may apply to a recording, from its own folder up to the root."""
    own = _entities(path.name)
    folders = [folder for folder in path.parents if folder.is_relative_to(root)]
    return [
        file
        for folder in folders
        for file in sorted(folder.iterdir())
        if file.suffix in (".tsv", ".json")
        and not file.name.startswith("participants")
        and all(own.get(key, value) == value for key, value in _entities(file.name).items())
    ]


def nearest_sidecar(path: Path, root: Path, suffix: str) -> Path | None:
    """The table that applies by the principle of inheritance: the one that shares the most entities."""
    own = _entities(path.name)
    tables = [
        file
        for file in bids_sidecars(path, root)
        if file.name.rpartition("_")[2] == f"{suffix}.tsv" and set(_entities(file.name)) <= {*own, "space"}
    ]
    return max(tables, key=lambda file: len(_entities(file.name)), default=None)
