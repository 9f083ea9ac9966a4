"""Tasks told apart by whole-cortex maps of their beta decrement (Youssofzadeh et al. 2023)."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from ....data.errors import InputError
from ....data.settings import Section
from ....data.simulator.cohort import FILES, Design, simulate
from ....data.simulator.effects import Effect
from ....decoders import GaussianProcess
from ....features import SourcePower
from ....features.options import Count
from ...checks.explain import explain
from ...evaluation.plan import Plan, make_plan
from ...evaluation.preparation import stacked_values
from ...report import figures
from ...report.comparison import confusion_plate
from ...report.cortex import cortex_plate, on_sources
from ...report.page import Chapter, Plate, Table
from ...results import Results
from ...scoring import ScoredPipelines, score_pipelines
from ...statistics.permutation import group_size_cautions
from ..base import Study, StudyAnalysis, StudyInputs, classification_tables, failures_of, pair_plan, stacked
from .maps import OVERALL, correlations, group_test, laterality, region_weights

_ALL_TASKS = "all tasks"
REGIONS = {
    "hands": ("postcentral-lh", "postcentral-rh"),
    "feet": ("paracentral-lh", "paracentral-rh"),
    "word": ("parsopercularis-lh", "superiortemporal-lh"),
    "subtraction": ("inferiorparietal-lh", "superiorparietal-rh"),
}
DESIGN = Design(
    effects=tuple(
        Effect(task, -0.6, (17, 25), region, (0.3, 2.9)) for task, regions in REGIONS.items() for region in regions
    ),
    classes=tuple(REGIONS),
    n_subjects=18,
    n_sessions=2,
    n_runs=1,
    n_trials=10,
    trial_period=4.0,
    sfreq=100.0,
    channels="meg",
)


class BetaOptions(Section):
    map_permutations: Count = 5000
    """Sign flips for the group t-maps."""
    multiclass_permutations: int = Field(default=100, ge=0)
    """Shuffles for the Gaussian process, at most `evaluation.permutations`; each costs far more than an SVM's."""


def _classify(inputs: StudyInputs, plan: Plan) -> dict[str, ScoredPipelines]:
    """Gaussian processes take all tasks at once, and every other decoder each pair."""
    context, evaluation = inputs.context, plan.experiment.settings.evaluation
    multiclass = [each for each in plan.pipelines if isinstance(each.model, GaussianProcess)]
    pairwise = [each for each in plan.pipelines if each not in multiclass]
    plans = {
        " vs ".join(pair): pair_plan(plan, pair, pairwise, context)
        for pair in combinations(plan.cohort.classes, 2)
        if pairwise
    }
    if multiclass:
        fewer = evaluation.model_dump() | {
            "permutations": min(evaluation.permutations, inputs.options.multiclass_permutations)
        }
        plans[_ALL_TASKS] = replace(plan, experiment=plan.experiment.changed(evaluation=fewer), pipelines=multiclass)
    return {title: score_pipelines(own, context, f"{title}: ") for title, own in plans.items()}


def _decoding(
    inputs: StudyInputs, compared: dict[str, ScoredPipelines], tables: dict[str, pd.DataFrame]
) -> list[Chapter]:
    tables |= classification_tables(compared, "tasks")
    full, plates, by_region = tables["classification"], [], {}
    tables["summary"] = full[
        ["tasks", "decoder", "n_subjects", "balanced_accuracy", "ci_low", "ci_high", "chance", "p_value"]
    ]
    recalls = full[
        [
            "tasks",
            "decoder",
            *(
                f"recall_{task}"
                for task in dict.fromkeys(task for each in compared.values() for task in each.plan.cohort.classes)
            ),
        ]
    ]
    nulls, confusions = {}, []
    for number, (title, each) in enumerate(compared.items(), 1):
        best = each.best_pipeline
        nulls |= {title: (each.nulls[best.names], each.best["balanced_accuracy"])} if best.names in each.nulls else {}
        if title == _ALL_TASKS:
            own = each.results.predictions.query("features == @best.features and decoder == @best.decoder")
            confusions.append(confusion_plate("confusions", {title: own}, each.plan.cohort.classes))
        weights = explain(each.plan, best, inputs.context, with_importance=False).get("weights")
        if weights is not None and weights["space"].str.match("region|ico").all():
            by_region[title], first = region_weights(weights), each.plan.cohort.classes[0]
            if title != _ALL_TASKS:
                caption = f"{title}: weights; red speaks for {first} when power is higher."
                plates.append(
                    cortex_plate(
                        f"weights{number}",
                        caption,
                        *on_sources(weights[weights["class"] == first], "weight"),
                        "Weight (per dB)",
                    )
                )
    if by_region:
        tables["region_weights"] = stacked(by_region, "tasks")
        plates.append(
            Table(
                "The regions with the most weight; region_weights.csv has all.",
                tables["region_weights"].groupby("tasks", sort=False).head(4),
            )
        )
    shuffled = (
        [
            Plate(
                "null",
                "Scores with shuffled labels (grey) and true ones (orange).",
                partial(figures.null_distributions, nulls),
            )
        ]
        if nulls
        else []
    )
    return [
        Chapter(
            "Classification",
            [
                Table("Each p is for its own row.", tables["summary"]),
                Table("Accuracy of each class.", recalls),
                *confusions,
                *shuffled,
            ],
        ),
        Chapter("Weights", plates),
    ]


def _group_maps(inputs: StudyInputs, plan: Plan, power: SourcePower, tables: dict[str, pd.DataFrame]) -> list[Chapter]:
    people, cache = plan.cohort.people, inputs.context.cache
    maps, columns = stacked_values(power, people, cache), power.describe(people[0].empty_signals)
    samples = pd.concat([person.samples(cache) for person in people], ignore_index=True)
    regions, plates, unit = {}, [], "dB" if power.baseline else "log power"
    for number, task in enumerate(plan.cohort.classes, 1):
        own = (samples["label"] == task).to_numpy()
        sources, regions[task] = group_test(
            maps[own],
            samples["subject"][own],
            columns,
            inputs.options.map_permutations,
            plan.experiment.settings.evaluation.seed,
        )
        significant = sources.assign(inside=sources["p_corrected"] < 0.05)
        plates.append(
            cortex_plate(
                f"power{number}", f"{task}: mean change of power.", *on_sources(sources, "mean"), f"Change ({unit})"
            )
        )
        caption = (
            f"{task}: t over people, where |t| > 2. Outlines hold the {significant['inside'].sum()} sources with "
            "corrected p < 0.05."
        )
        plates.append(
            cortex_plate(
                f"t{number}",
                caption,
                *on_sources(sources, "t"),
                "t",
                threshold=2,
                outline=on_sources(significant, "inside")[1] > 0,
            )
        )
    tables["regions"], tables["correlations"] = stacked(regions, "task"), correlations(maps, samples)
    tables["laterality"] = sides = stacked({task: laterality(table) for task, table in regions.items()}, "task")
    agreement = tables["correlations"].groupby("task", as_index=False).median(numeric_only=True)
    return [
        Chapter(
            "Group maps",
            [
                *plates,
                Table(
                    f"The strongest decrements, in {unit}; regions.csv has all.",
                    tables["regions"].groupby("task", sort=False).head(5),
                ),
            ],
        ),
        Chapter(
            "Laterality",
            [
                Table(
                    "Of the decrement's t, in the regions where a side is significant.",
                    sides[sides["significant"] | (sides["region"] == OVERALL)],
                )
            ],
        ),
        Chapter("Agreement between maps", [Table("Spearman correlations: medians over people.", agreement)]),
    ]


def _analyse(inputs: StudyInputs, plan: Plan, power: SourcePower) -> StudyAnalysis:
    compared, tables = _classify(inputs, plan), {}
    chapters = _decoding(inputs, compared, tables) + _group_maps(inputs, plan, power, tables)
    summary, decrements = tables["summary"], tables["regions"].query("p_corrected < 0.05 and t < 0")
    strongest = decrements.loc[decrements.groupby("task", sort=False)["mean"].idxmin()]
    found = [f"{row.task} in {row.region}" for row in strongest.itertuples()]
    finding = "Balanced accuracy: " + "; ".join(
        f"{row.tasks} {row.balanced_accuracy:.2f}" for row in summary.itertuples()
    )
    finding += (
        f". The largest significant decrement: {'; '.join(found)}."
        if found
        else ". No region has a significant decrement."
    )
    methods = (
        f"Following Youssofzadeh et al. (2023), each person, day and task gave one {power.method.upper()} map of "
        "power against the baseline, through a filter common to all tasks. Centred and normalised linear kernels of "
        "the maps fed an SVM for each pair of tasks, and a softmax Gaussian process (Rasmussen and Williams 2006) "
        "for all, with labels shuffled within people. Group t-maps were corrected by the maximum statistic under "
        "sign flips (Nichols and Holmes 2002), and summarised in the Desikan-Killiany atlas (Desikan et al. 2006)."
    )
    caveats = [
        "The samples are class averages, so labels formed them, and the scores are not single-trial scores.",
        "The held-out person's unlabelled trials were used for their source filters and for trial rejection.",
    ]
    warnings = list(dict.fromkeys(text for each in compared.values() for text in each.results.warnings))
    for task, own in tables["correlations"].groupby("task"):
        warnings += group_size_cautions(str(task), len(own))
    metrics = {f"{row.tasks} {row.decoder}": row.balanced_accuracy for row in summary.itertuples()}
    return StudyAnalysis(
        Results(finding, tables, False, warnings, plan.notes, failures_of(compared)),
        plan.cohort,
        chapters,
        methods,
        metrics,
        caveats,
    )


def _prepare(inputs: StudyInputs) -> Any:
    experiment = inputs.experiment
    leaves = [leaf for feature in experiment.features.values() for leaf in feature.leaves()]
    if len(leaves) != 1 or not isinstance(leaves[0], SourcePower) or not leaves[0].baseline or not leaves[0].log:
        raise InputError(
            "beta-decrement takes one `source_power` feature with a `baseline`. `neurofold list beta-decrement` "
            "shows it."
        )
    if len(leaves[0].bands or ()) != 1 or not (leaves[0].average_windows or leaves[0].windows == 1):
        raise InputError("beta-decrement needs one value for each source. Give one band, and `average_windows: true`.")
    if experiment.settings.evaluation.within_people or len({each.subject for each in inputs.survey.headers}) < 2:
        raise InputError("beta-decrement classifies maps across people. Give two or more, and no within-person scheme.")
    experiment = experiment.changed(preprocess=experiment.settings.preprocess.model_dump() | {"average": True})
    return partial(_analyse, inputs, make_plan(experiment, inputs.survey, inputs.context), leaves[0])


def _simulate(folder: Path) -> None:
    simulate(DESIGN, folder)


STUDY = Study(BetaOptions, _prepare, _simulate, {("data", "path"): FILES})
