"""Power in frequency bands."""

from typing import Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.memory import chunks
from ..data.settings import Positive, Window
from ..data.signals import Layout, Signals, Span
from .base import Feature
from .columns import column_table, places, time_names
from .covariance import whitened_for
from .estimates import arithmetic_mean
from .options import RHYTHMS, Bands, Windows, checked_bands, on_output_scale, require_choice, time_windows
from .reference import statistics_of
from .spectra import band_integral, multitaper, welch


class BandPower(Feature):
    """Power of each channel in bands and time windows.

    For rhythms whose strength differs between classes, as in motor imagery. Takes trials ``(n_trials, n_channels,
    n_times)`` and gives ``(n_trials, n_channels * n_bands * n_windows)``.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz; by default theta 4-8, mu 8-13 and beta 13-30.
    method
        How the spectrum is estimated.
    log
        Take the logarithm; against a baseline, give decibels instead of a ratio.
    relative
        Divide by the sum over the bands.
    baseline
        Seconds whose power each window's is divided by.
    segment_seconds
        Length of Welch's Hann segments.
    step_seconds
        Distance between them; half their length by default.
    flatten
        First divide each frequency by the person's mean spectrum, so that a wide band is not ruled by its low end.
        Uses their unlabelled trials.
    bandwidth
        Full width in Hz of the multitaper smoothing.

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
        If a band passes the Nyquist frequency, a window lies outside the trial, or an array comes without `sfreq`; for
        `relative` with one band; for `flatten` with `baseline`.

    Notes
    -----
    Phase is lost, so `Waveform` suits evoked responses better. A window much shorter than a second hardly tells
    neighbouring bands apart.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import BandPower
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 200))
    >>> X[:, 1] += np.sin(2 * np.pi * 10 * np.arange(200) / 100)  # 10 Hz on the second channel
    >>> feature = BandPower(sfreq=100)
    >>> power = feature.fit_transform(X)
    >>> power.shape
    (10, 6)
    >>> feature.get_feature_names_out()[power.mean(axis=0).argmax()]
    'ch1 mu'
    """

    needs_rate = True
    default_bands = {"theta": (4, 8), **RHYTHMS}
    search_space = {"windows": {"range": [1, 3]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        bands: Bands | None = None,
        method: Literal["welch", "multitaper"] = "welch",
        log: bool = True,
        relative: bool = False,
        baseline: Window | None = None,
        window: Window | None = None,
        windows: Windows = 1,
        segment_seconds: Positive = 1.0,
        step_seconds: Positive | None = None,
        flatten: bool = False,
        bandwidth: Positive = 4.0,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.bands = bands
        self.method = method
        self.log = log
        self.relative = relative
        self.baseline = baseline
        self.window = window
        self.windows = windows
        self.segment_seconds = segment_seconds
        self.step_seconds = step_seconds
        self.flatten = flatten
        self.bandwidth = bandwidth
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def _axes(self, layout: Layout) -> tuple[dict[str, Span], list[Span]]:
        require_choice("method", self.method, ("welch", "multitaper"))
        layout.samples(self.baseline, "baseline")
        bands = checked_bands(self.bands or self.default_bands, layout)
        if self.relative and len(bands) == 1:
            raise InputError("`relative` power of a single band is always 1. Add bands, or remove `relative`.")
        if self.flatten and self.baseline:
            raise InputError("`flatten` would cancel the change from `baseline`. Keep one of them.")
        return bands, time_windows(layout, self.window, self.windows)

    def idle_options(self) -> dict[str, str]:
        if self.method == "welch":
            return super().idle_options() | {"bandwidth": "it is for `method: multitaper`"}
        return super().idle_options() | dict.fromkeys(("segment_seconds", "step_seconds"), "it is for `method: welch`")

    def spectra(self, signals: Signals, window: Span | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and densities ``(n_trials, n_channels, n_frequencies)`` in squared units per Hz."""
        trials = signals.crop(window).data
        pieces = [self._spectra_of(chunk, signals.layout.sfreq) for chunk in chunks(trials, trials[0].size)]
        frequencies, _ = pieces[0]
        return frequencies, np.concatenate([density for _, density in pieces])

    def _spectra_of(self, trials: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
        if self.method == "welch":
            return welch(trials, sfreq, self.segment_seconds, self.step_seconds)
        return multitaper(trials, sfreq, self.bandwidth)

    def _power(self, signals: Signals, window: Span, bands: list[Span]) -> np.ndarray:
        frequencies, density = self.spectra(signals, window)
        if self.flatten:
            name = f"spectrum from {bands[0][0]:g} to {bands[-1][1]:g} Hz at {window[0]:g} to {window[1]:g} s"
            spectrum = statistics_of(signals).get(name, lambda: arithmetic_mean(density.mean(axis=0)))
            density /= np.maximum(spectrum["mean"], 1e-300)
        by_band = [band_integral(frequencies, density, band) for band in bands]
        return signals.pool(np.stack(by_band, axis=2))

    def _powers(self, signals: Signals, windows: list[Span], bands: list[Span]) -> np.ndarray:
        """``(n_rows, n_channels, n_bands, n_windows)``."""
        return np.stack([self._power(signals, window, bands) for window in windows], axis=3)

    def measure(self, signals: Signals) -> np.ndarray:
        bands, windows = self._axes(signals.layout)
        if self.baseline:
            windows.append(self.baseline)
        if self.whiten:
            by_band = [self._powers(whitened_for(signals, band), windows, [band]) for band in bands.values()]
            power = np.concatenate(by_band, axis=2)
        else:
            power = self._powers(signals, windows, list(bands.values()))
        if self.relative:
            power = power / np.maximum(power.sum(axis=2, keepdims=True), 1e-300)
        values = on_output_scale(power, has_baseline=bool(self.baseline), log=self.log)
        return values.reshape(len(values), -1)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        bands, windows = self._axes(empty_signals.layout)
        return column_table(places(empty_signals.layout.ch_names), band=list(bands), time=time_names(windows))

    @property
    def unlabelled_uses(self) -> list[str]:
        return super().unlabelled_uses + (["the mean spectrum"] if self.flatten else [])
