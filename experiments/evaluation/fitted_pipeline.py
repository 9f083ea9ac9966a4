"""The fitted pipeline: a feature's steps and a decoder, fitted together, with the state kept for one person.

Folds, controls, curves, explanations and exported models all fit and predict here, so what is deployed is what was
validated.
"""

from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...data.errors import InputError
from ...data.signals import Signals
from ...decoders.calibrating.choice import Calibrator, calibrator_for
from ...decoders.traits import chosen_by, fitted_copy
from ...features import Feature
from ...features.steps import Step, apply_steps, fit_steps
from ..tasks.base import Predictions, Task


@dataclass(frozen=True)
class Training:
    """Labelled samples that may be fitted on. ``groups`` says whose each is."""

    values: np.ndarray
    targets: np.ndarray
    groups: np.ndarray

    def take(self, rows: np.ndarray) -> "Training":
        return Training(self.values[rows], self.targets[rows], self.groups[rows])


@dataclass(frozen=True)
class FittedPipeline:
    """All that turns a person's trials into predictions.

    Attributes
    ----------
    feature
        Gives each trial's values, with no labels.
    steps, decoder
        What was fitted on the training samples.
    training
        Those samples as the decoder saw them. An exported model does not keep them.
    reference
        What `adapt` estimated from one person's unlabelled trials.
    calibrator
        What calibration takes from the training people. Unless it is given, it is made from `training` when needed.
    """

    task: Task
    feature: Feature
    steps: list[Step]
    decoder: Any
    training: Training | None = None
    reference: Any = None
    calibrator: Calibrator | None = None

    def adapt(self, signals: Signals, y: np.ndarray | None = None) -> "FittedPipeline":
        """Return the pipeline for one person: with their reference and, given the targets ``y``, calibrated."""
        adapted = replace(self, reference=self.feature.estimate_reference(signals))
        if y is None:
            return adapted
        return adapted.calibrated(adapted.values_of(signals), y)

    def calibrated(self, values: np.ndarray, targets: np.ndarray) -> "FittedPipeline":
        """Return the pipeline whose decoder has also learnt from these labelled samples of a new person."""
        if not len(targets):
            return self
        decoder = self._calibrator.calibrated(self.decoder, apply_steps(self.steps, values), targets)
        return replace(self, decoder=decoder, training=None, calibrator=None)

    @cached_property
    def _calibrator(self) -> Calibrator:
        if self.calibrator is not None:
            return self.calibrator
        if self.training is None:
            raise InputError("This pipeline does not hold what calibration needs.")
        return calibrator_for(self.decoder, self.training.values, self.training.targets, self.training.groups)

    def with_calibrator(self) -> "FittedPipeline":
        """Return the pipeline that can be calibrated without its `training`."""
        return replace(self, calibrator=self._calibrator)

    def values_of(self, signals: Signals) -> np.ndarray:
        """The feature's values. Before `adapt`, the trials give their own reference."""
        return self.feature.prepare(signals, self.reference)

    def predict(self, signals: Signals) -> Predictions:
        """Predict one person's preprocessed trials."""
        return self.predict_values(self.values_of(signals))

    def predict_values(self, values: np.ndarray, groups: np.ndarray | None = None) -> Predictions:
        """Predict from the feature's values. ``groups`` says whose each row is, if they are of several people."""
        rows = apply_steps(self.steps, values)
        return Predictions(self.task.predict(self.decoder, rows, groups), self.task.scores(self.decoder, rows))

    def decide(self, values: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
        """Give the predicted targets of `predict_values` alone, at half the cost."""
        return self.task.predict(self.decoder, apply_steps(self.steps, values), groups)


@dataclass(frozen=True)
class FittedSteps:
    """The first half of a fit, which all decoders of a fold share. ``training`` has passed through the ``steps``."""

    task: Task
    feature: Feature
    steps: list[Step]
    training: Training

    @classmethod
    def fit(cls, task: Task, feature: Feature, steps: list[Step], training: Training) -> "FittedSteps":
        """Fit copies of the steps."""
        steps = deepcopy(steps)
        values = fit_steps(steps, training.values, training.targets, training.groups)
        return cls(task, feature, steps, replace(training, values=values))

    def chosen(self) -> dict[str, float]:
        return {name: value for step in self.steps for name, value in chosen_by(step).items()}

    def with_decoder(self, decoder: Any) -> FittedPipeline:
        """Fit a copy of the decoder, which completes the pipeline."""
        fitted = fitted_copy(decoder, self.training.values, self.training.targets, self.training.groups)
        return FittedPipeline(self.task, self.feature, self.steps, fitted, self.training)
