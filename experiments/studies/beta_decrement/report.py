"""The beta-decrement study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import pandas as pd

from ....features import SourcePower
from ...report import figures
from ...report.comparison import confusion_plate
from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...scoring import ScoredPipelines
from .classification import ALL_TASKS
from .maps import OVERALL

CAVEATS = [
    "The samples are class averages, so labels formed them, and the scores are not single-trial scores.",
    "The held-out person's unlabelled trials were used for their source filters and for trial rejection.",
]


def methods_text(power: SourcePower) -> str:
    return (
        f"Following Youssofzadeh et al. (2023), each person, day and task gave one {power.method.upper()} map of "
        "power against the baseline, through a filter common to all tasks. Centred and normalised linear kernels of "
        "the maps fed an SVM for each pair of tasks, and a softmax Gaussian process (Rasmussen and Williams 2006) "
        "for all, with labels shuffled within people. Group t-maps were corrected by the maximum statistic under "
        "sign flips (Nichols and Holmes 2002), and summarised in the Desikan-Killiany atlas (Desikan et al. 2006)."
    )


def finding(summary: pd.DataFrame, regions: pd.DataFrame) -> str:
    scores = "; ".join(f"{row.tasks} {row.balanced_accuracy:.2f}" for row in summary.itertuples())
    decrements = regions.query("p_corrected < 0.05 and t < 0")
    if decrements.empty:
        return f"Balanced accuracy: {scores}. No region has a significant decrement."
    strongest = decrements.loc[decrements.groupby("task", sort=False)["mean"].idxmin()]
    places = "; ".join(f"{row.task} in {row.region}" for row in strongest.itertuples())
    return f"Balanced accuracy: {scores}. The largest significant decrement: {places}."


def classification_chapter(scored: dict[str, ScoredPipelines], tables: dict[str, pd.DataFrame]) -> Chapter:
    tasks = dict.fromkeys(task for each in scored.values() for task in each.plan.cohort.classes)
    recall_columns = ["tasks", "decoder", *(f"recall_{task}" for task in tasks)]
    items: list[Any] = [
        Table("Each p is for its own row.", tables["summary"]),
        Table("Accuracy of each class.", tables["classification"][recall_columns]),
    ]
    nulls = {}
    for title, each in scored.items():
        best = each.best_pipeline
        if best.names in each.nulls:
            nulls[title] = (each.nulls[best.names], each.best["balanced_accuracy"])
        if title == ALL_TASKS:
            predictions = each.results.predictions.query("features == @best.features and decoder == @best.decoder")
            items.append(confusion_plate("confusions", {title: predictions}, each.plan.cohort.classes))
    if nulls:
        caption = "Scores with shuffled labels (grey) and true ones (orange)."
        items.append(Plate("null", caption, partial(figures.null_distributions, nulls)))
    return Chapter("Classification", items)


def weights_chapter(
    scored: dict[str, ScoredPipelines], weights: dict[str, pd.DataFrame], tables: dict[str, pd.DataFrame]
) -> Chapter:
    items: list[Any] = []
    for number, (title, each) in enumerate(scored.items(), 1):
        if title == ALL_TASKS or title not in weights:
            continue
        first_task = each.plan.cohort.classes[0]
        own = weights[title]
        cortex, values = on_sources(own[own["class"] == first_task], "weight")
        caption = f"{title}: weights; red speaks for {first_task} when power is higher."
        items.append(cortex_plate(f"weights{number}", caption, cortex, values, label="Weight (per dB)"))
    if weights:
        heaviest = tables["region_weights"].groupby("tasks", sort=False).head(4)
        items.append(Table("The regions with the most weight; region_weights.csv has all.", heaviest))
    return Chapter("Weights", items)


def _task_plates(number: int, task: str, sources: pd.DataFrame, unit: str) -> list[Plate]:
    significant = sources["p_corrected"] < 0.05
    cortex, change = on_sources(sources, "mean")
    _, t = on_sources(sources, "t")
    _, inside = on_sources(sources.assign(inside=significant), "inside")
    t_caption = (
        f"{task}: t over people, where |t| > 2. Outlines hold the {significant.sum()} sources with corrected p < 0.05."
    )
    return [
        cortex_plate(f"power{number}", f"{task}: mean change of power.", cortex, change, label=f"Change ({unit})"),
        cortex_plate(f"t{number}", t_caption, cortex, t, label="t", threshold=2, outline=inside > 0),
    ]


def group_chapters(
    sources: dict[str, pd.DataFrame], tables: dict[str, pd.DataFrame], power: SourcePower
) -> list[Chapter]:
    """``sources`` holds each task's group test at every source."""
    unit = "dB" if power.baseline else "log power"
    maps: list[Any] = []
    for number, (task, own) in enumerate(sources.items(), 1):
        maps += _task_plates(number, task, own, unit)
    strongest = tables["regions"].groupby("task", sort=False).head(5)
    maps.append(Table(f"The strongest decrements, in {unit}; regions.csv has all.", strongest))
    sides = tables["laterality"]
    shown = sides["significant"] | (sides["region"] == OVERALL)
    laterality = Table("Of the decrement's t, in the regions where a side is significant.", sides[shown])
    agreement = tables["correlations"].groupby("task", as_index=False).median(numeric_only=True)
    return [
        Chapter("Group maps", maps),
        Chapter("Laterality", [laterality]),
        Chapter("Agreement between maps", [Table("Spearman correlations: medians over people.", agreement)]),
    ]
