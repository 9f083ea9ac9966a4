"""Any scikit-learn transformer of trials as a feature."""

from typing import Any, Self
from uuid import uuid4

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from ..data.errors import InputError
from ..data.settings import Window
from ..data.signals import Signals
from .base import Feature, Scope
from .columns import numbered_columns
from .covariance import on_one_scale
from .reference import PersonStatistics
from .steps import Step
from .time_domain import Raw


class NumberingStep(Step):
    """Passes on the values of a transformer that has run already, and numbers their columns."""

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.n_columns_ = X[0].size
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return numbered_columns(self.n_columns_)


class PlugInStep(Step):
    """Fits a clone of `transformer` on a fold's training trials."""

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer

    @property
    def uses_labels(self) -> bool:
        return True

    def for_numbers(self) -> Step:
        return self

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fitted_ = clone(self.transformer)
        if groups is not None and has_fit_parameter(self.fitted_, "groups"):
            self.fitted_.fit(X.astype(float), y, groups=groups)
        else:
            self.fitted_.fit(X.astype(float), y)
        self.n_columns_ = self.transform(X[:2])[0].size
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        # The copy keeps a transformer that works in place away from other folds' rows.
        return np.asarray(self.fitted_.transform(X.astype(float)))

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return numbered_columns(self.n_columns_)


class PlugIn(Feature):
    """Bring a transformer from another library into a pipeline.

    A clone of `transformer` gets a copy of the trials, ``(n_trials, n_channels, n_times)``, cut to `window`. Its output
    is passed on as it is. If the trials mix sensor types, they are first put on one scale, as by `Raw`.

    The transformer's class may declare a `scope`. With ``"trial"`` or ``"subject"``, it is fitted and run on each
    person's trials, without labels. Otherwise it is fitted in every fold and for every permutation, with the labels,
    and with `groups` if its `fit` takes them.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step. In the fitted scope, its `fitted_` is the fitted clone.

    Raises
    ------
    InputError
        If `window` lies outside the trial, or is given for an array, which has no time axis.
    ValueError
        If `fit` gets no labels in the fitted scope, even where the transformer would ignore them.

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

    identity = ""  # for models that were exported without one

    def __init__(self, transformer: Any, window: Window | None = None) -> None:
        self.transformer = transformer
        self.window = window
        # The transformer's code may change between runs, so only this very object may find its values in the cache.
        self.identity = uuid4().hex

    def inputs(self) -> list[Feature]:
        if self.scope == "fitted":
            return [Raw(self.window)]
        return []

    @property
    def scope(self) -> Scope:
        declared = getattr(type(self.transformer), "scope", None)
        if declared in ("trial", "subject"):
            return declared
        return "fitted"

    @property
    def unlabelled_uses(self) -> list[str]:
        if self.scope == "subject":
            return [type(self.transformer).__name__]
        return []

    @property
    def steps_without_reference(self) -> list[str]:
        return self.unlabelled_uses

    def measure(self, signals: Signals) -> np.ndarray:
        trials = on_one_scale(signals.crop(self.window))
        transformer = clone(self.transformer)
        # Each call gets its own copy, since a transformer may work in place.
        transformer.fit(trials.astype(float), None)
        values = np.asarray(transformer.transform(trials.astype(float)))
        if len(values) != len(trials):
            raise InputError(
                f"{type(transformer).__name__} gave {len(values)} rows for {len(trials)} trials. Return one for each."
            )
        return signals.pool(values)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        return Raw(self.window).describe(empty_signals)

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        if self.scope == "fitted":
            return Raw().align_with(values, statistics)
        return super().align_with(values, statistics)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        if self.scope == "fitted":
            return [PlugInStep(self.transformer)]
        return [NumberingStep()]
