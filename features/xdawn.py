"""xDAWN spatial filters (Rivet et al. 2009), and covariances with the classes' mean responses (Barachant 2014)."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from scipy import linalg

from ..data.settings import Positive, Window
from ..data.signals import Signals
from .columns import column_table, places, time_name
from .covariance import Shrinkage, recentring_whiteners, require_full_rank
from .options import Count, require_choice
from .reference import PersonStatistics
from .riemann import LEAST_SHRINKAGE, oas_amount, sample_covariances, shrink
from .steps import Step
from .tangent_space import TangentStep
from .time_domain import Raw, time_bins

_TRIALS_AT_ONCE = 256
_NOISE_SHRINKAGE = 1e-8  # enough to invert after an average reference
_ALIGNMENT_SHRINKAGE = 1e-3
_MOST_TRIALS_TO_ALIGN_WITH = 500


def _in_batches(trials: np.ndarray) -> list[np.ndarray]:
    """So that thousands of trials are never copied all at once."""
    return [trials[start : start + _TRIALS_AT_ONCE] for start in range(0, len(trials), _TRIALS_AT_ONCE)]


def _covariance_end_to_end(trials: np.ndarray) -> np.ndarray:
    within = sum(sample_covariances(batch).sum(axis=0) for batch in _in_batches(trials)) / len(trials)
    between = sample_covariances(trials.mean(axis=2, dtype=float).T)
    return within + between


def _class_filters(response: np.ndarray, noise: np.ndarray, count: int) -> np.ndarray:
    """``(count, n_channels)``, of unit length, with the largest share of ``response`` first."""
    _, vectors = linalg.eigh(sample_covariances(response), noise)
    filters = vectors.T[::-1][:count]
    # An eigenvector's sign is arbitrary, so each is turned to make its response peak upwards.
    filtered = filters @ response
    peaks = np.take_along_axis(filtered, np.abs(filtered).argmax(axis=1, keepdims=True), axis=1)
    signs = np.where(peaks < 0, -1, 1)
    return signs * filters / np.linalg.norm(filters, axis=1, keepdims=True)


class XdawnStep(Step):
    """Gives the filtered trials, ``(n_trials, n_filters, n_times)``."""

    def __init__(self, n_components: int) -> None:
        self.n_components = n_components

    @property
    def uses_labels(self) -> bool:
        return True

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        noise = shrink(_covariance_end_to_end(X), _NOISE_SHRINKAGE)
        responses = [X.mean(axis=0, dtype=float, where=(y == label)[:, None, None]) for label in np.unique(y)]
        by_class = [_class_filters(response, noise, self.n_components) for response in responses]
        self.filters_ = np.concatenate(by_class)
        self.responses_ = np.concatenate([own @ response for own, response in zip(by_class, responses, strict=True)])
        covariances = self.filters_ @ noise
        self.patterns_ = covariances / (covariances * self.filters_).sum(axis=1, keepdims=True)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.concatenate([self.filters_ @ batch for batch in _in_batches(X)])

    def _names(self, stem: str) -> list[str]:
        return [f"{stem}{number + 1}" for number in range(len(self.filters_))]


class XdawnBinStep(XdawnStep):
    """``bins`` has each bin's name, with its first sample and the one after its last."""

    def __init__(self, n_components: int, bins: dict[str, tuple[int, int]]) -> None:
        super().__init__(n_components)
        self.bins = bins

    def transform(self, X: np.ndarray) -> np.ndarray:
        filtered = super().transform(X)
        means = [filtered[..., start:stop].mean(axis=2) for start, stop in self.bins.values()]
        return np.stack(means, axis=2).reshape(len(X), -1)

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return column_table(places(self._names("xDAWN"), space=""), time=list(self.bins))


class XdawnCovarianceStep(XdawnStep):
    """Tangent vectors of the covariance of the filtered responses, stacked on the filtered trial."""

    is_slow = True

    def __init__(self, n_components: int, shrinkage: float | Literal["oas"]) -> None:
        super().__init__(n_components)
        self.shrinkage: float | Literal["oas"] = shrinkage

    def covariances(self, X: np.ndarray) -> np.ndarray:
        """``(n_trials, 1, 2 * n_filters, 2 * n_filters)``."""
        by_batch = []
        for batch in _in_batches(X):
            filtered = super().transform(batch)
            responses = np.broadcast_to(self.responses_, filtered.shape)
            by_batch.append(sample_covariances(np.concatenate([responses, filtered], axis=1)))
        plain = np.concatenate(by_batch)[:, None]
        amount = oas_amount(plain, X.shape[-1]) if self.shrinkage == "oas" else self.shrinkage
        shrunk = shrink(plain, amount)
        if self.shrinkage != "oas" and self.shrinkage <= LEAST_SHRINKAGE:
            require_full_rank(shrunk)
        return shrunk

    def fit_transform(self, X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
        super().fit(X, y)
        self.tangent_ = TangentStep()
        return self.tangent_.fit_transform(self.covariances(X))

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X, y)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return self.tangent_.transform(self.covariances(X))

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        stacked = column_table(places(self._names("response") + self._names("xDAWN")))
        return self.tangent_.columns(stacked).assign(space="")


class Xdawn(Raw):
    """The trials through the spatial filters that best bring out each training class's mean response.

    For event-related potentials, such as the P300. Takes trials ``(n_trials, n_channels, n_times)``, and fits
    ``n_filters = n_classes * n_components`` filters. As `covariances`, each filtered trial is stacked under the
    classes' filtered responses, so that its covariance holds how much it resembles each; this goes to the tangent
    space, and gives ``(n_trials, n_filters * (2 * n_filters + 1))``. As `filters`, it gives ``(n_trials, n_filters *
    n_bins)``.

    Parameters
    ----------
    n_components
        Filters for each class, and at most as many as there are channels.
    form
        `covariances` with the classes' responses, as tangent vectors; or the output of the `filters`, in bins.
    shrinkage
        Of the covariances: from 0 to 1, or `oas` for the oracle approximating amount.
    bin_seconds
        Length of a bin of `form: filters`, adjusted so that a whole number of them fills the window.
    whiten
        First whiten each person's channels by their own mean covariance. Uses their unlabelled trials.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column. Filters are numbered through the sorted classes.
    steps_ : list of Step
        One step, with `filters_` and `patterns_`, both ``(n_filters, n_channels)``, and the filtered mean
        `responses_`, ``(n_filters, n_times)``.

    Raises
    ------
    InputError
        If `shrinkage` is 0 and a covariance is singular, as with more filters than channels. If `window` lies outside
        the trial, or an array comes without the `sfreq` that `window` and `form: filters` need.
    ValueError
        If `fit` gets no labels.

    Notes
    -----
    The filters and responses are fitted to the labels, so they overfit with few trials and many channels. Across
    people, wrap it in `Aligned`: that whitens by the Riemannian mean of up to 500 of a person's trials, which a few
    large artefacts move less than they move the plain mean of `whiten`.

    References
    ----------
    For xDAWN: Rivet, B., Souloumiac, A., Attina, V. and Gibert, G. (2009). xDAWN algorithm to enhance evoked
        potentials: application to brain-computer interface. IEEE Transactions on Biomedical Engineering, 56, 2035-2043.
        doi:10.1109/TBME.2009.2012869
    For the covariances: Barachant, A. (2014). MEG decoding using Riemannian geometry and unsupervised classification.
        Notes on the winning entry to the DecMeg2014 competition.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Xdawn
    >>> X = np.random.default_rng(0).standard_normal((60, 4, 50))
    >>> y = np.arange(60) % 2
    >>> X[y == 1, 2, 20:30] += 2  # one class has a deflection on the third channel
    >>> xdawn = Xdawn(n_components=1).fit(X, y)
    >>> xdawn.transform(X).shape
    (60, 10)
    >>> second_class = xdawn.steps_[0].patterns_[1]
    >>> int(second_class.argmax())
    2
    """

    search_space = {"n_components": {"range": [1, 6]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        n_components: Count = 4,
        form: Literal["covariances", "filters"] = "covariances",
        shrinkage: Shrinkage = "oas",
        bin_seconds: Positive = 0.04,
        window: Window | None = None,
        whiten: bool = False,
        sfreq: float | None = None,
        tmin: float = 0.0,
    ) -> None:
        super().__init__(window=window, sfreq=sfreq, tmin=tmin, whiten=whiten)
        self.n_components = n_components
        self.form = form
        self.shrinkage: float | Literal["oas"] = shrinkage
        self.bin_seconds = bin_seconds

    @property
    def needs_rate(self) -> bool:
        return self.form == "filters"

    def idle_options(self) -> dict[str, str]:
        if self.form == "filters":
            return {"shrinkage": "it is for `form: covariances`"}
        return {"bin_seconds": "it is for `form: filters`"}

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        require_choice("form", self.form, ("covariances", "filters"))
        if self.form == "covariances":
            return [XdawnCovarianceStep(self.n_components, self.shrinkage)]
        layout = empty_signals.crop(self.window).layout
        samples = {time_name(span): layout.samples(span) for span in time_bins(layout, None, self.bin_seconds)}
        return [XdawnBinStep(self.n_components, {name: (own.start, own.stop) for name, own in samples.items()})]

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        """Re-centring (Zanini et al. 2018), applied to the trials themselves."""
        stride = -(-len(values) // _MOST_TRIALS_TO_ALIGN_WITH)
        covariances = sample_covariances(values[::stride])
        # A trial that is flat throughout would pull the mean to zero.
        is_live = np.trace(covariances, axis1=1, axis2=2) > 0
        if not is_live.any():
            return values
        shrunk = shrink(covariances[is_live], _ALIGNMENT_SHRINKAGE)
        whitener = recentring_whiteners(shrunk[:, None], statistics)[0]
        return whitener.astype(np.result_type(values, np.float32)) @ values

    @property
    def keeps_scale(self) -> bool:
        return self.form == "covariances"

    @property
    def n_tangent_matrices(self) -> int:
        return int(self.form == "covariances")

    @property
    def output(self) -> str:
        return "rows"
