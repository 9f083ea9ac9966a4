"""What every task answers, so that the rest of the core need not know which one it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from ...data.cohort.planning import Cohort
from ...data.errors import InputError
from ...features import Feature
from ...features.steps import Step
from ..config.pairing import Names
from ..config.sections import EvaluationSettings, Settings
from ..folds import Fold, FoldSet
from ..statistics.added_value import residuals
from ..statistics.metrics import Metric
from ..statistics.person_facts import Link, PersonFact
from ..statistics.summary import by_pipeline
from ..statistics.verdict import Verdict, with_intervals, with_permutations
from .shuffles import Shuffles

Interval = tuple[float, float, float]  # an estimate, and its 95% limits
Nulls = dict[Names, np.ndarray]  # each pipeline's score under each shuffle
Tables = dict[str, pd.DataFrame]
Analysis = Literal["alignment", "calibration", "covariates", "generalisation", "importance"]


@dataclass(frozen=True)
class Predictions:
    """A fitted pipeline's answers: a ``predicted`` target for each row, and the ``scores`` behind it."""

    predicted: np.ndarray
    scores: np.ndarray


@dataclass(frozen=True)
class HeldOutScores:
    """The scores of a point on a curve, and the effective number of trials behind them."""

    by_person: pd.Series
    n_trials: float


@dataclass(frozen=True)
class Wording:
    """A task's words in the report.

    ``target`` names what is predicted, ``shuffled`` follows "labels were shuffled N times", and ``dealt`` follows
    "folds of whole people". ``decoder`` names the section of `phrases.yaml` that rewords decoders for this task.
    """

    target: str
    shuffled: str
    dealt: str = ""
    caveats: tuple[str, ...] = ()
    decoder: str = "classifier"


class Task(ABC):
    """What is predicted, and for which unit.

    Attributes
    ----------
    name
        Stands for the task in exported models.
    metric
        The score that ranks pipelines; higher is better.
    chapters
        The names of the report's chapters that show this task's predictions.
    unavailable
        The analyses and controls that make no sense for it, each with the reason.
    """

    name: ClassVar[str]
    metric: ClassVar[Metric]
    wording: ClassVar[Wording]
    chapters: ClassVar[tuple[str, ...]]
    unavailable: ClassVar[Mapping[str, str]] = {}

    def allows(self, analysis: Analysis | str) -> bool:
        return analysis not in self.unavailable

    def require(self, analysis: Analysis | str) -> None:
        """Raise ``InputError`` with the reason if an analysis or a control does not suit the task."""
        if not self.allows(analysis):
            raise InputError(self.unavailable[analysis])

    # The plan

    @abstractmethod
    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        """Refuse what cannot work, from the planned trials alone."""

    def notes_on_cohort(self, cohort: Cohort) -> list[str]:
        return []

    def cautions_on_cohort(self, cohort: Cohort, settings: Settings) -> list[str]:
        """Word what looks like a mistake in the design, and the keys that change nothing in this task."""
        return []

    def check_search(self, cohort: Cohort) -> None:
        """Refuse a cohort that is too small to hold people out of a search as well."""
        return

    def check_feature(self, feature: Feature) -> None:
        """Refuse a feature that cannot serve the task."""
        if feature.unlabelled_uses != feature.without_unlabelled().unlabelled_uses:
            self.require("alignment")

    def steps_for(self, steps: list[Step]) -> list[Step]:
        """The steps that stand for a feature's own in this task."""
        return steps

    def decoder_for(self, decoder: Any, seed: int) -> Any:
        """The estimator that stands for the user's decoder in this task."""
        return decoder

    def notes_on_decoder(self, name: str, decoder: Any) -> list[str]:
        return []

    # Folds

    @abstractmethod
    def with_targets(self, samples: pd.DataFrame) -> pd.DataFrame:
        """The samples that take part, under their own index, with the column `target` that decoders are fitted to."""

    @abstractmethod
    def check_samples(self, table: pd.DataFrame) -> None:
        """Refuse samples from which nothing can be learnt across people."""

    @abstractmethod
    def check_folds(self, fold_set: FoldSet, evaluation: EvaluationSettings) -> list[str]:
        """Refuse folds across people whose training rows teach nothing, and return notes on the others."""

    @abstractmethod
    def blocks_of(self, table: pd.DataFrame, n_folds: int) -> np.ndarray:
        """Number one person's samples by the fold of consecutive trials that holds them out."""

    @abstractmethod
    def check_own_fold(self, table: pd.DataFrame, fold: Fold, held_out: str) -> None:
        """Refuse a fold within one person whose training rows teach nothing."""

    def unscored(self, table: pd.DataFrame) -> dict[str, str]:
        """Find those who may train a model across people, but cannot be scored by it. The reason follows their name."""
        return {}

    def notes_on_scored(self, table: pd.DataFrame) -> list[str]:
        """Say whose score covers less than the others'. ``table`` has the samples that are tested."""
        return []

    def training_rows(self, fold_set: FoldSet, rows: np.ndarray) -> np.ndarray:
        """The rows to fit on, out of those that may train."""
        return rows

    def deal(self, table: pd.DataFrame, n_folds: int, seed: int) -> list[list[str]]:
        """Deal the people of a table into seeded groups."""
        subjects = list(table["subject"].unique())
        order = np.random.default_rng(seed).permutation(len(subjects))
        parts = np.array_split(order, min(n_folds, len(subjects)))
        return [[subjects[index] for index in sorted(part)] for part in parts]

    # Predictions

    @abstractmethod
    def predict(self, decoder: Any, rows: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
        """A fitted decoder's target for each row. ``groups`` says whose each is; None, that all are one person's."""

    @abstractmethod
    def scores(self, decoder: Any, rows: np.ndarray) -> np.ndarray:
        """What lies behind each prediction, ``(n_rows, n_scores)``."""

    @abstractmethod
    def truth(self, table: pd.DataFrame) -> pd.Series:
        """Each sample's target as users read it."""

    @abstractmethod
    def columns_of(self, predictions: Predictions) -> pd.DataFrame:
        """Predictions as users read them: the column `predicted`, and then the scores."""

    @abstractmethod
    def vote(self, voters: list[pd.DataFrame]) -> Predictions:
        """Combine several pipelines' tables of predictions for the same samples."""

    @abstractmethod
    def combine(self, predicted: np.ndarray) -> np.ndarray:
        """Give the targets that `vote` predicts, from each pipeline's along the first axis."""

    def for_new_person(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """What `predict` returns and notes, from a row for each of a new person's trials."""
        n_dropped = (table["dropped"] != "").sum()
        if not n_dropped:
            return table, []
        return table, [f"{n_dropped} trials could not be classified; the column `dropped` says why."]

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """The arguments that build the task again, for an exported model."""

    # Scores

    @abstractmethod
    def fold_score(self, true: np.ndarray, predicted: np.ndarray, training: np.ndarray) -> float:
        """The metric of one fold's rows together. ``training`` are the targets that were fitted."""

    @abstractmethod
    def unit_scores(self, fold_set: FoldSet, targets: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Score several sets of predictions of the table's rows, ``(n_sets, n_rows)``, as ``(n_units, n_sets)``.

        The mean over the units, which are usually people, is the metric.
        """

    @abstractmethod
    def intervals(self, fold_sets: list[FoldSet], unit_scores: np.ndarray) -> list[Interval]:
        """The metric with its interval for each column of the fold sets' stacked ``unit_scores``."""

    @abstractmethod
    def person_scorer(self, fold_set: FoldSet) -> Callable[[str, np.ndarray], float]:
        """A function that scores one person from the predictions of all rows. Its mean over people is the metric."""

    @abstractmethod
    def held_out_scores(self, predictions: pd.DataFrame, fold_sets: list[FoldSet]) -> HeldOutScores:
        """Score one pipeline's table of predictions, for a curve."""

    @abstractmethod
    def interval(self, scores: HeldOutScores) -> Interval:
        """The metric with its interval."""

    @abstractmethod
    def shuffles(self, fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
        """Draw targets under the null hypothesis."""

    def log_valid_shuffles(self, planned: pd.DataFrame, within_people: bool) -> float:
        """Give log10 of how many shuffles of the planned trials are known to be a valid test."""
        return 0.0

    @abstractmethod
    def verdicts(self, pipelines: list[pd.DataFrame], fold_sets: list[FoldSet]) -> list[Verdict]:
        """Test each pipeline's table of predictions against chance, allowing for the choice among them.

        This is the one rule for "above chance": findings and controls both go by it. A verdict has the metric as its
        ``score``, with its ``chance`` and ``interval``.
        """

    def judged(
        self, summary: pd.DataFrame, predictions: pd.DataFrame, fold_sets: list[FoldSet], smallest_p: float
    ) -> tuple[pd.DataFrame, list[Verdict]]:
        """Give each row of a summary its verdict, by its permutations where they are valid, and that interval."""
        by_names = by_pipeline(predictions)
        ordered = [by_names[names] for names in zip(summary["features"], summary["decoder"], strict=True)]
        verdicts = with_permutations(self.verdicts(ordered, fold_sets), summary, smallest_p)
        return with_intervals(summary, verdicts), verdicts

    @abstractmethod
    def tabulate(
        self, predictions: pd.DataFrame, fold_sets: list[FoldSet], nulls: Nulls, smallest_p: float
    ) -> tuple[Tables, list[Verdict]]:
        """The tables `summary` (best first), `scores`, `predictions` and `comparisons`, and each row's verdict."""

    def comparable(self, scores: pd.DataFrame) -> pd.Series:
        """Each row of the table `scores` on a scale where a pipeline's mean over people is its metric."""
        return scores[self.metric.name]

    def cautions_on_predictions(self, predictions: pd.DataFrame) -> list[str]:
        """Word a caution for each pipeline whose predictions do not vary."""
        given = predictions.groupby(["features", "decoder"], sort=False)["predicted"].unique()
        return [
            f"{' + '.join(names)} predicts '{answers[0]}' for everyone, so its score says nothing of its feature. A "
            "fixed penalty is often too strong for the feature's scale: try `C: auto`."
            for names, answers in zip(given.index, given, strict=True)
            if len(answers) == 1
        ]

    def cautions_on_scores(self, summary: pd.DataFrame) -> list[str]:
        """Word a caution on scores that point to a mistake."""
        return []

    def logged_by_person(self, scores: pd.DataFrame) -> dict[str, pd.Series]:
        """What MLflow keeps of each person in one pipeline's table of scores, by the name of the metric."""
        return {self.metric.name: scores.set_index("subject")[self.metric.name]}

    # Facts about people, where the target is a person's

    def link_to_target(self, fact: PersonFact, table: pd.DataFrame) -> Link:
        """Test and score how a fact goes with the targets of a table of samples, for a control."""
        raise InputError(f"it cannot be compared with a {self.wording.target}")

    def numbers_by_person(self, predictions: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Give each person's target and held-out prediction as numbers, in two tables whose columns match."""
        means = predictions.groupby("subject", sort=False)[["true", "predicted"]].mean()
        return means[["true"]], means[["predicted"]]

    def expected_targets(self, basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Fit the targets of `numbers_by_person` from standardised columns of covariates, and give the fit."""
        return targets - residuals(targets, basis)

    def further_tables(
        self, predictions: pd.DataFrame, facts: list[PersonFact], evaluation: EvaluationSettings
    ) -> Tables:
        """Describe the best pipeline's rows of the table `predictions`, for the task's chapters."""
        return {}

    # Checks and words

    def controls(self, named: list[str]) -> list[str]:
        """The controls to run, from those that the experiment names."""
        return named

    def compared_within(self, table: pd.DataFrame) -> np.ndarray:
        """Number the samples by the group in which their targets differ: usually the person."""
        return pd.factorize(table["subject"])[0]

    def design_sentences(self, trials: pd.DataFrame) -> list[str]:
        """What `init` says of the planned trials, beyond their number."""
        return []

    @abstractmethod
    def target_text(self) -> str:
        """Name what is predicted, for the methods and for an axis."""

    @abstractmethod
    def weight_names(self, targets: np.ndarray) -> list[str]:
        """What each row of weights stands for, in a linear decoder that was fitted to these targets."""

    @abstractmethod
    def finding(self, tables: Tables, verdict: Verdict, lead: str | None = None) -> str:
        """The main result in words. ``lead`` takes the place of the best pipeline's name."""

    @abstractmethod
    def interval_sentences(self, first: pd.Series) -> list[str]:
        """How the summary's first row got its interval, for the methods."""
