"""The report's chapter on when the classes differ: mean waveforms, rhythms, and generalisation across time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.signals import Signals
from ....features.covariance import type_scales
from ...checks.time_courses import generalisation_score
from ...results import Results
from ...statistics.clusters import LEVEL
from ..page import Chapter, Plate
from ..style import COLOURS, GREY, SIGNED, panels, short
from ..units import Unit, unit_of
from .clusters import cluster_sentences
from .rhythms import rhythms_plate

_CHANNELS_DRAWN = 3


def _units_of_strongest(waveforms: pd.DataFrame, empty_signals: Signals) -> dict[str, Unit]:
    """The channels with the largest differences between classes, each with its unit and the factor to it."""
    layout = empty_signals.layout
    differences = waveforms[waveforms["minus"] != ""]
    power = (differences["amplitude"] ** 2).groupby(differences["channel"]).mean()
    sizes = power * pd.Series(type_scales(layout) ** 2, layout.ch_names)
    return {name: unit_of(name, empty_signals) for name in sizes.nlargest(_CHANNELS_DRAWN).index}


def waveform_panels(waveforms: pd.DataFrame, units: dict[str, Unit]) -> Any:
    """A column for each channel: the classes above, and their differences below."""
    figure, grid = panels(2 * len(units), 3.0, 2.1, columns=len(units), sharex=True)
    colours = dict(zip(waveforms["class"].unique(), COLOURS, strict=False))
    for column, (channel, (unit, factor)) in enumerate(units.items()):
        above = grid[column]
        below = grid[len(units) + column]
        own = waveforms[waveforms["channel"] == channel]
        for (label, minus), curve in own.groupby(["class", "minus"], sort=False):
            axes = below if minus else above
            name = f" {short(label, 16)} minus {short(minus, 16)}" if minus else f" {short(label)}"
            amplitude, low, high = factor * curve[["amplitude", "ci_low", "ci_high"]].to_numpy().T
            axes.plot(curve["time"], amplitude, color=colours[label], linewidth=1.2, label=name)
            axes.fill_between(curve["time"], low, high, color=colours[label], alpha=0.15, linewidth=0)
        above.set(title=short(channel), ylabel=f"Mean ({unit})")
        below.set(xlabel="Seconds from the marker", ylabel=f"Difference ({unit})")
    for axes in grid:
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.margins(x=0)
    for axes in (grid[len(units) - 1], grid[-1]):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _outline(axes: Any, inside: pd.DataFrame, image: Any) -> None:
    """Draw each edge between a cell that is inside and one that is not."""
    corners = np.asarray(image.get_coordinates())
    x, y = corners[0, :, 0], corners[:, 0, 1]
    padded = np.pad(inside.to_numpy(bool), 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    axes.hlines(y[rows], x[columns], x[columns + 1], "black", linewidth=1.4, capstyle="projecting")
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    axes.vlines(x[columns], y[rows], y[rows + 1], "black", linewidth=1.4, capstyle="projecting")
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))


def generalisation_map(matrix: pd.DataFrame, score: str, label: str, chance: float) -> Any:
    grid = matrix.pivot_table(score, index="train_time", columns="test_time")
    reach = max(np.nanmax(np.abs(grid.to_numpy() - chance)), 0.1)
    figure, (axes,) = panels(1, 4.9, 3.8)
    limits = {"vmin": chance - reach, "vmax": chance + reach}
    image = axes.pcolormesh(grid.columns, grid.index, grid.to_numpy(), cmap=SIGNED, rasterized=True, **limits)
    figure.colorbar(image, label=label)
    axes.plot(grid.index[[0, -1]], grid.index[[0, -1]], color="black", linewidth=0.6)
    _outline(axes, matrix.pivot(index="train_time", columns="test_time", values="cluster_p") < LEVEL, image)
    axes.set(xlabel="Tested at (s)", ylabel="Trained at (s)", aspect="equal")
    return figure


def _waveform_plate(waveforms: pd.DataFrame, empty_signals: Signals) -> Plate:
    subject = waveforms["subject"].iloc[0]
    whose = "Means over people, with 95% intervals where there are several"
    if subject:
        whose = f"Means of subject {subject} alone, since electrodes differ between people"
    caption = (
        f"{whose}, after preprocessing and before any alignment. The channels were chosen for their large difference, "
        "so this is no test of it. waveforms.csv has every channel."
    )
    draw = partial(waveform_panels, waveforms, _units_of_strongest(waveforms, empty_signals))
    return Plate("waveforms", caption, draw)


def _generalisation_plate(results: Results) -> Plate:
    matrix = results.generalisation
    score, chance = generalisation_score(results)
    label = {"balanced_accuracy": "Balanced accuracy", "roc_auc": "AUC"}[score]
    caption = (
        f"{matrix['features'].iloc[0]} + {matrix['decoder'].iloc[0]}, trained on one window and tested on every other "
        "of the held-out trials: the mean over people. White is chance. Red far from the diagonal is a pattern that "
        f"lasts or returns, and blue one that reverses. {cluster_sentences(results, 'generalisation', 'An outline')}"
    )
    return Plate("curve-generalisation", caption, partial(generalisation_map, matrix, score, label, chance))


def time_courses_chapter(results: Results, empty_signals: Signals) -> Chapter:
    plates: list[Any] = []
    if "waveforms" in results.tables:
        plates.append(_waveform_plate(results.waveforms, empty_signals))
    if "desynchronisation" in results.tables:
        plates.append(rhythms_plate(results.spectra, results.desynchronisation, empty_signals))
    if "generalisation" in results.tables:
        plates.append(_generalisation_plate(results))
    return Chapter("When the classes differ", plates)
