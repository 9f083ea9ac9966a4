"""Telling the tasks apart from their maps, and the weights that do it."""

from dataclasses import replace
from itertools import combinations

import pandas as pd

from ....decoders import GaussianProcess
from ...checks.explain import explain
from ...evaluation.context import Context
from ...evaluation.plan import Plan
from ...scoring import ScoredPipelines, score_pipelines
from ..base import StudyInputs, pair_plan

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
    """The best pipeline's weights for each set of tasks, where it has any that lie on the cortex."""
    found = {}
    for title, each in scored.items():
        weights = explain(each.plan, each.best_pipeline, context, with_importance=False).get("weights")
        if weights is not None and weights["space"].str.match("region|ico").all():
            found[title] = weights
    return found
