"""The source-imagery study's finding, methods text, and chapter on the chosen features."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...report.chapters.methods import methods_chapter
from ...report.chapters.usage import band_time_map
from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...scoring import ScoredPipelines
from ...statistics.finding import finding_text
from ...statistics.intervals import adjusted_wald, effective_trials
from ...statistics.ranking import corrected_p, paired_test_for
from ...statistics.summary import titles
from ...statistics.verdict import LEVEL

_SHARE = "Share of the distance (%)"


def methods(scored: ScoredPipelines) -> str:
    """Those of any run, as one paragraph."""
    return " ".join(map(str, methods_chapter(scored.plan, scored.results.summary).items))


def _rival_pairs(summary: pd.DataFrame) -> list[tuple[str, str]]:
    """Pair each decoder's two best features. With one feature, pair the two best decoders."""
    ranked = titles(summary)
    by_decoder = [own.tolist() for _, own in ranked.groupby(summary["decoder"], sort=False) if len(own) > 1]
    return [(first, second) for first, second, *_ in by_decoder or [ranked.tolist()]]


def comparison_sentences(summary: pd.DataFrame, scores: pd.DataFrame) -> list[str]:
    """Compare features under the same decoder, and correct the p-values over the decoders."""
    means = zip(titles(summary), summary["balanced_accuracy"], strict=True)
    named = {title: f"{title} ({mean:.2f})" for title, mean in means}
    by_person = scores.assign(title=titles(scores)).pivot(index="subject", columns="title", values="balanced_accuracy")
    pairs = _rival_pairs(summary)
    if len(by_person) < 2:
        return [f"With one person, {named[first]} was not compared with {named[second]}." for first, second in pairs]
    p_values = corrected_p(np.column_stack([by_person[first] - by_person[second] for first, second in pairs]))
    sentences = []
    for (first, second), p in zip(pairs, p_values, strict=True):
        relation = "cannot be told from"
        if p < LEVEL:
            relation = "scores higher than"
        sentences.append(f"{named[first]} {relation} {named[second]}: {paired_test_for(len(by_person))} p = {p:.2g}.")
    return sentences


def _chance_sentence(scored: ScoredPipelines) -> str:
    best = scored.best
    predictions = scored.results.predictions
    own = predictions[titles(predictions) == scored.best_pipeline.title]
    n_trials = round(best["n_trials"] / best["n_subjects"])
    n_effective = effective_trials(own["true"], own["subject"]) / best["n_subjects"]
    centre, half = adjusted_wald(best["chance"], n_effective)
    worth = "" if round(n_effective) == n_trials else f", worth {n_effective:.0f} of equal classes,"
    return f"Chance for one person's {n_trials} trials{worth} is {centre:.3f} ± {half:.3f}."


def finding(scored: ScoredPipelines) -> str:
    """Pipelines are compared only once the first is above chance, so the two tests together keep its error rate."""
    summary = scored.results.summary
    sentences = [finding_text(summary, scored.verdict)]
    if len(summary) > 1 and scored.verdict.above_chance:
        sentences += comparison_sentences(summary, scored.results.scores)
    sentences.append(_chance_sentence(scored))
    return " ".join(sentences)


def _traced_plates(number: int, title: str, chosen: pd.DataFrame) -> list[Plate]:
    chosen = chosen.assign(share=100 * chosen["percent_of_distance"] / chosen["percent_of_distance"].sum())
    by_source = chosen.groupby(["space", "source"], as_index=False)["share"].sum()
    by_cell = chosen.groupby(["band", "time"], as_index=False)["share"].sum()
    cortex, values = on_sources(by_source, "share")
    # Single sources would be specks; each is drawn with its neighbours.
    shares = np.nan_to_num(values)
    largest_neighbour = cortex.adjacency.multiply(shares).max(axis=1).toarray().ravel()
    spread = np.maximum(shares, largest_neighbour)
    caption = f"{title}: where the chosen features lie, over all people."
    draw_cells = partial(band_time_map, by_cell, "share", _SHARE)
    return [
        cortex_plate(f"traced{number}", caption, cortex, values, label=_SHARE, drawn=spread),
        Plate(f"traced{number}-band-time", f"{title}: their bands and times.", draw_cells),
    ]


def traced_chapter(ranking: pd.DataFrame, likeness: pd.DataFrame) -> Chapter:
    items: list[Any] = []
    on_cortex = ranking[ranking["space"].str.startswith("ico")]
    for number, ((name, task), chosen) in enumerate(on_cortex.groupby(["features", "class"], sort=False), 1):
        items += _traced_plates(number, f"{name}, {task}", chosen)
    means = likeness.groupby(["features", "domain", "first", "second"], as_index=False, sort=False)["r2"].mean()
    if len(means):
        items.append(Table("R² between the classes' feature maps: means over people.", means))
    return Chapter("Features traced to cortex, time and frequency", items)
