"""What the tasks that predict a class share. A target is a class's number."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from sklearn.base import clone, is_regressor

from ...data.cohort.planning import Cohort
from ...data.errors import InputError, choices_hint, listing
from ...decoders.base import Decoder
from ...decoders.traits import output_of
from ..config.sections import EvaluationSettings
from ..folds import Fold, FoldSet
from ..statistics.finding import below_chance_cautions
from ..statistics.intervals import effective_trials, score_interval
from ..statistics.metrics import BALANCED_ACCURACY, balanced_accuracies
from .base import HeldOutScores, Interval, Predictions, Task

_MOST_CLASSES = 100


@dataclass(frozen=True)
class Classification(Task):
    """Tell ``classes`` apart, scored by balanced accuracy."""

    classes: list[str]

    metric = BALANCED_ACCURACY
    causes_below_chance: ClassVar[str]

    @abstractmethod
    def scored_together(self, fold_set: FoldSet) -> list[np.ndarray]:
        """The rows behind each balanced accuracy."""

    def check_cohort(self, cohort: Cohort, evaluation: EvaluationSettings) -> None:
        if not 2 <= len(self.classes) <= _MOST_CLASSES:
            raise InputError(
                f"Decoding needs from 2 to {_MOST_CLASSES} classes, but the trials have {len(self.classes)}: "
                f"{listing(self.classes)}. Check `data.events` and `data.label`."
            )

    def decoder_for(self, decoder: Any, seed: int) -> Any:
        """Key a decoder's weights by class numbers, which it will see, in place of the classes' names."""
        if hasattr(decoder, "__sklearn_tags__") and is_regressor(decoder):
            raise InputError(
                f"{type(decoder).__name__} predicts numbers, and these trials have classes. Use a classifier, or name "
                "the number to predict with `data.target`."
            )
        given = getattr(decoder, "class_weight", None)
        if not isinstance(given, dict):
            return decoder
        if not isinstance(decoder, Decoder) and not set(given) <= set(self.classes):
            return decoder  # a plug-in may be keyed by the numbers already
        by_name = {str(name): weight for name, weight in given.items()}
        for name in by_name:
            if name not in self.classes:
                raise InputError(f"`class_weight`: there is no class '{name}'. {choices_hint(name, self.classes)}")
        by_number = {number: by_name.get(name, 1.0) for number, name in enumerate(self.classes)}
        return clone(decoder).set_params(class_weight=by_number)

    def with_targets(self, samples: pd.DataFrame) -> pd.DataFrame:
        taking_part = samples[samples["label"].isin(self.classes)]
        return taking_part.assign(target=pd.Categorical(taking_part["label"], self.classes).codes.astype(int))

    def check_folds(self, fold_set: FoldSet, evaluation: EvaluationSettings) -> list[str]:
        notes = []
        present = set(np.unique(fold_set.targets))
        for fold in fold_set.folds:
            learnt = set(np.unique(fold_set.targets[fold.train]))
            if len(learnt) < 2:
                remedy = "Loosen `evaluation.train_where`." if evaluation.train_where else "Add people with both."
                raise InputError(f"Without {fold.name}, the training people have only one class. {remedy}")
            notes += [
                f"With {fold.name} held out, no one is left to learn '{self.classes[code]}' from, so its trials all "
                "count as wrong."
                for code in present - learnt
            ]
        return notes

    def blocks_of(self, table: pd.DataFrame, n_folds: int) -> np.ndarray:
        """Cut each class's trials, in the order recorded, into consecutive folds. A trial's segments stay together."""
        units = table.groupby(["part", "unit"], sort=False).ngroup().to_numpy()
        numbers = np.zeros(len(table), int)
        for label, rows in table.groupby("label").indices.items():
            distinct, rank = np.unique(units[rows], return_inverse=True)
            if len(distinct) < 2:
                raise InputError(
                    f"the class '{label}' is a single stretch of signal, whose segments cannot stand on both sides of "
                    "a split (use leave_one_subject_out, or record each class more than once)"
                )
            numbers[rows] = rank * min(n_folds, len(distinct)) // len(distinct)
        return numbers + 1

    def check_own_fold(self, table: pd.DataFrame, fold: Fold, held_out: str) -> None:
        if lost := set(table["label"]) - set(table["label"].iloc[fold.train]):
            raise InputError(f"holding out {held_out} leaves no training trial of '{min(lost)}'")

    def predict(self, decoder: Any, rows: np.ndarray, groups: np.ndarray | None) -> np.ndarray:
        return output_of(decoder, "predict", rows).astype(int)

    def scores(self, decoder: Any, rows: np.ndarray) -> np.ndarray:
        """Each class's probability, or else its decision value, or else its vote; NaN if training lacked it."""
        method = next((name for name in ("predict_proba", "decision_function") if hasattr(decoder, name)), None)
        if method is None or not hasattr(decoder, "classes_"):
            return np.eye(len(self.classes))[self.predict(decoder, rows, None)]
        own = output_of(decoder, method, rows).astype(float)
        if own.ndim == 1:
            own = np.column_stack([-own, own])
        elif method == "decision_function":
            own = own - own.mean(axis=1, keepdims=True)  # a trial far from every class is no evidence against one
        scores = np.full((len(rows), len(self.classes)), np.nan)
        scores[:, decoder.classes_] = own
        return scores

    def truth(self, table: pd.DataFrame) -> pd.Series:
        return table["label"]

    def columns_of(self, predictions: Predictions) -> pd.DataFrame:
        scores = {f"score_{label}": own for label, own in zip(self.classes, predictions.scores.T, strict=True)}
        return pd.DataFrame({"predicted": np.array(self.classes)[predictions.predicted], **scores})

    def _shares(self, predicted: np.ndarray) -> np.ndarray:
        return np.stack([(predicted == code).mean(axis=0) for code in range(len(self.classes))], axis=-1)

    def combine(self, predicted: np.ndarray) -> np.ndarray:
        """Take the class with the most votes. Among equal ones, the earliest pipeline that names one decides."""
        shares = self._shares(predicted)
        support = np.array([np.take_along_axis(shares, own[..., None], axis=-1)[..., 0] for own in predicted])
        return np.take_along_axis(predicted, support.argmax(axis=0)[None], axis=0)[0]

    def vote(self, voters: list[pd.DataFrame]) -> Predictions:
        predicted = np.array([pd.Categorical(voter["predicted"], self.classes).codes for voter in voters], int)
        return Predictions(self.combine(predicted), self._shares(predicted))

    def stored(self) -> dict[str, Any]:
        return {"classes": self.classes}

    def fold_score(self, true: np.ndarray, predicted: np.ndarray, training: np.ndarray) -> float:
        return float(balanced_accuracies(true, predicted))

    def unit_scores(self, fold_set: FoldSet, targets: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        targets = np.broadcast_to(targets, predicted.shape)
        units = self.scored_together(fold_set)
        return np.array([balanced_accuracies(targets[:, rows], predicted[:, rows]) for rows in units])

    def intervals(self, fold_sets: list[FoldSet], unit_scores: np.ndarray) -> list[Interval]:
        by_unit = [each.targets[rows] for each in fold_sets for rows in self.scored_together(each)]
        units = np.repeat(np.arange(len(by_unit)), [len(targets) for targets in by_unit])
        n_trials = effective_trials(np.concatenate(by_unit), units)
        return [score_interval(scores, n_trials) for scores in unit_scores.T]

    def interval(self, scores: HeldOutScores) -> Interval:
        return score_interval(scores.by_person, scores.n_trials)

    def cautions_on_scores(self, summary: pd.DataFrame) -> list[str]:
        return below_chance_cautions(summary, self.causes_below_chance)

    def target_text(self) -> str:
        return f"classes {listing(self.classes)}"

    def weight_names(self, targets: np.ndarray) -> list[str]:
        return [self.classes[code] for code in np.unique(targets)]
