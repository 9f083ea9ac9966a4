"""The report's chapter on what a decoder used."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.errors import listing
from ....data.signals import Signals
from ...statistics.summary import titles
from ..cortex import cortex_plate, on_sources
from ..figures import bars
from ..page import Chapter, Plate, Table
from ..scalp import FEWEST_ON_A_MAP, scalp_maps, scalp_positions
from ..style import UNSIGNED, panels, short

_SLICE = ["part", "measure", "band", "time"]
_MOST_MAPS = 4
_MOST_CLASSES = 4


def band_time_map(table: pd.DataFrame, column: str, label: str) -> Any:
    """The size of ``column``, as its root mean square over places."""
    squares = table.assign(size=table[column] ** 2)
    sizes = squares.pivot_table("size", index="band", columns="time", fill_value=0, sort=False) ** 0.5
    times = sorted(sizes.columns, key=lambda name: float(name.split()[0]) if name else -np.inf)
    sizes = sizes[times]
    sizes = sizes.sort_index(key=lambda names: names.str.extract(r"^(\d+)", expand=False).astype(float), kind="stable")
    figure, (axes,) = panels(1, 6.5, 1.2 + 0.25 * len(sizes))
    figure.colorbar(axes.pcolormesh(sizes.to_numpy(), cmap=UNSIGNED, vmin=0, rasterized=True), label=label, aspect=10)
    every = sizes.shape[1] // 9 + 1
    axes.set_xticks(
        np.arange(sizes.shape[1])[::every] + 0.5,
        [name or "whole trial" for name in sizes.columns[::every]],
        rotation=30,
        ha="right",
    )
    axes.set_yticks(np.arange(len(sizes)) + 0.5, [short(name or "all") for name in sizes.index])
    return figure


def _strongest_slices(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each band, the time and measure with the strongest pattern."""
    sizes = (table["pattern"] / table["spread"].fillna(1).replace(0, np.inf)) ** 2
    strength = sizes.groupby([table[name] for name in _SLICE], sort=False).sum().nlargest(10_000).reset_index()
    slices = dict(iter(table.groupby(_SLICE, sort=False)))
    strongest = strength.drop_duplicates(["part", "measure", "band"]).head(_MOST_MAPS)
    keys = strongest[_SLICE].itertuples(index=False, name=None)
    return {" ".join(filter(None, key)): slices[key] for key in keys}


def _at_both_channels(table: pd.DataFrame, positions: pd.DataFrame) -> pd.DataFrame:
    """A pair's row, once for each of its placed channels."""
    doubled = table.assign(place=table["place"].str.split("×")).explode("place", ignore_index=True)
    return doubled[doubled["place"].isin(positions.index)]


def _weight_plates(table: pd.DataFrame, stem: str, about: str, positions: pd.DataFrame) -> list[Plate | Table]:
    table = table.assign(weight=table["weight"] * table["spread"])
    items: list[Plate | Table] = []
    on_scalp = table[table["place"].isin(positions.index)]
    are_pairs = on_scalp.empty
    if are_pairs:
        on_scalp = _at_both_channels(table, positions)
    on_cortex = table[table["space"].str.match("region|ico")]
    if len(on_scalp) and len(positions) >= FEWEST_ON_A_MAP:
        slices = dict(sorted(_strongest_slices(on_scalp).items(), key=lambda item: item[1].index[0]))
        quantities = {"Pattern (feature units)": "pattern", "Weight (per SD)": "weight"}
        rows = {
            label: {title: own.groupby("place")[column].mean() for title, own in slices.items()}
            for label, column in quantities.items()
            if on_scalp[column].notna().any()
        }
        caption = f"{about}: red rises with it. Read the pattern for where the signal is; weights also cancel noise."
        if are_pairs:
            caption += " A channel shows the mean of its pairs."
        items.append(Plate(f"{stem}-scalp", caption, partial(scalp_maps, rows, positions)))
    if len(on_cortex):
        title, own = next(iter(_strongest_slices(on_cortex).items()))
        for column, label in (("pattern", "Pattern (feature units)"), ("weight", "Weight (per SD)")):
            cortex, values = on_sources(own, column)
            items.append(cortex_plate(f"{stem}-{column}", f"{about}: {column}, {title}.", cortex, values, label))
        regions = own.groupby("place", as_index=False)[["pattern", "weight"]].mean()
        regions = regions.sort_values("pattern", key=np.abs, ascending=False)
        items.append(Table(f"{about}: the regions with the strongest pattern, {title}.", regions.head(8)))
    if not items or (are_pairs and len(on_scalp)):
        names = (table["subject"] + " " + table["feature"]).str.strip()
        draw = partial(bars, table.set_index(names)["pattern"], "Pattern (feature units)")
        items.append(Plate(f"{stem}-patterns", f"{about}: the strongest patterns.", draw))
    for number, (part, own) in enumerate(table.groupby("part", sort=False), 1):
        if len(own.groupby(["band", "time"])) > 1:
            of_part = f" of {part}" if part else ""
            caption = f"{about}: size of the pattern{of_part} by band and time."
            draw = partial(band_time_map, own, "pattern", "RMS pattern")
            items.append(Plate(f"{stem}-band-time{number}", caption, draw))
    return items


def _importance_plates(table: pd.DataFrame, stem: str, title: str, positions: pd.DataFrame) -> list[Plate | Table]:
    label = "Fall in balanced accuracy"
    items = []
    for by, own in table.groupby("by", sort=False):
        values = own.set_index("place")["importance"]
        caption = f"{title}: permutation importance by {by}, on held-out trials."
        if by == "place" and values.index.isin(positions.index).sum() >= FEWEST_ON_A_MAP:
            items.append(
                Plate(f"{stem}-importance-scalp", caption, partial(scalp_maps, {label: {"": values}}, positions))
            )
        elif (own["space"] == "region").all():
            items.append(cortex_plate(f"{stem}-importance-cortex", caption, *on_sources(own, "importance"), label))
        items.append(Plate(f"{stem}-importance-{by}", caption, partial(bars, values, label, most=10)))
    return items


def _region_plates(table: pd.DataFrame, stem: str, title: str) -> list[Plate | Table]:
    counts = table.groupby(["space", "source"], as_index=False).size()
    by_person = table.groupby("subject", as_index=False).agg(
        match=("match", "first"), sources=("source", "size"), mostly_in=("place", lambda names: names.mode()[0])
    )
    return [
        cortex_plate(
            stem,
            f"{title}: the data-driven region, from all trials.",
            *on_sources(counts, "size"),
            "Fits that include it",
        ),
        Table(
            "The match is the component's correlation with the ideal desynchronisation. Distrust a region with a low "
            "one.",
            by_person,
        ),
    ]


def _ranking_table(table: pd.DataFrame, title: str) -> Table:
    shown = table[["subject", "class", "rank", "gain", "place", "measure", "band", "time"]]
    is_filled = (shown != "").any()
    caption = (
        f"{title}: the first features, ranked on all trials; gain is in squared Mahalanobis distance. "
        "ranking.csv has all."
    )
    return Table(caption, shown.loc[:, is_filled].head(16))


def _doubts(summary: pd.DataFrame) -> list[str]:
    is_explained = summary.get("explained_by", "") != ""
    unproven = titles(summary[is_explained & ~summary["above_chance"]])
    if unproven.empty:
        return []
    return [f"The score of {listing(unproven)} cannot be told from chance, so what is drawn here may be noise."]


def _by_owner(table: pd.DataFrame, kind: str) -> dict[str, pd.DataFrame]:
    """The rows of each pipeline. A ranking or a region is found before any decoder, so each feature has one."""
    pipelines = dict(iter(table.groupby(["features", "decoder"], sort=False)))
    if kind not in ("ranking", "region"):
        return {" + ".join(names): own for names, own in pipelines.items()}
    by_feature: dict[str, pd.DataFrame] = {}
    for (features, _), own in pipelines.items():
        by_feature.setdefault(features, own)
    return by_feature


def _drawn_classes(weights: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    """With two classes, one map is the other's negative. That of the positive class is drawn, or else the second."""
    classes = list(weights["class"].unique())
    if len(classes) != 2:
        return classes[:_MOST_CLASSES]
    if "positive_class" in summary:
        return [summary["positive_class"].iloc[0]]
    return classes[1:]


def usage_chapter(tables: dict[str, pd.DataFrame], empty_signals: Signals) -> Chapter:
    items: list[Any] = []
    positions = scalp_positions(empty_signals)
    for kind in ("region", "weights", "importance", "ranking"):
        if kind not in tables:
            continue
        for number, (title, own) in enumerate(_by_owner(tables[kind], kind).items(), 1):
            stem = f"{kind}{number}"
            if kind == "importance":
                items += _importance_plates(own, stem, title, positions)
            elif kind == "region":
                items += _region_plates(own, stem, title)
            elif kind == "ranking":
                items.append(_ranking_table(own, title))
            else:
                for place, label in enumerate(_drawn_classes(own, tables["summary"]), 1):
                    of_class = own[own["class"] == label]
                    items += _weight_plates(of_class, f"{stem}-class{place}", f"{title}, for {label}", positions)
    return Chapter("What the decoder used", [*_doubts(tables["summary"]), *items] if items else [])
