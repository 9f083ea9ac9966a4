"""The folder that a run writes, which is never anyone else's."""

import os
import re
import shutil
import time
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cache import atomic_path
from ...data.errors import InputError, listing
from ...data.folders import require_writable, why_unwritable

_LEDGER = ".neurofold-run"
_DRAFT = ".new"
REPORT = "report.html"
# Characters of the longest path below each folder, that of a figure while it is written.
_LONGEST_IN_A_RUN = 75
LONGEST_IN_A_WORKSPACE = _LONGEST_IN_A_RUN + 70
_FORMULA = re.compile(r"[\t\r]|\s*[=@]|\s*[-+](?![\d.]+$|[\d.]+( to -?[\d.]+)? s$)")


def check_place(folder: Path, option: str, longest_inside: int) -> None:
    """That ``folder`` can be written, and can hold a path of ``longest_inside`` more characters."""
    require_writable(folder, option)
    if why_unwritable(folder, "x" * longest_inside):
        raise InputError(
            f"`{option}`: the path {folder} is too long to hold a run's files. Name a shorter one. Windows allows 260 "
            "characters in all, unless long paths are turned on."
        )


def _check_not_in_use(out: Path) -> None:
    """Windows cannot replace a table that is open in a spreadsheet. Moving a file onto itself finds that out."""
    for name in _ledger_of(out):
        try:
            os.rename(out / name, out / name)
        except FileNotFoundError:
            continue
        except PermissionError:
            raise InputError(
                f"`--out`: {out / name} cannot be replaced. Close it in the program that has it open, or name another "
                "folder."
            ) from None


def _ledger_of(folder: Path) -> set[str]:
    ledger = folder / _LEDGER
    return set(ledger.read_text("utf-8").splitlines()) - {""} if ledger.exists() else set()


def check_out(out: Path) -> None:
    check_place(out, "--out", _LONGEST_IN_A_RUN)
    held = sorted(entry.name for entry in out.iterdir()) if out.is_dir() else []
    if held and _LEDGER not in held:
        raise InputError(
            f"`--out`: {out} holds other files ({listing(held, 3)}), and is not the folder of an earlier run. Name a "
            "new or empty folder."
        )
    _check_not_in_use(out)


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
    return safe.to_csv(index=False, lineterminator="\n")


class RunFolder:
    """The folder of one run. A ledger lists what was written, so that a later run replaces that and nothing else.

    Over an earlier run, the files are gathered in a draft, and ``complete`` puts them in place.
    """

    def __init__(self, workspace: Path, name: str, out: Path | None) -> None:
        self.path = out or _new_folder(workspace, name)
        self.path.mkdir(parents=True, exist_ok=True)
        self.earlier = _ledger_of(self.path)
        self.written: list[str] = []
        self._draft = self.path
        if self.earlier:
            self._draft = self.path / _DRAFT
            self.discard_draft()  # that of a run which was killed

    def claim(self, name: str) -> Path:
        """Give the path at which to write a file or folder. One of that name that no run wrote is moved aside."""
        path = self.path / name
        if path.exists() and name not in (*self.earlier, *self.written):
            _move_aside(path)
        with (self.path / _LEDGER).open("a", encoding="utf-8") as ledger:
            ledger.write(f"{name}\n")
        self.written.append(name)
        return self._draft / name

    def write_text(self, name: str, text: str) -> None:
        with atomic_path(self.claim(name)) as partial:
            partial.write_text(text, "utf-8", newline="")

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        self.write_text(f"{name}.csv", table_text(table))

    def discard_draft(self) -> None:
        if self._draft != self.path:
            shutil.rmtree(self._draft, ignore_errors=True)

    def _put_in_place(self, name: str) -> None:
        target = self.path / name
        with atomic_path(target) as partial:
            (self._draft / name).rename(partial)
            if target.is_dir():
                # Moved away whole: where a file is in use, deleting would stop half way and spoil the earlier model.
                target.rename(self._draft / name)

    def complete(self) -> None:
        """Replace the earlier run. Its report goes first and the new one comes last, so a report always fits."""
        self.written = [name for name in dict.fromkeys(self.written) if (self._draft / name).exists()]
        if self._draft != self.path:
            if REPORT in self.earlier:
                (self.path / REPORT).unlink(missing_ok=True)
            self._remove_stale()
            for name in sorted(self.written, key=lambda name: name == REPORT):
                self._put_in_place(name)
            self.discard_draft()
        (self.path / _LEDGER).write_text("".join(f"{name}\n" for name in self.written), "utf-8")

    def _remove_stale(self) -> None:
        """Remove what only the earlier run wrote, since it would look like part of this one. A model is kept aside."""
        for name in self.earlier - set(self.written):
            path = self.path / name
            is_inside = self.path.resolve() in path.resolve().parents
            if not is_inside:
                continue
            if path.is_dir():
                _move_aside(path)
            else:
                path.unlink(missing_ok=True)
