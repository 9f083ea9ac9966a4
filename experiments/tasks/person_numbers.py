"""The task of predicting a number for each person, such as their age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ..config.sections import EvaluationSettings
from ..folds import FoldSet
from ..statistics.dependence import log_arrangements
from ..statistics.number_links import link_to_number
from ..statistics.person_facts import Link, PersonFact
from ..statistics.verdict import Verdict
from .base import Nulls, Tables, Wording
from .people import OfPeople
from .regression import NEEDS_CLASSES, SCORES, Regression, without_empty_limits

_FEWEST_PEOPLE = 4
_NUMBERS = ["predicted", *SCORES]


@dataclass(frozen=True)
class PersonNumbers(OfPeople, Regression):
    """Predict each person's number as the mean over their segments."""

    name = "person_numbers"
    wording = Wording(
        target="target",
        decoder="regressor",
        shuffled="among people",
        dealt=", stratified by the target",
        caveats=(
            "Each person has one value, so anything else that goes with it can give the score. The controls cover "
            "only what the recordings and the table of people tell.",
        ),
    )
    unavailable = NEEDS_CLASSES | {
        "alignment": (
            "each person has one value, so making people alike removes the very thing to be predicted. Remove "
            "`align`, `whiten` and `flatten`."
        ),
        "causal": "a person's one value is predicted from all of their segments together",
        "importance": "with one value for each person, only linear decoders are traced",
        **dict.fromkeys(("before_cue", "run_order", "trial_order"), "each person has one value"),
    }

    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        super().check_cohort(cohort, evaluation)
        if evaluation.within_people:
            raise InputError(
                f"Every person has one value of '{self.target}', so `evaluation.scheme: {evaluation.scheme}` has "
                "nothing to predict. Use leave_one_subject_out or subject_kfold."
            )
        if len(cohort.people) < _FEWEST_PEOPLE:
            raise InputError(
                f"Every person has one value of '{self.target}', so it takes {_FEWEST_PEOPLE} people or more; there "
                f"are {len(cohort.people)}. Add people."
            )

    def deal(self, table: pd.DataFrame, n_folds: int, seed: int) -> list[list[str]]:
        """Deal people out in the order of their values, so that every fold spans the range and has a like mean."""
        rng = np.random.default_rng(seed)
        values = table.groupby("subject", sort=False)["target"].first()
        n_folds = min(n_folds, len(values))
        rising = np.lexsort((rng.random(len(values)), values.to_numpy()))
        rounds = [rng.permutation(n_folds) for _ in range(0, len(values), n_folds)]
        folds = np.concatenate(rounds)[: len(values)]
        return [list(values.index[np.sort(rising[folds == fold])]) for fold in range(n_folds)]

    def _pooled(self, predictions: pd.DataFrame) -> pd.DataFrame:
        keys = [name for name in ("features", "decoder", "subject") if name in predictions]
        by_person = predictions.groupby(keys, sort=False)
        ways = {name: "mean" if name in _NUMBERS else "first" for name in predictions.columns.drop(keys)}
        return by_person.agg(ways).assign(n_segments=by_person.size()).reset_index()

    def _squared_errors(self, true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return (true - predicted).mean(axis=-1) ** 2

    def _mean_columns(self, segments: pd.DataFrame) -> pd.Series:
        return segments[_NUMBERS].mean()

    def for_new_person(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        pooled, notes = super().for_new_person(table)
        return without_empty_limits(pooled), notes

    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        tables, verdicts = super().tabulate(predictions, fold_sets, nulls, smallest_p)
        return tables | {"segments": without_empty_limits(predictions)}, verdicts

    def log_valid_shuffles(self, planned: pd.DataFrame, within_people: bool) -> float:
        targets = planned.groupby("subject")["target"].first().to_numpy()
        return log_arrangements(targets, np.zeros(len(targets), int))

    def link_to_target(self, fact: PersonFact, table: pd.DataFrame) -> Link:
        return link_to_number(fact, table.groupby("subject")["target"].first(), self.target)

    def _origin(self, first: pd.Series) -> str:
        return "Each person has one value, so all of the score comes from differences between people."

    def interval_sentences(self, first: pd.Series) -> list[str]:
        pooling = (
            "Every training person gave the same number of segments, and a held-out person's predictions were averaged "
            "over their segments."
        )
        return [pooling, *super().interval_sentences(first)]
