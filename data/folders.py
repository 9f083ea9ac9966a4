"""Whether a place can be written, found by trying: permissions do not tell on Windows or on network disks."""

import os
import shutil
import uuid
from pathlib import Path

from .errors import InputError


def _try_writing(folder: Path, name: str) -> None:
    """In a scratch folder, so that nothing is left behind and no other process is disturbed."""
    existing = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    scratch = existing / f".{uuid.uuid4().hex[:8]}"
    scratch.mkdir()
    try:
        rehearsed = scratch / folder.relative_to(existing)
        rehearsed.mkdir(parents=True, exist_ok=True)
        (rehearsed / name).touch()
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def why_unwritable(folder: Path, name: str = "file") -> str | None:
    """Why a file of this name cannot be made in ``folder``, which need not exist yet; None if it can."""
    if file := next((path for path in (folder, *folder.parents) if os.path.isfile(path)), None):
        return f"{file} is a file, not a folder"
    try:
        _try_writing(folder, name)
    except OSError as error:
        return error.strerror or str(error)
    return None


def require_writable(folder: Path, option: str, name: str = "file") -> None:
    if reason := why_unwritable(folder, name):
        raise InputError(f"`{option}`: nothing can be written to {folder} ({reason}). Name another place.")


def full_path(path: str | Path) -> Path:
    """Unlike pathlib's methods, this takes an unknown `~name` or a loop of links as it stands."""
    return Path(os.path.realpath(os.path.expanduser(path)))
