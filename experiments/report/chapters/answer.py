"""The chapters that compare features, decoders and pipelines. They serve `run` and `compare` alike."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...results import Results
from ...statistics.metrics import Metric, metric_of
from ...statistics.ranking import AGAINST_BEST, critical_difference
from ..figures import heat_map
from ..page import Chapter, Plate, Table
from ..style import BLUE, COLOURS, GREY, log_scale, panels, short

_FACTORS = {"features": "Feature", "decoder": "Decoder"}
_MOST_PIPELINES = 30
_MOST_PEOPLE = 60
_MARKERS = "os^vDP<>X*"


def _effects_figure(by_factor: dict[str, pd.DataFrame], label: str) -> Any:
    most = max(map(len, by_factor.values()))
    figure, grid = panels(len(by_factor), 3.8, 1 + 0.35 * most, sharex=True)
    for axes, (factor, rows) in zip(grid, by_factor.items(), strict=True):
        places = np.arange(len(rows))
        colours = np.where(rows["ties_with_best"].astype(bool), BLUE, GREY)
        axes.hlines(places, rows["ci_low"], rows["ci_high"], colors=colours)
        axes.scatter(rows["mean"], places, c=colours, zorder=3)
        axes.set_yticks(places, [short(level, 24) for level in rows["level"]])
        axes.set(title=_FACTORS[factor], xlabel=label, ylim=(len(rows) - 0.5, -0.5))
    return figure


def _effects_chapter(effects: pd.DataFrame | None, metric: Metric) -> Chapter:
    title = "Which feature, which decoder"
    if effects is None:
        return Chapter(title)
    compared = effects[effects["note"] == ""]
    by_factor = {str(factor): rows for factor, rows in compared.groupby("factor", sort=False) if len(rows) > 1}
    if not by_factor:
        return Chapter(title)
    caption = "Means over people, with plain 95% intervals. Grey ones score below the first by a paired test."
    items: list[Any] = [Plate("effects", caption, partial(_effects_figure, by_factor, metric.label))]
    for factor, rows in by_factor.items():
        noun = _FACTORS[factor].lower()
        shown = rows[["level", "mean", "ci_low", "ci_high", "n_pipelines", "behind_best", "p_value", "ties_with_best"]]
        shown = shown.assign(p_value=shown["p_value"].iloc[1:])
        headings = {"level": noun, "n_pipelines": "pipelines", "p_value": f"p (all pairs of {noun}s)"}
        caption = (
            f"Each {noun} against the first. Where the grid has holes, the means allow for them. These are plain "
            "intervals over people, and so are narrower than those of the scores."
        )
        items.append(Table(caption, shown.rename(columns=headings)))
    return Chapter(title, items)


def _unbroken_groups(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The first and last of each longest run of rising ranks that lie within ``difference`` of each other."""
    lasts = np.searchsorted(ranks, ranks + difference, "right") - 1
    return [(first, last) for first, last in enumerate(lasts) if last > first and last not in lasts[:first]]


def _critical_difference_diagram(ranks: pd.Series, n_pipelines: int, n_people: int) -> Any:
    """Ranks along the top, and the names in two columns below (Demšar 2006)."""
    values = ranks.to_numpy()
    difference = critical_difference(n_pipelines, n_people)
    groups = _unbroken_groups(values, difference)
    n_left = -(-len(ranks) // 2)
    top = 0.8 + 0.45 * len(groups)
    figure, (axes,) = panels(1, 5, 0.9 + 0.22 * (top + n_left))
    for place, (name, value) in enumerate(ranks.items()):
        is_left = place < n_left
        depth = top + (place if is_left else len(ranks) - 1 - place)
        edge, side, gap = (1, "right", -4) if is_left else (n_pipelines, "left", 4)
        axes.plot([value, value, edge], [0, depth, depth], color=GREY, linewidth=0.8, clip_on=False)
        text = f"{short(name, 40)} ({value:.1f})"
        axes.annotate(text, (edge, depth), (gap, 0), textcoords="offset points", ha=side, va="center")
    for number, (first, last) in enumerate(groups):
        axes.plot(values[[first, last]], [0.5 + 0.45 * number] * 2, color=BLUE, linewidth=3)
    axes.set(xlim=(1, n_pipelines), ylim=(top + n_left - 0.5, 0), yticks=[])
    axes.set_xlabel(f"Mean rank (critical difference {difference:.1f})")
    axes.xaxis.set_label_position("top")
    axes.xaxis.tick_top()
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    return figure


def _people_by_pipelines(by_person: pd.DataFrame, label: str) -> Any:
    table = by_person.T
    figure, (axes,) = panels(1, min(2 + 0.6 * table.shape[1], 11), max(1 + 0.26 * len(table), 2.4))
    low, high = np.nanmin(table), np.nanmax(table)
    figure.colorbar(heat_map(axes, table, low, max(high, low + 1e-9)), label=label)
    axes.tick_params(axis="x", labelrotation=90, labelsize="small")
    return figure


def _score_against_time(summary: pd.DataFrame) -> Any:
    metric = metric_of(summary)
    figure, (axes,) = panels(1, 5.5, 3.4)
    colours = {name: COLOURS[number % len(COLOURS)] for number, name in enumerate(summary["features"].unique())}
    markers = {name: _MARKERS[number % len(_MARKERS)] for number, name in enumerate(summary["decoder"].unique())}
    for _, row in summary.iterrows():
        axes.plot(row["seconds"], row[metric.name], markers[row["decoder"]], color=colours[row["features"]])
    keys = [axes.plot([], [], color=colour, linewidth=5)[0] for colour in colours.values()]
    keys += [axes.plot([], [], marker, color=GREY, fillstyle="none")[0] for marker in markers.values()]
    axes.legend(keys, [short(name) for name in (*colours, *markers)], loc="upper left", bbox_to_anchor=(1, 1))
    by_time = summary.sort_values("seconds")
    axes.step(by_time["seconds"], by_time[metric.name].cummax(), where="post", color=GREY, alpha=0.4, zorder=0)
    if summary["seconds"].max() > 100 * summary["seconds"].min():  # over less, a log axis has too few labels
        log_scale(axes.xaxis)
    axes.set(xlabel="Processor time (s)", ylabel=metric.label)
    return figure


def _leads_table(comparisons: pd.DataFrame) -> Table:
    names = ["second", "difference", "ci_low", "ci_high", "p_corrected", "detectable_difference", "people_needed"]
    leads = comparisons.loc[comparisons["family"] == AGAINST_BEST, names]
    leads = leads.assign(people_needed=leads["people_needed"].where(leads["p_corrected"] >= 0.05))
    headings = {"second": "against", "difference": "lead", "p_corrected": f"p ({AGAINST_BEST})"}
    caption = (
        "The first pipeline's lead over each other one. The intervals are not corrected, so go by p. The study had an "
        "80% chance of detecting the detectable difference. comparisons.csv has all pairs."
    )
    return Table(caption, leads.rename(columns=headings))


def _pipelines_chapter(summary: pd.DataFrame, comparisons: pd.DataFrame, by_person: pd.DataFrame) -> Chapter:
    """Compare the pipelines. ``by_person`` has people by the pipelines' titles, in the summary's order."""
    metric = metric_of(summary)
    items: list[Any] = [_leads_table(comparisons)]
    if len(by_person) > 1:
        ranks = pd.Series(summary["mean_rank"].to_numpy(), by_person.columns).nsmallest(_MOST_PIPELINES)
        caption = (
            "Each pipeline's mean rank over people; 1 is best. A blue bar joins those within Nemenyi's critical "
            "difference. Ranks ignore the size of a lead, so this can disagree with the table, whose test decides."
        )
        items.append(Plate("ranks", caption, partial(_critical_difference_diagram, ranks, *by_person.shape[::-1])))
    if 1 < len(by_person) <= _MOST_PEOPLE:
        draw = partial(_people_by_pipelines, by_person.iloc[:, :_MOST_PIPELINES], metric.person_label or metric.label)
        caption = "Each person with each pipeline; by_person.csv has the values."
        items.append(Plate("people-by-pipelines", caption, draw))
    timed = summary[summary.get("seconds", pd.Series(np.nan, summary.index)) > 0]
    if len(timed) > 1:
        caption = (
            "Score against the time for features and folds, as if the pipeline ran alone. Colours are features and "
            "shapes are decoders. The line follows the best score for the time."
        )
        columns = ["features", "decoder", "seconds", metric.name]
        items.append(Plate("time", caption, partial(_score_against_time, timed[columns])))
    return Chapter("Which pipeline", items)


def comparing_chapters(results: Results) -> list[Chapter]:
    if len(results.summary) < 2:
        return []
    by_person = results.by_person.drop(columns="data", errors="ignore").set_index("subject")
    return [
        _effects_chapter(results.tables.get("effects"), metric_of(results.summary)),
        _pipelines_chapter(results.summary, results.comparisons, by_person),
    ]
