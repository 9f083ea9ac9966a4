"""The diagonal of the logarithm of re-centred covariances."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..data.channels import canonical_name
from ..data.errors import InputError, choices_hint
from ..data.settings import Names, Window
from ..data.signals import Layout, Signals
from .covariance import Shrinkage
from .options import Bands, Windows
from .riemann import upper_triangle
from .steps import Step
from .tangent_space import TangentSpace, TangentStep


class DiagonalStep(Step):
    """Keeps the diagonal entries of the channels numbered `kept`, from tangent vectors of `n_channels` channels."""

    def __init__(self, n_channels: int, kept: list[int]) -> None:
        self.n_channels = n_channels
        self.kept = kept

    def _is_kept(self, n_columns: int) -> np.ndarray:
        rows, columns, _ = upper_triangle(self.n_channels)
        of_one_matrix = (rows == columns) & np.isin(rows, self.kept)
        return np.tile(of_one_matrix, n_columns // len(rows))

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return X[:, self._is_kept(X.shape[1])]

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return incoming[self._is_kept(len(incoming))].reset_index(drop=True)


class TangentDiagonal(TangentSpace):
    """The diagonal of the logarithm of each re-centred covariance: a channel's own log power.

    Re-centring takes out what a channel shares with its neighbours, and leaving out the pairs of channels leaves a
    decoder far fewer weights to learn than `TangentSpace` does. Across people, use it with `Aligned`, which re-centres
    at each person's own mean. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_bands *
    n_windows * n_kept_channels)``.

    Parameters
    ----------
    channels
        The channels whose entries are kept; all by default. Every channel takes part in the re-centring.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        The projection to the tangent space, and the choice of its diagonal.

    Raises
    ------
    InputError
        If `channels` names one that the trials lack, and in the cases of `TangentSpace`.

    Notes
    -----
    Coupling between channels is left out. With only a few channels, `TangentSpace` is hardly larger and keeps it.

    References
    ----------
    For re-centring covariances: Zanini, P., Congedo, M., Jutten, C., Said, S. and Berthoumieu, Y. (2018). Transfer
        learning: a Riemannian geometry framework with applications to brain-computer interfaces. IEEE Transactions on
        Biomedical Engineering, 65, 1107-1116. doi:10.1109/TBME.2017.2742541

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import TangentDiagonal
    >>> X = np.random.default_rng(0).standard_normal((40, 3, 100))
    >>> X[20:, 1] *= 2
    >>> feature = TangentDiagonal()
    >>> values = feature.fit_transform(X)
    >>> values.shape
    (40, 3)
    >>> feature.get_feature_names_out()[values[20:].mean(axis=0).argmax()]
    'ch1'
    """

    def __init__(
        self,
        bands: Bands | None = None,
        channels: Names | None = None,
        shrinkage: Shrinkage = "oas",
        window: Window | None = None,
        windows: Windows = 1,
        whiten: bool = False,
        sfreq: float | None = None,
        tmin: float = 0.0,
    ) -> None:
        super().__init__(
            bands=bands, shrinkage=shrinkage, window=window, sfreq=sfreq, tmin=tmin, windows=windows, whiten=whiten
        )
        self.channels = channels

    def _kept(self, layout: Layout) -> list[int]:
        numbers = {canonical_name(name).casefold(): number for number, name in enumerate(layout.ch_names)}
        kept = []
        for name in self.channels or layout.ch_names:
            key = canonical_name(name).casefold()
            if key not in numbers:
                raise InputError(f"`channels`: the trials have no '{name}'. {choices_hint(name, layout.ch_names)}")
            kept.append(numbers[key])
        return kept

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        layout = empty_signals.layout
        return [TangentStep(), DiagonalStep(len(layout.ch_names), self._kept(layout))]

    def on_sensors(self) -> Self:
        """Keep every channel, since a control has only a few, and other ones."""
        return self._with(channels=None)

    @property
    def n_tangent_matrices(self) -> int:
        return 0

    @property
    def keeps_scale(self) -> bool:
        return False
