"""Figures of scores."""

from typing import Any

import numpy as np
import pandas as pd

from ..statistics.metrics import metric_of
from .style import BLUE, COLOURS, GREY, ORANGE, UNSIGNED, log_scale, panels, short

_NARROWEST_COLOUR_RANGE = 0.1
_MOST_NUMBERS_IN_A_ROW = 15
_LUMINANCE = (0.3, 0.59, 0.11)  # of red, green and blue
_MARKERS = "os^vP"


def heat_map(axes: Any, table: pd.DataFrame, low: float, high: float, colours: str = UNSIGNED) -> Any:
    values = table.to_numpy(float)
    image = axes.pcolormesh(values, cmap=colours, vmin=low, vmax=high)
    has_room_for_numbers = values.size <= 150 and values.shape[1] <= _MOST_NUMBERS_IN_A_ROW
    if has_room_for_numbers:
        for (row, column), value in np.ndenumerate(values):
            is_dark = np.dot(image.to_rgba(value)[:3], _LUMINANCE) < 0.5 and not np.isnan(value)
            colour = "white" if is_dark else "black"
            text = "–" if np.isnan(value) else f"{value:.2f}"
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour)
    slanted = {"rotation": 30, "ha": "right"} if max(len(str(name)) for name in table.columns) > 9 else {}
    axes.set_xticks(np.arange(values.shape[1]) + 0.5, map(short, table.columns), **slanted)
    axes.set_yticks(np.arange(len(values)) + 0.5, map(short, table.index))
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return image


def colour_limits(scores: pd.DataFrame, chance: float) -> tuple[float, float]:
    """From chance to the best score, but never so narrow that noise around chance would light up."""
    return chance, max(float(scores.max().max()), chance + _NARROWEST_COLOUR_RANGE)


def score_grid(summary: pd.DataFrame) -> Any:
    metric = metric_of(summary)
    grid = summary.pivot_table(metric.name, "features", "decoder", sort=False)
    figure, (axes,) = panels(1, 2 + 1.1 * grid.shape[1], 0.9 + 0.45 * len(grid))
    low, high = colour_limits(grid, summary["chance"].iloc[0])
    figure.colorbar(heat_map(axes, grid, low, high), label=metric.label, aspect=10)
    return figure


def _people_looks(values: dict[str, Any]) -> dict[str, dict[str, str]]:
    """A colour and a shape for each person, if the values name them and there are enough looks for all."""
    names = dict.fromkeys(name for own in values.values() if isinstance(own, pd.Series) for name in own.index)
    looks = [{"color": colour, "marker": marker} for marker in _MARKERS for colour in COLOURS]
    if len(names) > len(looks):
        return {}
    return dict(zip(names, looks, strict=False))


def _name_the_extremes(axes: Any, own: pd.Series, heights: np.ndarray) -> None:
    for place, side, shift in ((own.argmin(), "right", -4), (own.argmax(), "left", 4)):
        point = (own.iloc[place], heights[place])
        name = short(own.index[place], 12)
        axes.annotate(name, point, (shift, 0), textcoords="offset points", ha=side, va="center", fontsize=7)


def _people_dots(axes: Any, values: dict[str, Any]) -> None:
    """Up to 35 people are named in a legend. Of more, the lowest and highest of each row are."""
    looks = _people_looks(values)
    points: dict[str, list[tuple[float, float]]] = {name: [] for name in looks}
    for row, own in enumerate(values.values()):
        heights = row + np.linspace(-0.3, 0.3, len(own) + 2)[1:-1]
        if looks:
            for (name, value), height in zip(own.items(), heights, strict=True):
                points[name].append((value, height))
            continue
        axes.plot(np.asarray(own), heights, "o", color=BLUE, alpha=0.45, markersize=4, markeredgewidth=0)
        if isinstance(own, pd.Series) and own.notna().any():
            _name_the_extremes(axes, own, heights)
            axes.margins(x=0.1)
    if not looks:
        return
    dots = [
        axes.plot(*zip(*points[name], strict=True), linestyle="", markersize=4.5, markeredgewidth=0, **look)[0]
        for name, look in looks.items()
    ]
    legend_rows = max(5, 2 * len(values))
    axes.legend(
        dots,
        [short(name, 16) for name in looks],
        title="Person",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=min(4, -(-len(looks) // legend_rows)),
        fontsize="small",
        handletextpad=0,
        columnspacing=0.4,
        labelspacing=0.25,
    )


def dots_and_means(
    values: dict[str, Any], intervals: list[Any], label: str, reference: float | None = None, band: Any = None
) -> Any:
    """A row for each name: a dot for each person, and the mean with its interval.

    Where a row's values are a Series, its index names the people.
    """
    figure, (axes,) = panels(1, 6.5, 0.8 + 0.42 * len(values))
    _people_dots(axes, values)
    for row, (mean, low, high) in enumerate(intervals):
        axes.plot([low, high], [row, row], color="black")
        axes.plot(mean, row, "D", color="black", markerfacecolor="white", markersize=6.5)
    if reference is not None:
        axes.axvline(reference, color=GREY, linestyle="--", linewidth=1)
    if band is not None:
        axes.axvspan(*band, color="0.92", zorder=0)
    axes.set_yticks(range(len(values)), [short(name, 44) for name in values])
    axes.set(xlabel=label, ylim=(len(values) - 0.5, -0.5))
    return figure


def confusions(counts: dict[str, np.ndarray], classes: list[str]) -> Any:
    side = min(2.0 + 0.4 * len(classes), 7)
    figure, grid = panels(len(counts), side, side - 0.3, columns=3 if len(classes) < 4 else 2)
    for axes, (title, matrix) in zip(grid, counts.items(), strict=True):
        shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
        heat_map(axes, pd.DataFrame(shares, index=classes, columns=classes), low=0, high=1, colours="Blues")
        axes.set(title=short(title, 38), xlabel="Predicted", ylabel="True")
    return figure


def null_distributions(nulls: dict[str, tuple[np.ndarray, float]], label: str = "Balanced accuracy") -> Any:
    figure, grid = panels(len(nulls), 2.9, 2.1)
    for axes, (title, (null, observed)) in zip(grid, nulls.items(), strict=True):
        axes.hist(null, min(20, len(np.unique(null.round(9)))), color=GREY, histtype="stepfilled")
        axes.axvline(observed, color=ORANGE)
        axes.set(title=short(title, 38), xlabel=label, ylabel="Shuffles")
    return figure


def score_curves(curves: pd.DataFrame, label: str, chance: float) -> Any:
    metric = metric_of(curves)
    figure, (axes,) = panels(1, 6, 3)
    names = curves.get("line", curves["features"] + " + " + curves["decoder"])
    for name, own in curves.groupby(names, sort=False):
        axes.plot(own["x"], own[metric.name], "o-", markersize=4, label=short(f" {name}", 44))
        axes.fill_between(own["x"], own["ci_low"], own["ci_high"], alpha=0.15)
    axes.axhline(chance, color=GREY, linestyle="--", linewidth=1)
    axes.xaxis.get_major_locator().set_params(integer=bool((curves["x"] % 1 == 0).all()))
    axes.set(xlabel=label, ylabel=metric.label)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def bars(values: pd.Series, label: str, most: int = 15) -> Any:
    """The largest values by size."""
    top = values.iloc[np.argsort(-values.abs().to_numpy(), kind="stable")[:most]]
    figure, (axes,) = panels(1, 5.5, 0.7 + 0.24 * len(top))
    axes.barh(range(len(top)), top.to_numpy(), color=BLUE)
    axes.set_yticks(range(len(top)), [short(name, 48) for name in top.index])
    axes.set(xlabel=label, ylim=(len(top) - 0.4, -0.6))
    return figure


def loss_curves(histories: list[dict[str, list[float]]]) -> Any:
    figure, (axes,) = panels(1, 6, 2.8)
    for number, history in enumerate(histories):
        for (name, losses), colour in zip(history.items(), (BLUE, ORANGE), strict=True):
            if not np.isfinite(losses).any():
                continue
            axes.plot(
                range(1, len(losses) + 1),
                losses,
                color=colour,
                linewidth=1,
                label=None if number else name.replace("_", " "),
            )
    axes.set(xlabel="Epoch", ylabel="Loss")
    axes.legend()
    return figure


def lines(curves: pd.DataFrame, x_label: str, y_label: str, log: bool = False) -> Any:
    """A line for each column."""
    figure, (axes,) = panels(1, 6, 3)
    for name, values in curves.items():
        axes.plot(curves.index, values, linewidth=1.2, label=short(f" {name}"))
    if log:
        log_scale(axes.yaxis)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def scatter(x: Any, y: Any, x_label: str, y_label: str) -> Any:
    figure, (axes,) = panels(1, 4.5, 3)
    axes.scatter(x, y, s=18, c=BLUE)
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure
