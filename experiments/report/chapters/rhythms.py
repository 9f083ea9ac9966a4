"""The figure of each class's spectrum and of its desynchronisation over time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.signals import Signals
from ..page import Plate
from ..style import COLOURS, GREY, panels, short
from ..units import Unit, unit_of

_OVER_THE_HANDS_AND_FEET = ("C3", "Cz", "C4")


def _class_lines(axes: Any, table: pd.DataFrame, x: str, y: str, shift: float = 0.0) -> None:
    for colour, (label, own) in zip(COLOURS, table.groupby("class"), strict=False):
        axes.plot(own[x], own[y] + shift, color=colour, linewidth=1.2, label=f" {short(label)}")
        axes.fill_between(own[x], own["ci_low"] + shift, own["ci_high"] + shift, color=colour, alpha=0.15, linewidth=0)
    axes.margins(x=0)


def rhythm_panels(spectra: pd.DataFrame, changes: pd.DataFrame, units: dict[str, Unit]) -> Any:
    """A column for each channel: its spectra above, and each rhythm's change below."""
    bands = list(changes["band"].unique())
    width = len(units)
    figure, grid = panels((1 + len(bands)) * width, 3.0, 2.0, columns=width)
    for column, (channel, (unit, factor)) in enumerate(units.items()):
        above, *below = grid[column::width]
        _class_lines(above, spectra[spectra["channel"] == channel], "frequency", "power_db", 20 * np.log10(factor))
        above.set(title=short(channel), xlabel="Frequency (Hz)", ylabel=f"dB re 1 ({unit})²/Hz")
        for axes, band in zip(below, bands, strict=True):
            own = changes[(changes["channel"] == channel) & (changes["band"] == band)]
            _class_lines(axes, own, "time", "change_percent")
            axes.axhline(0, color=GREY, linewidth=0.6)
            axes.set(xlabel="Seconds from the marker", ylabel=f"{band}, %")
    grid[width - 1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _most_different(changes: pd.DataFrame) -> list[str]:
    by_class = changes.groupby(["channel", "band", "class"])["change_percent"].mean()
    spread = by_class.groupby(["channel", "band"]).std().groupby("channel").max()
    return list(spread.nlargest(len(_OVER_THE_HANDS_AND_FEET)).index)


def rhythms_plate(spectra: pd.DataFrame, changes: pd.DataFrame, empty_signals: Signals) -> Plate:
    whose = "Means over people, with 95% intervals where there are several"
    if subject := spectra["subject"].iloc[0]:
        whose = f"Subject {subject} alone, since electrodes differ between people"
    caption = (
        f"Each class's spectrum, and its change of power against {changes['against'].iloc[0]}. A fall is "
        f"desynchronisation. {whose}; after preprocessing and before any alignment."
    )
    channels = [name for name in _OVER_THE_HANDS_AND_FEET if name in empty_signals.layout.ch_names]
    if len(channels) < 2:
        channels = _most_different(changes)
        caption += " The channels were chosen for their large difference, so this is no test of it."
    caption += " spectra.csv and desynchronisation.csv have every channel."
    units = {name: unit_of(name, empty_signals) for name in channels}
    shown = [table[table["channel"].isin(channels)] for table in (spectra, changes)]
    return Plate("rhythms", caption, partial(rhythm_panels, *shown, units))
