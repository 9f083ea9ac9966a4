"""The look of all figures: Okabe and Ito's colours and perceptual colour maps, which are colour-blind safe.

Matplotlib is imported only to draw, so a run whose figures are all in the cache does without it.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREY = "#6b747d"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
SIGNED = "RdBu_r"
UNSIGNED = "cividis"
SIMULATED_MARK: dict[str, Any] = {"color": "0.45", "fontsize": "small", "style": "italic"}
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "legend.frameon": False,
    "text.parse_math": False,  # a class may be called $x
    "svg.fonttype": "none",
    "svg.hashsalt": "neurofold",
    "pdf.fonttype": 42,  # many journals refuse Matplotlib's default, Type 3
}
# Set while a figure is drawn into a user's own axes. Given the panels' count, rows, columns and options, it has axes.
PANEL_SOURCE: ContextVar[Callable[[int, int, int, dict[str, Any]], list[Any]] | None] = ContextVar(
    "panel_source", default=None
)


@contextmanager
def styled() -> Iterator[None]:
    import matplotlib

    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser supplies the fonts
        yield


def panels(count: int, width: float, height: float, columns: int = 3, **options: Any) -> tuple[Any, list[Any]]:
    """A figure of ``count`` axes, each with this many inches."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = -(-count // columns)
    if source := PANEL_SOURCE.get():
        axes = source(count, rows, columns, options)
        return axes[0].figure, axes
    figure = Figure((width * columns, height * rows), layout="constrained" if count > 1 else None)
    axes = list(np.ravel(figure.subplots(rows, columns, **options)))
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def mark_simulated(figure: Any) -> None:
    corner = (0.9, 0.93)
    if figure.get_layout_engine() or len(figure.axes) > 2:
        corner = (1, 1)
    figure.text(*corner, "simulated", ha="right", va="bottom", **SIMULATED_MARK)


def short(name: Any, most: int = 32) -> str:
    text = str(name)
    return text if len(text) <= most else text[: most - 1] + "…"


def log_scale(axis: Any) -> None:
    """With plain numbers, since the usual powers of ten need the math text that is turned off."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
