"""Keys made from content: of files, of settings and of the code that computes with them."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

_PACKAGE = Path(__file__).parent.parent
_COMPUTING_CODE = ("data", "features", "decoders", "experiments/evaluation", "experiments/tasks")
_COMPUTING_LIBRARIES = ("numpy", "scipy", "scikit-learn", "mne", "mne-bids")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OUS":
            return value.tolist()
        content = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        return [str(value.dtype), value.shape, hashlib.sha256(content.data).hexdigest()]
    raise TypeError(f"A {type(value).__name__} cannot be part of a content key.")


def content_key(*parts: Any) -> str:
    """Hash JSON-like values and arrays. The order of a mapping counts: it can decide column order."""
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()[:32]


def files_digest(paths: Iterable[Path]) -> str:
    """Hash the bytes of files and of all that folders hold. Names and times play no part."""
    digests = []
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.is_file():
                with file.open("rb") as stream:
                    digests.append(hashlib.file_digest(stream, "sha256").hexdigest())
    return content_key(digests)


@cache
def code_version(folders: tuple[str, ...] = _COMPUTING_CODE) -> str:
    """Changes whenever our source in ``folders``, or a numerical library, does."""
    sources = [file for folder in folders for file in sorted((_PACKAGE / folder).rglob("*.py"))]
    return content_key(files_digest(sources), [version(name) for name in _COMPUTING_LIBRARIES])
