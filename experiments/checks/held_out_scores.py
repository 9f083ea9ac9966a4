"""The score of a control or of a point on a curve, whatever the design."""

import pandas as pd

from ...data.cohort.person import Person
from ...data.cohort.planning import Cohort
from ..statistics.dependence import comes_in_blocks, independent_trials
from ..statistics.metrics import person_scores
from ..statistics.one_class_each import pooled_accuracy, pooled_predictions
from .order import ControlScores, in_recorded_order


def held_out_scores(predictions: pd.DataFrame, cohort: Cohort, people: list[Person], note: str = "") -> ControlScores:
    """Where each person has one class, there is one score, and the people stand in for its trials."""
    if cohort.one_class_each:
        score, n_people = pooled_accuracy(pooled_predictions(predictions))
        return ControlScores(pd.Series([score]), n_people, note)
    by_person = person_scores(predictions, cohort.classes)["balanced_accuracy"]
    trials = in_recorded_order(predictions, people)
    return ControlScores(by_person, independent_trials(trials), note, may_drift=comes_in_blocks(trials))
