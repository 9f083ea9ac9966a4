"""The folder that a run writes, which is never anyone else's."""

import re
import time
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cache import atomic_path
from ...data.errors import InputError, listing

_LEDGER = ".neurofold-run"
_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[-+](?![\d.]+$|[\d.]+( to -?[\d.]+)? s$)")


def check_out(out: Path) -> None:
    held = sorted(entry.name for entry in out.iterdir()) if out.is_dir() else []
    if (held and _LEDGER not in held) or any(path.is_file() for path in (out, *out.parents)):
        content = f"holds other files ({listing(held, 3)})" if held else "is a file, or lies under one"
        raise InputError(
            f"`--out`: {out} {content}, and is not the folder of an earlier run. Name a new or empty folder."
        )


def _new_folder(workspace: Path, name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "-", name)[:50].strip("-") or "run"
    stem += time.strftime("-%Y%m%d-%H%M%S")
    for number in count(1):
        folder = workspace / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
            return folder
        except FileExistsError:
            continue
    raise AssertionError


def _move_aside(path: Path) -> None:
    path.rename(path.with_name(f"{path.stem}-kept-{time.time_ns()}{path.suffix}"))


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def table_text(table: pd.DataFrame) -> str:
    """As CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        if changed := {value: _as_text(value) for value in safe[column].dropna().unique() if _as_text(value) != value}:
            safe[column] = safe[column].replace(changed)
    return safe.to_csv(index=False)


class RunFolder:
    """A ledger lists what was written, so that a later run replaces that and nothing else."""

    def __init__(self, workspace: Path, name: str, out: Path | None) -> None:
        self.path = out or _new_folder(workspace, name)
        self.path.mkdir(parents=True, exist_ok=True)
        ledger = self.path / _LEDGER
        self.earlier = set(ledger.read_text("utf-8").splitlines()) if ledger.exists() else set()
        self.written: list[str] = []

    def claim(self, name: str) -> Path:
        """The path for a file or folder. One of that name that no run wrote is moved aside."""
        path = self.path / name
        if path.exists() and name not in (*self.earlier, *self.written):
            _move_aside(path)
        with (self.path / _LEDGER).open("a", encoding="utf-8") as ledger:
            ledger.write(f"{name}\n")
        self.written.append(name)
        return path

    def write_text(self, name: str, text: str) -> None:
        with atomic_path(self.claim(name)) as partial:
            partial.write_text(text, "utf-8", newline="")

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        self.write_text(f"{name}.csv", table_text(table))

    def remove_stale(self) -> None:
        """What an earlier run wrote and this one did not would look like part of this one. A model is kept aside."""
        for name in self.earlier - set(self.written):
            path = self.path / name
            is_inside = name and self.path.resolve() in path.resolve().parents
            if not is_inside:
                continue
            if path.is_dir():
                _move_aside(path)
            else:
                path.unlink(missing_ok=True)
        (self.path / _LEDGER).write_text("".join(f"{name}\n" for name in self.written), "utf-8")
