"""`compare` over runs on different cohorts. People are paired only within a cohort, and the cohorts are then pooled."""

from collections import Counter
from functools import partial
from itertools import permutations
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from ..data.errors import InputError, listing
from .results import Results
from .statistics.meta_analysis import POOLED, compare_over_datasets, pooled_sentence
from .statistics.verdict import LEVEL
from .tasks.choice import logged_scores
from .tracking.past_runs import PastPipeline, PastRun
from .tracking.past_scores import by_person, settings_text, shared_metric

Cohorts = dict[str, dict[str, PastPipeline]]  # each cohort's pipelines, by titles that mean the same in all


def _names(cohorts: list[list[PastRun]]) -> list[str]:
    """Call each cohort after its first run, with the run's id if names recur."""
    names = [runs[0].title.rpartition(" (")[0] for runs in cohorts]
    if len(set(names)) == len(names):
        return names
    return [runs[0].title for runs in cohorts]


def _settings_of(pipeline: PastPipeline) -> str:
    return settings_text(pipeline.params, "feature", "classifier")


def _titled(cohorts: dict[str, list[PastRun]]) -> tuple[Cohorts, list[str]]:
    """Match pipelines by title. Where one title has several settings in a cohort, those are numbered and matched."""
    found = {name: [each for run in runs for each in run.pipelines] for name, runs in cohorts.items()}
    ambiguous = set()
    for pipelines in found.values():
        counts = Counter(title for title, _ in {(each.title, _settings_of(each)) for each in pipelines})
        ambiguous |= {title for title, count in counts.items() if count > 1}
    variants: dict[str, list[str]] = {}
    titled: Cohorts = {name: {} for name in found}
    cautions = []
    for name, pipelines in found.items():
        for pipeline in pipelines:
            title = pipeline.title
            known = variants[title] = list(dict.fromkeys([*variants.get(title, []), _settings_of(pipeline)]))
            if title in ambiguous:
                title += f" (settings {known.index(_settings_of(pipeline)) + 1})"
            if titled[name].setdefault(title, pipeline) is not pipeline:
                cautions.append(f"{name} has {title} in several runs. Only the first was used.")
    if unequal := [title for title, known in variants.items() if len(known) > 1 and title not in ambiguous]:
        cautions.append(f"The settings of {listing(unequal)} differ between cohorts. They were matched by name.")
    return titled, list(dict.fromkeys(cautions))


def _in_all(cohorts: Cohorts) -> tuple[Cohorts, list[str]]:
    titles = list(dict.fromkeys(title for own in cohorts.values() for title in own))
    shared = [title for title in titles if all(title in own for own in cohorts.values())]
    if not shared:
        raise InputError(
            f"{listing(cohorts)} ran on different cohorts, so they have no people in common, even where ids are the "
            "same; and no pipeline is in all of them. Choose runs on the same people, or run one pipeline on each."
        )
    notes = []
    if left_out := [title for title in titles if title not in shared]:
        notes.append(f"Left out, since they did not run on every cohort: {listing(left_out)}.")
    return {name: {title: own[title] for title in shared} for name, own in cohorts.items()}, notes


def _overlap_cautions(cohorts: dict[str, list[PastRun]]) -> list[str]:
    folders = {
        name: PurePosixPath(runs[0].folder.replace("\\", "/")) for name, runs in cohorts.items() if runs[0].folder
    }
    return [
        f"The recordings of {inner} lie within the folder of {outer}. If they share people, those count twice."
        for inner, outer in permutations(folders, 2)
        if folders[inner].is_relative_to(folders[outer])
    ]


def _summary(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    """Average each pipeline over the cohorts with the weights of the pooled test, best first."""
    weights = np.sqrt(rows["n_subjects"])
    weighted = rows.assign(score=rows[metric] * weights, weight=weights).groupby("pipeline", sort=False)
    sums = weighted[["score", "weight", "n_subjects"]].sum()
    summary = pd.DataFrame({metric: sums["score"] / sums["weight"], "n_subjects": sums["n_subjects"]})
    summary = summary.sort_values(metric, ascending=False, kind="stable").reset_index()
    parts = summary["pipeline"].str.partition(" + ")
    return summary.assign(n_datasets=rows["dataset"].nunique(), features=parts[0], decoder=parts[2])


def over_cohorts(runs_by_cohort: list[list[PastRun]]) -> tuple[Results, dict[str, list[PastRun]]]:
    """Compare the pipelines that ran on every cohort. Also returns each cohort's runs by its name."""
    runs = dict(zip(_names(runs_by_cohort), runs_by_cohort, strict=True))
    titled, cautions = _titled(runs)
    cohorts, notes = _in_all(titled)
    metric = shared_metric([each for own in cohorts.values() for each in own.values()])
    scores = {}
    comparable = {}
    rows = []
    for name, pipelines in cohorts.items():
        scores[name] = by_person(pipelines, metric.name).dropna()
        if scores[name].empty:
            raise InputError(f"The runs of {name} have no people in common, so they cannot be paired. Leave one out.")
        comparable[name], intervals = logged_scores(scores[name], metric, partial(by_person, pipelines))
        rows += [(name, title, len(scores[name]), *own) for title, own in intervals.items()]
    datasets = pd.DataFrame(rows, columns=["dataset", "pipeline", "n_subjects", metric.name, "ci_low", "ci_high"])
    summary = _summary(datasets, metric.name)
    first = summary.iloc[0]
    over = f"{len(cohorts)} cohorts of {first.n_subjects} people in all"
    finding = f"{first.pipeline} scores {first[metric.name]:.2f} over {over}"
    comparisons = pd.DataFrame(columns=["first", "second", "difference", "ci_low", "ci_high", "p_corrected", "family"])
    tables = {"datasets": datasets, "by_person": pd.concat(scores, names=["dataset", "subject"]).reset_index()}
    if len(summary) == 1:
        finding += ". No other pipeline ran on all of them, and strangers cannot be paired, so nothing was tested."
    else:
        table = compare_over_datasets({name: own[summary["pipeline"]] for name, own in comparable.items()})
        comparisons = table[table["dataset"] == POOLED].drop(columns="dataset").assign(family="all pairs")
        p = comparisons[comparisons["first"] == first.pipeline].set_index("second")["p_corrected"]
        summary["ties_with_best"] = ~(summary["pipeline"].map(p) <= LEVEL)
        finding += f", the highest of {len(summary)} pipelines. {pooled_sentence(table)}"
        tables["over_datasets"] = table
    notes.append("Each cohort weighs the square root of its number of people. People were paired only within a cohort.")
    tables = {"summary": summary, "comparisons": comparisons.reset_index(drop=True)} | tables
    return Results(finding, tables, warnings=cautions + _overlap_cautions(runs), notes=notes), runs
