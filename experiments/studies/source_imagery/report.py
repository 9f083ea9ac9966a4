"""The source-imagery study's finding, methods text, and chapter on the chosen features."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...report.usage import band_time_map
from ...scoring import ScoredPipelines
from ...statistics.intervals import adjusted_wald

METHODS = (
    "Following Edelman et al. (2016), Morlet features came from the sensors, and from a depth-weighted minimum "
    "norm of the cortex under the independent component most like an ideal desynchronisation. Features were "
    "ranked by their joint Mahalanobis distance, and trials given to the class at the least distance. The region "
    "and the ranking were found inside each training fold."
)
_SHARE = "Share of the distance (%)"


def finding(scored: ScoredPipelines) -> str:
    results = scored.results
    best = scored.best
    scores = "; ".join(
        f"{row.features} + {row.decoder} {row.balanced_accuracy:.2f}" for row in results.summary.itertuples()
    )
    sentences = [f"Balanced accuracy in {best['n_subjects']} people: {scores}."]
    for p in results.comparisons["p_t"].head(1).dropna():
        sentences.append(f"The difference between the first two has paired t p = {p:.2g}.")
    per_person = round(best["n_trials"] / best["n_subjects"])
    centre, half = adjusted_wald(best["chance"], per_person)
    sentences.append(f"Chance for one person's {per_person} trials is {centre:.3f} ± {half:.3f}.")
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
