"""The sections of a comparison's report."""

from functools import partial
from typing import Any

import pandas as pd

from ..checks.curves import AXES
from ..evaluation.plan import Plan
from ..scoring import ScoredPipelines
from ..statistics.metrics import confusion_counts
from ..statistics.summary import titles
from . import figures
from .page import Chapter, Plate, Table
from .usage import usage_chapter

_MOST_PANELS = 6
_MOST_ROWS = 20


def caveats_of(comparison: ScoredPipelines) -> list[str]:
    summary, settings, caveats = comparison.results.summary, comparison.plan.experiment.settings, []
    if len(summary) > 1:
        tied = int(summary["ties_with_best"].sum()) - 1
        others = f"{tied} of the others cannot be told from it" if tied else "it is better than each of the others"
        test = comparison.best["test_against_best"]
        caveats.append(f"The best of several scores is somewhat optimistic; {others} ({test} test over people, Holm).")
    for uses, own in summary[summary["unlabelled_trials_used_for"] != ""].groupby(
        "unlabelled_trials_used_for", sort=False
    ):
        caveats.append(
            f"The held-out person's unlabelled trials were used for {uses} in: {', '.join(own['features'].unique())}."
        )
    if settings.preprocess.average:
        caveats.append(
            "The samples are class averages of each person and session, so labels formed them. The score is not a "
            "single-trial score."
        )
    if settings.evaluation.within_people:
        caveats.append(
            "Each person was trained and tested on their own trials, so the score says nothing about new people."
        )
    if "calibration" in settings.evaluation.curves:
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
    summary, best = summary.head(_MOST_ROWS), summary.iloc[0]
    values = {title: scores.loc[titles(scores) == title, "balanced_accuracy"].to_numpy() for title in titles(summary)}
    intervals = summary[["balanced_accuracy", "ci_low", "ci_high"]].to_numpy().tolist()
    return Plate(
        name,
        "A dot is a person, and a diamond the mean with its 95% interval. Grey is chance with its adjusted Wald "
        "interval.",
        partial(
            figures.dots_and_means,
            values,
            intervals,
            "Balanced accuracy",
            best["chance"],
            (best["chance_low"], best["chance_high"]),
        ),
    )


def confusion_plate(name: str, predictions: dict[str, pd.DataFrame], classes: list[str]) -> Plate:
    counts = {title: confusion_counts(own, classes) for title, own in predictions.items()}
    return Plate(
        name, "Share of each true class, over all held-out samples.", partial(figures.confusions, counts, classes)
    )


def _scores_chapter(summary: pd.DataFrame, comparisons: pd.DataFrame) -> Chapter:
    wanted = [
        "features",
        "decoder",
        "balanced_accuracy",
        "ci_low",
        "ci_high",
        "selection_score",
        "roc_auc",
        "kappa",
        "bits_per_minute",
    ]
    wanted += ["p_value", "p_corrected", *["ties_with_best"] * (len(summary) > 1)]
    table = summary[[name for name in wanted if name in summary]].dropna(axis=1, how="all")
    items: list[Any] = [
        Table("Means over people, best first. summary.csv has an interval for each, and every class's accuracy.", table)
    ]
    if len(summary) > 1:
        items.insert(
            0,
            Plate(
                "grid",
                "Balanced accuracy of each feature (rows) with each decoder.",
                partial(figures.score_grid, summary),
            ),
        )
        pairs = comparisons.loc[
            comparisons["first"] == titles(summary).iloc[0], ["second", "difference", "ci_low", "ci_high", "cohen_dz"]
        ]
        pairs = pairs.rename(columns={"second": "against"}).assign(p_holm=summary["p_against_best"].to_numpy()[1:])
        items.append(
            Table("The best pipeline's lead over each other one. comparisons.csv has all pairs and tests.", pairs)
        )
    return Chapter("Scores", items)


def comparison_chapters(comparison: ScoredPipelines, best_plan: Plan) -> list[Chapter]:
    results, summary = comparison.results, comparison.results.summary
    leading, by_title = summary.head(_MOST_PANELS), dict(iter(results.predictions.groupby(titles(results.predictions))))
    nulls = {
        f"{row.features} + {row.decoder}": (comparison.nulls[row.features, row.decoder], row.balanced_accuracy)
        for row in leading.itertuples()
        if (row.features, row.decoder) in comparison.nulls
    }
    null_plate = Plate(
        "null",
        "Scores with shuffled labels (grey) and with the true ones (orange).",
        partial(figures.null_distributions, nulls),
    )
    controls = results.controls[["control", "balanced_accuracy", "ci_low", "ci_high", "flagged", "note"]]
    rule = (
        f"{best_plan.pipelines[0].title if 'trials' in results.tables else titles(summary).iloc[0]} where the class "
        "should not be. Flagged: above chance, with at least half of the best score's lead."
    )
    curves = [
        Plate(
            f"curve-{curve}",
            "Mean over people with its 95% interval; the dashed line is chance.",
            partial(figures.score_curves, own, AXES[curve], comparison.best["chance"]),
        )
        for curve, own in (results.curves.groupby("curve", sort=False) if "curves" in results.tables else [])
    ]
    losses = [
        Plate(
            f"loss{number}",
            f"{' + '.join(names)}: a line for each fold. Validation rows come from the training set.",
            partial(figures.loss_curves, list(own.values())),
        )
        for number, (names, own) in enumerate((item for item in comparison.evaluation.histories.items() if item[1]), 1)
    ]
    return [
        _scores_chapter(summary, results.comparisons),
        Chapter("People", [people_plate("people", summary, results.scores)]),
        Chapter(
            "Confusions",
            [
                confusion_plate(
                    "confusions", {title: by_title[title] for title in titles(leading)}, best_plan.cohort.classes
                )
            ],
        ),
        Chapter("Null distributions", [null_plate] if nulls else []),
        Chapter("Controls", [Table(rule, controls)] if len(controls) else ["The controls were turned off."]),
        Chapter("Curves", [*curves, *losses]),
        usage_chapter(results.tables, best_plan.cohort.people[0].empty_signals),
        dropped_chapter(results.dropped),
    ]
