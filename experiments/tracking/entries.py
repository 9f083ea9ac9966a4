"""Scored pipelines as MLflow runs: a parent, and a child for each pipeline."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.fingerprint import content_key
from ..scoring import ScoredPipelines
from ..statistics.finding import people_text
from .past_runs import RECORDINGS_TAG
from .run_log import Dataset
from .tracker import MlflowEntry, key_part

_MOST_DIGESTS = 350  # as many as a tag holds


def numbers_of(row: pd.Series) -> dict[str, float]:
    return {key_part(str(name)): float(value) for name, value in row.items() if not isinstance(value, str)}


def _common_folder(cohort: Cohort) -> Path | None:
    paths = [part.recording.path for person in cohort.people for part in person.parts]
    with suppress(ValueError):  # held in memory, or on several drives
        return Path(os.path.commonpath([path.parent for path in paths if path]))
    return None


def _recording_digests(cohort: Cohort) -> str:
    """Digest each recording with its subject. Two runs that keep their smallest digests keep the same recordings."""
    digests = {
        content_key(person.subject, part.header.identity)[:12] for person in cohort.people for part in person.parts
    }
    return " ".join(sorted(digests)[:_MOST_DIGESTS])


def cohort_dataset(cohort: Cohort) -> Dataset:
    """Its digest is the fingerprint, so it tells of the trials as planned, before any is rejected."""
    folder = _common_folder(cohort)
    parts = [part for person in cohort.people for part in person.parts]
    about = people_text(len(cohort.people)) + (", simulated" if cohort.simulated else "")
    profile = {
        "num_rows": sum(len(part.cuts) for part in parts),
        "subjects": cohort.subjects,
        "recordings": len(parts),
        "classes": cohort.classes,
    }
    return Dataset(
        name=f"{folder.name if folder else 'recordings'} ({about})",
        digest=cohort.fingerprint,
        source_type="local" if folder else "code",
        source=json.dumps({"uri": str(folder)} if folder else {"tags": {}}),
        profile=json.dumps(profile),
    )


def _rows_of(table: pd.DataFrame, features: str, decoder: str) -> pd.DataFrame:
    return table[(table["features"] == features) & (table["decoder"] == decoder)]


def _pipeline_entry(scored: ScoredPipelines, row: pd.Series, document: dict[str, Any]) -> MlflowEntry:
    features = row["features"]
    decoder = row["decoder"]
    scores = _rows_of(scored.results.scores, features, decoder)
    predictions = _rows_of(scored.results.predictions, features, decoder)
    metrics: dict[str, Any] = numbers_of(row)
    for name, by_person in scored.plan.task.logged_by_person(scores).items():
        metrics |= {f"{name}/{key_part(str(person))}": value for person, value in by_person.items()}
    histories = scored.held_out.histories.get((features, decoder), {})
    for number, history in enumerate(histories.values(), 1):
        metrics |= {f"{curve}/fold_{number}": values for curve, values in history.items()}
    params = {"features": features, "decoder": decoder, "seed": document["evaluation"]["seed"]}
    params |= {"feature": document["features"].get(features), "classifier": document["decoders"].get(decoder)}
    params |= {"scheme": document["evaluation"]["scheme"], "preprocess": document["preprocess"]}
    trials = predictions[["subject", "trial", "true"]].sort_values(["subject", "trial"]).to_dict("list")
    tags = {
        "neurofold.kind": "pipeline",
        "trials_fingerprint": content_key(trials),
        "unlabelled_trials_used_for": row["unlabelled_trials_used_for"],
        "labelled_trials_used_for": row["labelled_trials_used_for"],
    }
    return MlflowEntry(name=f"{features} + {decoder}", params=params, metrics=metrics, tags=tags)


def comparison_entry(scored: ScoredPipelines, document: dict[str, Any]) -> MlflowEntry:
    results = scored.results
    children = [_pipeline_entry(scored, row, document) for _, row in results.summary.iterrows()]
    succeeded = {child.name for child in children}
    children += [
        MlflowEntry(name=title, tags={"error": text}, status="FAILED")
        for title, text in results.failures.items()
        if title not in succeeded
    ]
    metric = scored.plan.task.metric.name
    metrics = {f"best_{metric}": scored.best[metric]}
    metrics |= {f"control/{key_part(str(row['control']))}": row[metric] for _, row in results.controls.iterrows()}
    params = document | {"seed": document["evaluation"]["seed"]}
    tags = {"neurofold.kind": "experiment", RECORDINGS_TAG: _recording_digests(scored.plan.cohort)}
    dataset = cohort_dataset(scored.plan.cohort)
    return MlflowEntry(document["name"], params, metrics, tags, children=children, dataset=dataset)
