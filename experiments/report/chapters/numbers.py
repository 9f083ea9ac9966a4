"""The chapter on a predicted number: predicted against true, and the errors against the target."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...results import Results
from ...statistics.summary import titles
from ..page import Chapter, Plate, Table
from ..style import BLUE, COLOURS, GREY, ORANGE, panels, short

_MOST_POINTS = 3000


def _dots(axes: Any, rows: pd.DataFrame, heights: pd.Series) -> None:
    """Draw a dot for each row. People with several get a colour each, and their means a ring."""
    if rows["subject"].is_unique:
        axes.scatter(rows["true"], heights, s=18, c=BLUE)
        return
    colours = [COLOURS[number % len(COLOURS)] for number in pd.factorize(rows["subject"])[0]]
    axes.scatter(rows["true"], heights, s=8, c=colours, alpha=0.5, linewidths=0, rasterized=len(rows) > 500)
    means = pd.DataFrame({"true": rows["true"], "height": heights}).groupby(rows["subject"]).mean()
    axes.scatter(means["true"], means["height"], s=40, facecolors="none", edgecolors="black")


def _predicted_against_true(rows: pd.DataFrame, name: str) -> Any:
    figure, (axes,) = panels(1, 4.2, 4.2)
    if "predicted_low" in rows and rows["subject"].is_unique:
        axes.vlines(rows["true"], rows["predicted_low"], rows["predicted_high"], color=BLUE, alpha=0.25)
    _dots(axes, rows, rows["predicted"])
    span = [rows["true"].min(), rows["true"].max()]
    axes.plot(span, span, color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel=f"True {name}", ylabel=f"Predicted {name}")
    return figure


def _residuals(rows: pd.DataFrame, name: str) -> Any:
    figure, (axes,) = panels(1, 5, 3.2)
    errors = rows["predicted"] - rows["true"]
    _dots(axes, rows, errors)
    span = np.array([rows["true"].min(), rows["true"].max()])
    axes.axhline(0, color=GREY, linestyle="--", linewidth=1)
    axes.plot(span, rows["training_mean"].mean() - span, color=ORANGE, linewidth=1)
    axes.set(xlabel=f"True {name}", ylabel="Predicted − true")
    return figure


def numbers_chapter(results: Results, target: str) -> Chapter:
    title = titles(results.summary).iloc[0]
    rows = results.predictions[titles(results.predictions) == title]
    columns = rows.columns.intersection(
        ["subject", "true", "predicted", "training_mean", "predicted_low", "predicted_high"]
    )
    rows = rows.iloc[:: len(rows) // _MOST_POINTS + 1][columns]
    dots = "A dot is a person." if rows["subject"].is_unique else "A dot is a trial, and a ring a person's mean."
    name = short(target)
    shown = ["features", "decoder", "mae", "mae_of_mean", "r2_between", "r2_within", "correlation", "coverage"]
    headings = {"mae_of_mean": "that of the mean", "r2_between": "R² between people", "r2_within": "R² within people"}
    return Chapter(
        "Predictions",
        [
            Plate(
                "predicted",
                f"{title}, on held-out data. {dots} The dashed line is a perfect prediction.",
                partial(_predicted_against_true, rows, name),
            ),
            Plate(
                "residuals",
                f"{title}: the errors. Predicting the mean would give the orange line. Any imperfect decoder leans "
                "towards it, so an error goes with the target and is no measure of its own.",
                partial(_residuals, rows, name),
            ),
            Table(
                "Errors are in the target's unit. The two parts add up to the R². Correlation is not tested, since "
                "cross-validation biases it. Coverage is the share of true values inside the 95% predictive intervals.",
                results.summary[shown].dropna(axis=1, how="all").rename(columns=headings),
            ),
        ],
    )
