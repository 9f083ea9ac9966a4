"""Tasks told apart by whole-cortex maps of their beta decrement (Youssofzadeh et al. 2023)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ....data.errors import InputError
from ....features import SourcePower
from ...evaluation.plan import Plan, make_plan
from ...evaluation.preparation import stacked_values
from ...results import Results
from ...statistics.permutation import group_size_cautions
from ..base import Study, StudyAnalysis, StudyInputs, stacked
from ..classification import SCORE_COLUMNS, check_together
from ..keys import NO_CURVES, UnusableKey
from . import report
from .classification import classify, cortical_weights
from .laterality import laterality_table
from .maps import correlations, group_test, p_over_tasks, person_means, region_means, region_weights
from .options import BetaOptions
from .simulated_cohort import COHORT_FILES, write_cohort


def group_maps(
    maps: np.ndarray, samples: pd.DataFrame, columns: pd.DataFrame, tasks: list[str], n_permutations: int, seed: int
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Each task's group test at every source, and the tables that sum the maps up."""
    people = person_means(maps, samples)
    by_region = region_means(people, columns)
    sources = {}
    by_task = {}
    for task in tasks:
        sources[task], by_task[task] = group_test(people.loc[task], columns, n_permutations, seed)
    p = p_over_tasks(by_region, n_permutations, seed).rename("p_over_tasks")
    regions = stacked(by_task, "task").join(p, on=["task", "region"])
    tables = {
        "regions": regions,
        "correlations": correlations(maps, samples),
        "laterality": laterality_table(regions, by_region, n_permutations, seed),
    }
    return sources, tables


def _analyse(inputs: StudyInputs, plan: Plan, power: SourcePower) -> StudyAnalysis:
    scored = classify(inputs, plan)
    sets = check_together(scored, "tasks", inputs.context)
    tables = sets.tables()
    summary = tables["classification"][["tasks", "decoder", *SCORE_COLUMNS]]
    tables["summary"] = summary
    weights = cortical_weights(scored, inputs.context)
    if weights:
        tables["region_weights"] = stacked({title: region_weights(own) for title, own in weights.items()}, "tasks")
    people = plan.cohort.people
    cache = inputs.context.cache
    sources, map_tables = group_maps(
        stacked_values(power, people, cache),
        samples=pd.concat([person.samples(cache) for person in people], ignore_index=True),
        columns=power.describe(people[0].empty_signals),
        tasks=plan.cohort.classes,
        n_permutations=inputs.options.map_permutations,
        seed=plan.experiment.settings.evaluation.seed,
    )
    tables |= map_tables

    warnings = list(sets.warnings)
    for task, own in tables["correlations"].groupby("task"):
        warnings += group_size_cautions(str(task), len(own))
    results = Results(
        report.finding(sets, tables["regions"], tables["laterality"]),
        tables,
        warnings=warnings,
        notes=plan.notes,
        failures=sets.failures,
    )
    chapters = [
        report.classification_chapter(scored, tables),
        sets.controls_chapter(),
        report.weights_chapter(scored, weights, tables),
        *report.group_chapters(sources, tables, power),
    ]
    return StudyAnalysis(
        results=results,
        cohort=plan.cohort,
        chapters=chapters,
        methods=inputs.methods(plan.cohort, report.methods_sentences(power, inputs.options, sets, tables)),
        metrics={f"{row.tasks} {row.decoder}": row.balanced_accuracy for row in summary.itertuples()},
        caveats=report.caveats(sets),
    )


def _prepare(inputs: StudyInputs) -> Callable[[], StudyAnalysis]:
    experiment = inputs.experiment
    leaves = [leaf for feature in experiment.features.values() for leaf in feature.leaves()]
    power = leaves[0] if len(leaves) == 1 else None
    if not isinstance(power, SourcePower) or not power.baseline or not power.log:
        raise InputError(
            "beta-decrement takes one `source_power` feature with a `baseline`. `neurofold list beta-decrement` "
            "shows it."
        )
    if len(power.bands or ()) != 1 or not (power.average_windows or power.windows == 1):
        raise InputError("beta-decrement needs one value for each source. Give one band, and `average_windows: true`.")
    if experiment.settings.evaluation.within_people or len({each.subject for each in inputs.survey.headers}) < 2:
        raise InputError("beta-decrement classifies maps across people. Give two or more, and no within-person scheme.")
    experiment = experiment.changed(preprocess=experiment.settings.preprocess.model_dump() | {"average": True})
    plan = make_plan(experiment, inputs.survey, inputs.context)
    return partial(_analyse, inputs, plan, power)


STUDY = Study(
    options=BetaOptions,
    prepare=_prepare,
    simulate=write_cohort,
    simulated_files=COHORT_FILES,
    unusable_keys=(
        UnusableKey(("preprocess", "average"), "beta-decrement always averages trials into maps", true_value=True),
        *NO_CURVES,
    ),
)
