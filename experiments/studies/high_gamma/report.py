"""The high-gamma study's finding, warnings, chapters and methods text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.cache import Entry
from ....data.errors import listing
from ....data.head.cortex import Cortex
from ...report.cortex import cortex_plate
from ...report.page import Chapter, Plate, Table
from ...report.style import SIGNED, panels
from ...statistics.permutation import group_size_cautions, max_t_test, permutation_p
from ...statistics.verdict import LEVEL
from .options import HighGammaOptions
from .tables import MapKey

_MOST_DRAWN = 10


def methods_sentences(options: HighGammaOptions, peaks: pd.DataFrame, control: pd.DataFrame) -> list[str]:
    sentences = [
        "Following Smith et al. (2014), LCMV weights from the broadband covariance were applied to Morlet coefficients "
        f"at {options.band[0]:g}-{options.band[1]:g} Hz. Trial-mean amplitude was z-scored against its baseline, and "
        f"its maximum over cortex, frequency and time tested by {options.permutations} random swaps of baseline and "
        "task."
    ]
    if "proximity_p" in peaks and peaks["proximity_p"].notna().any():
        sentences.append(f"Its clusters were compared with the fMRI's, against {options.placements} random placements.")
    if len(peaks) > 1:
        sentences.append(f"P-values were corrected over the {len(peaks)} maps (Holm 1979).")
    if len(control):
        sentences.append(
            f"As a control, the band's amplitude in {listing(control['channel'].unique())} was tested for a rise by "
            "Wilcoxon tests over trials."
        )
    sentences.append(f"Amplitude at {options.beta_band[0]:g}-{options.beta_band[1]:g} Hz was mapped in the same way.")
    return sentences


def finding(n_maps: int, significant: pd.DataFrame, matched: pd.DataFrame) -> str:
    """From the peaks that are significant over all maps, and those of them that have a distance to the fMRI's."""
    if significant.empty:
        return f"No rise of high-gamma amplitude can be told from chance, in {n_maps} map{'s' * (n_maps > 1)}."
    text = (
        f"High-gamma amplitude rises significantly in {len(significant)} of {n_maps} maps, at a mean peak of "
        f"{significant['frequency_hz'].mean():.0f} Hz."
    )
    if len(matched):
        text += (
            f" Clusters lie {matched['proximity_mm'].mean():.0f} mm from the fMRI's on average, nearer than chance in "
            f"{(matched['proximity_p_holm'] <= LEVEL).sum()} of {len(matched)}."
        )
    return text


def artefact_warnings(control: pd.DataFrame, unchecked: list[str]) -> list[str]:
    """``unchecked`` are the subjects without an EMG or EOG channel."""
    warnings = []
    if len(control):
        for channel, own in control[control["flagged"]].groupby("channel"):
            warnings.append(
                f"{channel} also rises in this band during the task (subject {', '.join(own['subject'].unique())}), "
                "so muscle or eye activity may explain the result."
            )
    if unchecked:
        warnings.append(
            f"Muscle activity could not be ruled out in {listing(unchecked)}: there is no EMG or EOG channel."
        )
    return warnings


def _time_frequency(maps: Entry, span: tuple[float, float]) -> Any:
    figure, (axes,) = panels(1, width=6.5, height=2.6)
    shown = (maps["times"] >= span[0]) & (maps["times"] <= span[1])
    values = maps["at_peak"][:, shown]
    limit = np.abs(values).max()
    mesh = axes.pcolormesh(
        maps["times"][shown], maps["frequencies"], values, cmap=SIGNED, vmin=-limit, vmax=limit, rasterized=True
    )
    axes.plot(maps["time"], maps["frequency"], "w+")
    axes.set(xlabel="Time (s)", ylabel="Frequency (Hz)")
    figure.colorbar(mesh, label="Amplitude (z)", aspect=12)
    return figure


def _person_plates(
    maps: Entry, *, number: int, title: str, cortex: Cortex, active: np.ndarray | None, options: HighGammaOptions
) -> list[Plate]:
    inside = permutation_p(maps["z"], maps["null"]) < options.cluster_p
    shown = (
        f"where p < {options.cluster_p:g}, corrected within this map" if inside.any() else "(no source is significant)"
    )
    caption = f"{title}: the largest z over frequency and time {shown}."
    if active is not None:
        caption += " Black outlines are the fMRI clusters."
    significant_z = np.where(inside, maps["z"], 0)
    span = (options.baseline[0], 2 * options.task[1] - options.task[0])
    return [
        cortex_plate(
            f"high-gamma{number}",
            caption,
            cortex,
            maps["z"],
            label="Amplitude (z)",
            drawn=significant_z,
            outline=active,
        ),
        Plate(
            f"peak{number}",
            f"{title}: amplitude at the peak source. The cross is the peak.",
            partial(_time_frequency, maps, span),
        ),
    ]


def beta_chapter(
    beta: dict[str, np.ndarray], regions: pd.DataFrame, cortex: Cortex, options: HighGammaOptions, seed: int
) -> Chapter:
    low, high = options.beta_band
    items: list[Any] = []
    for number, (label, maps) in enumerate(beta.items(), 1):
        _, p = max_t_test(maps, options.permutations, seed)
        caption = (
            f"{label}: mean z at {low:g}-{high:g} Hz during the task, over people. "
            "Outlines, if any, are p < 0.05, corrected within this class."
        )
        items += group_size_cautions(label, len(maps))
        items.append(
            cortex_plate(f"beta{number}", caption, cortex, maps.mean(axis=0), label="Amplitude (z)", outline=p < 0.05)
        )
    items.append(Table("The regions with the lowest mean z; not tested.", regions.groupby("label").head(5)))
    return Chapter("Beta", items)


def maps_chapter(
    found: dict[MapKey, Entry], active: dict[MapKey, np.ndarray], cortex: Cortex, options: HighGammaOptions
) -> Chapter:
    items: list[Any] = []
    if len(found) > _MOST_DRAWN:
        items.append(f"Only the first {_MOST_DRAWN} maps are drawn.")
    for number, key in enumerate(list(found)[:_MOST_DRAWN], 1):
        items += _person_plates(
            found[key], number=number, title=" ".join(key), cortex=cortex, active=active.get(key), options=options
        )
    return Chapter("Maps", items)


def table_chapters(peaks: pd.DataFrame, control: pd.DataFrame, with_fmri: bool) -> list[Chapter]:
    corrected = "Each p is corrected over cortex, frequency and time, and p_holm over the maps too. Positions are MNI."
    match = Table("A distance of 0 means that the clusters touch.", peaks.filter(regex="subject|label|prox|clusters"))
    muscles = Table("Mean Hilbert amplitude in the band; one-sided Wilcoxon over trials.", control)
    return [
        Chapter("Peaks", [Table(corrected, peaks.filter(regex="^(?!prox|n_.*clusters)"))]),
        Chapter("Match to fMRI", [match] if with_fmri else []),
        Chapter("EMG and EOG control", [muscles] if len(control) else []),
    ]
