"""The report's chapter on what each fold chose for itself: settings, and the weights of kernels."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....features import Kernel
from ....features.kernel import WEIGHT_PREFIX
from ...evaluation.plan import Plan
from ...results import Results
from ..cortex import cortex_plate, on_sources
from ..page import Chapter, Plate, Table
from ..scalp import FEWEST_ON_A_MAP, scalp_maps, scalp_positions
from ..style import BLUE, GREY, panels, short

_MOST_KERNELS = 15


def _settings_table(chosen: pd.DataFrame) -> Table:
    by_setting = chosen.groupby(["features", "decoder", "setting"], sort=False)["value"]
    rows = by_setting.agg(median="median", lowest="min", highest="max").map("{:.3g}".format)
    caption = "Settings that each fold chose from its training samples alone. chosen.csv has every fold."
    return Table(caption, rows.reset_index())


def weights_by_fold(chosen: pd.DataFrame) -> pd.DataFrame:
    """Arrange one feature's kernel weights with a row for each fold, and a column for each kernel, heaviest first."""
    once = chosen[chosen["decoder"] == chosen["decoder"].iloc[0]]  # a fold's decoders share them
    weights = once.pivot_table("value", index="fold", columns="setting", sort=False)
    weights = weights.rename(columns=lambda setting: setting.removeprefix(WEIGHT_PREFIX))
    return weights[weights.mean().sort_values(ascending=False, kind="stable").index]


def weight_dots(weights: pd.DataFrame) -> Any:
    """Draw the heaviest kernels: a bar for the mean weight, and a dot for each fold."""
    shown = weights.iloc[:, :_MOST_KERNELS]
    figure, (axes,) = panels(1, 5.5, 0.9 + 0.26 * shown.shape[1])
    places = np.arange(shown.shape[1])
    axes.barh(places, shown.mean(), color=BLUE, alpha=0.35)
    heights = places + np.linspace(-0.3, 0.3, len(shown) + 2)[1:-1, None]
    axes.plot(shown.to_numpy().ravel(), heights.ravel(), "o", color=BLUE, markersize=2.5, markeredgewidth=0)
    axes.axvline(1 / weights.shape[1], color=GREY, linestyle="--", linewidth=1)
    axes.set_yticks(places, [short(name, 40) for name in shown.columns])
    axes.set(xlabel="Kernel weight", ylim=(len(places) - 0.4, -0.6))
    return figure


def _stability_table(name: str, weights: pd.DataFrame) -> Table:
    rows = pd.DataFrame(
        {
            "weight": weights.mean(),
            "lowest": weights.min(),
            "highest": weights.max(),
            "median_rank": weights.rank(axis=1, ascending=False).median(),
            "folds_above_equal": weights.gt(1 / weights.count(axis=1), axis=0).sum(),
        }
    )
    caption = (
        f"{name}: the kernels' weights over {len(weights)} folds, and the folds in which each got more than an equal "
        "share. Folds that share most of their training samples agree even about noise."
    )
    return Table(caption, rows.rename_axis("kernel").reset_index(), most_rows=_MOST_KERNELS)


def _map_of_weights(name: str, stem: str, weights: pd.Series, plan: Plan) -> list[Plate]:
    """Draw the mean weights on the cortex or the scalp, if the kernels are of places there."""
    feature = plan.experiment.features.get(name)
    if not isinstance(feature, Kernel):  # as after a search, whose folds may have chosen several features
        return []
    places = feature.feature.describe(plan.empty_signals).drop_duplicates("place")
    places = places.assign(weight=places["place"].map(weights)).dropna(subset="weight")
    caption = f"{name}: each kernel's mean weight over the folds."
    regions = places[places["space"].str.match("region|ico")]
    if len(regions):
        cortex, values = on_sources(regions.assign(space="region"), "weight")
        return [cortex_plate(f"{stem}-cortex", caption, cortex, values, "Kernel weight")]
    positions = scalp_positions(plan.empty_signals)
    if weights.index.isin(positions.index).sum() >= FEWEST_ON_A_MAP:
        return [Plate(f"{stem}-scalp", caption, partial(scalp_maps, {"Kernel weight": {"": weights}}, positions))]
    return []


def _kernel_items(name: str, stem: str, chosen: pd.DataFrame, results: Results, plan: Plan) -> list[Any]:
    weights = weights_by_fold(chosen)
    items: list[Any] = []
    if not results.summary.loc[results.summary["features"] == name, "above_chance"].any():
        items.append(f"No score of {name} can be told from chance, so the weights of its kernels may be noise.")
    caption = (
        f"{name}: the heaviest of {weights.shape[1]} kernels. A bar is the mean, a dot is one fold, and the dashed "
        "line is an equal share. A kernel can also earn weight by cancelling noise in another."
    )
    items += _map_of_weights(name, stem, weights.mean(), plan)
    return [*items, Plate(stem, caption, partial(weight_dots, weights)), _stability_table(name, weights)]


def choices_chapter(results: Results, plan: Plan) -> Chapter:
    items: list[Any] = []
    if "chosen" in results.tables:
        chosen = results.tables["chosen"]
        is_weight = chosen["setting"].str.startswith(WEIGHT_PREFIX)
        if not is_weight.all():
            items.append(_settings_table(chosen[~is_weight]))
        for number, (name, own) in enumerate(chosen[is_weight].groupby("features", sort=False), 1):
            items += _kernel_items(str(name), f"kernel-weights{number}", own, results, plan)
    return Chapter("What the folds chose", items)
