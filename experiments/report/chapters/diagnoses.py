"""The chapter on people, where each has one class: ROC curves and each person's score."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_curve

from ...results import Results
from ...statistics.summary import titles
from ..page import Chapter, Plate, Table
from ..style import BLUE, GREY, ORANGE, panels, short

_MOST_CURVES = 6
_MOST_NAMES = 20


def _roc_curves(curves: dict[str, tuple[pd.DataFrame, str]]) -> Any:
    """``curves`` has, by name, the people and the class to detect."""
    figure, (axes,) = panels(1, 7, 3.8)
    for name, (people, label) in curves.items():
        false_alarms, hits, _ = roc_curve(people["true"] == label, people[f"score_{label}"].rank())
        axes.plot(false_alarms, hits, label=short(f" {name}", 44))
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.set(xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _people_scores(people: pd.DataFrame, classes: list[str], positive: str | None) -> Any:
    figure, (axes,) = panels(1, 6.5, 0.9 + 1.4 * len(classes))
    for row, label in enumerate(classes):
        own = people[people["true"] == label]
        offsets = np.linspace(-0.35, 0.35, len(own) + 2)[1:-1]
        colours = np.where(own["predicted"] == label, BLUE, ORANGE)
        axes.scatter(own[f"score_{positive or label}"], row + offsets, s=16, c=colours)
        is_wrong = (own["predicted"] != label).to_numpy()
        if is_wrong.sum() <= _MOST_NAMES:
            wrong = own[is_wrong]
            points = zip(wrong[f"score_{positive or label}"], row + offsets[is_wrong], strict=True)
            for name, point in zip(wrong["subject"], points, strict=True):
                axes.annotate(short(name, 14), point, (4, 0), textcoords="offset points", va="center", fontsize=7)
    axes.set_yticks(range(len(classes)), map(short, classes))
    axes.set(xlabel=f"Mean score for {short(positive or 'their own class')}", ylim=(len(classes) - 0.5, -0.5))
    return figure


def diagnoses_chapter(results: Results, classes: list[str]) -> Chapter:
    summary = results.summary
    by_title = dict(iter(results.predictions.groupby(titles(results.predictions))))
    leading = list(titles(summary.head(_MOST_CURVES)))
    best = by_title[leading[0]]
    positive = summary["positive_class"].iloc[0] if "positive_class" in summary else None
    if positive:
        curves = {title: (by_title[title], positive) for title in leading}
        caption = f"ROC curves over held-out people, for detecting {positive}."
    else:
        curves = {label: (best, label) for label in classes}
        caption = f"{leading[0]}: ROC curves over held-out people, for each class against the rest."
    names = ["sensitivity", "specificity"] if positive else [f"recall_{label}" for label in classes]
    estimates = summary[["features", "decoder"]].copy()
    for name in [*names, "roc_auc"]:
        limits = summary[[name, f"{name}_ci_low", f"{name}_ci_high"]].to_numpy()
        estimates[name] = [f"{value:.2f} ({low:.2f}-{high:.2f})" for value, low, high in limits]
    dots = f"{leading[0]}: a dot is a person. Orange ones were given the wrong class; scores.csv names everyone."
    return Chapter(
        "People",
        [
            Table("Over people, with 95% intervals.", estimates),
            Plate("roc", caption, partial(_roc_curves, curves)),
            Plate("people", dots, partial(_people_scores, best, classes, positive)),
        ],
    )
