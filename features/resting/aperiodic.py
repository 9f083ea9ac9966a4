"""The spectrum as a falling line and the rhythms that stand above it."""

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.memory import chunks
from ...data.settings import Positive, Window
from ...data.signals import Layout, Signals, Span
from ..base import Feature
from ..columns import column_table, places
from ..covariance import whitened_for
from ..options import RESTING_BANDS, Bands, checked_bands, safe_log
from ..spectra import band_integral, welch

_FEWEST_FREQUENCIES = 6
_PEAK_HEIGHT = 2  # in SDs of the points below the line
_ROUNDS = 8


def fit_lines(frequencies: np.ndarray, log_power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Offsets and exponents of ``log_power = offset - exponent * log10(frequency)``, along the last axis.

    Each round leaves out the points that stand above the last line. Those below it tell the noise, as no peak does.
    """
    x = np.log10(frequencies)
    is_kept = np.ones(log_power.shape, bool)
    offsets = slopes = np.zeros(log_power.shape[:-1])
    for _ in range(_ROUNDS):
        weights = is_kept / is_kept.sum(axis=-1, keepdims=True)
        mean_x = weights @ x
        mean_y = np.vecdot(weights, log_power)
        slopes = ((weights * log_power) @ x - mean_x * mean_y) / np.maximum(weights @ x**2 - mean_x**2, 1e-12)
        offsets = mean_y - slopes * mean_x
        residuals = log_power - offsets[..., None] - slopes[..., None] * x
        below = np.minimum(residuals, 0)
        noise = np.sqrt(np.vecdot(below, below) / np.maximum(np.count_nonzero(below, axis=-1), 1))
        is_kept = residuals <= _PEAK_HEIGHT * noise[..., None] + 1e-9
    return offsets, -slopes


class Aperiodic(Feature):
    """The offset and exponent of each channel's 1/f spectrum, and each band's power above it.

    For resting recordings, where band power mixes rhythms with the background under them. A line is fitted to Welch's
    spectrum on logarithmic axes, without the peaks. The `offset` is its height at 1 Hz, in log10 of squared units per
    Hz, and the `exponent` its fall. A band's `periodic` power is its mean height above the line, in log10 units. Takes
    trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_channels * (2 + n_bands))``.

    Parameters
    ----------
    fit_band
        `[low, high]` in Hz to fit the line in. Keep it clear of the edges of any filter, and of mains hum.
    bands
        Names and `[low, high]` in Hz, inside `fit_band`; by default those of theta 4-8, alpha 8-13 and beta 13-30
        that are.
    segment_seconds
        Length of Welch's Hann segments.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        Empty: nothing is learnt from the training trials.

    Raises
    ------
    InputError
        If `fit_band` starts at 0, passes the Nyquist frequency or holds under six frequencies, if a band lies outside
        it, if `window` lies outside the trial, or if an array comes without `sfreq`.

    Notes
    -----
    The line has no knee, and peaks are left out, not modelled as in FOOOF. A broad peak at an end of `fit_band` tilts
    it. Trials of few segments give noisy exponents, and offsets that are too low by up to 0.25.

    References
    ----------
    For the parameters: Donoghue, T., et al. (2020). Parameterizing neural power spectra into periodic and aperiodic
        components. Nature Neuroscience, 23, 1655-1665. doi:10.1038/s41593-020-00744-x

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Aperiodic
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 5000))
    >>> X[:, 1] = X[:, 1].cumsum(axis=1)  # a random walk beside white noise
    >>> feature = Aperiodic(sfreq=500)
    >>> values = feature.fit_transform(X)
    >>> values[:, feature.columns_["measure"] == "exponent"].mean(axis=0).round().astype(int)
    array([0, 2])
    """

    needs_rate = True
    search_space = {"align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        fit_band: Window = (2.0, 30.0),
        bands: Bands | None = None,
        segment_seconds: Positive = 1.0,
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.fit_band = fit_band
        self.bands = bands
        self.segment_seconds = segment_seconds
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def _is_fitted(self, frequencies: np.ndarray) -> np.ndarray:
        low, high = self.fit_band
        return (frequencies > low - 1e-9) & (frequencies < high + 1e-9)

    def _bands(self, layout: Layout) -> dict[str, Span]:
        low, high = self.fit_band
        layout.require_band("fit_band", (low, high))
        if low < 1e-6:
            raise InputError("`fit_band` starts at 0 Hz, where a 1/f spectrum has no value. Start it at 1 or 2 Hz.")
        frequencies, _ = welch(
            np.zeros(layout.n_times)[layout.samples(self.window)], layout.sfreq, self.segment_seconds
        )
        if (count := self._is_fitted(frequencies).sum()) < _FEWEST_FREQUENCIES:
            raise InputError(
                f"`fit_band` holds {count} frequencies of the spectrum, and a line needs {_FEWEST_FREQUENCIES}. Widen "
                "it, or lengthen `segment_seconds` and the window."
            )
        bands = checked_bands(self.bands, layout) if self.bands else RESTING_BANDS
        outside = [name for name, (start, stop) in bands.items() if start < low or stop > high]
        if outside and self.bands:
            raise InputError(
                f"The band '{outside[0]}' reaches outside `fit_band`, {low:g} to {high:g} Hz, where there is no line "
                "to measure it from. Change one of them."
            )
        return {name: band for name, band in bands.items() if name not in outside}

    def notes_on_band(self, low: float | None, high: float | None) -> list[str]:
        if self.fit_band[0] > (low or 0) and self.fit_band[1] < (high or np.inf):
            return []
        return ["Its `fit_band` reaches an edge of `preprocess.band`, so its exponent is partly the filter's slope."]

    def measure(self, signals: Signals) -> np.ndarray:
        bands = self._bands(signals.layout)
        if self.whiten:
            signals = whitened_for(signals, self.fit_band)
        trials = signals.crop(self.window).data
        spectra = [welch(chunk, signals.layout.sfreq, self.segment_seconds) for chunk in chunks(trials, trials[0].size)]
        frequencies, _ = spectra[0]
        is_fitted = self._is_fitted(frequencies)
        frequencies = frequencies[is_fitted]
        density = signals.pool(np.concatenate([own[..., is_fitted] for _, own in spectra]))
        log_power = safe_log(density) / np.log(10)
        offsets, exponents = fit_lines(frequencies, log_power)
        above = log_power - offsets[..., None] + exponents[..., None] * np.log10(frequencies)
        periodic = [band_integral(frequencies, above, (low, high)) / (high - low) for low, high in bands.values()]
        return np.stack([offsets, exponents, *periodic], axis=2).reshape(len(density), -1)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        bands = list(self._bands(empty_signals.layout))
        kinds = pd.DataFrame({"measure": ["offset", "exponent"] + ["periodic"] * len(bands), "band": ["", "", *bands]})
        return column_table(places(empty_signals.layout.ch_names).merge(kinds, how="cross"))
