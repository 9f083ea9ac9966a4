"""Covariances as vectors in the tangent space (Barachant et al. 2012)."""

from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from ..data.signals import Signals
from .columns import bands_and_times, column_table
from .covariance import CovarianceFeature, recentring_whiteners
from .reference import PersonStatistics
from .riemann import mean_whiteners, tangent_vectors
from .steps import SharedFit, Step
from .tangent_folds import TangentFolds

_FEWEST_FOLDS_TO_SHARE = 6  # with fewer, the folds' means lie too far apart
_LEAST_WORK_TO_SHARE = 4e6  # entries of matrices over all folds; about a second's work


class TangentStep(Step):
    """Rows that arrive as vectors were aligned, and so have the identity as their reference already."""

    is_slow = True

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.whiteners_ = mean_whiteners(X) if X.ndim > 2 else None
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        if self.whiteners_ is None:
            return X
        return tangent_vectors(X, self.whiteners_).reshape(len(X), -1)

    def share_between_folds(self, X: np.ndarray, n_folds: int) -> SharedFit | None:
        pays = n_folds >= _FEWEST_FOLDS_TO_SHARE and X.size * n_folds >= _LEAST_WORK_TO_SHARE
        return TangentFolds(X) if X.ndim > 2 and pays else None

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        names = incoming["place"].unique()
        entries = []
        for row, column in zip(*np.triu_indices(len(names)), strict=True):
            if row == column:
                entries.append((names[row], "sensor"))
            else:
                entries.append((f"{names[row]}×{names[column]}", ""))
        where = pd.DataFrame(entries, columns=["place", "space"])
        matrices = product(*bands_and_times(incoming).values())
        return pd.concat([column_table(where, band=[band], time=[time]) for band, time in matrices], ignore_index=True)


class TangentSpace(CovarianceFeature):
    """Covariances projected to the tangent space at the training trials' Riemannian mean.

    Gives a linear decoder the power of all channels and the coupling between them, and needs no labels. Takes trials
    ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_bands * n_windows * n_pairs)``, with ``n_pairs =
    n_channels * (n_channels + 1) / 2``.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step, whose `whiteners_`, ``(n_bands * n_windows, n_channels, n_channels)``, take each mean to the identity.

    Raises
    ------
    InputError
        If `shrinkage` is 0 and a trial's covariance is singular, as after an average reference. If a band passes the
        Nyquist frequency, `window` lies outside the trial, or either is given for an array without `sfreq`.

    Notes
    -----
    The number of columns grows with the square of the channels: 306 of them give 46,971 for each band. The columns
    share a scale, so give the decoder ``scale=False``; an experiment does so by itself.

    References
    ----------
    For the tangent space: Barachant, A., Bonnet, S., Congedo, M. and Jutten, C. (2012). Multiclass brain-computer
        interface classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering, 59, 920-928.
    For the `oas` shrinkage: Chen, Y., Wiesel, A., Eldar, Y. C. and Hero, A. O. (2010). Shrinkage algorithms for MMSE
        covariance estimation. IEEE Transactions on Signal Processing, 58, 5016-5029.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import TangentSpace
    >>> X = np.random.default_rng(0).standard_normal((40, 3, 100))
    >>> y = np.arange(40) % 2
    >>> X[y == 1, 0] += X[y == 1, 2]  # two channels are coupled in one class
    >>> feature = TangentSpace()
    >>> vectors = feature.fit_transform(X)
    >>> vectors.shape
    (40, 6)
    >>> difference = vectors[y == 1].mean(axis=0) - vectors[y == 0].mean(axis=0)
    >>> feature.get_feature_names_out()[difference.argmax()]
    'ch0×ch2'
    """

    search_space = {"shrinkage": {"choices": ["oas", 0.01, 0.1]}, "align": {"choices": [None, "subject"]}}

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        covariances = values[0]
        self._require_full_rank_trials(covariances)
        return covariances

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [TangentStep()]

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        """Project to the tangent space at the person's own mean."""
        if values.ndim == 2:  # aligned once already
            return values
        return tangent_vectors(values, recentring_whiteners(values, statistics)).reshape(len(values), -1)

    @property
    def n_tangent_matrices(self) -> int:
        n_windows = len(self.windows) if isinstance(self.windows, list | tuple) else self.windows
        return n_windows * (len(self.bands) if self.bands else 1)

    @property
    def keeps_scale(self) -> bool:
        return True
