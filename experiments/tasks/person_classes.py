"""The task of predicting each person's class, as in patients against controls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from ...data.cohort.planning import Cohort
from ...data.errors import InputError, choices_hint, listing
from ...decoders.base import Decoder
from ...decoders.equal_classes import EqualClasses
from ...decoders.traits import output_of
from ..config.sections import EvaluationSettings, Settings
from ..folds import FoldSet
from ..statistics import clinical
from ..statistics.accuracy_test import judge_people
from ..statistics.dependence import log_arrangements
from ..statistics.finding import diagnosis_text, finding_text
from ..statistics.group_differences import difference_between_classes
from ..statistics.metrics import balanced_accuracies
from ..statistics.one_class_each import (
    pooled_accuracy,
    pooled_predictions,
    positive_class,
    scores_by_person,
    weighted_hits,
)
from ..statistics.person_facts import Link, PersonFact
from ..statistics.summary import by_pipeline, summarise_people
from ..statistics.verdict import Verdict
from .base import HeldOutScores, Nulls, Tables, Wording
from .classification import Classification
from .people import OfPeople

CLASS_METRIC = "class_number"


def _classes_of_people(table: pd.DataFrame) -> dict[str, str]:
    return table.groupby("subject", sort=False)["label"].first().to_dict()


def _planned_classes(cohort: Cohort) -> dict[str, str]:
    return {person.subject: person.planned["label"].iloc[0] for person in cohort.people}


def _check_class_sizes(labels: dict[str, str], fewest: int) -> None:
    sizes = pd.Series(labels).value_counts()
    if len(sizes) < 2 or sizes.min() < fewest:
        counts = listing(f"{label} has {size}" for label, size in sizes.items())
        raise InputError(
            f"Every person has trials of one class only, so each class needs {fewest} people or more: {counts}. Add "
            "people; or, if one person has several classes, mend {subject} in `data.path`."
        )


@dataclass(frozen=True)
class PersonClasses(OfPeople, Classification):
    """Predict each person's class from the mean scores of their segments. The cohort gets one score.

    ``positive`` is the class that the user stated sensitivity to be for.
    """

    positive: str | None = None

    name = "person_classes"
    wording = Wording(
        target="class",
        shuffled="among people",
        dealt=", stratified by class",
        caveats=(
            "Each person has one class, so anything else in which the groups differ can give the score. The controls "
            "cover only what the recordings and the table of people tell.",
        ),
    )
    chapters = ("groups", "diagnoses", "confusions", "answers", "subgroups")
    unavailable = {
        "alignment": (
            "each person has one class, so making people alike removes the very thing to be decoded. Remove `align`, "
            "`whiten` and `flatten`."
        ),
        "calibration": "a new person's labelled trials would give their one class away",
        "causal": "a person's one class is decided from all of their segments together",
        "dataset_weights": "the people of each class are drawn in equal numbers, which repeats would undo",
        "generalisation": "it compares classes within a person, and each person has one class",
        "importance": "with one class for each person, only linear decoders are traced",
        **dict.fromkeys(("before_cue", "run_order", "trial_order"), "each person has one class"),
    }
    causes_below_chance = (
        "one person under two ids with different classes, as before and after a treatment; pairs who are alike, such "
        "as siblings or people matched by site, with one in each class; or classes that are swapped for some people"
    )

    def _check_positive_class(self) -> None:
        if self.positive not in self.classes:
            hint = choices_hint(self.positive, self.classes)
            raise InputError(f"`evaluation.positive_class`: '{self.positive}' is no class. {hint}")

    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        super().check_cohort(cohort, evaluation)
        if self.positive:
            self._check_positive_class()
        if evaluation.within_people:
            raise InputError(
                f"Every person has trials of one class only, so `evaluation.scheme: {evaluation.scheme}` has nothing "
                "to tell apart. Use leave_one_subject_out or subject_kfold."
            )
        _check_class_sizes(_planned_classes(cohort), fewest=2)
        if any(person.preprocess.average for person in cohort.people):
            raise InputError(
                "Every person has one class, and the average of a longer recording is known by its lower noise. Remove "
                "`preprocess.average`: each person's segments are pooled into one prediction anyway."
            )

    def cautions_on_cohort(self, cohort: Cohort, settings: Settings) -> list[str]:
        if len(self.classes) == 2:
            return []
        return [
            f"`evaluation.{key}` changes nothing: it is for people who each have one of two classes."
            for key in ("positive_class", "prevalence")
            if getattr(settings.evaluation, key)
        ]

    def check_search(self, cohort: Cohort) -> None:
        _check_class_sizes(_planned_classes(cohort), fewest=4)

    def decoder_for(self, decoder: Any, seed: int) -> Any:
        return EqualClasses(super().decoder_for(decoder, seed), seed)

    def notes_on_decoder(self, name: str, decoder: Any) -> list[str]:
        if isinstance(decoder, Decoder) and getattr(decoder, "class_weight", "") is None:
            return [f"`decoders.{name}.class_weight` changes nothing: it is trained on as many people of every class."]
        return []

    def check_samples(self, table: pd.DataFrame) -> None:
        _check_class_sizes(_classes_of_people(table), fewest=2)

    def deal(self, table: pd.DataFrame, n_folds: int, seed: int) -> list[list[str]]:
        """Deal each class's people out in turn, so that every fold has its share."""
        labels = _classes_of_people(table)
        subjects = list(labels)
        shuffled = np.random.default_rng(seed).permutation(len(subjects))
        order = sorted(shuffled, key=lambda index: labels[subjects[index]])
        n_folds = min(n_folds, len(subjects))
        return [[subjects[index] for index in sorted(order[fold::n_folds])] for fold in range(n_folds)]

    def predict(self, decoder: Any, rows: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
        """Give one class to all rows of each person."""
        return output_of(decoder, "predict", rows, groups=groups).astype(int)

    def _mean_columns(self, segments: pd.DataFrame) -> pd.Series:
        return segments.filter(regex="^score_").mean()

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"positive": self.positive}

    def scored_together(self, fold_set: FoldSet) -> list[np.ndarray]:
        """One row of every person."""
        return [np.array([own[0] for own in fold_set.tested.values()])]

    def person_scorer(self, fold_set: FoldSet) -> Callable[[str, np.ndarray], float]:
        (firsts,) = self.scored_together(fold_set)
        if_right = weighted_hits(np.ones(len(firsts)), fold_set.targets[firsts])
        weights = dict(zip(fold_set.tested, if_right.tolist(), strict=True))

        def score(subject: str, predicted: np.ndarray) -> float:
            rows = fold_set.tested[subject]
            return weights[subject] * float(balanced_accuracies(fold_set.targets[rows], predicted[rows]))

        return score

    def held_out_scores(self, predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> HeldOutScores:
        """Give the cohort one score, for which the people stand in for trials."""
        score, n_people = pooled_accuracy(pooled_predictions(predictions))
        return HeldOutScores(pd.Series([score]), n_people)

    def verdicts(self, pipelines: list[pd.DataFrame], fold_sets: list[FoldSet]) -> list[Verdict]:
        return judge_people([segments.drop_duplicates("subject") for segments in pipelines])

    def log_valid_shuffles(self, planned: pd.DataFrame, within_people: bool) -> float:
        labels = np.array(list(_classes_of_people(planned).values()))
        return log_arrangements(labels, np.zeros(len(labels), int))

    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        pooled = pooled_predictions(predictions)
        people = by_pipeline(pooled)
        positive = positive_class(self.classes, self.positive)
        summary, comparisons = summarise_people(people, self.classes, positive, nulls)
        names = zip(summary["features"], summary["decoder"], strict=True)
        summary["brier_score"] = [clinical.brier_score(people[each], self.classes) for each in names]
        summary, verdicts = self.judged(summary, pooled, fold_sets, smallest_p)
        tables = {
            "summary": summary,
            "scores": scores_by_person(pooled, self.classes),
            "predictions": pooled,
            "comparisons": comparisons,
            "segments": predictions.drop(columns="predicted"),
        }
        return tables, verdicts

    def comparable(self, scores: pd.DataFrame) -> pd.Series:
        """Weigh each person's hit, so that a rare class's people count more."""
        by_pipeline = scores.groupby(["features", "decoder"], sort=False)
        return pd.concat([pd.Series(weighted_hits(own["accuracy"], own["true"]), own.index) for _, own in by_pipeline])

    def logged_by_person(self, scores: pd.DataFrame) -> dict[str, pd.Series]:
        numbers = scores.set_index("subject")["true"].map(self.classes.index)
        return super().logged_by_person(scores) | {CLASS_METRIC: numbers}

    def link_to_target(self, fact: PersonFact, table: pd.DataFrame) -> Link:
        return difference_between_classes(fact, pd.Series(_classes_of_people(table)))

    def further_tables(
        self, predictions: pd.DataFrame, facts: list[PersonFact], evaluation: EvaluationSettings
    ) -> Tables:
        tables = {
            "groups": clinical.groups_table(predictions, facts),
            "confusions": clinical.confusions_table(predictions, self.classes),
            "subgroups": clinical.subgroup_scores(predictions, facts, self.classes),
        }
        drawn = self.classes
        positive = positive_class(self.classes, self.positive)
        if positive and predictions["true"].nunique() == 2:
            tables["predictive_values"] = clinical.predictive_values(predictions, positive, evaluation.prevalence)
            drawn = [positive]
        tables["reliability"] = clinical.reliability(predictions, self.classes, drawn)
        return {name: table for name, table in tables.items() if len(table)}

    def numbers_by_person(self, predictions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give a column of 0 and 1 for each class, and the mean score for it."""
        by_person = predictions.groupby("subject", sort=False)
        labels = by_person["true"].first()
        present = [label for label in self.classes if (labels == label).any()]
        targets = pd.DataFrame({label: labels == label for label in present}, dtype=float)
        return targets, by_person[[f"score_{label}" for label in present]].mean()

    def expected_targets(self, basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Give each class's probability by logistic regression, whose slight penalty keeps the slopes finite."""
        return LogisticRegression(C=10, max_iter=1000).fit(basis, targets.argmax(axis=1)).predict_proba(basis)

    def finding(self, tables: Tables, verdict: Verdict, lead: str | None = None) -> str:
        summary = tables["summary"]
        return f"{finding_text(summary, verdict, lead)} {diagnosis_text(summary.iloc[0])}"

    def design_sentences(self, trials: pd.DataFrame) -> list[str]:
        sizes = listing(f"{count} of {label}" for label, count in trials.groupby("label")["subject"].nunique().items())
        return [f"Each person has one class ({sizes}), so people are classified, and not trials."]

    def interval_sentences(self, first: pd.Series) -> list[str]:
        return [
            "Each person had one class. Every training person gave the same number of segments, and copies of the "
            "decoder were fitted on equal numbers of people from each class. A held-out person's scores were averaged "
            "over their segments into one prediction.",
            "The 95% intervals are over people: Wilson's for each class's accuracy and, allowing for the training data "
            "that folds share, for the balanced accuracy; and a score interval for the AUC (Newcombe 2006).",
        ]
