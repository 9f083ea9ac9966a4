"""A comparison as MLflow runs: a parent, and a child for each pipeline."""

from typing import Any

import pandas as pd

from ...data.fingerprint import content_key
from ..scoring import ScoredPipelines
from .tracker import MlflowEntry, key_part

PERSON_METRIC = "balanced_accuracy/"


def numbers_of(row: pd.Series) -> dict[str, float]:
    return {key_part(str(name)): float(value) for name, value in row.items() if not isinstance(value, str)}


def _pipeline_entry(comparison: ScoredPipelines, row: pd.Series, document: dict[str, Any]) -> MlflowEntry:
    names, results = (row["features"], row["decoder"]), comparison.results
    scores, predictions = (
        table[(table["features"] == names[0]) & (table["decoder"] == names[1])]
        for table in (results.scores, results.predictions)
    )
    metrics: dict[str, Any] = numbers_of(row)
    metrics |= {
        PERSON_METRIC + key_part(person): score
        for person, score in zip(scores["subject"], scores["balanced_accuracy"], strict=True)
    }
    for number, history in enumerate(comparison.evaluation.histories.get(names, {}).values(), 1):
        metrics |= {f"{curve}/fold_{number}": values for curve, values in history.items()}
    params = {"features": names[0], "decoder": names[1], "seed": document["evaluation"]["seed"]}
    params |= {"feature": document["features"].get(names[0]), "classifier": document["decoders"].get(names[1])}
    params |= {"scheme": document["evaluation"]["scheme"], "preprocess": document["preprocess"]}
    trials = predictions[["subject", "trial", "true"]].sort_values(["subject", "trial"]).to_dict("list")
    tags = {"neurofold.kind": "pipeline", "trials_fingerprint": content_key(trials)}
    return MlflowEntry(
        " + ".join(names), params, metrics, tags | {"unlabelled_trials_used_for": row["unlabelled_trials_used_for"]}
    )


def comparison_entry(comparison: ScoredPipelines, document: dict[str, Any]) -> MlflowEntry:
    results = comparison.results
    children = [_pipeline_entry(comparison, row, document) for _, row in results.summary.iterrows()]
    scored = {child.name for child in children}
    children += [
        MlflowEntry(title, tags={"error": text}, status="FAILED")
        for title, text in results.failures.items()
        if title not in scored
    ]
    metrics = {"best_balanced_accuracy": comparison.best["balanced_accuracy"]}
    metrics |= {f"control/{row.control}": row.balanced_accuracy for row in results.controls.itertuples()}
    params = document | {"seed": document["evaluation"]["seed"]}
    return MlflowEntry(document["name"], params, metrics, {"neurofold.kind": "experiment"}, children=children)
