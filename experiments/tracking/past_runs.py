"""Pipelines of past MLflow runs, side by side."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...data.errors import InputError, listing
from ..results import Results
from ..statistics.finding import n_sharing_first_place, people_text
from ..statistics.intervals import effective_trials, mean_interval, score_interval
from ..statistics.one_class_each import weighted_hits
from ..statistics.paired import against_best, compare_all
from ..tasks.person_classes import CLASS_METRIC
from .store import from_store, shared_uri
from .tracker import from_key_part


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
    """A run's folder, its id, or the start of that; a name means the latest run of that name.

    With none, the latest two runs.
    """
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


def _differences(scores: pd.DataFrame, children: list[Any]) -> list[str]:
    def differ(values: Any) -> bool:
        return len(set(values)) > 1

    warnings = []
    if len(partial := scores.index[scores.isna().any(axis=1)]):
        warnings.append(
            f"The runs differ in their people: {listing(partial)} not in all. Means and tests use only the shared "
            "people."
        )
    if differ((run.data.tags["trials_fingerprint"], run.data.tags["data_fingerprint"]) for run in children):
        warnings.append(
            "The runs differ in their recordings, trials, windows or labels, so a difference may not come from the "
            "pipelines."
        )
    if differ(run.data.params["scheme"] for run in children):
        warnings.append("The runs differ in their evaluation scheme.")
    return warnings


def _by_person(runs: dict[str, Any], prefix: str) -> pd.DataFrame:
    """A column for each run."""
    columns = {
        title: {
            from_key_part(key.removeprefix(prefix)): value
            for key, value in run.data.metrics.items()
            if key.startswith(prefix)
        }
        for title, run in sorted(runs.items())
    }
    return pd.DataFrame(columns).sort_index()


def _comparable(scores: pd.DataFrame, classes: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Scores whose mean over people is the balanced accuracy, and that mean's interval, for each column."""
    if classes.empty:
        return scores, pd.DataFrame({title: np.clip(mean_interval(own), 0, 1) for title, own in scores.items()})
    classes = classes.reindex(scores.index)
    if classes.isna().any(axis=None):
        raise InputError("Some of these runs classify people and others trials. Compare runs of one kind.")
    weighted = scores.apply(lambda own: weighted_hits(own, classes[own.name]))
    intervals = {
        title: score_interval([own.mean()], effective_trials(classes[title])) for title, own in weighted.items()
    }
    return weighted, pd.DataFrame(intervals)


def _finding(summary: pd.DataFrame) -> str:
    """A pipeline is called the best only if a test tells it from every other."""
    first = summary.iloc[0]
    people = people_text(first.n_subjects)
    if len(summary) == 1:
        return (
            f"{first.pipeline} scores {first.balanced_accuracy:.2f} on {people}; there is nothing to compare it with."
        )
    among = f"of {len(summary)} pipelines on {people}"
    if (n_level := n_sharing_first_place(summary)) > 1:
        level = listing(summary["pipeline"].head(n_level), 3)
        return f"{level} share the highest score {among}, {first.balanced_accuracy:.2f}."
    highest = f"{first.pipeline} has the highest score {among}, {first.balanced_accuracy:.2f}"
    if first.n_subjects == 1:
        return f"{highest}, but one person allows no test between pipelines."
    test = f"{first.test_against_best} test over people, Holm"
    tied = summary["pipeline"][summary["ties_with_best"]].iloc[1:]
    if len(tied):
        return f"{highest}, but cannot be told from {listing(tied, 3)} ({test})."
    return f"{first.pipeline} is the best {among} ({test}, largest p = {summary['p_against_best'].max():.2g})."


def compare(*runs: Any, workspace: str | Path = "runs") -> Results:
    """Rank the pipelines of past experiments, and test them against each other on the people that they share.

    Scores are read from MLflow; nothing is fitted again.

    Parameters
    ----------
    *runs : str or Path, or lists of them
        MLflow runs, each by its folder, its id, the start of its id, or its name. A name means the latest of that
        name, and given again, the one before. With none, the latest two.
    workspace : str or Path, default "runs"
        Whose MLflow store to read, unless MLFLOW_TRACKING_URI is set.

    Returns
    -------
    Results
        With the tables `summary` (best first) and `comparisons` (each pair). ``warnings`` say where the experiments
        differ in their people, data or evaluation scheme.

    Raises
    ------
    InputError
        If the store is missing or holds no finished experiment, if an argument matches none or several, or if the
        experiments have no people in common.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import compare, run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(60, 4, 100))
    >>> y = np.tile(["left", "right"], 30)
    >>> X[y == "right", 0] *= 3
    >>> recordings = from_arrays(X, y, subjects=np.repeat(["a", "b", "c"], 20), sfreq=100)
    >>> evaluation = {"controls": False, "explain": "none"}
    >>> shared = {"features": ["log_variance"], "evaluation": evaluation}
    >>> first = run(shared | {"name": "first", "decoders": ["lda"]}, recordings)
    >>> second = run(shared | {"name": "second", "decoders": ["svm"]}, recordings)
    >>> compare("first", "second").comparisons[["n_subjects", "difference"]]
       n_subjects  difference
    0           3         0.0
    """
    found = from_store(Path(workspace).expanduser().resolve(), shared_uri(), _all_runs)
    pipelines = [run for run in found if run.data.tags["neurofold.kind"] == "pipeline"]
    with_scores = {run.data.tags["mlflow.parentRunId"] for run in pipelines}
    wanted = []
    for each in runs:
        names = each if isinstance(each, list | tuple) else [each]
        wanted += [str(name) for name in names]
    finished = [run for run in found if run.info.run_id in with_scores]
    parents = {run.info.run_id: run.info.run_name for run in _chosen(finished, wanted)}
    children = {
        f"{parents[parent]} ({parent[:8]}): {run.info.run_name}": run
        for run in pipelines
        if (parent := run.data.tags["mlflow.parentRunId"]) in parents
    }
    if not children:
        raise InputError(f"There is no finished run in {workspace}. Run an experiment first, or give `--workspace`.")
    scores = _by_person(children, "balanced_accuracy/")
    shared = scores.dropna()
    if shared.empty:
        raise InputError(
            "The runs have no people in common, so no paired comparison can be made. Choose runs on the same people."
        )
    shared, intervals = _comparable(shared, _by_person(children, f"{CLASS_METRIC}/"))
    best_first = shared.mean().sort_values(ascending=False, kind="stable").index
    shared = shared[best_first]
    comparisons = compare_all(shared)
    summary = pd.DataFrame(intervals[best_first].T.to_numpy(), columns=["balanced_accuracy", "ci_low", "ci_high"])
    summary.insert(0, "pipeline", shared.columns)
    summary = summary.assign(n_subjects=len(shared), **against_best(comparisons, shared.columns[0]))
    simulated = any(run.data.tags["simulated"] == "true" for run in children.values())
    prefix = "Simulated data: " if simulated else ""
    return Results(
        finding=prefix + _finding(summary),
        tables={"summary": summary, "comparisons": comparisons},
        simulated=simulated,
        warnings=_differences(scores, list(children.values())),
    )
