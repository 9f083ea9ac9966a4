"""Data sets and sites: the score in each, and whether knowing only which one it is gives the target."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.cohort.grouping import groups_of
from ...data.errors import InputError
from ...data.finding.recording import DATASET
from ...decoders.ridge import Ridge
from ..config.pairing import Pipeline
from ..evaluation.evaluator import prediction_table
from ..evaluation.failures import failure_text
from ..evaluation.fitted_pipeline import Training
from ..evaluation.fitting import Fit, fit_fold
from ..evaluation.plan import Plan
from ..evaluation.problem import Problem
from ..evaluation.splits.across_people import holding_out
from ..evaluation.splits.base import deal_people
from ..folds import FoldSet
from ..statistics.summary import by_pipeline
from ..statistics.verdict import Verdict
from ..tasks.base import Task

_CONTROL_FOLDS = 10


def grouping_fields(plan: Plan) -> list[str]:
    """Name the fields that part the people into several groups: `dataset`, and `evaluation.group`."""
    names = [plan.evaluation.group]
    if plan.cohort.datasets or plan.evaluation.scheme == "leave_one_dataset_out":
        names.insert(0, DATASET)
    people = plan.cohort.people
    return [name for name in dict.fromkeys(names) if name and len(set(groups_of(people, name).values())) > 1]


def noun_of(field: str) -> str:
    return {DATASET: "data set"}.get(field, field)


def judge_group_alone(field: str, plan: Plan, best: Pipeline) -> tuple[Verdict, str]:
    """Predict held-out people from nothing but their group, and test that as the task tests a pipeline."""
    task = plan.task
    seed = plan.evaluation.seed
    everyone = plan.fold_sets[0]
    if not everyone.crosses_people:
        raise InputError("each person has a model of their own")
    fold_set = holding_out(everyone, task, deal_people([everyone], task, _CONTROL_FOLDS, seed))
    indicators = pd.get_dummies(fold_set.table["subject"].map(groups_of(fold_set.people, field)), dtype=np.float64)
    problem = Problem(task, best.feature, [], Training(indicators.to_numpy(), fold_set.targets, fold_set.groups))
    decoders = {"ridge": task.decoder_for(Ridge(), seed)}
    entries = {}
    for fold in fold_set.folds:
        outcome = fit_fold({0: problem}, Fit(0, [fold], decoders))["ridge"]
        if isinstance(outcome, str):
            raise InputError(outcome)
        (entries[fold],) = outcome
    predictions = prediction_table(task, fold_set, entries).assign(features=best.features, decoder=best.decoder)
    (verdict,) = task.verdicts([predictions], [fold_set])
    return verdict, f"ridge on nothing but the {noun_of(field)}, for held-out people"


def score_columns(task: Task, pipelines: list[pd.DataFrame], fold_sets: list[FoldSet]) -> list[dict[str, Any]]:
    """Score and test each pipeline's predictions of some of the people. A group may be too small or too uniform."""
    n_people = pipelines[0]["subject"].nunique()
    try:
        verdicts = task.verdicts(pipelines, fold_sets)
    except Exception as error:
        untested = Verdict("", np.nan, (np.nan, np.nan))
        verdicts = [replace(untested, remark=f"Not scored: {failure_text(error)}")] * len(pipelines)
    return [
        {
            "n_subjects": n_people,
            task.metric.name: each.score,
            "ci_low": each.interval[0],
            "ci_high": each.interval[1],
            "chance": each.chance,
            "p_above_chance": each.p,
            "above_chance": each.above_chance,
            "note": each.remark,
        }
        for each in verdicts
    ]


def scores_by_group(field: str, plan: Plan, predictions: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Give a row for each group with each pipeline, in the order of the summary."""
    in_order = list(zip(summary["features"], summary["decoder"], strict=True))
    people = [*plan.cohort.people, *plan.cohort.emptied]
    rows = []
    for group, own in predictions.groupby(predictions["subject"].map(groups_of(people, field)), sort=False):
        by_names = by_pipeline(own)
        columns = score_columns(plan.task, [by_names[names] for names in in_order], plan.fold_sets)
        rows += [
            {"group": group, "features": features, "decoder": decoder, **scores}
            for (features, decoder), scores in zip(in_order, columns, strict=True)
        ]
    return pd.DataFrame(rows)
