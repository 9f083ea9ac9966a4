"""Four imagined movements of one hand, from sensors against cortical sources (Edelman et al. 2016)."""

from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....data.settings import Section
from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect
from ...checks.best_pipeline import check_best_pipeline
from ...evaluation.plan import Plan, make_plan
from ...report.comparison import caveats_of, comparison_chapters
from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...report.usage import band_time_map
from ...results import Results
from ...scoring import score_pipelines
from ...statistics.intervals import adjusted_wald
from ...workspace.simulated import RIGHT_HAND_AREA
from ..base import Study, StudyAnalysis, StudyInputs

CHANNELS = (
    "FC3",
    "FC1",
    "FCz",
    "FC2",
    "FC4",
    "C5",
    "C3",
    "C1",
    "Cz",
    "C2",
    "C4",
    "C6",
    "CP3",
    "CP1",
    "CPz",
    "CP2",
    "CP4",
)
_OWN_PATCHES = {
    "flexion": (-30, -25, 62),
    "extension": (-44, -15, 52),
    "supination": (-41, -31, 57),
    "pronation": (-33, -13, 62),
}
# Every task desynchronises the hand area, and each a patch of its own about 1 cm away.
DESIGN = Design(
    effects=tuple(
        effect
        for label, place in _OWN_PATCHES.items()
        for effect in (
            Effect(label, -0.6, (8, 13), RIGHT_HAND_AREA, (0, 4)),
            Effect(label, -0.6, (8, 24), place, (0, 4)),
        )
    ),
    classes=tuple(_OWN_PATCHES),
    n_subjects=5,
    n_runs=4,
    n_trials=8,
    trial_period=7.0,
    sfreq=100.0,
    channels=CHANNELS,
)


class ImageryOptions(Section):
    """All of this study's settings are those of its features, decoder and evaluation."""


def weighted_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """Adds each feature's share, in percent, of the distance that its class's list reaches."""
    lists = [ranking[name] for name in ("features", "decoder", "subject", "class")]
    squared = ranking["gain"].groupby(lists).cumsum()
    increase = np.sqrt(squared) - np.sqrt(np.maximum(squared - ranking["gain"], 0))
    return ranking.assign(percent_of_distance=100 * increase / increase.groupby(lists).transform("sum"))


def map_likeness(own: pd.DataFrame, cells: list[str], n_cells: int) -> list[tuple[str, str, float]]:
    """R² between one person's class maps, over all ``n_cells`` that a feature could have come from."""
    maps = own.pivot_table("percent_of_distance", cells, "class", "sum", 0.0, sort=False).reset_index(drop=True)
    r = maps.reindex(range(n_cells), fill_value=0.0).corr()
    return [(first, second, r.loc[first, second] ** 2) for first, second in combinations(maps, 2)]


def _likeness_table(results: Results, plan: Plan) -> pd.DataFrame:
    rows, people = [], {person.subject: person for person in plan.cohort.people}
    for (name, decoder, subject), own in results.ranking.groupby(["features", "decoder", "subject"], sort=False):
        columns = plan.experiment.features[name].describe(people.get(subject, plan.cohort.people[0]).empty_signals)
        region = results.tables.get("region", own[:0])
        n_sources = (
            (region["features"] == name) & (region["decoder"] == decoder) & (region["subject"] == subject)
        ).sum()
        for domain, cells in (("space", ["place", "source"]), ("band and time", ["band", "time"])):
            n_cells = (
                n_sources
                if n_sources and domain == "space"
                else max(len(each.drop_duplicates(cells)) for each in (columns, own))
            )
            rows += [(name, subject, domain, *pair) for pair in map_likeness(own, cells, n_cells)]
    return pd.DataFrame(rows, columns=["features", "subject", "domain", "first", "second", "r2"])


def _traced(ranking: pd.DataFrame) -> list[Any]:
    items, label = [], "Share of the distance (%)"
    on_cortex = ranking[ranking["space"].str.startswith("ico")]
    for number, ((name, task), own) in enumerate(on_cortex.groupby(["features", "class"], sort=False), 1):
        own = own.assign(share=100 * own["percent_of_distance"] / own["percent_of_distance"].sum())
        cortex, values = on_sources(own.groupby(["space", "source"], as_index=False)["share"].sum(), "share")
        # Single sources would be specks; each is drawn with its neighbours.
        spread = np.maximum(
            np.nan_to_num(values), cortex.adjacency.multiply(np.nan_to_num(values)).max(axis=1).toarray().ravel()
        )
        items.append(
            cortex_plate(
                f"traced{number}",
                f"{name}, {task}: where the chosen features lie, over all people.",
                cortex,
                values,
                label,
                drawn=spread,
            )
        )
        cells = own.groupby(["band", "time"], as_index=False)["share"].sum()
        items.append(
            Plate(
                f"traced{number}-band-time",
                f"{name}, {task}: their bands and times.",
                partial(band_time_map, cells, "share", label),
            )
        )
    return items


def _analyse(inputs: StudyInputs, plan: Plan) -> StudyAnalysis:
    comparison = score_pipelines(plan, inputs.context)
    results, best = comparison.results, comparison.best
    check_best_pipeline(results, plan, comparison.best_pipeline, inputs.context)
    chapters = comparison_chapters(comparison, plan)[:-1]
    if "ranking" in results.tables:
        ranking = results.tables["ranking"] = weighted_ranking(results.ranking)
        likeness = results.tables["map_r2"] = _likeness_table(results, plan)
        means = likeness.groupby(["features", "domain", "first", "second"], as_index=False, sort=False)["r2"].mean()
        table = [Table("R² between the classes' feature maps: means over people.", means)] if len(means) else []
        chapters.append(Chapter("Features traced to cortex, time and frequency", [*_traced(ranking), *table]))
    per_person = round(best["n_trials"] / best["n_subjects"])
    centre, half = adjusted_wald(best["chance"], per_person)
    scores = "; ".join(
        f"{row.features} + {row.decoder} {row.balanced_accuracy:.2f}" for row in results.summary.itertuples()
    )
    tests = [
        f" The difference between the first two has paired t p = {p:.2g}."
        for p in results.comparisons["p_t"].head(1).dropna()
    ]
    results.finding = (
        f"Balanced accuracy in {best['n_subjects']} people: {scores}.{''.join(tests)} Chance for one person's "
        f"{per_person} trials is {centre:.3f} ± {half:.3f}."
    )
    methods = (
        "Following Edelman et al. (2016), Morlet features came from the sensors, and from a depth-weighted minimum "
        "norm of the cortex under the independent component most like an ideal desynchronisation. Features were "
        "ranked by their joint Mahalanobis distance, and trials given to the class at the least distance. The region "
        "and the ranking were found inside each training fold."
    )
    metrics = {f"{row.features} {row.decoder}": row.balanced_accuracy for row in results.summary.itertuples()}
    return StudyAnalysis(results, plan.cohort, chapters, methods, metrics, caveats_of(comparison))


def _prepare(inputs: StudyInputs) -> Any:
    return partial(_analyse, inputs, make_plan(inputs.experiment, inputs.survey, inputs.context))


def _simulate(folder: Path) -> None:
    simulate(DESIGN, folder)


STUDY = Study(ImageryOptions, _prepare, _simulate, {("data", "path"): FILES})
