"""Trial covariances, which CSP and the tangent space share."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.preprocessing.filters import band_pass
from ..data.settings import Window
from ..data.signals import Layout, Signals, Span
from .base import Feature
from .columns import column_table, places, time_names
from .estimates import geometric_mean
from .options import Bands, Fraction, Windows, checked_bands, time_windows
from .reference import PersonStatistics, statistics_of
from .riemann import LEAST_SHRINKAGE, inverse_root, oas_amount, sample_covariances, shrink, shrunk_ranks
from .whitening import person_whitener, whitened

Shrinkage = Fraction | Literal["oas"]
# MNE's ad hoc noise levels, which put sensor types on one scale.
_NOISE_LEVELS = {"grad": 5e-13, "mag": 20e-15}
_ELECTRODE_NOISE = 0.2e-6
_LONGEST_FILTER_MATRIX = 800


def type_scales(layout: Layout) -> np.ndarray:
    return np.array([1 / _NOISE_LEVELS.get(kind, _ELECTRODE_NOISE) for kind in layout.ch_types])


def on_one_scale(signals: Signals) -> np.ndarray:
    """The trials, rescaled only if they mix sensor types."""
    scales = type_scales(signals.layout)
    if not np.ptp(scales):
        return signals.data
    return signals.data * scales[:, None].astype(signals.data.dtype)


@lru_cache(maxsize=16)
def _filter_matrix(n_times: int, sfreq: float, edges: tuple[float, float | None]) -> np.ndarray:
    return band_pass(np.eye(n_times), sfreq, edges).astype(np.float32)


def in_band(trials: np.ndarray, sfreq: float, band: Span | None) -> np.ndarray:
    """Filtered for their variance, so the mean may be lost. For short trials, a matrix product is the faster way."""
    if band is None:
        return trials
    n_times = trials.shape[-1]
    low, high = band
    edges = (low, high if high < sfreq / 2 else None)
    if n_times > _LONGEST_FILTER_MATRIX:
        return band_pass(trials, sfreq, edges)
    centred = (trials - trials.mean(axis=-1, keepdims=True)).astype(np.float32, copy=False)
    filtered = centred.reshape(-1, n_times) @ _filter_matrix(n_times, sfreq, edges)
    return filtered.reshape(trials.shape)


def whitened_for(signals: Signals, band: Span | None) -> Signals:
    """Unfiltered, but mixed so that their mean covariance in ``band`` is the identity."""
    trials = on_one_scale(signals)
    sfreq = signals.layout.sfreq
    precision = in_band(trials[:1, :1], sfreq, band).dtype
    whitener = person_whitener(statistics_of(signals), band, lambda: in_band(trials, sfreq, band), precision)
    return replace(signals, data=whitener @ trials)


def recentring_whiteners(covariances: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
    """Return, for each band of ``(n_trials, n_bands, n, n)``, what takes the person's mean to the identity."""
    return inverse_root(statistics.get("mean covariance", lambda: geometric_mean(covariances))["mean"])


def require_full_rank(covariances: np.ndarray) -> None:
    """Inverses and logarithms of singular matrices would only magnify rounding error."""
    n_channels = covariances.shape[-1]
    rank = int(shrunk_ranks(covariances).min())
    if rank < n_channels:
        raise InputError(
            f"A covariance of {n_channels} channels has rank {rank}. An average reference, ICA, a Maxwell filter, "
            "a flat channel or too short a window loses rank. Set `shrinkage` to `oas`, or to a number such as 0.01."
        )


class Covariances(Feature):
    """Shrunk covariances, ``(n_trials, n_bands * n_windows, n_channels, n_channels)``.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz of a filter bank; by default the trials as they are.
    shrinkage
        From 0 to 1, or `oas` for the oracle approximating amount.
    """

    windows: Windows = 1  # for models that were exported before the option

    def __init__(
        self,
        bands: Bands | None = None,
        shrinkage: Shrinkage = "oas",
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        windows: Windows = 1,
        whiten: bool = False,
    ) -> None:
        self.bands = bands
        self.shrinkage: float | Literal["oas"] = shrinkage
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.windows = windows
        self.whiten = whiten

    @property
    def needs_rate(self) -> bool:
        return bool(self.bands) or not isinstance(self.windows, int)

    def _bands(self, layout: Layout) -> dict[str, Any]:
        return checked_bands(self.bands, layout) if self.bands else {"": None}

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        broadband = on_one_scale(signals)
        windows = time_windows(layout, self.window, self.windows)
        covariances = []
        for band in self._bands(layout).values():
            trials = in_band(broadband, layout.sfreq, band)
            if self.whiten:
                trials = whitened(trials, statistics_of(signals), band)
            covariances += [self._shrunk(trials[..., layout.samples(window)]) for window in windows]
        return signals.pool(np.stack(covariances, axis=1))

    def _shrunk(self, trials: np.ndarray) -> np.ndarray:
        plain = sample_covariances(trials)
        return shrink(plain, oas_amount(plain, trials.shape[-1]) if self.shrinkage == "oas" else self.shrinkage)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        layout = empty_signals.layout
        times = time_names(time_windows(layout, self.window, self.windows))
        return column_table(places(layout.ch_names), band=list(self._bands(layout)), time=times)

    def _require_full_rank_trials(self, covariances: np.ndarray) -> None:
        # Any real shrinkage restores the rank, so the costly check is spared.
        if self.shrinkage != "oas" and self.shrinkage <= LEAST_SHRINKAGE:
            require_full_rank(covariances)

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        """Re-centring (Zanini et al. 2018): the person's Riemannian mean becomes the identity."""
        self._require_full_rank_trials(values)
        whiteners = recentring_whiteners(values, statistics)
        return whiteners @ values @ whiteners


class CovarianceFeature(Covariances):
    """Starts from plain covariances, so that one cache entry serves all such features."""

    def inputs(self) -> list[Feature]:
        shared = ("bands", "shrinkage", "window", "windows", "whiten", "sfreq", "tmin")
        return [Covariances(**{name: getattr(self, name) for name in shared})]

    def values_per_row(self, empty_signals: Signals) -> int:
        return len(self.describe(empty_signals)) * len(empty_signals.layout.ch_names)
