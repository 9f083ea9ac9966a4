"""The chi-band study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.errors import listing
from ...report.chapters.comparison import people_plate
from ...report.page import Chapter, Plate, Table
from ...report.style import GREY, log_scale, panels, short
from ..classification import Classifications
from .options import ChiOptions

CAVEATS = [
    "Scores are within each person. All of a person's trials, without labels, gave the mean spectrum that "
    "normalises them."
]
_MOST_SPECTRA = 12
_SMALLEST_P = 0.001  # the far tail of an approximate test means nothing


def methods_sentences(
    options: ChiOptions, bands: list[str], pairs: Classifications | None, tables: dict[str, pd.DataFrame]
) -> list[str]:
    sentences = [
        f"Following Miller et al. (2008), spectra came from Hann windows of {options.segment_seconds:g} s every "
        f"{options.step_seconds:g} s, were divided by the person's mean spectrum, and were integrated in "
        f"{listing(bands, len(bands))}."
    ]
    if pairs:
        costs = listing((f"{cost:g}" for cost in options.costs), len(options.costs))
        cost = f"C chosen from {costs} inside each training fold" if len(options.costs) > 1 else f"C = {costs}"
        sentences.append(
            f"Within each person, a linear SVM with {cost} classified {listing(pairs.scored, len(pairs.scored))} from "
            "the logarithms in one band at a time."
        )
        sentences += pairs.methods_sentences()
        if tests := tables["classification"].dropna(subset="p_against_best")["test_against_best"].unique().tolist():
            sentences.append(f"Bands were compared by {' or '.join(tests)} tests over people, with Holm's correction.")
    if "electrodes" in tables:
        low, high = ("{:g}-{:g} Hz".format(*band) for band in (options.low_band, options.high_band))
        sentences.append(
            "J0 is the mean frequency at which the movement and rest spectra of the most specific electrode cross. It "
            f"was taken where power both fell at {low} and rose at {high} (t tests over trials, corrected over "
            "electrodes, movements and people)."
        )
    return sentences


def _junction_sentence(row: Any) -> str:
    if not row.n_subjects:
        return f"There is no J0 for {row.movement}."
    spread = "" if np.isnan(row.sd_hz) else f" ± {row.sd_hz:.0f}"
    return f"J0 for {row.movement} is {row.mean_hz:.0f}{spread} Hz (n = {row.n_subjects})."


def _pair_sentence(pair: str, pairs: Classifications) -> str:
    """For a pair that is above chance. A band is the best only if it beats each of the others."""
    summary = pairs.scored[pair].results.summary
    first = summary.iloc[0]
    p = pairs.p_holm[pair]
    tested = f"corrected p = {p:.2g}" if p >= _SMALLEST_P else f"corrected p < {_SMALLEST_P:g}"
    sentence = f"{pair} is above chance in {first['features']} ({first['balanced_accuracy']:.2f}, {tested})"
    others = summary.iloc[1:]
    tied = others.loc[others["ties_with_best"], "features"]
    if others.empty:
        return f"{sentence}."
    if others["p_against_best"].isna().all():
        return f"{sentence}; with one person, the bands were not compared."
    if tied.empty:
        return f"{sentence}, which is the best band."
    return f"{sentence}, which cannot be told from {listing(tied)}."


def finding(pairs: Classifications | None, tables: dict[str, pd.DataFrame]) -> str:
    sentences = []
    if pairs:
        sentences += [_pair_sentence(pair, pairs) for pair in pairs.above_chance]
        if pairs.like_chance:
            sentences.append(f"No band can be told from chance for {'; '.join(pairs.like_chance)}.")
        sentences += pairs.untested_sentences()
    if "junctions" in tables:
        sentences += [_junction_sentence(row) for row in tables["junctions"].itertuples()]
    return " ".join(sentences) or "Only power changes could be measured."


def _junction_figure(electrodes: pd.DataFrame, spectra: pd.DataFrame) -> Any:
    figure, grid = panels(len(electrodes), width=2.3, height=2.1, columns=4)
    for axes, row in zip(grid, electrodes.itertuples(), strict=True):
        of_row = (spectra["subject"] == row.subject) & (spectra["movement"] == row.movement)
        own = spectra[of_row & spectra["frequency"].between(3, 150)]
        axes.plot(own["frequency"], own[["resting", "moving"]], linewidth=1.2)
        if not np.isnan(row.j0_hz):
            axes.axvline(row.j0_hz, color=GREY, linestyle="--", linewidth=1)
        log_scale(axes.yaxis)
        axes.set(
            title=short(f"{row.subject} {row.movement} {row.electrode}"),
            xlabel="Frequency (Hz)",
            ylabel="Power (µV²/Hz)",
        )
    grid[0].legend(["rest", "movement"], fontsize="small")
    return figure


def _junction_chapter(electrodes: pd.DataFrame, spectra: pd.DataFrame) -> Chapter:
    figure = partial(_junction_figure, electrodes.head(_MOST_SPECTRA), spectra)
    caption = (
        "There is no J0 where the spectra never cross, or where the fall in the low band and the rise in the high one "
        "are not both significant: p_junction, corrected over electrodes, movements and people."
    )
    left_out = f" Only the table's first {_MOST_SPECTRA} rows are drawn." if len(electrodes) > _MOST_SPECTRA else ""
    items: list[Any] = [Plate("spectra", f"The dashed line is J0.{left_out}", figure), Table(caption, electrodes)]
    return Chapter("The most specific electrode and J0", items)


def chapters(
    pairs: Classifications | None, bands: list[str], changes: pd.DataFrame, tables: dict[str, pd.DataFrame]
) -> list[Chapter]:
    written = []
    scored = pairs.scored if pairs else {}
    for number, (pair, each) in enumerate(scored.items(), 1):
        by_band = each.results.summary.set_index("features")
        in_order = by_band.reindex(bands).dropna(subset="decoder").reset_index()
        written.append(Chapter(pair, [people_plate(f"accuracy{number}", in_order, each.results.scores)]))
    if pairs:
        written.append(pairs.controls_chapter())
    caption = "Movement against rest, over all people's electrodes; not tested."
    written.append(Chapter("Power changes", [Table(caption, changes)]))
    if "electrodes" in tables:
        written.append(_junction_chapter(tables["electrodes"], tables["spectra"]))
    return written
