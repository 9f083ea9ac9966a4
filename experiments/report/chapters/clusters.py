"""The time curve with its people and clusters, and the words that go with any cluster test."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...checks.curves import AXES
from ...results import Results
from ...statistics.clusters import LEVEL
from ...statistics.metrics import metric_of
from ..page import Plate
from ..style import BLUE, GREY, ORANGE, panels

_WHAT_IT_DOES_NOT_SHOW = (
    "A cluster shows that the score is above chance at some time. It does not show when that begins or ends, nor that "
    "any one window is above chance: its edges depend on the noise, the threshold and the window's width "
    "(Sassenhagen and Draschkow 2019). If the pipeline was chosen among several, its p is somewhat optimistic."
)


def cluster_sentences(results: Results, curve: str, mark: str) -> str:
    """What the test found, for a caption. ``mark`` is how the figure draws a cluster."""
    is_untested = any(note.startswith(f"The {curve} curve has no cluster test") for note in results.notes)
    if is_untested or "clusters" not in results.tables:
        return "No cluster test was run; the notes say why."
    test = "cluster permutation test over people; Maris and Oostenveld 2007"
    found = results.clusters[(results.clusters["curve"] == curve) & (results.clusters["p_value"] < LEVEL)]
    if found.empty:
        return f"No cluster is above chance ({test}), which does not show that there is no effect."
    p_values = ", ".join(f"{p:.2g}" for p in found["p_value"])
    return f"{mark} marks each cluster above chance ({test}; p = {p_values}). {_WHAT_IT_DOES_NOT_SHOW}"


def time_curve_figure(points: pd.DataFrame, by_person: pd.DataFrame, chance: float) -> Any:
    """``by_person`` has a column for each person and a row for each window."""
    metric = metric_of(points)
    times = points["x"].to_numpy()
    figure, (axes,) = panels(1, 6, 3)
    if by_person.shape[1] > 1:
        axes.plot(by_person.index, by_person.to_numpy(), color=GREY, linewidth=0.6, alpha=0.4)
    axes.fill_between(times, points["ci_low"], points["ci_high"], color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(times, points[metric.name], "o-", color=BLUE, markersize=4)
    axes.axhline(chance, color="black", linestyle="--", linewidth=1)
    inside = times[points["cluster_p"].to_numpy() < LEVEL]
    half_step = np.diff(times).min(initial=np.inf) / 2
    heights = np.full(len(inside), 0.03)
    along_the_axis = axes.get_xaxis_transform()
    axes.hlines(heights, inside - half_step, inside + half_step, ORANGE, linewidth=4, transform=along_the_axis)
    axes.margins(y=0.12)
    axes.set(xlabel=AXES["time"], ylabel=metric.label)
    return figure


def time_curve_plate(results: Results, points: pd.DataFrame, chance: float) -> Plate:
    by_person = pd.DataFrame()
    if "time_by_person" in results.tables:
        by_person = results.time_by_person.pivot(index="time", columns="subject", values=metric_of(points).name)
    caption = (
        f"{points['features'].iloc[0]} + {points['decoder'].iloc[0]}: the mean over people with its 95% interval. A "
        f"thin line is a person, and the dashed one chance. {cluster_sentences(results, 'time', 'An orange bar')}"
    )
    return Plate("curve-time", caption, partial(time_curve_figure, points, by_person, chance))
