"""The part of a feature that is fitted inside each fold."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from ..data.errors import InputError


class SharedFit:
    """Work on all rows, without labels, from which a step's output in each fold follows cheaply."""

    def split(self, X: np.ndarray, train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The step's output for both sets of rows, as if fitted on ``train``. None asks for the plain fit."""
        raise NotImplementedError


class Step(BaseEstimator):
    """``groups`` says whose each row is. A step that does not use labels is not refitted for permutations."""

    is_slow = False  # worth keeping its output on disk

    @property
    def uses_labels(self) -> bool:
        return False

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        raise NotImplementedError

    def transform(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def fit_transform(self, X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
        return self.fit(X, y, groups).transform(X)

    def for_numbers(self) -> "Step":
        """Give the step that does this one's job where the target is a number. One that needs classes refuses."""
        if self.uses_labels:
            raise InputError(
                f"{type(self).__name__.removesuffix('Step')} needs classes, and the target is a number. `spoc` is the "
                "spatial filter for a number."
            )
        return self

    def precompute(self, X: np.ndarray) -> np.ndarray:
        """A form of all rows that makes every fold cheaper and changes no result."""
        return X

    def share_between_folds(self, X: np.ndarray, n_folds: int) -> SharedFit | None:
        """A shortcut for ``n_folds`` folds of these rows, where one pays."""
        return None

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return incoming


def fit_steps(steps: list[Step], X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
    for step in steps:
        X = step.fit_transform(X, y, groups)
    return X


def apply_steps(steps: list[Step], X: np.ndarray) -> np.ndarray:
    for step in steps:
        X = step.transform(X)
    return X


def columns_after(steps: list[Step], columns: pd.DataFrame) -> pd.DataFrame:
    for step in steps:
        columns = step.columns(columns)
    return columns


def as_rows(X: np.ndarray) -> np.ndarray:
    return np.asarray(X, float).reshape(len(X), -1)


def spread_of(X: np.ndarray) -> np.ndarray:
    """Standard deviation over rows; infinite for a constant column, which division then turns to zero."""
    return as_divisor(X.std(axis=0), X.mean(axis=0))


def as_divisor(deviation: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Replace each standard deviation that is only rounding error by infinity."""
    return np.where(deviation > 1e-12 * np.abs(mean), deviation, np.inf)
