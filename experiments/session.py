"""A workspace in use: its cache, workers and tracking, and the writing of a finished run."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from threadpoolctl import threadpool_limits

from ..data.cache import Cache
from ..data.errors import InputError
from .config.yaml_text import yaml_text
from .evaluation.context import Context
from .evaluation.workers import Workers
from .report.page import Section, write_page
from .results import Results
from .run_folder import RunFolder, check_out
from .tracking import Record, Tracker


class RunOptions(TypedDict, total=False):
    """As the command line's options. ``verbose`` shows progress."""

    workspace: str | Path
    out: str | Path | None
    jobs: int | None
    scheduler: str | None
    verbose: bool


@dataclass
class Outcome:
    """A finished analysis, ready to be written. ``writers`` add files of their own."""

    results: Results
    document: dict[str, Any]
    fingerprint: str
    record: Record
    sections: list[Section] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    methods: list[Section] = field(default_factory=list)
    writers: list[Callable[[RunFolder], None]] = field(default_factory=list)


@dataclass(frozen=True)
class Session:
    workspace: Path
    out: Path | None
    context: Context

    def publish(self, name: str, analyse: Callable[[], Outcome]) -> Results:
        """Do the long work as an MLflow run, then write its folder, and only then log it."""
        tracker = Tracker(self.workspace, name)
        try:
            outcome = analyse()
            results, folder = outcome.results, RunFolder(self.workspace, name, self.out)
            known = len(tracker.notes)
            results.folder, results.notes = folder.path, list(dict.fromkeys(results.notes + tracker.notes))
            for title, table in results.tables.items():
                results.tables[title] = table.assign(data="simulated") if results.simulated else table
                folder.write_table(title, results.tables[title])
            folder.write_text("experiment.yaml", yaml_text(outcome.document))
            for write in outcome.writers:
                write(folder)
            write_page(folder, outcome.document, results, outcome.caveats, outcome.sections, outcome.methods)
            folder.remove_stale()
            outcome.record.status = "FAILED" if results.failures else "FINISHED"
            tags = {"data_fingerprint": outcome.fingerprint, "simulated": str(results.simulated).lower()}
            outcome.record.tags["mlflow.note.content"] = " ".join([results.finding, *results.warnings])
            outcome.record.tags["folder"] = str(folder.path)
            tracker.finish(outcome.record, folder, tags)
        except BaseException as error:
            tracker.abort("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            raise
        results.run_id, results.notes = tracker.run_id, results.notes + tracker.notes[known:]
        results.notes[:0] = outcome.caveats
        return results


@contextmanager
def open_session(
    workspace: str | Path = "runs",
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    verbose: bool = False,
) -> Iterator[Session]:
    workspace, out = Path(workspace).expanduser().resolve(), Path(out).expanduser().resolve() if out else None
    if out:
        check_out(out)
        if out == workspace or out in workspace.parents:
            out.mkdir(parents=True, exist_ok=True)
            RunFolder(workspace, "", out).claim("report.html")
    existing = next(path for path in (workspace, *workspace.parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"`--workspace`: {existing} is not a folder that can be written. Name another.")
    workers = Workers(jobs, scheduler)
    try:
        with threadpool_limits(1):
            yield Session(workspace, out, Context(Cache(workspace / "cache"), workers, verbose))
    finally:
        workers.close()
