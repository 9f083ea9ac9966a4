"""Any scikit-learn transformer of trials as a feature."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data.settings import Window
from ..data.signals import Signals
from .base import Feature
from .columns import numbered_columns
from .reference import PersonStatistics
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
    """Nothing is known of its scope, so it is fitted in every fold and for every permutation.

    Brings a transformer from another library into a pipeline. A clone of `transformer` gets the labels and a copy of
    the trials, ``(n_trials, n_channels, n_times)``, cut to `window`. Its output is passed on as it is. If the trials
    mix sensor types, they are first put on one scale, as by `Raw`.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step, whose `fitted_` is the fitted clone.

    Raises
    ------
    InputError
        If `window` lies outside the trial, or is given for an array, which has no time axis.
    ValueError
        If `fit` gets no labels, even where the transformer would ignore them.

    Notes
    -----
    The columns are only numbered, so weights cannot be traced back to channels. A built-in feature that does the same
    is faster, since it is computed once for all folds.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> from neurofold.features import PlugIn
    >>> X = np.random.default_rng(0).standard_normal((4, 3, 100))
    >>> peaks = PlugIn(FunctionTransformer(lambda trials: trials.max(axis=2)))
    >>> peaks.fit_transform(X, [0, 1, 0, 1]).shape
    (4, 3)
    """

    def __init__(self, transformer: Any, window: Window | None = None) -> None:
        self.transformer = transformer
        self.window = window

    def inputs(self) -> list[Feature]:
        return [Raw(self.window)]

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        return Raw().align_with(values, statistics)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [PlugInStep(self.transformer)]
