"""A workspace in use: its cache, workers and tracking, and the writing of finished results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from threadpoolctl import threadpool_limits

from ...data.cache import Cache
from ...data.folders import full_path
from ..config.experiment import Experiment
from ..config.yaml_text import yaml_text
from ..evaluation.context import Context
from ..evaluation.workers import Workers
from ..report.page import Chapter, page_text
from ..results import Results
from ..tracking.tracker import MlflowEntry, Tracker
from .run_folder import LONGEST_IN_A_WORKSPACE, RunFolder, check_out, check_place


class RunOptions(TypedDict, total=False):
    """As the command line's options. ``verbose`` shows progress."""

    workspace: str | Path
    out: str | Path | None
    jobs: int | None
    scheduler: str | None
    verbose: bool


@dataclass
class Publication:
    """The last stage of a result: checked ``Results``, with all else that the folder, the report and MLflow need.

    ``document`` is the resolved experiment, and ``fingerprint`` identifies its data. ``writers`` add files of their
    own. ``Workspace.publish`` writes it all, and gives the ``Results`` back.
    """

    results: Results
    document: dict[str, Any]
    fingerprint: str
    entry: MlflowEntry
    chapters: list[Chapter] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    methods: list[Chapter] = field(default_factory=list)
    writers: list[Callable[[RunFolder], None]] = field(default_factory=list)


@dataclass(frozen=True)
class Workspace:
    folder: Path
    out: Path | None
    context: Context

    def publish(self, experiment: Experiment, analyse: Callable[[], Publication]) -> Results:
        """Do the long work as an MLflow run, then write its folder, and only then log it."""
        name = experiment.settings.name
        tracker = Tracker(self.folder, name)
        try:
            publication = analyse()
            results = publication.results
            folder = RunFolder(self.folder, name, self.out)
            n_early_notes = len(tracker.notes)
            results.folder = folder.path
            results.notes = list(dict.fromkeys(results.notes + tracker.notes))
            for title, table in results.tables.items():
                results.tables[title] = table.assign(data="simulated") if results.simulated else table
                folder.write_table(title, results.tables[title])
            folder.write_text("experiment.yaml", yaml_text(publication.document))
            for write in publication.writers:
                write(folder)
            results.warnings += experiment.cautions  # after the export: they are of the file, not of the model
            caveats = [text for text in (publication.document["description"], *publication.caveats) if text]
            page = page_text(
                name,
                results,
                publication.chapters,
                caveats=caveats,
                methods=publication.methods,
                folder=folder,
                cache=self.context.cache,
            )
            folder.write_text("report.html", page)
            folder.remove_stale()
            publication.entry.status = "FAILED" if results.failures else "FINISHED"
            tags = {"data_fingerprint": publication.fingerprint, "simulated": str(results.simulated).lower()}
            publication.entry.tags["mlflow.note.content"] = " ".join([results.finding, *results.warnings])
            publication.entry.tags["folder"] = str(folder.path)
            if experiment.overrides:
                publication.entry.tags["overrides"] = "\n".join(map(str, experiment.overrides))
            tracker.finish(publication.entry, folder, tags)
        except BaseException as error:
            tracker.abort("KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            raise
        results.run_id = tracker.run_id
        results.notes = publication.caveats + results.notes + tracker.notes[n_early_notes:]
        return results


@contextmanager
def open_workspace(
    workspace: str | Path = "runs",
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    verbose: bool = False,
) -> Iterator[Workspace]:
    workspace = full_path(workspace)
    out = full_path(out) if out else None
    check_place(workspace, "--workspace", LONGEST_IN_A_WORKSPACE)
    if out:
        check_out(out)
        if out == workspace or out in workspace.parents:
            out.mkdir(parents=True, exist_ok=True)
            RunFolder(workspace, "", out).claim("report.html")
    workers = Workers(jobs, scheduler)
    try:
        with threadpool_limits(1):
            context = Context(cache=Cache(workspace / "cache"), workers=workers, verbose=verbose)
            yield Workspace(folder=workspace, out=out, context=context)
    finally:
        workers.close()
