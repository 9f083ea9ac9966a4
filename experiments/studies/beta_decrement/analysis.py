"""Tasks told apart by whole-cortex maps of their beta decrement (Youssofzadeh et al. 2023)."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from ....data.errors import InputError
from ....features import SourcePower
from ...evaluation.plan import Plan, make_plan
from ...evaluation.preparation import stacked_values
from ...results import Results
from ...statistics.permutation import group_size_cautions
from ..base import SCORE_COLUMNS, Study, StudyAnalysis, StudyInputs, classification_tables, failures_of, stacked
from . import report
from .classification import classify, cortical_weights
from .maps import correlations, group_test, laterality, region_weights
from .options import BetaOptions
from .simulated_cohort import COHORT_FILES, write_cohort


def _group_maps(
    inputs: StudyInputs, plan: Plan, power: SourcePower
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Each task's group test at every source, and the tables that sum the maps up."""
    people = plan.cohort.people
    cache = inputs.context.cache
    maps = stacked_values(power, people, cache)
    columns = power.describe(people[0].empty_signals)
    samples = pd.concat([person.samples(cache) for person in people], ignore_index=True)
    sources = {}
    regions = {}
    for task in plan.cohort.classes:
        own = (samples["label"] == task).to_numpy()
        sources[task], regions[task] = group_test(
            maps[own],
            subjects=samples["subject"][own],
            columns=columns,
            n_permutations=inputs.options.map_permutations,
            seed=plan.experiment.settings.evaluation.seed,
        )
    tables = {
        "regions": stacked(regions, "task"),
        "correlations": correlations(maps, samples),
        "laterality": stacked({task: laterality(table) for task, table in regions.items()}, "task"),
    }
    return sources, tables


def _analyse(inputs: StudyInputs, plan: Plan, power: SourcePower) -> StudyAnalysis:
    scored = classify(inputs, plan)
    tables = classification_tables(scored, "tasks")
    summary = tables["classification"][["tasks", "decoder", *SCORE_COLUMNS]]
    tables["summary"] = summary
    weights = cortical_weights(scored, inputs.context)
    if weights:
        tables["region_weights"] = stacked({title: region_weights(own) for title, own in weights.items()}, "tasks")
    sources, map_tables = _group_maps(inputs, plan, power)
    tables |= map_tables

    warnings = list(dict.fromkeys(text for each in scored.values() for text in each.results.warnings))
    for task, own in tables["correlations"].groupby("task"):
        warnings += group_size_cautions(str(task), len(own))
    results = Results(
        report.finding(summary, tables["regions"]),
        tables,
        warnings=warnings,
        notes=plan.notes,
        failures=failures_of(scored),
    )
    chapters = [
        report.classification_chapter(scored, tables),
        report.weights_chapter(scored, weights, tables),
        *report.group_chapters(sources, tables, power),
    ]
    return StudyAnalysis(
        results=results,
        cohort=plan.cohort,
        chapters=chapters,
        methods=report.methods_text(power),
        metrics={f"{row.tasks} {row.decoder}": row.balanced_accuracy for row in summary.itertuples()},
        caveats=list(report.CAVEATS),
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


STUDY = Study(options=BetaOptions, prepare=_prepare, simulate=write_cohort, simulated_files=COHORT_FILES)
