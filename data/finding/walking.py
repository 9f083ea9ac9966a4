"""Walking through a folder of recordings."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

_MARKS_OF_OUR_FOLDERS = {"mlflow.db", ".neurofold-run"}


def is_hidden(path: Path) -> bool:
    return path.name.startswith((".", "__MACOSX"))


def entries_under(folder: Path, is_whole: Callable[[Path], object]) -> Iterator[Path]:
    """Yield every file, and each folder that is not entered: one that is hidden, unreadable or ``is_whole``.

    Workspaces and the folders of earlier runs are left out, and a folder that links lead to twice is entered once.
    """
    seen = set()
    unreadable: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=unreadable.append, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen or (seen and _MARKS_OF_OUR_FOLDERS & set(files)):
            folders.clear()
            continue
        seen.add(real)
        yield from (Path(parent, name) for name in sorted(files))
        for name in sorted(folders):
            if is_hidden(Path(name)) or is_whole(Path(parent, name)):
                folders.remove(name)
                yield Path(parent, name)
        folders.sort()
    yield from (Path(error.filename) for error in unreadable)
