"""Common spatial patterns (Ramoser et al. 2000)."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg

from ..data.settings import Window
from ..data.signals import Signals
from .columns import bands_and_times, column_table, places
from .covariance import CovarianceFeature, Shrinkage, require_full_rank
from .options import Bands, Count, Windows
from .steps import Step


def _filters(covariances: np.ndarray, y: np.ndarray, count: int) -> np.ndarray:
    """``(count, n_channels)``; with more than two classes, each against the rest takes turns."""
    means = np.stack([covariances[y == label].mean(axis=0) for label in np.unique(y)])
    # With two classes, the second would give the first one's filters again.
    contrasted = means[:1] if len(means) == 2 else means
    ranked = []
    for mean in contrasted:
        shares, vectors = linalg.eigh(mean, means.sum(axis=0))
        contrast = np.abs(shares - 1 / len(means))
        ranked.append(vectors.T[np.argsort(-contrast, kind="stable")])
    n_channels = covariances.shape[-1]
    in_turns = np.stack(ranked, axis=1).reshape(-1, n_channels)
    return in_turns[: min(count, n_channels)]


class CSPStep(Step):
    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    @property
    def uses_labels(self) -> bool:
        return True

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        mean = X.mean(axis=0)
        require_full_rank(mean)  # only a mean is inverted, so single trials may be singular
        self.filters_ = np.stack([_filters(band, y, self.n_components) for band in X.swapaxes(0, 1)])
        self.patterns_ = self.filters_ @ mean
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        power = ((self.filters_ @ X) * self.filters_).sum(axis=-1)
        by_component = np.log(power).swapaxes(1, 2)
        return by_component.reshape(len(X), -1)

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        names = (f"CSP{number + 1}" for number in range(self.filters_.shape[1]))
        return column_table(places(names, space=""), **bands_and_times(incoming))


class CSP(CovarianceFeature):
    """Log power of the spatial filters that best tell the training classes apart.

    For classes that differ in where a rhythm is strong. With more than two classes, each is set against the rest in
    turn. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_components * n_bands *
    n_windows)``.

    Parameters
    ----------
    n_components
        Filters for each band and window, and at most as many as there are channels.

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
        If `shrinkage` is 0 and the training trials' mean covariance is singular, as after an average reference; inside
        `Aligned`, if any trial's is. If a band passes the Nyquist frequency, `window` lies outside the trial, or
        either is given for an array without `sfreq`.
    ValueError
        If `fit` gets no labels.

    Notes
    -----
    The filters are fitted to the labels, so they overfit with few trials and many channels, and follow large artefacts.
    Across people, wrap it in `Aligned`.

    References
    ----------
    For common spatial patterns: Ramoser, H., Müller-Gerking, J. and Pfurtscheller, G. (2000). Optimal spatial filtering
        of single trial EEG during imagined hand movement. IEEE Transactions on Rehabilitation Engineering, 8, 441-446.
    For the `oas` shrinkage: Chen, Y., Wiesel, A., Eldar, Y. C. and Hero, A. O. (2010). Shrinkage algorithms for MMSE
        covariance estimation. IEEE Transactions on Signal Processing, 58, 5016-5029.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import CSP
    >>> X = np.random.default_rng(0).standard_normal((40, 4, 100))
    >>> y = np.arange(40) % 2
    >>> X[y == 1, 2] *= 3  # the third channel is stronger in one class
    >>> csp = CSP(n_components=2).fit(X, y)
    >>> csp.transform(X).shape
    (40, 2)
    >>> first_pattern = csp.steps_[0].patterns_[0, 0]
    >>> int(np.abs(first_pattern).argmax())
    2
    """

    search_space = {"n_components": {"range": [2, 10]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        n_components: Count = 6,
        bands: Bands | None = None,
        shrinkage: Shrinkage = "oas",
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        windows: Windows = 1,
        whiten: bool = False,
    ) -> None:
        super().__init__(
            bands=bands, shrinkage=shrinkage, window=window, sfreq=sfreq, tmin=tmin, windows=windows, whiten=whiten
        )
        self.n_components = n_components

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [CSPStep(self.n_components)]
