"""Scored pipelines as MLflow runs: a parent, and a child for each pipeline."""

from typing import Any

import pandas as pd

from ...data.fingerprint import content_key
from ..scoring import ScoredPipelines
from .tracker import MlflowEntry, key_part

PERSON_METRIC = "balanced_accuracy/"


def numbers_of(row: pd.Series) -> dict[str, float]:
    return {key_part(str(name)): float(value) for name, value in row.items() if not isinstance(value, str)}


def _rows_of(table: pd.DataFrame, features: str, decoder: str) -> pd.DataFrame:
    return table[(table["features"] == features) & (table["decoder"] == decoder)]


def _pipeline_entry(scored: ScoredPipelines, row: pd.Series, document: dict[str, Any]) -> MlflowEntry:
    features = row["features"]
    decoder = row["decoder"]
    scores = _rows_of(scored.results.scores, features, decoder)
    predictions = _rows_of(scored.results.predictions, features, decoder)
    metrics: dict[str, Any] = numbers_of(row)
    metrics |= {
        PERSON_METRIC + key_part(person): score
        for person, score in zip(scores["subject"], scores["balanced_accuracy"], strict=True)
    }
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
    metrics = {"best_balanced_accuracy": scored.best["balanced_accuracy"]}
    metrics |= {f"control/{row.control}": row.balanced_accuracy for row in results.controls.itertuples()}
    params = document | {"seed": document["evaluation"]["seed"]}
    tags = {"neurofold.kind": "experiment"}
    return MlflowEntry(name=document["name"], params=params, metrics=metrics, tags=tags, children=children)
