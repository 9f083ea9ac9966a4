"""Any scikit-learn transformer of trials as a feature."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data.settings import Window
from ..data.signals import Signals
from .base import Feature
from .columns import numbered_columns
from .steps import Step
from .time_domain import Raw


class PlugInStep(Step):
    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    @property
    def uses_labels(self) -> bool:
        return True

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fitted_ = clone(self.transformer)
        self.fitted_.fit(X.astype(float), y)
        self.n_columns_ = self.transform(X[:2])[0].size
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        # The copy keeps a transformer that works in place away from other folds' rows.
        return np.asarray(self.fitted_.transform(X.astype(float)))

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return numbered_columns(self.n_columns_)


class PlugIn(Feature):
    """Nothing is known of its scope, so it is fitted in every fold and for every permutation."""

    def __init__(self, transformer: Any, window: Window | None = None) -> None:
        self.transformer = transformer
        self.window = window

    def inputs(self) -> list[Feature]:
        return [Raw(self.window)]

    def align(self, values: np.ndarray) -> np.ndarray:
        return Raw().align(values)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [PlugInStep(self.transformer)]
