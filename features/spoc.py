"""Source power comodulation: spatial filters whose power follows a number."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg

from ..data.signals import Signals
from .covariance import require_full_rank
from .csp import CSP, CSPStep
from .steps import Step


def _filters(covariances: np.ndarray, target: np.ndarray, count: int) -> np.ndarray:
    """Give ``(count, n_channels)`` filters, first those whose power covaries most with the standardised target."""
    weighted = np.tensordot(target, covariances, axes=1) / len(target)
    covariations, vectors = linalg.eigh(weighted, covariances.mean(axis=0))
    return vectors.T[np.argsort(-np.abs(covariations), kind="stable")[:count]]


class SPoCStep(CSPStep):
    def for_numbers(self) -> Step:
        return self

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        target = np.asarray(y)
        if target.dtype.kind not in "fiu":
            _, target = np.unique(target, return_inverse=True)
        target = (target - target.mean()) / (target.std() or 1)
        mean = X.mean(axis=0)
        require_full_rank(mean)
        self.filters_ = np.stack([_filters(band, target, self.n_components) for band in X.swapaxes(0, 1)])
        self.patterns_ = self.filters_ @ mean
        return self

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        columns = super().columns(incoming)
        return columns.assign(place=columns["place"].str.replace("CSP", "SPoC"))


class SPoC(CSP):
    """Log power of the spatial filters whose power follows the target most closely.

    It is to a number what `CSP` is to classes. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials,
    n_components * n_bands * n_windows)``.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step, with `filters_` and `patterns_`, both ``(n_bands * n_windows, n_components, n_channels)``.

    Raises
    ------
    InputError
        If `shrinkage` is 0 and the training trials' mean covariance is singular, as after an average reference.
    ValueError
        If `fit` gets no target.

    Notes
    -----
    Classes are taken as the numbers 0, 1, 2 and so on, which suits only two classes or ordered ones.

    References
    ----------
    Dähne, S., Meinecke, F. C., Haufe, S., Höhne, J., Tangermann, M., Müller, K.-R. and Nikulin, V. V. (2014). SPoC: a
        novel framework for relating the amplitude of neuronal oscillations to behaviorally relevant parameters.
        NeuroImage, 86, 111-122.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import SPoC
    >>> X = np.random.default_rng(0).standard_normal((40, 4, 100))
    >>> force = np.linspace(1, 3, 40)
    >>> X[:, 2] *= force[:, None]  # the third channel grows with the force
    >>> first_pattern = SPoC(n_components=2).fit(X, force).steps_[0].patterns_[0, 0]
    >>> int(np.abs(first_pattern).argmax())
    2
    """

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [SPoCStep(self.n_components)]
