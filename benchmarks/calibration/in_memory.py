"""The product's own analysis, without a disk, MLflow or a report."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from neurofold.data.cache import Cache, Entry
from neurofold.data.cohort.planning import survey_recordings
from neurofold.data.finding.recording import Recording
from neurofold.experiments import Results, load_experiment
from neurofold.experiments.checks.controls import run_controls
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.plan import make_plan
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.scoring import score_pipelines
from neurofold.experiments.sweeps.nested import tuned_comparison


@dataclass(frozen=True)
class MemoryCache(Cache):
    entries: dict[tuple[str, str | None], Entry] = field(default_factory=dict)

    def holds(self, kind: str, key: str | None) -> bool:
        return (kind, key) in self.entries

    def load(self, kind: str, key: str | None) -> Entry | None:
        return self.entries.get((kind, key))

    def save(self, kind: str, key: str | None, entry: Entry) -> None:
        if key is not None:
            self.entries[kind, key] = entry


def analysed(document: dict[str, Any], recordings: list[Recording], controls: bool = False) -> Results:
    """As `run` gives them, or `sweep` if the experiment has that section."""
    experiment = load_experiment(document)
    context = Context(MemoryCache(), Workers(1))
    survey = survey_recordings(experiment.settings.data, context.cache, recordings)
    plan = make_plan(experiment, survey, context)
    if "sweep" in document:
        with TemporaryDirectory() as journals:
            return tuned_comparison(plan, survey, context, Path(journals), as_one=True)[0].results
    scored = score_pipelines(plan, context)
    if controls:
        scored.results.tables["controls"], _ = run_controls(plan, scored.best_pipeline, scored.best, context)
    return scored.results
