"""Telling the tasks apart from their maps, and the weights that do it."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from ....decoders import GaussianProcess
from ...checks.explain import explain
from ...evaluation.context import Context
from ...evaluation.plan import Plan
from ...scoring import ScoredPipelines, score_pipelines
from ..base import StudyInputs
from ..classification import pair_plan

ALL_TASKS = "all tasks"


def classify(inputs: StudyInputs, plan: Plan) -> dict[str, ScoredPipelines]:
    """Gaussian processes take all tasks at once, and every other decoder each pair."""
    context = inputs.context
    multiclass = [each for each in plan.pipelines if isinstance(each.model, GaussianProcess)]
    pairwise = [each for each in plan.pipelines if each not in multiclass]
    plans = {}
    if pairwise:
        for pair in combinations(plan.cohort.classes, 2):
            plans[" vs ".join(pair)] = pair_plan(plan, pair, pairwise, context)
    if multiclass:
        evaluation = plan.experiment.settings.evaluation
        fewer = min(evaluation.permutations, inputs.options.multiclass_permutations)
        experiment = plan.experiment.changed(evaluation=evaluation.model_dump() | {"permutations": fewer})
        plans[ALL_TASKS] = replace(plan, experiment=experiment, pipelines=multiclass)
    return {title: score_pipelines(own, context, f"{title}: ") for title, own in plans.items()}


def cortical_weights(scored: dict[str, ScoredPipelines], context: Context) -> dict[str, pd.DataFrame]:
    """The weights that `evaluation.explain` asks for, where they lie on the cortex.

    A set's best pipeline goes by the set's title, and any other has its decoder's name added.
    """
    found = {}
    for title, each in scored.items():
        wanted = each.plan.experiment.settings.evaluation.explain
        n_explained = {"none": 0, "best": 1, "all": len(each.results.summary)}[wanted]
        for row in each.results.summary.head(n_explained).itertuples():
            pipeline = each.plan.pipeline((row.features, row.decoder))
            weights = explain(each.plan, pipeline, context, with_importance=False).get("weights")
            if weights is not None and weights["space"].str.match("region|ico").all():
                found[title if pipeline is each.best_pipeline else f"{title} ({row.decoder})"] = weights
    return found
