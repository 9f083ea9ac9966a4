"""`compare`: the pipelines of past runs, side by side."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..data.errors import InputError, listing
from ..data.folders import full_path
from .answering import add_effects
from .comparing_cohorts import over_cohorts
from .report.chapters.answer import comparing_chapters
from .report.chapters.datasets import datasets_chapter
from .report.page import Chapter, Plate, Table, page_text
from .results import Results
from .statistics.finding import n_sharing_first_place, people_text
from .statistics.metrics import metric_of
from .statistics.ranking import rank
from .tasks.choice import logged_scores
from .tracking.past_runs import PastRun, read_runs
from .tracking.past_scores import by_person, settings_text, shared_metric
from .workspace.run_folder import REPORT, RunFolder, check_out


def _are_surely_one_cohort(first: PastRun, second: PastRun) -> bool:
    return first.fingerprint == second.fingerprint or bool(first.recordings & second.recordings)


def _may_be_one_cohort(first: PastRun, second: PastRun) -> bool:
    """Other recordings in one folder count as the same people's. So do those of runs that logged too little to tell."""
    if _are_surely_one_cohort(first, second):
        return True
    if first.folder and second.folder:
        return first.folder == second.folder
    return not (first.recordings and second.recordings)


def _cohorts(runs: list[PastRun], are_linked: Callable[[PastRun, PastRun], bool]) -> list[list[PastRun]]:
    """Group the runs that are linked, directly or through others."""
    groups: list[list[PastRun]] = []
    for run in runs:
        linked = [group for group in groups if any(are_linked(run, other) for other in group)]
        groups = [group for group in groups if group not in linked]
        groups.append([*(other for group in linked for other in group), run])
    return groups


def _cautions(runs: list[PastRun], scores: pd.DataFrame) -> list[str]:
    pipelines = [pipeline for run in runs for pipeline in run.pipelines]
    cautions = []
    if len(_cohorts(runs, _are_surely_one_cohort)) > 1:
        cautions.append(
            "The runs are not known to share a recording. People were paired by their ids, which is right only if an "
            "id names the same person in each run."
        )
    if len(partial := scores.index[scores.isna().any(axis=1)]):
        cautions.append(
            f"The runs differ in their people: {listing(partial)} not in all. Means and tests use only the shared "
            "people."
        )
    if len({(each.tags["trials_fingerprint"], each.tags["data_fingerprint"]) for each in pipelines}) > 1:
        cautions.append(
            "The runs differ in their recordings, trials, windows or labels, so a difference may not come from the "
            "pipelines."
        )
    if len({each.params["scheme"] for each in pipelines}) > 1:
        cautions.append("The runs differ in their evaluation scheme.")
    return cautions


def _finding(summary: pd.DataFrame) -> str:
    """Call a pipeline the best only if a test tells it from every other."""
    first = summary.iloc[0]
    score = f"{first[metric_of(summary).name]:.2f}"
    people = people_text(first.n_subjects)
    if len(summary) == 1:
        return f"{first.pipeline} scores {score} on {people}; there is nothing to compare it with."
    among = f"of {len(summary)} pipelines on {people}"
    if (n_level := n_sharing_first_place(summary)) > 1:
        return f"{listing(summary['pipeline'].head(n_level), 3)} share the highest score {among}, {score}."
    highest = f"{first.pipeline} has the highest score {among}, {score}"
    if first.n_subjects == 1:
        return f"{highest}, but one person allows no test between pipelines."
    test = f"{first.test_against_best} test over people"
    tied = summary["pipeline"][summary["ties_with_best"]].iloc[1:]
    if len(tied):
        return f"{highest}, but cannot be told from {listing(tied, 3)} ({test})."
    return f"{first.pipeline} is the best {among} ({test}, largest p = {summary['p_against_best'].max():.2g})."


def _levels(runs: list[PastRun]) -> pd.DataFrame:
    """Name each pipeline's feature and decoder. A name that stands for other settings in another run gets its run's."""
    rows = {}
    for run in runs:
        for pipeline in run.pipelines:
            params = pipeline.params
            features, _, decoder = pipeline.title.partition(" + ")
            rows[f"{run.title}: {pipeline.title}"] = {
                "run": run.title,
                "features": params.get("features", features),
                "decoder": params.get("decoder", decoder),
                "features settings": settings_text(params, "feature", "preprocess", "scheme") + run.fingerprint,
                "decoder settings": settings_text(params, "classifier"),
            }
    table = pd.DataFrame.from_dict(rows, orient="index")
    for factor in ("features", "decoder"):
        is_ambiguous = table.groupby(factor)[f"{factor} settings"].transform("nunique") > 1
        first_run = table.groupby([factor, f"{factor} settings"])["run"].transform("first")
        table[factor] = table[factor].mask(is_ambiguous, table[factor] + " of " + first_run)
    return table[["features", "decoder"]]


def _paired(runs: list[PastRun]) -> Results:
    """Compare the pipelines of runs on one cohort, person by person."""
    pipelines = {f"{run.title}: {each.title}": each for run in runs for each in run.pipelines}
    pipelines = dict(sorted(pipelines.items()))
    metric = shared_metric(list(pipelines.values()))
    scores = by_person(pipelines, metric.name)
    shared = scores.dropna()
    if shared.empty:
        raise InputError(
            "The runs have no people in common, so no paired comparison can be made. Choose runs on the same people."
        )
    comparable, intervals = logged_scores(shared, metric, lambda name: by_person(pipelines, name))
    best_first = comparable.mean().sort_values(ascending=False, kind="stable").index
    ranking = rank(comparable[best_first])
    levels = _levels(runs).loc[best_first]
    summary = pd.DataFrame(intervals[best_first].T.to_numpy(), columns=[metric.name, "ci_low", "ci_high"])
    summary.insert(0, "pipeline", best_first)
    summary = summary.assign(n_subjects=len(shared), **ranking.columns)
    summary = summary.assign(seconds=[pipelines[title].metrics.get("seconds", np.nan) for title in best_first])
    summary = summary.join(levels.reset_index(drop=True))
    people = shared[best_first].reset_index(names="subject")
    tables = {"summary": summary, "comparisons": ranking.comparisons, "by_person": people}
    results = Results(finding=_finding(summary), tables=tables, warnings=_cautions(runs, scores))
    grid = comparable[best_first].set_axis(pd.MultiIndex.from_frame(levels), axis=1)
    add_effects(results, grid.loc[:, ~grid.columns.duplicated()])
    return results


def _compared(cohorts: list[list[PastRun]]) -> Results:
    """Compare the pipelines of runs, person by person, and over their cohorts if there are several."""
    if len(cohorts) == 1:
        return _paired(cohorts[0])
    results, runs_by_name = over_cohorts(cohorts)
    for name, runs in runs_by_name.items():
        pipelines = {f"{run.title}: {each.title}": each for run in runs for each in run.pipelines}
        scores = by_person(pipelines, metric_of(results.summary).name)
        results.warnings += [f"In {name}: {text}" for text in _cautions(runs, scores)]
    return results


def _chapters(results: Results) -> list[Chapter]:
    if "datasets" in results.tables:
        means = results.summary.drop(columns=["features", "decoder"])
        return [Chapter("Scores", [Table("Means over the cohorts, highest first.", means)]), datasets_chapter(results)]
    shown = results.summary.drop(columns=["features", "decoder", "test_against_best", "p_against_best"])
    scores = Table("Means over the people whom all runs have, highest first.", shown.dropna(axis=1, how="all"))
    return [Chapter("Scores", [scores]), *comparing_chapters(results)]


def _write(results: Results, chapters: list[Chapter], out: Path) -> None:
    folder = RunFolder(out.parent, "", out)
    for name, table in results.tables.items():
        folder.write_table(name, table.assign(data="simulated") if results.simulated else table)
    folder.write_text(REPORT, page_text("Comparison of runs", results, chapters, folder=folder))
    folder.complete()
    results.folder = out


def _flattened(runs: Any) -> list[Any]:
    if isinstance(runs, list | tuple):
        return [run for each in runs for run in _flattened(each)]
    return [runs]


def _name_of(run: Any) -> str:
    if not isinstance(run, Results):
        return str(run)
    if not run.run_id:
        raise InputError("These results were not logged in MLflow. Give those of `run` or `sweep`.")
    return run.run_id


def compare(*runs: Any, workspace: str | Path = "runs", out: str | Path | None = None) -> Results:
    """Rank the pipelines of past experiments, and test them against each other on the people that they share.

    Scores are read from MLflow; nothing is fitted again. Runs on different cohorts are compared by the pipelines that
    ran on all of them: within each cohort, and then pooled.

    Parameters
    ----------
    *runs : Results, str or Path, or lists of them
        MLflow runs, each by its results, its folder, its id, the start of its id, or its name. A name means the latest
        of that name, and given again, the one before. With none, the latest two.
    workspace : str or Path, default "runs"
        Whose MLflow store to read, unless MLFLOW_TRACKING_URI is set. ``Results`` know their own.
    out : str or Path, optional
        A folder for the tables and `report.html`. By default, nothing is written.

    Returns
    -------
    Results
        With the tables `summary` (best first), `comparisons` (each pair), `effects` and `by_person`. ``warnings`` say
        where the experiments differ in their people, data or evaluation scheme. Over several cohorts, `datasets` and
        `over_datasets` take the place of `effects`.

    Raises
    ------
    InputError
        If the store is missing or holds no finished experiment, if an argument matches none or several, or if the
        experiments have neither people nor pipelines in common.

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
    if out:
        check_out(full_path(out))
    stores = [each.workspace for each in _flattened(runs) if isinstance(each, Results) and each.workspace]
    past = read_runs([_name_of(each) for each in _flattened(runs)], full_path(stores[0] if stores else workspace))
    results = _compared(_cohorts(past, _may_be_one_cohort))
    results.simulated = any(each.tags["simulated"] == "true" for run in past for each in run.pipelines)
    if results.simulated:
        results.finding = f"Simulated data: {results.finding}"
    chapters = _chapters(results)
    results.drawings = {item.name: item.draw for each in chapters for item in each.items if isinstance(item, Plate)}
    if out:
        _write(results, chapters, full_path(out))
    return results
