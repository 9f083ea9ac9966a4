"""The chapters of the report on scored pipelines."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ...checks.calibration_curve import BOTH, LINES
from ...checks.curves import AXES
from ...evaluation.plan import Plan
from ...evaluation.vote import first_pipeline, is_vote
from ...results import Results
from ...scoring import ScoredPipelines
from ...statistics.metrics import confusion_counts, metric_of
from ...statistics.summary import titles
from .. import figures
from ..page import Chapter, Plate, Table
from .answer import comparing_chapters
from .choices import choices_chapter
from .clinical import answers_chapter, groups_chapter, subgroups_chapter
from .clusters import time_curve_plate
from .covariates import covariates_chapter
from .datasets import datasets_chapter
from .diagnoses import diagnoses_chapter
from .eye_removal import eye_removal_chapter
from .numbers import numbers_chapter
from .usage import usage_chapter

_MOST_PANELS = 6
_MOST_ROWS = 20
_OWN_DATA = {
    "unlabelled_trials_used_for": "unlabelled trials",
    "labelled_trials_used_for": "trials, chosen and grouped by their labels,",
}


def _ranking_caveat(summary: pd.DataFrame) -> str:
    optimism = "The highest of several scores is somewhat optimistic"
    if summary["p_against_best"].isna().all():
        return f"{optimism}; with one person, the pipelines were not tested against each other."
    if not summary["above_chance"].iloc[0]:
        return f"{optimism}; as it is not above chance, the ranking says little."
    tied = int(summary["ties_with_best"].sum()) - 1
    others = f"{tied} of the others cannot be told from it" if tied else "it is better than each of the others"
    return f"{optimism}; {others} ({summary['test_against_best'].iloc[0]} test over people)."


def _own_data_caveats(summary: pd.DataFrame) -> list[str]:
    summary = summary.assign(features=summary["features"].mask(is_vote(summary), "the vote"))
    return [
        f"The held-out person's {what} were used for {uses} in: {', '.join(own['features'].unique())}."
        for column, what in _OWN_DATA.items()
        for uses, own in summary.groupby(column, sort=False)
        if uses and uses != "calibration"  # the notes on the folds say that, with the number of trials
    ]


def caveats_of(scored: ScoredPipelines) -> list[str]:
    summary = scored.results.summary
    settings = scored.plan.experiment.settings
    caveats = [_ranking_caveat(summary)] if len(summary) > 1 else []
    caveats += _own_data_caveats(summary)
    if settings.preprocess.average:
        caveats.append(
            "The samples are class averages of each person and session, so labels formed them. The score is not a "
            "single-trial score."
        )
    caveats += [*scored.plan.scheme.caveats, *scored.plan.task.wording.caveats]
    curves = scored.results.tables.get("curves")
    if curves is not None and (curves["curve"] == BOTH).any() and not settings.evaluation.calibration:
        caveats.append(
            "The calibration curve, and nothing else, trains on labelled trials of the new person and scores their "
            "later ones."
        )
    return caveats


def dropped_chapter(dropped: pd.DataFrame) -> Chapter:
    if dropped.empty:
        return Chapter("Dropped trials", ["No trial was dropped."])
    counts = dropped.groupby(["subject", "label", "reason"], sort=False).size().reset_index(name="trials")
    return Chapter("Dropped trials", [Table("Each is listed in dropped.csv.", counts)])


def people_plate(name: str, summary: pd.DataFrame, scores: pd.DataFrame) -> Plate:
    best = summary.iloc[0]
    summary = summary.head(_MOST_ROWS)
    metric = metric_of(summary)
    values = {title: scores[titles(scores) == title].set_index("subject")[metric.name] for title in titles(summary)}
    intervals = summary[[metric.name, "ci_low", "ci_high"]].to_numpy().tolist()
    caption = (
        "A small mark is a person, and a diamond the mean with its 95% interval. Grey is chance with its adjusted Wald "
        "interval."
    )
    draw = partial(
        figures.dots_and_means,
        values,
        intervals,
        label=metric.person_label or metric.label,
        reference=best["chance"],
        band=(best["chance_low"], best["chance_high"]),
    )
    return Plate(name, caption, draw)


def confusion_plate(name: str, predictions: dict[str, pd.DataFrame], classes: list[str]) -> Plate:
    counts = {title: confusion_counts(own, classes) for title, own in predictions.items()}
    return Plate(
        name, "Share of each true class, over all held-out samples.", partial(figures.confusions, counts, classes)
    )


def _scores_chapter(summary: pd.DataFrame) -> Chapter:
    metric = metric_of(summary)
    wanted = [
        "features",
        "decoder",
        metric.name,
        "ci_low",
        "ci_high",
        "selection_score",
        "roc_auc",
        "kappa",
        "bits_per_minute",
    ]
    wanted += ["p_value", "p_corrected", "p_above_chance", "above_chance"]
    if len(summary) > 1:
        wanted += ["ties_with_best", "mean_rank", "seconds"]
    table = summary[[name for name in wanted if name in summary]].dropna(axis=1, how="all")
    choice = ", and for the choice among pipelines" if len(summary) > 1 else ""
    caption = (
        f"Means over people, highest first. The intervals allow for the training data that folds share{choice}. "
        "summary.csv has more intervals, and more scores."
    )
    items: list[Any] = [Table(caption, table)]
    if len(summary) > 1:
        caption = f"{metric.label} of each feature (rows) with each decoder."
        items.insert(0, Plate("grid", caption, partial(figures.score_grid, summary[~is_vote(summary)])))
    return Chapter("Scores", items)


def _confusions_chapter(results: Results, classes: list[str]) -> Chapter:
    by_title = dict(iter(results.predictions.groupby(titles(results.predictions))))
    leading = {title: by_title[title] for title in titles(results.summary.head(_MOST_PANELS))}
    return Chapter("Confusions", [confusion_plate("confusions", leading, classes)])


def _nulls_chapter(scored: ScoredPipelines) -> Chapter:
    metric = scored.plan.task.metric
    nulls = {
        f"{row.features} + {row.decoder}": (scored.nulls[row.features, row.decoder], row[metric.name])
        for _, row in scored.results.summary.head(_MOST_PANELS).iterrows()
        if (row.features, row.decoder) in scored.nulls
    }
    caption = "Scores with shuffled labels (grey) and with the true ones (orange)."
    plate = Plate("null", caption, partial(figures.null_distributions, nulls, metric.label))
    return Chapter("Null distributions", [plate] if nulls else [])


def _controls_chapter(results: Results, best_plan: Plan) -> Chapter:
    metric = best_plan.task.metric.name
    shown = ["control", metric, "ci_low", "ci_high", "roc_auc", "p_difference", "flagged", "note"]
    controls = results.controls[[name for name in shown if name in results.controls]]
    if controls.empty:
        return Chapter("Controls", ["The controls were turned off."])
    flags = controls["flagged"].astype(object).where(controls[metric].notna(), None)
    was_searched = "trials" in results.tables
    best = (
        best_plan.pipelines[0].title
        if was_searched
        else " + ".join(first_pipeline(results.summary)[["features", "decoder"]])
    )
    rule = f"Scores of {best} on inputs that should not reveal the {best_plan.task.wording.target}. "
    rule += "Flagged: above chance, with at least half of the best score's lead."
    if "eyes" in results.tables:
        rule += " For what is left near the eyes after their removal, above chance is enough."
    if "p_difference" in controls:
        rule += (
            " A fact about people is flagged if it goes with what is predicted (Holm). An AUC is of the value itself."
        )
    if controls[metric].isna().any():
        rule += " A control without a score did not run, and rules nothing out."
    return Chapter("Controls", [Table(rule, controls.assign(flagged=flags))])


def _curves_chapter(scored: ScoredPipelines) -> Chapter:
    plates: list[Any] = []
    if "curves" in scored.results.tables:
        caption = "Mean over people with its 95% interval; the dashed line is chance."
        curves = scored.results.curves
        for curve, points in curves.groupby(curves["curve"].replace(dict.fromkeys(LINES, BOTH)), sort=False):
            if curve == BOTH:
                points = points.assign(line=points["curve"].map(LINES))
            if curve == "time":
                plates.append(time_curve_plate(scored.results, points, scored.best["chance"]))
                continue
            draw = partial(figures.score_curves, points, AXES[curve], scored.best["chance"])
            plates.append(Plate(f"curve-{curve}", caption, draw))
    networks = {names: by_fold for names, by_fold in scored.held_out.histories.items() if by_fold}
    for number, (names, by_fold) in enumerate(networks.items(), 1):
        caption = f"{' + '.join(names)}: a line for each fold. Any validation rows come from the training set."
        plates.append(Plate(f"loss{number}", caption, partial(figures.loss_curves, list(by_fold.values()))))
    return Chapter("Curves", plates)


_OF_TASKS: dict[str, Callable[[Results, Plan], Chapter]] = {
    "people": lambda results, _: Chapter("People", [people_plate("people", results.summary, results.scores)]),
    "diagnoses": lambda results, plan: diagnoses_chapter(results, plan.cohort.classes),
    "confusions": lambda results, plan: _confusions_chapter(results, plan.cohort.classes),
    "groups": lambda results, _: groups_chapter(results),
    "answers": lambda results, plan: answers_chapter(results, plan.cohort.classes),
    "subgroups": lambda results, plan: subgroups_chapter(results, plan.cohort.classes),
    "numbers": lambda results, plan: numbers_chapter(results, plan.task.target_text()),
}


def comparison_chapters(scored: ScoredPipelines, best_plan: Plan) -> list[Chapter]:
    results = scored.results
    return [
        _scores_chapter(results.summary),
        datasets_chapter(results),
        *comparing_chapters(results),
        *(_OF_TASKS[name](results, best_plan) for name in best_plan.task.chapters),
        covariates_chapter(results, best_plan),
        _nulls_chapter(scored),
        _controls_chapter(results, best_plan),
        eye_removal_chapter(results, best_plan.cohort.people),
        _curves_chapter(scored),
        choices_chapter(results, best_plan),
        usage_chapter(results.tables, best_plan.empty_signals),
        dropped_chapter(results.dropped),
    ]
