"""The chi-band study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...report.comparison import people_plate
from ...report.page import Chapter, Plate, Table
from ...report.style import GREY, log_scale, panels, short
from ...scoring import ScoredPipelines
from .options import ChiOptions

CAVEATS = [
    "Scores are within each person. All of a person's trials, without labels, gave the mean spectrum that "
    "normalises them."
]
_MOST_SPECTRA = 12


def methods_text(options: ChiOptions) -> str:
    return (
        f"Following Miller et al. (2008), spectra came from Hann windows of {options.segment_seconds:g} s every "
        f"{options.step_seconds:g} s, were divided by the person's mean spectrum, and were integrated in each band. "
        "Each pair of classes was told apart by a linear SVM on the logarithms, whose C was chosen inside each "
        "training fold. J0 is the mean frequency at which the movement and rest spectra of the most specific "
        "electrode cross."
    )


def _junction_sentence(row: Any) -> str:
    if not row.n_subjects:
        return f"There is no J0 for {row.movement}."
    spread = "" if np.isnan(row.sd_hz) else f" ± {row.sd_hz:.0f}"
    return f"J0 for {row.movement} is {row.mean_hz:.0f}{spread} Hz (n = {row.n_subjects})."


def finding(scored: dict[str, ScoredPipelines], tables: dict[str, pd.DataFrame]) -> str:
    sentences = []
    if scored:
        best_bands = "; ".join(
            f"{each.best['features']} for {pair} ({each.best['balanced_accuracy']:.2f})"
            for pair, each in scored.items()
        )
        sentences.append(f"The best band is {best_bands}.")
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
        "There is no J0 where the spectra never cross, or where movement changes the electrode no more than "
        "chance would."
    )
    items: list[Any] = [Plate("spectra", "The dashed line is J0.", figure), Table(caption, electrodes)]
    return Chapter("The most specific electrode and J0", items)


def chapters(
    scored: dict[str, ScoredPipelines], bands: list[str], changes: pd.DataFrame, tables: dict[str, pd.DataFrame]
) -> list[Chapter]:
    written = []
    for number, (pair, each) in enumerate(scored.items(), 1):
        by_band = each.results.summary.set_index("features")
        in_order = by_band.reindex(bands).dropna(subset="decoder").reset_index()
        written.append(Chapter(pair, [people_plate(f"accuracy{number}", in_order, each.results.scores)]))
    written.append(Chapter("Power changes", [Table("Movement against rest, over all people's electrodes.", changes)]))
    if "electrodes" in tables:
        written.append(_junction_chapter(tables["electrodes"], tables["spectra"]))
    return written
