"""The task of predicting each trial's class, where people have several classes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ..config.sections import COVARIATE_CONTROLS, EvaluationSettings
from ..folds import SIDES, FoldSet
from ..statistics.dependence import comes_in_blocks, independent_trials
from ..statistics.finding import finding_text
from ..statistics.metrics import balanced_accuracies, person_scores
from ..statistics.rare_classes import with_auc
from ..statistics.summary import by_pipeline, summarise
from ..statistics.verdict import Verdict, judge
from .base import HeldOutScores, Nulls, Tables, Wording
from .classification import Classification
from .shuffles import Shuffles, shuffle_units


def in_recorded_order(predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> pd.DataFrame:
    """Sort predictions as `statistics.dependence` takes them, with the recording and the trial that each is from."""
    planned = pd.concat([person.planned for fold_set in fold_sets for person in fold_set.people])
    placed = predictions.merge(planned[["subject", "trial", "part", "unit"]], on=["subject", "trial"])
    return placed.sort_values(["subject", "trial"], ignore_index=True)


def _shuffled_within_people(fold_set: FoldSet, count: int, rng: np.random.Generator) -> Shuffles:
    table = fold_set.table.assign(fold=0)
    # A recording with one label moves as a whole, and so do the segments of one trial.
    whole = table.groupby(["subject", "part"])["target"].transform("nunique") == 1
    table["unit"] = table["unit"].mask(whole, -1)
    units = table.groupby(["subject", "part", "unit"], sort=False).ngroup().to_numpy()
    if not fold_set.crosses_people and not whole.any():
        for number, fold in enumerate(fold_set.folds):
            table.loc[fold.test, "fold"] = number
    return shuffle_units(table, units, ["subject", "fold", *SIDES], count, rng)


@dataclass(frozen=True)
class TrialClasses(Classification):
    """Predict each trial's class. Each person gets a score, and the people are the sample."""

    name = "trial_classes"
    wording = Wording(target="class", shuffled="within each person")
    chapters = ("people", "confusions")
    unavailable = dict.fromkeys(COVARIATE_CONTROLS, "it is for people who each have one class")

    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        super().check_cohort(cohort, evaluation)
        if evaluation.positive_class:
            raise InputError("`evaluation.positive_class` is for people who each have one of two classes. Remove it.")

    def check_samples(self, table: pd.DataFrame) -> None:
        if (table.groupby("subject")["label"].nunique() == 1).all():
            raise InputError(
                "Every person is left with trials of one class only, but this analysis compares classes within a "
                "person. Give each person two or more."
            )

    def scored_together(self, fold_set: FoldSet) -> list[np.ndarray]:
        return list(fold_set.tested.values())

    def person_scorer(self, fold_set: FoldSet) -> Callable[[str, np.ndarray], float]:
        def score(subject: str, predicted: np.ndarray) -> float:
            rows = fold_set.tested[subject]
            return float(balanced_accuracies(fold_set.targets[rows], predicted[rows]))

        return score

    def held_out_scores(self, predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> HeldOutScores:
        by_person = person_scores(predictions, self.classes)[self.metric.name]
        trials = in_recorded_order(predictions, fold_sets)
        return HeldOutScores(by_person, independent_trials(trials), note="", may_drift=comes_in_blocks(trials))

    def shuffles(self, fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
        """Shuffle within each person, and within each of their folds where they have several, to keep the balance."""
        rng = np.random.default_rng([seed, 1])
        return Shuffles.joined([_shuffled_within_people(fold_set, count, rng) for fold_set in fold_sets])

    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        first = fold_sets[0]
        is_averaged = first.people[0].preprocess.average
        seconds = np.nan if is_averaged else first.empty_signals.layout.duration
        scores = person_scores(predictions, self.classes, seconds)
        trials = by_pipeline(in_recorded_order(predictions, fold_sets))
        summary, comparisons = summarise(scores, trials, nulls)
        tables = {"summary": summary, "scores": scores, "predictions": predictions, "comparisons": comparisons}
        return tables, judge(summary, trials, within_people=not first.crosses_people, smallest_p=smallest_p)

    def finding(self, tables: Tables, verdict: Verdict, lead: str | None = None) -> str:
        summary = tables["summary"]
        return with_auc(finding_text(summary, verdict, lead), summary, tables["predictions"])

    def interval_sentences(self, first: pd.Series) -> list[str]:
        interval = "Scores were averaged over people, with a 95% t interval."
        if first["n_subjects"] == 1:
            interval = "The score has a 95% adjusted Wald interval over the effective number of trials."
        return [interval, "Chance is given with its adjusted Wald interval (Müller-Putz et al. 2008)."]
