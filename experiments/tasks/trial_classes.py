"""The task of predicting each trial's class, where people have several classes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError, listing
from ..config.sections import COVARIATE_CONTROLS, Settings
from ..folds import SIDES, FoldSet
from ..statistics.accuracy_test import judge_trials
from ..statistics.dependence import independent_trials, log_arrangements, with_blocks, with_units
from ..statistics.finding import finding_text
from ..statistics.metrics import balanced_accuracies, person_scores
from ..statistics.rare_classes import with_auc
from ..statistics.summary import by_pipeline, summarise
from ..statistics.verdict import Verdict
from .base import HeldOutScores, Nulls, Tables, Wording
from .classification import Classification
from .shuffles import Shuffles, shuffle_units


def in_recorded_order(predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> pd.DataFrame:
    """Sort predictions as `statistics.dependence` takes them, with the session, recording and trial of each."""
    planned = pd.concat([person.planned for fold_set in fold_sets for person in fold_set.people])
    placed = predictions.merge(planned[["subject", "trial", "session", "part", "unit"]], on=["subject", "trial"])
    return placed.sort_values(["subject", "trial"], ignore_index=True)


def _shuffled_within_people(fold_set: FoldSet, count: int, rng: np.random.Generator) -> Shuffles:
    table = with_units(fold_set.table.assign(true=fold_set.targets, fold=0))
    if not fold_set.crosses_people:
        # Folds that were cut to hold every class must still do so. A fold of one class was not cut that way.
        for number, fold in enumerate(fold_set.folds, 1):
            if np.ptp(fold_set.targets[fold.test]):
                table.loc[fold.test, "fold"] = number
    return shuffle_units(table, table["exchanged"].to_numpy(), ["stratum", "fold", *SIDES], count, rng)


def _lacking(table: pd.DataFrame) -> dict[str, list[str]]:
    """List, for each person, the classes that others have and they do not."""
    classes = table["label"].unique()
    present = table.groupby("subject", sort=False)["label"].agg(set)
    return {str(subject): [label for label in classes if label not in own] for subject, own in present.items()}


@dataclass(frozen=True)
class TrialClasses(Classification):
    """Predict each trial's class. Each person gets a score, and the people are the sample."""

    name = "trial_classes"
    wording = Wording(target="class", shuffled="within each recording, or among recordings of one class")
    chapters = ("people", "confusions")
    unavailable = dict.fromkeys((*COVARIATE_CONTROLS, "covariates"), "it is for people who each have one class")
    causes_below_chance = (
        "a marker that means one class in training and another in the test; or few blocks or recordings of each class, "
        "so that the nearest training trials are of the other class"
    )

    def cautions_on_cohort(self, cohort: Cohort, settings: Settings) -> list[str]:
        cautions = []
        with_several = [person.subject for person in cohort.people if person.planned["label"].nunique() > 1]
        if 0 < len(with_several) < len(cohort.people) / 2:
            cautions.append(
                f"Most people have one class, but not {listing(with_several)}, so classes were scored within people. "
                "If an id names different people in different groups, set `data.subject_fields`, as in [group, "
                "subject]."
            )
        data = settings.data
        if data.participants and not (data.predicted_column or settings.evaluation.group):
            cautions.append("`data.participants` changes nothing: it is for people who each have one class.")
        for key in ("positive_class", "prevalence"):
            if getattr(settings.evaluation, key):
                cautions.append(f"`evaluation.{key}` changes nothing: it is for people who each have one class.")
        return cautions

    def unscored(self, table: pd.DataFrame) -> dict[str, str]:
        """Leave out those who lack a class. Where most do, as with a stray marker, two classes are enough."""
        lacking = _lacking(table)
        n_classes = table["label"].nunique()
        n_complete = sum(not labels for labels in lacking.values())
        fewest = 2
        if n_complete >= len(lacking) / 2:
            fewest = n_classes
        left_out = {subject: labels for subject, labels in lacking.items() if n_classes - len(labels) < fewest}
        if len(left_out) == len(lacking):
            return {}
        return {subject: f"has no trial of {listing(labels)}" for subject, labels in left_out.items()}

    def notes_on_scored(self, table: pd.DataFrame) -> list[str]:
        return [
            f"Subject {subject} has no trial of {listing(labels)}; their score covers only the classes they have."
            for subject, labels in _lacking(table).items()
            if labels
        ]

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
        return HeldOutScores(by_person, independent_trials(trials))

    def verdicts(self, pipelines: list[pd.DataFrame], fold_sets: list[FoldSet]) -> list[Verdict]:
        trials = [in_recorded_order(predictions, fold_sets) for predictions in pipelines]
        return judge_trials(trials, within_people=not fold_sets[0].crosses_people)

    def shuffles(self, fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
        """Swap the units of `statistics.dependence` within their strata."""
        rng = np.random.default_rng([seed, 1])
        return Shuffles.joined([_shuffled_within_people(fold_set, count, rng) for fold_set in fold_sets])

    def log_valid_shuffles(self, planned: pd.DataFrame, within_people: bool) -> float:
        trials = with_blocks(with_units(planned.assign(true=planned["label"])))
        may_be_split = within_people and (trials["level"] != "unit").any()
        if may_be_split or trials["in_block"].any():
            return 0.0
        units = trials.drop_duplicates("exchanged")
        return log_arrangements(units["true"].to_numpy(), units["stratum"].to_numpy())

    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        first = fold_sets[0]
        is_averaged = first.people[0].preprocess.average
        seconds = np.nan if is_averaged else first.empty_signals.layout.duration
        scores = person_scores(predictions, self.classes, seconds)
        trials = by_pipeline(in_recorded_order(predictions, fold_sets))
        summary, comparisons = summarise(scores, trials, nulls)
        summary, verdicts = self.judged(summary, predictions, fold_sets, smallest_p)
        tables = {"summary": summary, "scores": scores, "predictions": predictions, "comparisons": comparisons}
        return tables, verdicts

    def finding(self, tables: Tables, verdict: Verdict, lead: str | None = None) -> str:
        summary = tables["summary"]
        return with_auc(finding_text(summary, verdict, lead), summary, tables["predictions"])

    def interval_sentences(self, first: pd.Series) -> list[str]:
        interval = (
            "Scores were averaged over people. The 95% interval is Wilson's over the effective number of trials, "
            "widened to a t interval where people differed more, and allows for the training data that folds share."
        )
        if first["n_subjects"] == 1:
            interval = (
                "The score has a 95% Wilson interval over the effective number of trials, which allows for the "
                "training data that folds share."
            )
        return [interval, "Chance is given with its adjusted Wald interval (Müller-Putz et al. 2008)."]
