"""Any figure of the report, drawn for a user: in a new pyplot figure, or in axes of their own.

A figure that takes its axes from ``style.panels`` is drawn straight into the user's. Any other is put there as a
picture.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...data.errors import InputError
from .style import PANEL_SOURCE, SIMULATED_MARK, mark_simulated, styled

_PICTURE_DOTS_PER_INCH = 200


def _panels_in(given: list[Any], count: int, rows: int, columns: int, options: dict[str, Any]) -> list[Any]:
    if len(given) == count:
        return given
    place = given[0].get_subplotspec()
    if len(given) > 1 or place is None:
        raise InputError(
            f"This figure has {count} panel{'s' * (count > 1)}, and `ax` has {len(given)}. Give one axes for each "
            "panel, or a single one from `plt.subplots`."
        )
    panels = list(np.ravel(place.subgridspec(rows, columns).subplots(**options)))
    for unused in [given[0], *panels[count:]]:
        unused.remove()
    given[:] = panels[:count]
    return given


def _paste(figure: Figure, given: list[Any]) -> None:
    if len(given) > 1:
        raise InputError(f"This figure is drawn as one picture, and `ax` has {len(given)} axes. Give a single one.")
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_PICTURE_DOTS_PER_INCH, bbox_inches="tight")
    picture.seek(0)
    given[0].imshow(plt.imread(picture))
    given[0].set_axis_off()


def _in_axes(draw: Callable[[], Any], simulated: bool, ax: Any) -> Figure:
    given = list(np.ravel(np.array(ax, dtype=object)))
    if not given or not all(isinstance(each, Axes) for each in given):
        raise InputError("`ax` must be Matplotlib axes, such as those from `plt.subplots`.")
    own_figure = given[0].figure
    token = PANEL_SOURCE.set(partial(_panels_in, given))
    try:
        drawn = draw()
    finally:
        PANEL_SOURCE.reset(token)
    if drawn is not own_figure:
        _paste(drawn, given)
    if simulated:
        given[-1].annotate("simulated", (1, 0), xycoords="axes fraction", ha="right", va="bottom", **SIMULATED_MARK)
    return own_figure.figure  # of a subfigure, this is the whole figure


def _close_on_display(figure: Figure) -> None:
    plt.close(figure)


def _in_new_figure(draw: Callable[[], Any], simulated: bool) -> Figure:
    figure = draw()
    if simulated:
        mark_simulated(figure)
    # Pyplot adopts the finished figure, so that `plt.show()` and notebooks show it.
    adopt: Any = lambda **_: figure  # noqa: E731
    plt.figure(FigureClass=adopt)
    if "inline" in plt.get_backend():
        # As a cell's value it is displayed, and pyplot would display it again unless it is closed by then.
        figure._repr_html_ = partial(_close_on_display, figure)
    return figure


def plot(draw: Callable[[], Any], simulated: bool, ax: Any = None) -> Figure:
    """Call ``draw`` in the report's style, and return the figure that it drew in."""
    # A notebook's backend changes Matplotlib's settings as it starts, which leaving the style would undo.
    plt.switch_backend(plt.get_backend())
    with styled():
        if ax is None:
            return _in_new_figure(draw, simulated)
        return _in_axes(draw, simulated, ax)
