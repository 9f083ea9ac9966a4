"""Values on the inflated cortex, drawn by nilearn through matplotlib: no screen or OpenGL is needed."""

from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ...data.head.cortex import VERTICES_PER_HEMISPHERE, Cortex, ico_triangles, sulcal_depth, surface, template_cortex
from ..workspace.run_folder import RunFolder
from .page import Plate
from .style import SIGNED

_DRAWN = "ico4"
_VIEWS = (
    ("lh", "left", (20, 180), "Left"),
    ("lh", "left", "medial", "Left, medial"),
    ("rh", "right", "medial", "Right, medial"),
    ("rh", "right", (20, 0), "Right"),
)


def on_sources(table: pd.DataFrame, column: str) -> tuple[Cortex, np.ndarray]:
    """A table of regions or of single sources as a value for each source; NaN where it has none."""
    space = table["space"].iloc[0]
    cortex = template_cortex(_DRAWN if space == "region" else space)
    if space == "region":
        values = table.groupby("place")[column].mean().reindex(cortex.regions)
    else:
        values = table.groupby("source")[column].mean().reindex(np.arange(len(cortex)))
    return cortex, values.to_numpy(float)


def _on_mesh(cortex: Cortex, values: np.ndarray, side: str) -> np.ndarray:
    return np.nan_to_num(cortex.on_surface(values, side)[: VERTICES_PER_HEMISPHERE[_DRAWN]])


def cortex_map(
    cortex: Cortex, values: np.ndarray, label: str, threshold: float = 0.0, outline: np.ndarray | None = None
) -> Any:
    """Values smaller in size than ``threshold`` are left grey. ``outline`` marks sources to draw a line around."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure
    from nilearn import plotting

    figure = Figure((9, 1.9))
    limit = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    for number, (side, hemisphere, view, title) in enumerate(_VIEWS):
        axes = figure.add_axes((0.225 * number, 0, 0.225, 0.9), projection="3d")
        count = VERTICES_PER_HEMISPHERE[_DRAWN]
        mesh = (surface("infl", side)[0][:count], ico_triangles(_DRAWN))
        depth = sulcal_depth(side)[:count]
        common = {"hemi": hemisphere, "view": view, "axes": axes, "figure": figure}
        plotting.plot_surf(
            mesh,
            _on_mesh(cortex, values, side),
            0.12 + 0.14 * (depth > 0),
            cmap=SIGNED,
            vmin=-limit,
            vmax=limit,
            threshold=max(threshold, 1e-9 * limit),
            colorbar=False,
            bg_on_data=True,
            **common,
        )
        if outline is not None:
            inside = _on_mesh(cortex, outline.astype(float), side).astype(int)
            if inside.any():
                plotting.plot_surf_contours(mesh, inside, levels=[1], colors=["black"], **common)
        for drawn in axes.collections:
            drawn.set_rasterized(True)
        cast(Any, axes).set_box_aspect(None, zoom=1.45)
        axes.set_title(title, y=0.95)
    bar_axes = figure.add_axes((0.915, 0.15, 0.012, 0.7))
    figure.colorbar(ScalarMappable(Normalize(-limit, limit), SIGNED), cax=bar_axes, label=label)
    if np.nan_to_num(values).min() >= 0:
        bar_axes.set_ylim(0, limit)
    return figure


def save_map(name: str, cortex: Cortex, values: np.ndarray, folder: RunFolder) -> None:
    """In MNE's source format."""
    left, _ = (folder.claim(f"maps/{name}-{side}.stc") for side in ("lh", "rh"))
    cortex.save(values, left.parent / name)


def cortex_plate(
    name: str,
    caption: str,
    cortex: Cortex,
    values: np.ndarray,
    label: str,
    drawn: np.ndarray | None = None,
    **options: Any,
) -> Plate:
    """``values`` are saved beside the figure, which shows ``drawn`` in their place if that is given."""
    return Plate(
        name,
        caption,
        partial(cortex_map, cortex, values if drawn is None else drawn, label, **options),
        partial(save_map, name, cortex, values),
    )
