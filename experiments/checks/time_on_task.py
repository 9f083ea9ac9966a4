"""How well a number can be predicted with no signal at all, from the time that the person has spent on the task."""

import numpy as np
import pandas as pd

from ...decoders import Ridge
from ...features import Raw
from ..evaluation.evaluator import prediction_table
from ..evaluation.fitted_pipeline import Training
from ..evaluation.plan import Plan
from ..evaluation.problem import Problem
from ..folds import FoldSet
from ..statistics.verdict import Verdict

_DEGREE = 2


def _times(table: pd.DataFrame) -> np.ndarray:
    """Give the powers of each trial's place among its person's trials, and among those of its recording."""
    places = [table.groupby(keys)["trial"].rank(pct=True) - 0.5 for keys in (["subject"], ["subject", "part"])]
    return np.column_stack([place**power for place in places for power in range(1, _DEGREE + 1)])


def _predicted(plan: Plan, fold_set: FoldSet) -> pd.DataFrame:
    samples = Training(_times(fold_set.table), fold_set.targets, fold_set.groups)
    problem = Problem(plan.task, Raw(), [], samples)
    decoder = plan.task.decoder_for(Ridge(alpha=1.0), plan.evaluation.seed)
    by_fold = {
        fold: vars(problem.split([fold]).fit(decoder).predict_values(samples.values[fold.test]))
        for fold in fold_set.folds
    }
    return prediction_table(plan.task, fold_set, by_fold)


def judge_time_on_task(plan: Plan) -> tuple[Verdict, str]:
    predictions = pd.concat([_predicted(plan, fold_set) for fold_set in plan.fold_sets], ignore_index=True)
    (verdict,) = plan.task.verdicts([predictions], plan.fold_sets)
    return verdict, "a parabola over the session, and one over each recording"
