"""The chapter on data sets and sites. It serves `run`, `evaluate` and `compare` alike."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...checks.transfer import FOLDS_OF_A_LARGE_SET, MOST_PEOPLE_HELD_OUT_SINGLY
from ...results import Results
from ...statistics.meta_analysis import POOLED
from ...statistics.metrics import Metric, metric_of
from ...statistics.summary import titles
from ..figures import colour_limits, heat_map
from ..page import Chapter, Plate, Table
from ..style import BLUE, GREY, ORANGE, panels, short

_MOST_RIVALS = 6


def _transfer_figure(matrix: pd.DataFrame, chance: float, label: str) -> Any:
    figure, (axes,) = panels(1, min(2.4 + 0.8 * matrix.shape[1], 9), min(1.2 + 0.6 * len(matrix), 8))
    figure.colorbar(heat_map(axes, matrix, *colour_limits(matrix, chance)), label=label)
    axes.set(xlabel="Tested on", ylabel="Trained on")
    return figure


def _transfer_plate(transfer: pd.DataFrame, metric: Metric) -> Plate:
    names = list(dict.fromkeys([*transfer["trained_on"], *transfer["tested_on"]]))
    matrix = transfer.pivot_table(metric.name, "trained_on", "tested_on", dropna=False).reindex(names, columns=names)
    caption = (
        f"{titles(transfer).iloc[0]}, fitted on one data set alone. On the diagonal, the set's own people are held out "
        f"one at a time, or in {FOLDS_OF_A_LARGE_SET} folds if there are over {MOST_PEOPLE_HELD_OUT_SINGLY}. "
        "transfer.csv has intervals and tests."
    )
    return Plate("transfer", caption, partial(_transfer_figure, matrix, float(transfer["chance"].min()), metric.label))


def _forest_figure(comparisons: pd.DataFrame, label: str) -> Any:
    by_rival = dict(iter(comparisons.groupby("second", sort=False)))
    n_rows = comparisons["dataset"].nunique()
    figure, grid = panels(len(by_rival), 4.4, 1.2 + 0.32 * n_rows, columns=2, sharex=True)
    for axes, (rival, rows) in zip(grid, by_rival.items(), strict=True):
        places = np.arange(len(rows))
        *of_sets, pooled = (row for _, row in rows.iterrows())
        axes.axvline(0, color=GREY, linestyle="--", linewidth=0.8)
        axes.hlines(places, rows["ci_low"], rows["ci_high"], colors=[BLUE] * len(of_sets) + [ORANGE])
        weights = np.sqrt([row["n_subjects"] for row in of_sets])
        axes.scatter(rows["difference"][:-1], places[:-1], 50 * weights / weights.max(), BLUE, marker="s", zorder=3)
        axes.scatter(pooled["difference"], places[-1], 60, ORANGE, marker="D", zorder=3)
        names = [f"{short(row['dataset'], 20)} ({row['n_subjects']})" for row in of_sets]
        axes.set_yticks(places, [*names, f"Pooled, p = {pooled['p_corrected']:.2g}"])
        axes.set(title=f"Against {short(rival)}", xlabel=f"Lead in {label}", ylim=(len(rows) - 0.5, -0.5))
        axes.tick_params(labelbottom=True)
    return figure


def _forest_items(comparisons: pd.DataFrame, metric: Metric) -> list[Any]:
    first = comparisons["first"].iloc[0]
    own = comparisons[comparisons["first"] == first]
    shown = own[own["second"].isin(own["second"].unique()[:_MOST_RIVALS])]
    caption = (
        f"The lead of {first} in each data set, with its 95% interval and the number of people. A set weighs the "
        "square root of that number."
    )
    test = (
        "Sign-flip tests over each set's people, combined by Stouffer's method and corrected over all pairs of "
        "pipelines by Holm's. They speak for these data sets, and not for others. over_datasets.csv has every row."
    )
    pooled = own.loc[own["dataset"] == POOLED, ["second", "difference", "ci_low", "ci_high", "cohen_dz", "p_corrected"]]
    headings = {"second": "against", "difference": "lead", "p_corrected": "p (all pairs)"}
    plate = Plate("forest", caption, partial(_forest_figure, shown, metric.words))
    return [plate, Table(test, pooled.rename(columns=headings))]


def _scores_table(rows: pd.DataFrame, name: str) -> Table:
    shown = rows.drop(columns=["note", "data"], errors="ignore").dropna(axis=1, how="all")
    return Table(f"Each pipeline on the people of each group in turn, as in {name}.csv.", shown)


def datasets_chapter(results: Results) -> Chapter:
    tables = results.tables
    metric = metric_of(results.summary)
    items: list[Any] = [_scores_table(tables[name], name) for name in ("datasets", "by_group") if name in tables]
    if "transfer" in tables:
        items.append(_transfer_plate(results.transfer, metric))
    if "over_datasets" in tables:
        items += _forest_items(results.over_datasets, metric)
    if "datasets" not in tables:
        return Chapter("Scores by group", items)
    return Chapter("Data sets", items)
