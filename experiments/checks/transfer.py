"""The matrix of "trained on" by "tested on": one pipeline, fitted on each data set alone and scored on every set."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.finding.recording import DATASET
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.evaluator import evaluate
from ..evaluation.plan import Plan
from ..evaluation.splits.across_people import holding_out, unscored_people
from ..evaluation.splits.base import pooled, training_rows
from ..evaluation.splits.sides import with_sides
from ..folds import Fold, FoldSet
from .groups import score_columns

MOST_PEOPLE_HELD_OUT_SINGLY = 20
FOLDS_OF_A_LARGE_SET = 10


def _everyone(plan: Plan, context: Context) -> FoldSet:
    """Pool all samples. `train_where` and `test_where` hold, except for what they say of data sets."""
    rules = {
        key: {name: values for name, values in getattr(plan.evaluation, key).items() if name != DATASET}
        for key in ("train_where", "test_where")
    }
    tables = {person: person.samples(context.cache) for person in plan.cohort.people}
    everyone = pooled(with_sides(tables, plan.evaluation.model_copy(update=rules)), plan.task)
    table = everyone.table
    is_scored = table["tests"] & ~table["subject"].isin(list(unscored_people(everyone, plan.task)))
    return replace(everyone, table=table.assign(tests=is_scored))


def _trained_on(name: str, everyone: FoldSet, plan: Plan) -> FoldSet:
    """Make the folds that train on one data set: one for all other sets, and those that hold its own people out."""
    task = plan.task
    table = everyone.table
    is_own = (table["subject"].map(plan.cohort.datasets) == name).to_numpy()
    fold_set = replace(everyone, table=table.assign(trains=table["trains"] & is_own))
    elsewhere = Fold(name, training_rows(fold_set, task, is_own), np.flatnonzero(~is_own & table["tests"].to_numpy()))
    task.check_folds(replace(fold_set, folds=[elsewhere]), plan.evaluation)
    tested = table[is_own & table["tests"]]
    n_folds = tested["subject"].nunique()
    if n_folds > MOST_PEOPLE_HELD_OUT_SINGLY:
        n_folds = FOLDS_OF_A_LARGE_SET
    at_home = []
    if n_folds:
        at_home = holding_out(fold_set, task, task.deal(tested, n_folds, plan.evaluation.seed)).folds
    try:
        task.check_folds(replace(fold_set, folds=at_home), plan.evaluation)
    except InputError:  # too few people to spare one
        at_home = []
    return replace(fold_set, folds=[fold for fold in (*at_home, elsewhere) if len(fold.test)])


def transfer_matrix(plan: Plan, pipeline: Pipeline, context: Context) -> tuple[pd.DataFrame, list[str]]:
    """Give a row for each pair of data sets, and a note on each set that cannot train alone."""
    everyone = _everyone(plan, context)
    datasets = plan.cohort.datasets
    rows = []
    notes = []
    for name in dict.fromkeys(datasets.values()):
        try:
            fold_set = _trained_on(name, everyone, plan)
        except InputError:
            notes.append(f"The matrix of data sets has no row for {name}: its files alone leave nothing to learn.")
            continue
        if not fold_set.folds:
            continue
        held_out = evaluate(plan.task, [pipeline], [fold_set], context, f"Trained on {name}: ")
        if held_out.failures:
            notes.append(f"The matrix of data sets has no row for {name}: {held_out.failures[pipeline.names]}")
            continue
        predictions = held_out.predictions
        for tested_on, own in predictions.groupby(predictions["subject"].map(datasets), sort=False):
            (scores,) = score_columns(plan.task, [own], [fold_set])
            names = {"features": pipeline.features, "decoder": pipeline.decoder}
            rows.append({"trained_on": name, "tested_on": tested_on, **names, **scores})
    return pd.DataFrame(rows), notes
