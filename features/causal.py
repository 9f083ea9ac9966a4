"""A feature whose reference is kept running, so that a trial's values depend on no later trial."""

from dataclasses import dataclass

import numpy as np

from ..data.signals import Signals
from .alignment import units_of
from .base import Feature, Wrapper
from .estimates import blend
from .reference import Reference, UpdatedStatistics

START_TRIALS = 2  # how many of the new person's trials the training people's reference counts for


def mean_reference(references: list[Reference]) -> Reference:
    """Blend several people's references with equal weights. What only some of them hold is left out."""
    first, *others = references
    mean = {name: estimate for name, estimate in first.items() if all(name in other for other in others)}
    for count, other in enumerate(others, start=2):
        mean = {name: blend(estimate, other[name], 1 / count) for name, estimate in mean.items()}
    return mean


@dataclass
class RunningReference:
    """One person's reference, which starts from the training people's and takes in each trial as it ends."""

    feature: Feature
    reference: Reference
    n_seen: int = 0

    def prepare(self, trial: Signals) -> np.ndarray:
        """Add one trial to the reference, and return its values."""
        statistics = UpdatedStatistics(self.reference, share=1 / (START_TRIALS + self.n_seen + 1))
        values = self.feature.prepare_with(trial, statistics)
        self.reference = statistics.reference
        self.n_seen += 1
        return values


class Causal(Wrapper):
    """Give each trial of a new person values that depend on it and on their earlier trials alone.

    `evaluation.causal` wraps every feature in it. Whatever `feature` takes from unlabelled trials, for `align`,
    `whiten`, `flatten` or source filters, becomes a running mean. With `align: session` or `run`, that starts afresh
    in each.

    Parameters
    ----------
    start
        The training people's mean reference. Without it, the feature is `feature` itself, which is right for the
        training people: all of their trials lie in the past.
    """

    def __init__(self, feature: Feature, start: Reference | None = None) -> None:
        self.feature = feature
        self.start = start

    def starting_from(self, references: list[Reference]) -> "Causal":
        """Return the feature for a new person, given the reference of each training person."""
        return Causal(self.feature, mean_reference(references))

    def new_reference(self) -> RunningReference:
        """Return the reference of a person of whom no trial has been seen."""
        return RunningReference(self.feature, self.start or {})

    def running_values(self, signals: Signals) -> np.ndarray:
        """Pass through one person's trials in their order."""
        units = units_of(self, signals)
        references = {unit: self.new_reference() for unit in np.unique(units)}
        values = [references[unit].prepare(signals.take(np.array([row]))) for row, unit in enumerate(units)]
        return np.concatenate(values)

    def estimate_reference(self, signals: Signals) -> Reference | None:
        return self.feature.estimate_reference(signals)

    def prepare(self, signals: Signals, reference: Reference | None = None) -> np.ndarray:
        if reference is None and self.start is not None:
            return self.running_values(signals)
        return self.feature.prepare(signals, reference)

    @property
    def n_tangent_matrices(self) -> int:
        return self.feature.n_tangent_matrices

    @property
    def output(self) -> str:
        return self.feature.output


def causal_layer(feature: Feature) -> Causal | None:
    """Find the `Causal` in a feature, also under wrappers that only add steps to it."""
    return next((layer for layer in feature.layers() if isinstance(layer, Causal)), None)
