"""Values on the scalp."""

from typing import Any

import numpy as np
import pandas as pd

from ...data.signals import Signals
from .style import SIGNED, panels, short

FEWEST_ON_A_MAP = 8
_HEAD_CENTRE = np.array([0.0, 0.015, 0.025])


def scalp_positions(empty_signals: Signals) -> pd.DataFrame:
    """Placed scalp sensors seen from above, by name; the head's outline has radius 1."""
    points = empty_signals.all_placements()[0].head_positions(empty_signals.layout) - _HEAD_CENTRE
    flat = np.hypot(points[:, 0], points[:, 1])
    projected = points[:, :2] * (np.arctan2(flat, points[:, 2]) / (np.pi / 2) / np.maximum(flat, 1e-9))[:, None]
    on_scalp = np.isin(empty_signals.layout.ch_types, ("eeg", "mag", "grad"))
    return pd.DataFrame(projected, list(empty_signals.layout.ch_names), ["x", "y"])[on_scalp].dropna()


def scalp_maps(rows: dict[str, dict[str, pd.Series]], positions: pd.DataFrame) -> Any:
    """A row of maps, on one colour scale, for each quantity. A sensor with no value counts as zero."""
    from mne.viz.topomap import plot_topomap

    width = max(map(len, rows.values()))
    figure, grid = panels(width * len(rows), 2.0 + 0.9 / width, 2.2, columns=width)
    for number, (label, maps) in enumerate(rows.items()):
        own = grid[number * width : (number + 1) * width]
        limit = max(float(values.abs().max()) for values in maps.values()) or 1.0
        for axes, (title, values) in zip(own, maps.items(), strict=True):
            # A MEG site has three sensors; the strongest speaks for it.
            sites = (
                positions.round(2)
                .assign(value=values)
                .fillna(0)
                .sort_values("value", key=np.abs)
                .drop_duplicates(["x", "y"], keep="last")
            )
            plot_topomap(
                sites["value"].to_numpy(),
                0.1 * sites[["x", "y"]].to_numpy(),
                axes=axes,
                show=False,
                sphere=0.1,
                cmap=SIGNED,
                vlim=(-limit, limit),
                contours=0,
                res=48,
            )
            axes.set_title(short(title, 28))
        bar = figure.colorbar(own[0].images[0], ax=own, label=label, shrink=0.75, aspect=12)
        if all(values.min() >= 0 for values in maps.values()):
            bar.ax.set_ylim(0, limit)
    return figure
