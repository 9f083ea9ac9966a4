"""Facts about each person, such as their age, as a feature; and their removal from another feature."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.signals import Signals
from .base import Feature, Wrapper
from .columns import column_table, places
from .joined import Joined
from .steps import Step, apply_steps, as_rows, columns_after, fit_steps, spread_of

_SIGNAL = "signal"
_COVARIATES = "covariates"


class Covariates(Feature):
    """Give every trial its person's row of a table. It reads no signal.

    Parameters
    ----------
    subjects
        Whose each row is, ``(n_people,)``.
    values
        The table, ``(n_people, n_columns)``.
    names
        Its columns' names.
    """

    def __init__(self, subjects: np.ndarray, values: np.ndarray, names: list[str]) -> None:
        self.subjects = subjects
        self.values = values
        self.names = names

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> Self:
        """Take a table of numbers whose index names the subjects."""
        return cls(table.index.to_numpy(str), table.to_numpy(float), list(table.columns))

    def measure(self, signals: Signals) -> np.ndarray:
        own = self.values[self.subjects == signals.subject]
        if len(own) != 1:
            raise InputError(f"The covariates of subject '{signals.subject}' are not known.")
        return signals.pool(np.repeat(own, len(signals.data), axis=0))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        return column_table(places(self.names, space=""))


class RemovalStep(Step):
    """Run a feature's own ``chain`` of steps, and subtract from each column its linear fit on the covariates.

    The fit is of the training rows alone. Each column keeps its mean.
    """

    def __init__(self, chain: list[Step]) -> None:
        self.chain = chain

    @property
    def uses_labels(self) -> bool:
        return any(step.uses_labels for step in self.chain)

    @property
    def is_slow(self) -> bool:
        return any(step.is_slow for step in self.chain)

    def _standardised(self, X: np.ndarray) -> np.ndarray:
        return (X[_COVARIATES] - self.mean_) / self.spread_

    def _without_fit(self, values: np.ndarray, X: np.ndarray) -> np.ndarray:
        return values - (self._standardised(X) @ self.slopes_).reshape(values.shape)

    def fit_transform(self, X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
        values = fit_steps(self.chain, X[_SIGNAL], y, groups)
        self.mean_ = X[_COVARIATES].mean(axis=0)
        self.spread_ = spread_of(X[_COVARIATES])
        # The columns of a category sum to one, so they are never of full rank.
        self.slopes_ = np.linalg.pinv(self._standardised(X), rcond=1e-8) @ as_rows(values)
        return self._without_fit(values, X)

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X, y, groups)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return self._without_fit(apply_steps(self.chain, X[_SIGNAL]), X)

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return columns_after(self.chain, incoming)


class Adjusted(Wrapper):
    """Remove from a feature what the covariates predict linearly, as fitted on each fold's training people.

    Parameters
    ----------
    feature
        Any feature but a kernel.
    covariates
        What to remove.
    """

    def __init__(self, feature: Feature, covariates: Covariates) -> None:
        self.feature = feature
        self.covariates = covariates

    def inputs(self) -> list[Feature]:
        return [self.feature, self.covariates]

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        return Joined({_SIGNAL: self.feature, _COVARIATES: self.covariates}).combine(values)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [RemovalStep(self.feature.fold_steps(empty_signals))]

    @property
    def output(self) -> str:
        return self.feature.output

    @property
    def n_tangent_matrices(self) -> int:
        return self.feature.n_tangent_matrices


def adjusted(feature: Feature, covariates: Covariates) -> Feature:
    """Remove the covariates from a feature, before any ranking or kernel that wraps it."""
    if isinstance(feature, Wrapper) and type(feature).fold_steps is not Wrapper.fold_steps:
        return feature._with(feature=adjusted(feature.feature, covariates))
    return Adjusted(feature, covariates)
