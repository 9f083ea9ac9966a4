"""Arrays on disk under content keys. Writes are atomic, and a damaged entry counts as missing."""

import json
import os
import shutil
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from .fingerprint import code_version, content_key

Entry = dict[str, Any]
_NOT_ARRAYS = "_json"
_WAITS = (0.05, 0.2, 0.5, 1.0)  # seconds


def _replace(source: Path, target: Path, same_content: bool) -> None:
    """Windows refuses while either is open, as it is for a moment in a virus scanner or in another worker."""
    for seconds in _WAITS:
        try:
            os.replace(source, target)
            return
        except PermissionError:
            if same_content and target.exists():
                return
            time.sleep(seconds)
    os.replace(source, target)


@contextmanager
def atomic_path(target: Path, same_content: bool = False) -> Iterator[Path]:
    """Yield a path to write, which takes the place of ``target`` only when it is complete.

    With ``same_content``, whoever else writes ``target`` writes the same, so one that is in use may stay.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".partial-{uuid.uuid4().hex[:8]}-{target.name}")
    try:
        yield partial
        _replace(partial, target, same_content)
    finally:
        if partial.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
        else:
            partial.unlink(missing_ok=True)


def user_cache_folder() -> Path:
    """Where things that do not depend on a workspace are kept, such as the template head."""
    return Path(os.environ.get("NEUROFOLD_CACHE") or user_cache_path("neurofold"))


@dataclass(frozen=True)
class Cache:
    """An entry maps names to arrays or JSON values. With no folder, or no key, nothing is kept."""

    folder: Path | None = None
    code: str = ""

    def _locate(self, kind: str, key: str | None) -> Path | None:
        if self.folder is None or key is None:
            return None
        return self.folder / kind / f"{content_key(self.code or code_version(), key)}.npz"

    def holds(self, kind: str, key: str | None) -> bool:
        """Whether an entry is there; it may still prove damaged."""
        path = self._locate(kind, key)
        return path is not None and path.exists()

    def load(self, kind: str, key: str | None) -> Entry | None:
        path = self._locate(kind, key)
        if path is None:
            return None
        try:
            # Reading a member to its end checks its CRC.
            with zipfile.ZipFile(path) as archive:
                entry = json.loads(archive.read(_NOT_ARRAYS))
                for name in entry.pop("_arrays"):
                    with archive.open(name) as member:
                        entry[name] = np.lib.format.read_array(member, allow_pickle=False)
                        member.read()
            return entry if entry.pop("_key") == key else None
        except Exception:  # damage surfaces as a dozen kinds of zip, JSON and array error
            return None

    def save(self, kind: str, key: str | None, entry: Entry) -> None:
        path = self._locate(kind, key)
        if path is None:
            return
        arrays = {name: value for name, value in entry.items() if isinstance(value, np.ndarray)}
        rest = {name: value for name, value in entry.items() if name not in arrays}
        with atomic_path(path, same_content=True) as partial, zipfile.ZipFile(partial, "w") as archive:
            archive.writestr(_NOT_ARRAYS, json.dumps({**rest, "_arrays": list(arrays), "_key": key}))
            for name, array in arrays.items():
                with archive.open(name, "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    def fetch(self, kind: str, key: str | None, compute: Callable[[], Entry]) -> Entry:
        entry = self.load(kind, key)
        if entry is None:
            entry = compute()
            self.save(kind, key, entry)
        return entry

    def usage(self) -> dict[str, tuple[int, int]]:
        """Entries and bytes of each kind."""
        kinds = sorted(self.folder.iterdir()) if self.folder and self.folder.is_dir() else []
        sizes = {kind.name: [file.stat().st_size for file in kind.glob("*.npz")] for kind in kinds}
        return {kind: (len(found), sum(found)) for kind, found in sizes.items() if found}

    def clear(self) -> None:
        for file in self.folder.glob("*/*.npz") if self.folder else []:
            file.unlink(missing_ok=True)
