"""People whose features are drawn, and not measured. The product's schemes, decoders and tests run on them as they are.

That takes a fraction of the time that recordings do.
"""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from neurofold.data.cache import Cache
from neurofold.data.signals import Layout, Signals
from neurofold.experiments.config.pairing import Pipeline
from neurofold.experiments.config.sections import EvaluationSettings
from neurofold.experiments.evaluation.context import Context
from neurofold.experiments.evaluation.evaluator import evaluate, null_scores, shuffled_predictions
from neurofold.experiments.evaluation.splits.schemes import scheme_of
from neurofold.experiments.evaluation.workers import Workers
from neurofold.experiments.folds import FoldSet
from neurofold.experiments.statistics.permutation import permutation_p
from neurofold.experiments.statistics.verdict import Verdict, with_permutations
from neurofold.experiments.tasks.base import Task
from neurofold.features import Feature

CONTEXT = Context(Cache(), Workers(1))


class DrawnValues(Feature):
    """Reads the drawn values, which stand in place of signals of one sample."""

    def measure(self, signals: Signals) -> np.ndarray:
        return signals.data[:, :, 0]


class DrawnPerson:
    """Stands in for a `Person`. ``planned`` has each sample's `label`, `session`, `part` and `unit`."""

    key = None
    dataset = ""
    preprocess = SimpleNamespace(average=False)

    def __init__(self, subject: str, planned: pd.DataFrame, values: np.ndarray) -> None:
        self.subject = subject
        self.values = values
        self.layout = Layout(1.0, 0.0, 1, tuple(map(str, range(values.shape[1]))), ("eeg",) * values.shape[1])
        self.empty_signals = Signals(values[:0, :, None], self.layout, subject)
        self.parts = [SimpleNamespace(recording=f"{subject} {part}") for part in planned["part"].unique()]
        runs = planned["part"].astype(str)
        numbers = np.arange(len(planned))
        self.planned = planned.assign(subject=subject, trial=numbers, start=np.nan, run=runs, recording=runs)

    def samples(self, cache: Cache) -> pd.DataFrame:
        return self.planned

    def signals(self, cache: Cache) -> Signals:
        return Signals(self.values[:, :, None], self.layout, self.subject)


@dataclass(frozen=True)
class Analysis:
    """A task, and the folds of some drawn people."""

    task: Task
    evaluation: EvaluationSettings
    fold_sets: list[FoldSet]

    @classmethod
    def of(cls, task: Task, people: list[Any], **settings: Any) -> "Analysis":
        evaluation = EvaluationSettings(**settings)
        return cls(task, evaluation, scheme_of(evaluation).fold_sets(people, task, CONTEXT.cache)[0])

    def pipeline(self, decoder: Any, feature: Feature | None = None) -> Pipeline:
        return Pipeline("drawn", "decoder", feature or DrawnValues(), self.task.decoder_for(decoder, seed=0))

    def predictions(self, pipeline: Pipeline) -> pd.DataFrame:
        held_out = evaluate(self.task, [pipeline], self.fold_sets, CONTEXT)
        if held_out.failures:
            raise AssertionError(held_out.failures)
        return held_out.predictions

    def verdicts(self, pipeline: Pipeline) -> tuple[Verdict, Verdict]:
        """Give the finding's verdict without permutations, and with them."""
        task = self.task
        count = self.evaluation.permutations
        predictions = self.predictions(pipeline)
        shuffles = task.shuffles(self.fold_sets, count, self.evaluation.seed)
        predicted, failures = shuffled_predictions(task, [pipeline], self.fold_sets, shuffles, CONTEXT)
        if failures:
            raise AssertionError(failures)
        (verdict,) = task.verdicts([predictions], self.fold_sets)
        null = null_scores(task, self.fold_sets, shuffles, predicted[pipeline.names])
        summary = pd.DataFrame({"p_corrected": [permutation_p(verdict.score, null)]})
        return verdict, with_permutations([verdict], summary, smallest_p=1 / (count + 1))[0]
