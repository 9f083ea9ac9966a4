"""The report's section on what a decoder used."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...data.signals import Signals
from .cortex import cortex_plate, on_sources
from .figures import bars
from .page import Chapter, Plate, Table
from .scalp import scalp_maps, scalp_positions
from .style import UNSIGNED, panels, short

_SLICE = ["part", "measure", "band", "time"]
_FEWEST_ON_A_MAP, _MOST_MAPS, _MOST_CLASSES = 8, 4, 4


def band_time_map(table: pd.DataFrame, column: str, label: str) -> Any:
    """The size of ``column``, as its root mean square over places."""
    sizes = table.assign(size=table[column] ** 2).pivot_table("size", "band", "time", fill_value=0, sort=False) ** 0.5
    sizes = sizes[sorted(sizes.columns, key=lambda name: float(name.split()[0]) if name else -np.inf)]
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
    chosen = (
        strength.drop_duplicates(["part", "measure", "band"])[_SLICE]
        .head(_MOST_MAPS)
        .itertuples(index=False, name=None)
    )
    return {" ".join(filter(None, key)): slices[key] for key in chosen}


def _weight_plates(table: pd.DataFrame, stem: str, about: str, positions: pd.DataFrame) -> list[Plate | Table]:
    table = table.assign(weight=table["weight"] * table["spread"])
    items: list[Plate | Table] = []
    on_scalp, on_cortex = table[table["place"].isin(positions.index)], table[table["space"].str.match("region|ico")]
    if len(on_scalp) and len(positions) >= _FEWEST_ON_A_MAP:
        slices, quantities = (
            _strongest_slices(on_scalp),
            {"Pattern (feature units)": "pattern", "Weight (per SD)": "weight"},
        )
        rows = {
            label: {title: own.groupby("place")[column].mean() for title, own in slices.items()}
            for label, column in quantities.items()
            if on_scalp[column].notna().any()
        }
        caption = (
            f"{about}: red is larger in this class. Read the pattern for where the signal is; weights also cancel "
            "noise."
        )
        items.append(Plate(f"{stem}-scalp", caption, partial(scalp_maps, rows, positions)))
    if len(on_cortex):
        title, own = next(iter(_strongest_slices(on_cortex).items()))
        for column, label in (("pattern", "Pattern (feature units)"), ("weight", "Weight (per SD)")):
            items.append(
                cortex_plate(f"{stem}-{column}", f"{about}: {column}, {title}.", *on_sources(own, column), label)
            )
        regions = (
            own.groupby("place", as_index=False)[["pattern", "weight"]]
            .mean()
            .sort_values("pattern", key=np.abs, ascending=False)
        )
        items.append(Table(f"{about}: the regions with the strongest pattern, {title}.", regions.head(8)))
    if not items:
        names = (table["subject"] + " " + table["feature"]).str.strip()
        items.append(
            Plate(
                f"{stem}-patterns",
                f"{about}: the strongest patterns.",
                partial(bars, table.set_index(names)["pattern"], "Pattern (feature units)"),
            )
        )
    for number, (part, own) in enumerate(table.groupby("part", sort=False), 1):
        if len(own.groupby(["band", "time"])) > 1:
            caption = f"{about}: size of the pattern{f' of {part}' if part else ''} by band and time."
            items.append(
                Plate(f"{stem}-band-time{number}", caption, partial(band_time_map, own, "pattern", "RMS pattern"))
            )
    return items


def _importance_plates(table: pd.DataFrame, stem: str, title: str, positions: pd.DataFrame) -> list[Plate | Table]:
    label, items = "Fall in balanced accuracy", []
    for by, own in table.groupby("by", sort=False):
        values, caption = (
            own.set_index("place")["importance"],
            f"{title}: permutation importance by {by}, on held-out trials.",
        )
        if by == "place" and values.index.isin(positions.index).sum() >= _FEWEST_ON_A_MAP:
            items.append(
                Plate(f"{stem}-importance-scalp", caption, partial(scalp_maps, {label: {"": values}}, positions))
            )
        elif (own["space"] == "region").all():
            items.append(cortex_plate(f"{stem}-importance-cortex", caption, *on_sources(own, "importance"), label))
        items.append(Plate(f"{stem}-importance-{by}", caption, partial(bars, values, label, 10)))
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


def usage_chapter(tables: dict[str, pd.DataFrame], empty_signals: Signals) -> Chapter:
    items: list[Any] = []
    positions = scalp_positions(empty_signals)
    for kind in (kind for kind in ("region", "weights", "importance", "ranking") if kind in tables):
        for number, (names, own) in enumerate(tables[kind].groupby(["features", "decoder"], sort=False), 1):
            title, stem = " + ".join(names), f"{kind}{number}"
            if kind == "importance":
                items += _importance_plates(own, stem, title, positions)
            elif kind == "region":
                items += _region_plates(own, stem, title)
            elif kind == "ranking":
                shown = own[["subject", "class", "rank", "gain", "place", "measure", "band", "time"]]
                items.append(
                    Table(
                        f"{title}: the first features, ranked on all trials; gain is in squared Mahalanobis distance. "
                        "ranking.csv has all.",
                        shown.loc[:, (shown != "").any()].head(16),
                    )
                )
            else:
                classes = list(own["class"].unique())
                # With two classes, one map is the other's negative.
                for place, label in enumerate(classes[1:] if len(classes) == 2 else classes[:_MOST_CLASSES], 1):
                    items += _weight_plates(
                        own[own["class"] == label], f"{stem}-class{place}", f"{title}, class {label}", positions
                    )
    return Chapter("What the decoder used", items)
