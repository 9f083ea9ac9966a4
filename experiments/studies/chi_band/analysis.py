"""Which band of the ECoG tells movements apart, within each person (Miller et al. 2008)."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GridSearchCV

from ....data.cohort.planning import Cohort
from ....data.errors import InputError, RunFailed
from ....data.settings import Positive, Section, Window
from ....data.signals import Span
from ....data.simulator.ecog import GridDesign, simulate_grids
from ....decoders import SVM
from ....features import BandPower
from ....features.options import Bands
from ...config.pairing import Pipeline
from ...evaluation.folds import FoldSet
from ...evaluation.plan import Plan
from ...evaluation.preparation import read_and_reject
from ...report.comparison import people_plate
from ...report.page import Chapter, Plate, Table
from ...results import Results
from ...scoring import ScoredPipelines, score_pipelines
from ..base import (
    Study,
    StudyAnalysis,
    StudyInputs,
    classification_tables,
    failures_of,
    holdable_bands,
    pair_plan,
    require_class,
    stacked,
)
from .spectra import junction_figure, measure_person

_BANDS = {
    f"{low}-{high} Hz": (float(low), float(high)) for low, high in ((7, 12), (10, 13), (14, 25), (26, 35), (36, 70))
}
_INNER_FOLDS, _MOST_SPECTRA = 5, 12


class ChiOptions(Section):
    rest: str = "rest"
    """The class without movement."""
    bands: Bands = _BANDS | {"chi 76-150 Hz": (76, 150)}
    """Each is classified on its own."""
    segment_seconds: Positive = 0.256
    """Length of the Hann windows."""
    step_seconds: Positive = 0.1
    """Distance between them."""
    costs: list[Positive] = [0.01, 0.1, 1.0]
    """The SVM's values of C, chosen among inside each training fold."""
    low_band: Window = (8, 32)
    """The most specific electrode has the largest product of r² here and in `high_band`."""
    high_band: Window = (76, 100)
    """See `low_band`."""
    junction_range: Window = (12, 100)
    """Hz between which crossings count."""


def _band_power(options: ChiOptions, bands: dict[str, Span]) -> BandPower:
    return BandPower(bands, segment_seconds=options.segment_seconds, step_seconds=options.step_seconds, flatten=True)


def _fewest_in_training(fold_set: FoldSet) -> int:
    return min(np.bincount(fold_set.codes[fold.train]).min() for fold in fold_set.folds)


def _classify(
    inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span], notes: list[str]
) -> dict[str, ScoredPipelines]:
    options, context, compared = inputs.options, inputs.context, {}
    tuned = GridSearchCV(SVM(), {"C": options.costs}, scoring="balanced_accuracy", cv=_INNER_FOLDS, error_score="raise")
    pipelines = [Pipeline(name, "svm", _band_power(options, {name: band}), tuned) for name, band in bands.items()]
    plan = Plan(inputs.experiment, cohort, [], pipelines, [])
    for pair in combinations(cohort.classes, 2):
        title = " vs ".join(pair)
        try:
            own = pair_plan(plan, pair, pipelines, context)
            enough = [fold_set for fold_set in own.fold_sets if _fewest_in_training(fold_set) >= _INNER_FOLDS]
            reason = f"nested validation needs {_INNER_FOLDS} training trials of each class."
            if not enough:
                raise InputError(reason)
            notes += [
                f"{title} leaves out {fold_set.people[0].subject}: {reason}"
                for fold_set in own.fold_sets
                if fold_set not in enough
            ]
            own = replace(own, fold_sets=enough)
            compared[title] = score_pipelines(own, context, f"{title}: ")
            notes += own.notes
        except (InputError, RunFailed) as error:
            notes.append(f"{title} was not classified: {error}")
    return compared


def _analyse(inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span], notes: list[str]) -> StudyAnalysis:
    options, context = inputs.options, inputs.context
    measured = context.all(
        "Spectra", measure_person, (options, _band_power(options, bands), bands, context.cache), cohort.people
    )
    by_name = {
        name: {subject: own[name] for subject, own in zip(cohort.subjects, measured, strict=True) if name in own}
        for name in ("electrodes", "changes", "spectra")
    }
    tables = {name: stacked(parts, "subject") for name, parts in by_name.items() if parts}
    if "changes" not in tables:
        raise InputError(f"No one has trials of both '{options.rest}' and a movement. Check `data.events`.")
    compared, sentences, chapters, metrics = _classify(inputs, cohort, bands, notes), [], [], {}
    changes = (
        tables["changes"]
        .groupby(["movement", "band"], sort=False)["change_db"]
        .agg(lowest_db="min", mean_db="mean", highest_db="max")
        .reset_index()
    )
    tables["summary"] = changes
    if compared:
        tables |= classification_tables(compared, "pair")
        tables["summary"] = tables["classification"][
            ["pair", "features", "n_subjects", "balanced_accuracy", "ci_low", "ci_high", "chance", "p_value"]
        ].rename(columns={"features": "band"})
        sentences = [
            "The best band is "
            + "; ".join(
                f"{each.best['features']} for {pair} ({each.best['balanced_accuracy']:.2f})"
                for pair, each in compared.items()
            )
            + "."
        ]
        metrics = {f"{row.pair} {row.band}": row.balanced_accuracy for row in tables["summary"].itertuples()}
        for number, (pair, each) in enumerate(compared.items(), 1):
            in_order = (
                each.results.summary.set_index("features").reindex(list(bands)).dropna(subset="decoder").reset_index()
            )
            chapters.append(Chapter(pair, [people_plate(f"accuracy{number}", in_order, each.results.scores)]))
    chapters.append(Chapter("Power changes", [Table("Movement against rest, over all people's electrodes.", changes)]))
    if "electrodes" in tables:
        electrodes = tables["electrodes"]
        tables["junctions"] = junctions = (
            electrodes.groupby("movement", sort=False)["j0_hz"]
            .agg(n_subjects="count", mean_hz="mean", sd_hz="std")
            .reset_index()
        )
        sentences += [
            f"J0 for {row.movement} is {row.mean_hz:.0f}{'' if np.isnan(row.sd_hz) else f' ± {row.sd_hz:.0f}'} Hz (n "
            f"= {row.n_subjects})."
            if row.n_subjects
            else f"There is no J0 for {row.movement}."
            for row in junctions.itertuples()
        ]
        metrics |= {f"j0 {row.movement}": row.mean_hz for row in junctions.itertuples()}
        figure = partial(junction_figure, electrodes.head(_MOST_SPECTRA), tables["spectra"])
        caption = (
            "There is no J0 where the spectra never cross, or where movement changes the electrode no more than "
            "chance would."
        )
        chapters.append(
            Chapter(
                "The most specific electrode and J0",
                [Plate("spectra", "The dashed line is J0.", figure), Table(caption, electrodes)],
            )
        )
    else:
        notes.append(
            "The most specific electrode and J0 were skipped: `high_band` needs a rate of "
            f"{2 * options.high_band[1]:g} Hz."
        )
    methods = (
        f"Following Miller et al. (2008), spectra came from Hann windows of {options.segment_seconds:g} s every "
        f"{options.step_seconds:g} s, were divided by the person's mean spectrum, and were integrated in each band. "
        "Each pair of classes was told apart by a linear SVM on the logarithms, whose C was chosen inside each "
        "training fold. J0 is the mean frequency at which the movement and rest spectra of the most specific "
        "electrode cross."
    )
    caveats = [
        "Scores are within each person. All of a person's trials, without labels, gave the mean spectrum that "
        "normalises them."
    ]
    results = Results(
        " ".join(sentences) or "Only power changes could be measured.",
        tables,
        notes=notes,
        failures=failures_of(compared),
    )
    return StudyAnalysis(results, cohort, chapters, methods, metrics, caveats)


def _prepare(inputs: StudyInputs) -> Any:
    if not inputs.experiment.settings.evaluation.within_people:
        raise InputError(
            "chi-band works within each person, since grids differ. Remove `evaluation.scheme`, or set within_subject."
        )
    cohort = inputs.cohort()
    require_class(inputs.options.rest, cohort.classes, "rest")
    bands, notes = holdable_bands(inputs.options.bands, cohort)
    return partial(_analyse, inputs, read_and_reject(cohort, inputs.context), bands, notes)


def _simulate(folder: Path) -> None:
    planted = simulate_grids(GridDesign(), folder)[1]
    pd.DataFrame(planted).T.rename_axis("subject").to_csv(folder / "simulated_electrodes.csv")


STUDY = Study(ChiOptions, _prepare, _simulate, {("data", "path"): "sim{subject}_raw.fif"})
