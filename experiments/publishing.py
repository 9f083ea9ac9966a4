"""A workspace in use: its cache, workers and tracking, and the writing of finished results."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypedDict

from threadpoolctl import threadpool_limits

from ..data.cache import Cache
from ..data.folders import full_path
from .config.experiment import Experiment
from .config.yaml_text import yaml_text
from .evaluation.context import Context
from .evaluation.workers import Workers
from .report.page import Chapter, page_text
from .results import Results
from .tracking.tracker import MlflowEntry, Tracker
from .workspace.run_folder import LONGEST_IN_A_WORKSPACE, REPORT, RunFolder, check_out, check_place


class RunOptions(TypedDict, total=False):
    """As the command line's options. ``verbose`` shows progress.

    ``on_written`` is called with the results once their folder is complete, before they are logged.
    """

    workspace: str | Path
    out: str | Path | None
    jobs: int | None
    scheduler: str | None
    verbose: bool
    on_written: Callable[[Results], None] | None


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
    on_written: Callable[[Results], None] | None = None

    def _write(self, experiment: Experiment, publication: Publication, folder: RunFolder) -> None:
        results = publication.results
        results.folder = folder.path
        results.workspace = self.folder
        for title, table in results.tables.items():
            if results.simulated:
                results.tables[title] = table.assign(data="simulated")
            folder.write_table(title, results.tables[title])
        folder.write_text("experiment.yaml", yaml_text(publication.document))
        for write in publication.writers:
            write(folder)
        results.warnings += experiment.cautions  # after the export: they are of the file, not of the model
        caveats = [text for text in (publication.document["description"], *publication.caveats) if text]
        page = page_text(
            experiment.settings.name,
            results,
            publication.chapters,
            caveats=caveats,
            methods=publication.methods,
            folder=folder,
            cache=self.context.cache,
        )
        folder.write_text(REPORT, page)

    def publish(self, experiment: Experiment, analyse: Callable[[], Publication]) -> Results:
        """Do the long work as an MLflow run, then write its folder, and only then log it."""
        tracker = Tracker(self.folder, experiment.settings.name)
        try:
            publication = analyse()
            results = publication.results
            tracker.wait()
            n_early_notes = len(tracker.notes)
            results.notes = list(dict.fromkeys(results.notes + tracker.notes))
            folder = RunFolder(self.folder, experiment.settings.name, self.out)
            try:
                self._write(experiment, publication, folder)
            except BaseException:
                folder.discard_draft()
                raise
            folder.complete()
            results.notes = publication.caveats + results.notes
            results.run_id = tracker.run_id
            try:
                if self.on_written:
                    self.on_written(results)
            finally:  # a closed pipe must not cost the run its record
                _log(tracker, experiment, publication, folder)
        except KeyboardInterrupt:
            tracker.abort("KILLED")
            raise
        except BaseException:
            tracker.abort("FAILED")
            raise
        results.run_id = tracker.run_id
        results.notes += tracker.notes[n_early_notes:]
        return results


def _log(tracker: Tracker, experiment: Experiment, publication: Publication, folder: RunFolder) -> None:
    results = publication.results
    entry = publication.entry
    if results.failures:
        entry.status = "FAILED"
    entry.tags["mlflow.note.content"] = " ".join([results.finding, *results.warnings])
    entry.tags["folder"] = str(folder.path)
    if experiment.overrides:
        entry.tags["overrides"] = "\n".join(map(str, experiment.overrides))
    shared_tags = {"data_fingerprint": publication.fingerprint, "simulated": str(results.simulated).lower()}
    tracker.finish(entry, folder.path, folder.written, shared_tags)


@contextmanager
def open_workspace(
    workspace: str | Path = "runs",
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    verbose: bool = False,
    on_written: Callable[[Results], None] | None = None,
) -> Iterator[Workspace]:
    workspace = full_path(workspace)
    out = full_path(out) if out else None
    check_place(workspace, "--workspace", LONGEST_IN_A_WORKSPACE)
    if out:
        check_out(out)
        if out == workspace or out in workspace.parents:
            out.mkdir(parents=True, exist_ok=True)
            RunFolder(workspace, "", out).claim(REPORT)
    workers = Workers(jobs, scheduler)
    try:
        with threadpool_limits(1):
            context = Context(cache=Cache(workspace / "cache"), workers=workers, verbose=verbose)
            yield Workspace(folder=workspace, out=out, context=context, on_written=on_written)
    finally:
        workers.close()
