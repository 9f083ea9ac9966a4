"""What the tasks that predict a number share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ...decoders.regression.baseline import WithTrainingMean
from ...decoders.regression.counterparts import options_for_classes, regressor_for
from ...decoders.traits import output_of
from ...features.steps import Step
from ..config.sections import EvaluationSettings, Settings
from ..folds import Fold, FoldSet
from ..statistics.finding import ABOVE_CHANCE, LIKE_CHANCE, leading_name, people_text
from ..statistics.intervals import mean_interval
from ..statistics.metrics import R2
from ..statistics.regression import R2Estimate, changes_too_slowly, estimate_r2, number_row, number_scores
from ..statistics.summary import by_pipeline, ranked
from ..statistics.verdict import NO_TEST, Verdict, independent_pipelines
from .base import HeldOutScores, Interval, Nulls, Predictions, Tables, Task

SCORES = ["training_mean", "predicted_low", "predicted_high"]
NEEDS_CLASSES = {
    "calibration": "it takes the first trials of each class, and the target is a number",
    "generalisation": "it is scored by classes, and the target is a number",
}
_TOO_SLOW = (
    "The target changes so slowly that the trials next to a fold give it away, so only shifts of the target can test "
    "it. Set `evaluation.permutations`."
)


def _training_means(fold_set: FoldSet, targets: np.ndarray) -> np.ndarray:
    """Give each tested row the mean of its fold's training targets, for each row of ``targets``."""
    if "training_mean" in fold_set.table:  # of a frozen model, whose training rows are not here
        return np.broadcast_to(fold_set.table["training_mean"].to_numpy(), targets.shape)
    means = np.zeros(targets.shape)
    for fold in fold_set.folds:
        means[:, fold.test] = targets[:, fold.train].mean(axis=1, keepdims=True)
    return means


def without_empty_limits(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the columns of predictive intervals where no decoder gave any."""
    if table["predicted_low"].notna().any():
        return table
    return table.drop(columns=SCORES[1:])


@dataclass(frozen=True)
class Regression(Task):
    """Predict the number ``target``, in ``unit``, scored by R² against the training mean."""

    target: str
    unit: str = ""

    metric = R2
    chapters = ("numbers",)

    @abstractmethod
    def _pooled(self, predictions: pd.DataFrame) -> pd.DataFrame:
        """Turn the samples' predictions into those that are scored."""

    @abstractmethod
    def _squared_errors(self, true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """One person's squared error, along the last axis."""

    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        if any(person.preprocess.average for person in cohort.people):
            raise InputError("`preprocess.average` pools the trials of a class, and the target is a number. Remove it.")
        self.check_samples(pd.concat([person.planned for person in cohort.people]))

    def cautions_on_cohort(self, cohort: Cohort, settings: Settings) -> list[str]:
        given = [key for key in ("positive_class", "prevalence") if getattr(settings.evaluation, key)]
        return [f"`evaluation.{key}` changes nothing: it is for classes." for key in given]

    def steps_for(self, steps: list[Step]) -> list[Step]:
        return [step.for_numbers() for step in steps]

    def decoder_for(self, decoder: Any, seed: int) -> Any:
        regressor = regressor_for(decoder)
        if regressor is None:
            raise InputError(
                f"{type(decoder).__name__} needs classes, and '{self.target}' is a number. Use `ridge`, `svm`, "
                "`gaussian_process`, a network, or a scikit-learn regressor."
            )
        return WithTrainingMean(regressor)

    def notes_on_decoder(self, name: str, decoder: Any) -> list[str]:
        return [
            f"`decoders.{name}.{option}` changes nothing: it is for classes." for option in options_for_classes(decoder)
        ]

    def with_targets(self, samples: pd.DataFrame) -> pd.DataFrame:
        return samples

    def check_samples(self, table: pd.DataFrame) -> None:
        if table["target"].nunique() < 2:
            raise InputError(f"'{self.target}' has the same value throughout, so there is nothing to predict.")

    def check_folds(self, fold_set: FoldSet, evaluation: EvaluationSettings) -> list[str]:
        for fold in fold_set.folds:
            if len(np.unique(fold_set.targets[fold.train])) < 2:
                raise InputError(f"Without {fold.name}, '{self.target}' does not vary in training. Add people.")
        return []

    def blocks_of(self, table: pd.DataFrame, n_folds: int) -> np.ndarray:
        units = table.groupby(["part", "unit"], sort=False).ngroup().to_numpy()
        return units * min(n_folds, units.max() + 1) // (units.max() + 1) + 1

    def check_own_fold(self, table: pd.DataFrame, fold: Fold, held_out: str) -> None:
        if table["target"].iloc[fold.train].nunique() < 2:
            raise InputError(f"holding out {held_out} leaves no two values of '{self.target}' to learn from")

    def predict(self, decoder: Any, rows: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
        return output_of(decoder, "predict", rows).astype(float)

    def scores(self, decoder: Any, rows: np.ndarray) -> np.ndarray:
        """Give the training mean, and the limits of a 95% predictive interval if the decoder has one."""
        limits = output_of(decoder, "predict_interval", rows)
        return np.column_stack([np.full(len(rows), decoder.training_mean_), limits])

    def truth(self, table: pd.DataFrame) -> pd.Series:
        return table["target"]

    def columns_of(self, predictions: Predictions) -> pd.DataFrame:
        return pd.DataFrame(
            {"predicted": predictions.predicted, **dict(zip(SCORES, predictions.scores.T, strict=True))}
        )

    def combine(self, predicted: np.ndarray) -> np.ndarray:
        return predicted.mean(axis=0)

    def vote(self, voters: list[pd.DataFrame]) -> Predictions:
        scores = np.full((len(voters[0]), len(SCORES)), np.nan)
        scores[:, 0] = voters[0]["training_mean"]
        return Predictions(self.combine(np.array([voter["predicted"] for voter in voters])), scores)

    def stored(self) -> dict[str, Any]:
        return {"target": self.target, "unit": self.unit}

    def fold_score(self, true: np.ndarray, predicted: np.ndarray, training: np.ndarray) -> float:
        return float(1 - np.mean((true - predicted) ** 2) / np.mean((true - training.mean()) ** 2))

    def _errors_by_person(self, fold_set: FoldSet, targets: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return np.array(
            [self._squared_errors(targets[:, rows], predicted[:, rows]) for rows in fold_set.tested.values()]
        )

    def unit_scores(self, fold_set: FoldSet, targets: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        targets = np.broadcast_to(targets, predicted.shape)
        baseline = self._errors_by_person(fold_set, targets, _training_means(fold_set, targets))
        return (baseline - self._errors_by_person(fold_set, targets, predicted)) / baseline.mean(axis=0)

    def intervals(self, fold_sets: list[FoldSet], unit_scores: np.ndarray) -> list[Interval]:
        return [(mean, low, min(high, 1.0)) for mean, low, high in map(mean_interval, unit_scores.T)]

    def person_scorer(self, fold_set: FoldSet) -> Callable[[str, np.ndarray], float]:
        targets = fold_set.targets
        of_mean = self._errors_by_person(fold_set, targets[None], _training_means(fold_set, targets[None]))[:, 0]
        baselines = dict(zip(fold_set.tested, of_mean, strict=True))

        def score(subject: str, predicted: np.ndarray) -> float:
            rows = fold_set.tested[subject]
            return float((baselines[subject] - self._squared_errors(targets[rows], predicted[rows])) / of_mean.mean())

        return score

    def _estimate(self, pooled: pd.DataFrame, fold_sets: list[FoldSet]) -> R2Estimate:
        return estimate_r2(pooled, shares_training=fold_sets[0].crosses_people)

    def held_out_scores(self, predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> HeldOutScores:
        estimate = self._estimate(self._pooled(predictions), fold_sets)
        return HeldOutScores(estimate.parts, len(estimate.parts))

    def interval(self, scores: HeldOutScores) -> Interval:
        mean, low, high = mean_interval(scores.by_person)
        return mean, low, min(high, 1.0)

    def verdicts(self, pipelines: list[pd.DataFrame], fold_sets: list[FoldSet]) -> list[Verdict]:
        pooled = [self._pooled(each) for each in pipelines]
        estimates = [self._estimate(each, fold_sets) for each in pooled]
        parts = pd.concat([each.parts - each.parts.mean() for each in estimates], axis=1).fillna(0)
        n_choices = independent_pipelines(parts.to_numpy())
        verdicts = [each.verdict(n_choices) for each in estimates]
        if not fold_sets[0].crosses_people and changes_too_slowly(pooled[0]):
            return [replace(each, test=NO_TEST, p=np.nan) for each in verdicts]
        return verdicts

    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        pooled = self._pooled(predictions)
        of_pipelines = by_pipeline(pooled)
        estimates = {names: self._estimate(own, fold_sets) for names, own in of_pipelines.items()}
        by_person = {names: number_scores(own) for names, own in of_pipelines.items()}
        rows = {names: number_row(own, by_person[names], estimates[names]) for names, own in of_pipelines.items()}
        scores = pd.concat(by_person, names=["features", "decoder", "row"]).droplevel("row").reset_index()
        summary, comparisons = ranked(rows, scores, nulls)
        summary, verdicts = self.judged(summary, predictions, fold_sets, smallest_p)
        tables = {"summary": summary, "scores": scores, "predictions": without_empty_limits(pooled)}
        return tables | {"comparisons": comparisons}, verdicts

    def design_sentences(self, trials: pd.DataFrame) -> list[str]:
        low, high = (self._amount(value) for value in trials["target"].agg(["min", "max"]))
        return [f"The target is a number: {self.target}, from {low} to {high}."]

    def target_text(self) -> str:
        if self.unit:
            return f"{self.target} ({self.unit})"
        return self.target

    def weight_names(self, targets: np.ndarray) -> list[str]:
        return [self.target]

    def _amount(self, value: float) -> str:
        return f"{value:.3g} {self.unit}".strip()

    def _claim(self, first: pd.Series, verdict: Verdict, n_pipelines: int) -> str:
        if verdict.test == NO_TEST:
            return f"{LIKE_CHANCE}. {_TOO_SLOW}"
        corrected = ", corrected for the grid" if n_pipelines > 1 else ""
        p = "p < 0.001" if verdict.p < 0.001 else f"p = {verdict.p:.2g}"
        claim = f"{ABOVE_CHANCE if verdict.above_chance else LIKE_CHANCE} ({verdict.test}, {p}{corrected})."
        if verdict.above_chance and first["r2"] <= 0:
            claim += " Even so, the training mean predicts better."
        return claim

    def _origin(self, first: pd.Series) -> str:
        """Say whether the score comes from differences between people or within them."""
        return ""

    def finding(self, tables: Tables, verdict: Verdict, lead: str | None = None) -> str:
        summary = tables["summary"]
        first = summary.iloc[0]
        score = f"{first['r2']:.2f}"
        if not np.isnan(first["ci_low"]):
            score += f" (95% interval {first['ci_low']:.2f} to {first['ci_high']:.2f})"
        sentences = [
            f"{lead or leading_name(summary, verdict)} predicts {self.target} with an R² of {score} in "
            f"{people_text(first['n_subjects'])}; predicting the training mean gives 0.",
            f"The mean absolute error is {self._amount(first['mae'])}, against {self._amount(first['mae_of_mean'])} "
            "for that mean.",
            self._claim(first, verdict, len(summary)),
            verdict.remark,
            self._origin(first) if verdict.above_chance else "",
        ]
        if not np.isnan(first["coverage"]):
            sentences.append(f"The 95% predictive intervals hold {first['coverage']:.0%} of the true values.")
        return " ".join(filter(None, sentences))

    def interval_sentences(self, first: pd.Series) -> list[str]:
        over = "people" if first["n_subjects"] > 1 else "consecutive blocks of trials"
        return [
            "R² was one minus the squared error, divided by that of predicting each fold's training mean. Its 95% t "
            f"interval, on the logarithm of that ratio, is over {over}, and allows for the training data that folds "
            "share. Correlation was not tested."
        ]
