"""The tables and maps of the high-gamma study's report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.cache import Entry
from ....data.head.cortex import Cortex
from ...report.cortex import cortex_plate
from ...report.page import Chapter, Plate, Table
from ...report.style import SIGNED, panels
from ...statistics.permutation import group_size_cautions, max_t_test, permutation_p

_MOST_DRAWN = 10


def _time_frequency(maps: Entry, span: tuple[float, float]) -> Any:
    figure, (axes,) = panels(1, 6.5, 2.6)
    shown = (maps["times"] >= span[0]) & (maps["times"] <= span[1])
    limit = np.abs(values := maps["at_peak"][:, shown]).max()
    mesh = axes.pcolormesh(
        maps["times"][shown], maps["frequencies"], values, cmap=SIGNED, vmin=-limit, vmax=limit, rasterized=True
    )
    axes.plot(maps["time"], maps["frequency"], "w+")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    figure.colorbar(mesh, label="Amplitude (z)", aspect=12)
    return figure


def _person_plates(
    number: int, title: str, maps: Entry, cortex: Cortex, active: np.ndarray | None, options: Any
) -> list[Plate]:
    inside = permutation_p(maps["z"], maps["null"]) < options.cluster_p
    shown = f"where corrected p < {options.cluster_p:g}" if inside.any() else "(no source is significant)"
    caption = (
        f"{title}: the largest z over frequency and time "
        f"{shown}.{' Black outlines are the fMRI clusters.' * (active is not None)}"
    )
    span = (options.baseline[0], 2 * options.task[1] - options.task[0])
    return [
        cortex_plate(
            f"high-gamma{number}", caption, cortex, maps["z"], "Amplitude (z)", drawn=maps["z"] * inside, outline=active
        ),
        Plate(
            f"peak{number}",
            f"{title}: amplitude at the peak source. The cross is the peak.",
            partial(_time_frequency, maps, span),
        ),
    ]


def beta_maps(
    found: dict[tuple[str, str], Entry], cortex: Cortex, options: Any, seed: int
) -> tuple[list[Any], pd.DataFrame]:
    plates, tables = [], []
    for number, label in enumerate(dict.fromkeys(label for _, label in found), 1):
        maps = np.array([own["beta"] for key, own in found.items() if key[1] == label])
        p = max_t_test(maps, options.permutations, seed)[1]
        caption = (
            "{}: mean z at {:g}-{:g} Hz during the task, over people. Outlines, if any, are corrected p < 0.05.".format(
                label, *options.beta_band
            )
        )
        plates += group_size_cautions(label, len(maps))
        plates.append(
            cortex_plate(f"beta{number}", caption, cortex, maps.mean(axis=0), "Amplitude (z)", outline=p < 0.05)
        )
        regions = pd.Series(maps.mean(axis=0)).groupby(cortex.regions).mean().sort_values()
        tables.append(pd.DataFrame({"label": label, "region": regions.index, "mean_z": regions.to_numpy()}))
    table = pd.concat(tables, ignore_index=True)
    return [*plates, Table("The regions with the largest decrease.", table.groupby("label").head(5))], table


def person_chapters(
    peaks: pd.DataFrame,
    control: pd.DataFrame,
    found: dict[tuple[str, str], Entry],
    active: dict[tuple[str, str], np.ndarray],
    cortex: Cortex,
    options: Any,
) -> list[Chapter]:
    plates: list[Any] = [f"Only the first {_MOST_DRAWN} maps are drawn."] if len(found) > _MOST_DRAWN else []
    for number, key in enumerate(list(found)[:_MOST_DRAWN], 1):
        plates += _person_plates(number, " ".join(key), found[key], cortex, active.get(key), options)
    corrected = "Each p is corrected over cortex, frequency and time, but not over people. Positions are MNI."
    match = Table("A distance of 0 means that the clusters touch.", peaks.filter(regex="subject|label|prox|clusters"))
    muscles = Table("Mean Hilbert amplitude in the band; one-sided Wilcoxon over trials.", control)
    return [
        Chapter("Peaks", [Table(corrected, peaks.filter(regex="^(?!prox|n_.*clusters)"))]),
        Chapter("Match to fMRI", [match] if active else []),
        Chapter("EMG and EOG control", [muscles] if len(control) else []),
        Chapter("Maps", plates),
    ]
