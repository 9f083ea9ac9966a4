"""The chapters that a clinical study needs: who took part, what an answer means, and for whom it holds."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...evaluation.vote import first_pipeline
from ...results import Results
from ..page import Chapter, Plate, Table
from ..style import BLUE, GREY, panels, short

_MOST_SUBGROUPS = 30


def _title(results: Results) -> str:
    first = first_pipeline(results.summary)
    return f"{first['features']} + {first['decoder']}"


def groups_chapter(results: Results) -> Chapter:
    caption = "The people who were scored. A number has its median and quartiles, and a category its count and share."
    return Chapter("Groups", [Table(caption, results.groups)])


def _reliability_curves(points: pd.DataFrame) -> Any:
    figure, (axes,) = panels(1, 4.4, 4.2)
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    for label, own in points.groupby("class", sort=False):
        reach = [own["observed"] - own["ci_low"], own["ci_high"] - own["observed"]]
        axes.errorbar(own["probability"], own["observed"], reach, marker="o", elinewidth=0.8, label=short(f" {label}"))
    named = "the class"
    if points["class"].nunique() == 1:
        named = short(points["class"].iloc[0], 20)
    else:
        axes.legend(loc="upper left")
    axes.set(xlabel=f"Predicted probability of {named}", ylabel="Observed share", aspect="equal")
    return figure


def _reliability_item(results: Results, classes: list[str]) -> Plate | str:
    if "reliability" not in results.tables:
        return "This decoder gives no probabilities, so it has no reliability curve or Brier score. `logistic` does."
    first = first_pipeline(results.summary)
    shares = results.confusions.drop(columns="true").sum(axis=1).to_numpy() / first["n_subjects"]
    of_shares = 1 - (shares**2).sum()
    if len(classes) == 2:
        of_shares /= 2
    caption = (
        "Reliability: people in bins by their probability, and the share who have the class, with its 95% interval. "
        f"The Brier score is {first['brier_score']:.3f}; lower is better, and the classes' shares alone give "
        f"{of_shares:.3f}."
    )
    if np.ptp(shares):
        caption += " The decoder was trained on equal classes, so it overrates a class that is rarer here."
    return Plate("reliability", caption, partial(_reliability_curves, results.reliability))


def _with_interval(table: pd.DataFrame, name: str) -> list[str | None]:
    texts: list[str | None] = []
    for value, low, high in table[[name, f"{name}_ci_low", f"{name}_ci_high"]].to_numpy():
        if np.isnan(value):
            texts.append(None)
        else:
            texts.append(f"{value:.3f} ({low:.3f} to {high:.3f})")
    return texts


def _predictive_table(results: Results) -> Table:
    values = results.predictive_values
    positive = first_pipeline(results.summary)["positive_class"]
    shown = values[["source", "prevalence"]].assign(
        **{"positive predictive value": _with_interval(values, "ppv")},
        **{"negative predictive value": _with_interval(values, "npv")},
    )
    caption = (
        f"How often an answer is right where {positive} has this prevalence, with 95% intervals. They assume that "
        "sensitivity and specificity carry over to those people."
    )
    if len(values) == 1:
        caption += " A study's share of patients is seldom a clinic's: state one with `evaluation.prevalence`."
    return Table(caption, shown)


def answers_chapter(results: Results, classes: list[str]) -> Chapter:
    items: list[Any] = [Table(f"{_title(results)}: held-out people by true and predicted class.", results.confusions)]
    if "predictive_values" in results.tables:
        items.append(_predictive_table(results))
    return Chapter("What an answer means", [*items, _reliability_item(results, classes)])


def _subgroup_intervals(table: pd.DataFrame, chance: float, overall: float) -> Any:
    figure, (axes,) = panels(1, 6.5, 0.9 + 0.3 * len(table))
    rows = np.arange(len(table))
    axes.hlines(rows, table["ci_low"], table["ci_high"], color=BLUE)
    axes.plot(table["balanced_accuracy"], rows, "o", color=BLUE, clip_on=False)
    axes.axvline(chance, color=GREY, linestyle="--", linewidth=1)
    axes.axvline(overall, color="black", linewidth=0.8)
    names = table[["column", "subgroup", "n_subjects"]].to_numpy()
    axes.set_yticks(rows, [f"{short(column, 16)}: {short(name, 16)} (n = {size})" for column, name, size in names])
    axes.set(xlabel="Balanced accuracy", xlim=(0, 1), ylim=(len(table) - 0.5, -0.5))
    return figure


def subgroups_chapter(results: Results, classes: list[str]) -> Chapter:
    if "subgroups" not in results.tables:
        return Chapter("Subgroups")
    table = results.subgroups
    first = first_pipeline(results.summary)
    shown = table[["column", "subgroup", "n_subjects", "balanced_accuracy", "ci_low", "ci_high"]].copy()
    for label in classes:
        sizes = table[f"n_{label}"]
        n_right = (sizes * table[f"recall_{label}"].fillna(0)).round().astype(int)
        shown[f"right among {label}"] = n_right.astype(str) + " of " + sizes.astype(str)
    caption = (
        f"{_title(results)}: the same held-out predictions, by subgroup. Numbers are split at their median. Nothing "
        "is tested here, and among many small subgroups some differ by luck."
    )
    items: list[Any] = [Table(caption, shown)]
    scored = table.dropna(subset="balanced_accuracy").head(_MOST_SUBGROUPS)
    if len(scored):
        draw = partial(_subgroup_intervals, scored, first["chance"], first["balanced_accuracy"])
        items.append(
            Plate("subgroups", "With 95% intervals. The solid line is everyone, and the dashed one chance.", draw)
        )
    return Chapter("Subgroups", items)
