"""The beta-decrement study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import pandas as pd

from ....features import SourcePower
from ...report import figures
from ...report.chapters.comparison import confusion_plate
from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...scoring import ScoredPipelines
from ..classification import Classifications
from .classification import ALL_TASKS
from .laterality import BILATERAL, OVERALL, without_side
from .maps import has_decrement
from .options import BetaOptions

_SIDES = {"left": "more on the left", "right": "more on the right", BILATERAL: "on both sides"}
_DECODERS = {"svm": "an SVM", "gaussian_process": "a softmax Gaussian process (Rasmussen and Williams 2006)"}


def caveats(sets: Classifications) -> list[str]:
    summary = next(iter(sets.scored.values())).best
    found = ["The samples are class averages, so labels formed them, and the scores are not single-trial scores."]
    if uses := summary["labelled_trials_used_for"]:
        found.append(f"The held-out person's trials, as many of each task, were used for {uses}.")
    if uses := summary["unlabelled_trials_used_for"]:
        found.append(f"The held-out person's unlabelled trials were used for {uses}.")
    return found


def _decoder_sentences(sets: Classifications) -> list[str]:
    first = next(iter(sets.scored.values()))
    document = first.plan.experiment.resolved()
    kernel = document["features"][first.best["features"]].get("kernel")
    given = f"A centred and normalised {kernel['type']} kernel of the maps" if kernel else "The maps"
    uses = []
    for title, each in sets.scored.items():
        tasks = "all tasks at once" if title == ALL_TASKS else "each pair of tasks"
        kinds = [document["decoders"][name]["type"] for name in each.results.summary["decoder"]]
        uses += [f"{_DECODERS.get(kind, f'the decoder {kind}')} for {tasks}" for kind in kinds]
    return [f"{given} fed {', and '.join(dict.fromkeys(uses))}."]


def methods_sentences(
    power: SourcePower, options: BetaOptions, sets: Classifications, tables: dict[str, pd.DataFrame]
) -> list[str]:
    ((low, high),) = (power.bands or {}).values()
    sentences = [
        f"Following Youssofzadeh et al. (2023), each person, session and task gave one {power.method.upper()} map of "
        f"{low:g}-{high:g} Hz power against the baseline, through a filter common to all tasks.",
        *_decoder_sentences(sets),
        *sets.methods_sentences(),
    ]
    if "region_weights" in tables:
        sentences.append("The weights of a fit on everyone were summarised as each region's mean absolute weight.")
    sentences.append(
        f"Group t-maps were corrected by the maximum statistic under {options.map_permutations} sign flips (Nichols "
        "and Holmes 2002): over sources within each task, and over tasks and Desikan-Killiany regions (Desikan et al. "
        "2006)."
    )
    if tables["laterality"]["p_side"].notna().any():
        sentences.append(
            "Left minus right was tested by swapping people's hemispheres, and corrected over the tasks and the pairs "
            "of regions with a significant decrement, which were chosen anew after each swap."
        )
    return sentences


def _score_sentences(sets: Classifications) -> list[str]:
    def scores(titles: list[str]) -> str:
        return "; ".join(f"{title} {sets.scored[title].best['balanced_accuracy']:.2f}" for title in titles)

    sentences = []
    if sets.above_chance:
        sentences.append(f"Balanced accuracy is above chance for {scores(sets.above_chance)}.")
    if sets.like_chance:
        sentences.append(f"Balanced accuracy cannot be told from chance for {scores(sets.like_chance)}.")
    return sentences + sets.untested_sentences()


def decrement_sentence(regions: pd.DataFrame, laterality: pd.DataFrame) -> str:
    """A region is named without its hemisphere, which takes a test of its own."""
    decrements = regions[has_decrement(regions)]
    if decrements.empty:
        return "No region has a significant decrement."
    sides = laterality.set_index(["task", "region"])["lateralised"]
    places = []
    for row in decrements.loc[decrements.groupby("task", sort=False)["mean"].idxmin()].itertuples():
        region = without_side(row.region)
        side = _SIDES.get(sides.get((row.task, region), ""), "side undecided")
        places.append(f"{row.task} in {region} ({side})")
    return f"Of the significant decrements, the largest measured are: {'; '.join(places)}."


def finding(sets: Classifications, regions: pd.DataFrame, laterality: pd.DataFrame) -> str:
    return " ".join([*_score_sentences(sets), decrement_sentence(regions, laterality)])


def classification_chapter(scored: dict[str, ScoredPipelines], tables: dict[str, pd.DataFrame]) -> Chapter:
    tasks = dict.fromkeys(task for each in scored.values() for task in each.plan.cohort.classes)
    recall_columns = ["tasks", "decoder", *(f"recall_{task}" for task in tasks)]
    items: list[Any] = [
        Table(
            "p_value is for its own row; p_holm, which the finding rests on, allows for all of them.", tables["summary"]
        ),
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
        items.append(Table("The regions with the most weight, not tested; region_weights.csv has all.", heaviest))
    return Chapter("Weights", items)


def _task_plates(number: int, task: str, sources: pd.DataFrame, unit: str) -> list[Plate]:
    significant = sources["p_corrected"] < 0.05
    cortex, change = on_sources(sources, "mean")
    _, t = on_sources(sources, "t")
    _, inside = on_sources(sources.assign(inside=significant), "inside")
    t_caption = (
        f"{task}: t over people, where |t| > 2. Outlines hold the {significant.sum()} sources with p < 0.05, "
        "corrected within this task."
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
    caption = f"The regions with the lowest t, in {unit}; regions.csv has all. The finding rests on p_over_tasks."
    maps.append(Table(caption, strongest))
    sides = tables["laterality"]
    shown = sides["significant"] | (sides["region"] == OVERALL)
    caption = (
        "Of the decrement's t, in the regions where a side is significant. A side is named only if left minus right "
        "(in dB) is significant over people: p_side, corrected over all the pairs shown."
    )
    laterality = Table(caption, sides[shown])
    agreement = tables["correlations"].groupby("task", as_index=False).median(numeric_only=True)
    return [
        Chapter("Group maps", maps),
        Chapter("Laterality", [laterality]),
        Chapter("Agreement between maps", [Table("Spearman correlations: medians over people.", agreement)]),
    ]
