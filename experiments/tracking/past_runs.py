"""Finished runs as MLflow keeps them: each pipeline's scores by person, and what tells their cohort."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.errors import InputError, listing
from .store import from_store, shared_uri
from .tracker import from_key_part

RECORDINGS_TAG = "recordings"


@dataclass(frozen=True, eq=False)
class PastPipeline:
    """One pipeline of a run. ``metrics`` are as they were logged, those of a person as `NAME/SUBJECT`."""

    title: str
    metrics: dict[str, float]
    params: dict[str, str]
    tags: dict[str, str]

    def by_person(self, name: str) -> pd.Series:
        prefix = f"{name}/"
        own = {key.removeprefix(prefix): value for key, value in self.metrics.items() if key.startswith(prefix)}
        return pd.Series(own, dtype=float).rename(from_key_part)


@dataclass(frozen=True, eq=False)
class PastRun:
    """A finished run.

    ``recordings`` are digests of some of its recordings with their subject; before version 0.3.0, none were logged.
    ``folder`` is where they lay, and is empty if they were held in memory.
    """

    title: str
    pipelines: list[PastPipeline]
    recordings: frozenset[str]
    folder: str

    @property
    def fingerprint(self) -> str:
        return self.pipelines[0].tags["data_fingerprint"]


def _all_runs(client: Any) -> list[Any]:
    experiments = [each.experiment_id for each in client.search_experiments()]
    runs = []
    token = None
    while True:
        page = client.search_runs(experiments, "tags.`neurofold.kind` != 'trial'", page_token=token)
        runs += page
        token = page.token
        if not token:
            return runs


def _chosen(parents: list[Any], wanted: list[str]) -> list[Any]:
    """Find runs by their folder, their id or the start of that, or take the latest of a name; by default, two."""
    chosen = {} if wanted else {run.info.run_id: run for run in parents[:2]}
    for name in wanted:
        by_name = [run for run in parents if run.info.run_name == name and run.info.run_id not in chosen]
        by_folder = [run for run in parents if run.data.tags.get("folder") == str(Path(name).resolve())]
        found = by_name[:1] or by_folder[:1] or [run for run in parents if run.info.run_id.startswith(name)]
        if len(found) != 1:
            known = listing(f"{run.info.run_name} ({run.info.run_id[:8]})" for run in parents)
            raise InputError(
                f"'{name}' names {'several runs' if found else 'no finished run'}. Runs, newest first: {known}."
            )
        chosen[found[0].info.run_id] = found[0]
    return list(chosen.values())


def _past_run(parent: Any, children: list[Any]) -> PastRun:
    sources = [json.loads(each.dataset.source) for each in getattr(parent.inputs, "dataset_inputs", [])]
    pipelines = [PastPipeline(run.info.run_name, run.data.metrics, run.data.params, run.data.tags) for run in children]
    return PastRun(
        title=f"{parent.info.run_name} ({parent.info.run_id[:8]})",
        pipelines=sorted(pipelines, key=lambda each: each.title),
        recordings=frozenset(parent.data.tags.get(RECORDINGS_TAG, "").split()),
        folder=sources[0].get("uri", "") if sources else "",
    )


def read_runs(wanted: list[str], workspace: Path) -> list[PastRun]:
    """Read the finished runs that ``wanted`` names, or the latest two."""
    found = from_store(workspace, shared_uri(), _all_runs)
    children: dict[str, list[Any]] = {}
    for run in found:
        if run.data.tags["neurofold.kind"] == "pipeline":
            children.setdefault(run.data.tags["mlflow.parentRunId"], []).append(run)
    parents = _chosen([run for run in found if run.info.run_id in children], wanted)
    if not parents:
        raise InputError(f"There is no finished run in {workspace}. Run an experiment first, or give `--workspace`.")
    return [_past_run(parent, children[parent.info.run_id]) for parent in parents]
