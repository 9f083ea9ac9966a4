"""The report's chapter on a search: what it chose, its history, and which settings mattered."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..figures import bars
from ..page import Chapter, Plate, Table
from ..style import BLUE, GREY, ORANGE, log_scale, panels, short

_LABEL = "Selection score"


def _history(trials: list[Any]) -> Any:
    figure, (axes,) = panels(1, 6, 2.8)
    for state, colour, marker in (("COMPLETE", BLUE, "o"), ("PRUNED", GREY, "x")):
        if own := [(trial.user_attrs["slot"] + 1, trial.value) for trial in trials if trial.state.name == state]:
            axes.plot(*zip(*own, strict=True), marker, color=colour, markersize=4, label=state.lower())
    best = np.fmax.accumulate([trial.value if trial.state.name == "COMPLETE" else np.nan for trial in trials])
    axes.step(range(1, len(trials) + 1), best, where="post", color=ORANGE, label="best so far")
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="Trial", ylabel=_LABEL)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3)
    return figure


def _slices(trials: list[Any], names: list[str]) -> Any:
    figure, grid = panels(len(names), 3.0, 2.8, sharey=True)
    for axes, name in zip(grid, names, strict=True):
        own = [trial for trial in trials if name in trial.params]
        distribution = own[0].distributions[name]
        values = [trial.params[name] for trial in own]
        if choices := getattr(distribution, "choices", None):
            values = [choices.index(value) for value in values]
            axes.set_xticks(range(len(choices)), [short(choice, 22) for choice in choices], rotation=30, ha="right")
        elif distribution.log:
            log_scale(axes.xaxis)
        colours = [BLUE if trial.state.name == "COMPLETE" else GREY for trial in own]
        axes.scatter(values, [trial.value for trial in own], s=14, c=colours)
        axes.set(xlabel=short(name, 40), ylabel=_LABEL if axes.get_subplotspec().is_first_col() else "")
    return figure


def search_chapter(final: list[Any], table: pd.DataFrame, influence: pd.DataFrame) -> Chapter:
    scored = [trial for trial in final if trial.value is not None]
    every = dict.fromkeys(name for trial in scored for name in trial.params)
    varied = [name for name in every if len({trial.params[name] for trial in scored if name in trial.params}) > 1]
    chosen = table[table["chosen"]].drop(columns=["state", "chosen", "failure"]).dropna(axis=1, how="all")
    items: list[Any] = [
        Table(
            "What each search chose. The row with no one held out is best.yaml; the others give the nested score.",
            chosen,
        ),
        Plate(
            "search-history",
            "The search on everyone. These scores chose the settings, so they are optimistic.",
            partial(_history, final),
        ),
    ]
    if varied:
        differences = influence.set_index("setting")["difference"]
        items += [
            Table(
                "Which settings mattered: the difference in selection score between each one's best and worst values, "
                "with the others held equal. A range is cut into thirds. The margin is what the scatter among people "
                "could give. With few trials, one setting can take the credit for another.",
                influence,
            ),
            Plate(
                "search-importance",
                "The same differences.",
                partial(bars, differences, "Best value minus worst, in selection score"),
            ),
        ]
        items.append(
            Plate(
                "search-slices",
                "Each trial by each setting; grey ones were pruned.",
                partial(_slices, scored, varied[:12]),
            )
        )
    return Chapter("The search", items)
