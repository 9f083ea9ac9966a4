"""Morlet power or amplitude, averaged in bands and time windows."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.memory import chunks
from ..data.settings import Window
from ..data.signals import Layout, Signals, Span
from .base import Feature
from .columns import column_table, places, time_name
from .covariance import whitened_for
from .morlet import MorletBank, safe_decimation, squared_size
from .options import Bands, Cycles, FrequencyStep, Windows, checked_bands, on_output_scale, require_choice, time_windows

Quantity = Literal["power", "amplitude"]
_BANDS = {f"{low}-{low + 4} Hz": (low, low + 4) for low in range(4, 30, 4)}


def _averaging_matrix(layout: Layout, windows: list[Span], decim: int, n_kept: int) -> np.ndarray:
    """``(n_kept, n_windows)``: weights that turn decimated samples into each window's mean."""
    # Each kept sample stands for the samples nearest to it.
    nearest = np.round(np.arange(layout.n_times) / decim).astype(int)
    nearest = np.minimum(nearest, n_kept - 1)
    by_window = [np.bincount(nearest[layout.samples(window)], minlength=n_kept) for window in windows]
    counts = np.stack(by_window, axis=1)
    return (counts / counts.sum(axis=0)).astype(np.float32)


class TimeFrequency(Feature):
    """Morlet wavelet power or amplitude of each channel, averaged in bands and time windows.

    For changes in power whose timing matters. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials,
    n_channels * n_bands * n_windows)``; with `spatial_map`, its outputs stand in for the channels.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz; by default 4 Hz bands from 4 to 32 Hz.
    step
        Hz between wavelets.
    n_cycles
        Cycles of each wavelet; 8 is a full width at half maximum of 3 s at 1 Hz.
    quantity
        What is averaged.
    log
        Take the logarithm; against a baseline, give decibels instead of a ratio.
    baseline
        Seconds whose mean each window's is divided by.
    spatial_map
        A matrix `(n_outputs, n_channels)` that mixes the channels first, from Python.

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
        If `quantity` is unknown, `spatial_map` has not one column for each channel, a band passes the Nyquist
        frequency, a window lies outside the trial, or an array comes without `sfreq`.

    Notes
    -----
    Trials are padded with zeros, so power is too low near their ends. Slow wavelets are long and smear neighbouring
    windows together: for short trials, lower `n_cycles`.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import TimeFrequency
    >>> X = np.random.default_rng(0).standard_normal((10, 1, 200))
    >>> X[:, 0, 100:] += 2 * np.sin(2 * np.pi * 20 * np.arange(100) / 100)  # 20 Hz from 1 s on
    >>> feature = TimeFrequency({"mu": (8, 13), "beta": (18, 23)}, windows=2, sfreq=100)
    >>> power = feature.fit_transform(X)
    >>> feature.get_feature_names_out()[power.mean(axis=0).argmax()]
    'ch0 beta 1 to 2 s'
    """

    needs_rate = True
    default_bands = _BANDS
    search_space = {"windows": {"range": [1, 6]}, "n_cycles": {"range": [4.0, 10.0]}}

    def __init__(
        self,
        bands: Bands | None = None,
        step: FrequencyStep = 1.0,
        n_cycles: Cycles = 8.0,
        quantity: Quantity = "power",
        log: bool = True,
        baseline: Window | None = None,
        window: Window | None = None,
        windows: Windows = 4,
        spatial_map: Any = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.bands = bands
        self.step = step
        self.n_cycles = n_cycles
        self.quantity = quantity
        self.log = log
        self.baseline = baseline
        self.window = window
        self.windows = windows
        self.spatial_map = spatial_map
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def axes(self, layout: Layout) -> dict[str, list[str]]:
        bands, windows = self._axes(layout)
        return {"band": list(bands), "time": [time_name(each) for each in windows]}

    def _axes(self, layout: Layout) -> tuple[dict[str, Span], list[Span]]:
        require_choice("quantity", self.quantity, ("power", "amplitude"))
        layout.samples(self.baseline, "baseline")
        if self.spatial_map is not None and np.shape(self.spatial_map)[1:] != (len(layout.ch_names),):
            raise InputError(f"`spatial_map` must be (n_outputs, {len(layout.ch_names)}), one column for each channel.")
        if self.spatial_map is not None and self.whiten:
            raise InputError("`spatial_map` weighs the channels as recorded, and `whiten` mixes them. Keep one.")
        bands = checked_bands(self.bands or self.default_bands, layout)
        highest = max(self._frequencies_in(band).max(initial=0) for band in bands.values())
        # MNE cuts a wavelet off at five standard deviations.
        if 5 * self.n_cycles * layout.sfreq <= 2 * np.pi * highest:
            raise InputError(
                f"`n_cycles` is {self.n_cycles:g}: a wavelet of {highest:g} Hz would be one sample. Raise it."
            )
        return bands, time_windows(layout, self.window, self.windows)

    def _frequencies_in(self, band: Span) -> np.ndarray:
        low, high = band
        first = low or min(self.step, high / 2)  # there is no wavelet at 0 Hz
        return np.arange(first, high - 1e-9, self.step).round(6)

    def _wavelets(self, layout: Layout) -> tuple[MorletBank, np.ndarray, np.ndarray]:
        """Return the wavelets, each one's share in each band, and each of their samples' share in each window."""
        bands, windows = self._axes(layout)
        if self.baseline:
            windows.append(self.baseline)
        grids = [self._frequencies_in(band) for band in bands.values()]
        frequencies = np.unique(np.concatenate(grids))
        shares = np.array([np.isin(frequencies, grid) / len(grid) for grid in grids])
        shortest = min(stop - start for start, stop in windows)
        decim = safe_decimation(
            layout.sfreq, highest=frequencies[-1], n_cycles=self.n_cycles, shortest_seconds=shortest
        )
        bank = MorletBank(layout.sfreq, layout.n_times, frequencies, n_cycles=self.n_cycles, decim=decim)
        return bank, shares, _averaging_matrix(layout, windows, decim, bank.n_kept)

    def means(self, signals: Signals) -> np.ndarray:
        """``(n_trials, n_outputs, n_bands, n_windows)``; a baseline comes last among the windows."""
        layout = signals.layout
        bank, shares, averaging = self._wavelets(layout)
        weights = None if self.spatial_map is None else np.asarray(self.spatial_map)
        n_outputs = len(layout.ch_names if weights is None else weights)
        rows = []
        for chunk in chunks(signals.data, n_outputs * bank.n_long):
            means = np.zeros((len(chunk), n_outputs, len(shares), averaging.shape[1]))
            # An offset would meet the zero padding as a step.
            centred = chunk - chunk.mean(axis=2, keepdims=True)
            for share, values in zip(shares.T, bank.coefficients(centred, weights), strict=True):
                size = np.abs(values) if self.quantity == "amplitude" else squared_size(values)
                for band in np.flatnonzero(share):
                    means[:, :, band] += share[band] * (size @ averaging)
            rows.append(means)
        return np.concatenate(rows)

    def cross_spectra(self, signals: Signals) -> np.ndarray:
        """Average the real cross-spectra of the channels: ``(n_trials, n_bands, n_windows, n_channels, n_channels)``.

        With one of them as C, the power of any mixture w of the channels is ``wᵀ C w``.
        """
        bank, shares, averaging = self._wavelets(signals.layout)
        n_channels = signals.data.shape[1]
        inside = [np.flatnonzero(weights) for weights in averaging.T]
        rows = []
        for chunk in chunks(signals.data, n_channels * bank.n_long):
            spectra = np.zeros((len(chunk), len(shares), len(inside), n_channels, n_channels))
            centred = chunk - chunk.mean(axis=2, keepdims=True)
            for share, values in zip(shares.T, bank.coefficients(centred), strict=True):
                for window, samples in enumerate(inside):
                    # In double precision, since a mixture may cancel most of the channels' power.
                    roots = np.sqrt(averaging[samples, window], dtype=float)
                    parts = np.multiply(values[..., samples], roots, order="C").view(float)
                    products = parts @ parts.mT
                    for band in np.flatnonzero(share):
                        spectra[:, band, window] += share[band] * products
            rows.append(spectra)
        return np.concatenate(rows)

    def finish(self, means: np.ndarray) -> np.ndarray:
        values = on_output_scale(means, has_baseline=bool(self.baseline), log=self.log)
        if self.baseline and self.log and self.quantity == "amplitude":
            values = 2 * values  # decibels of amplitude are 20 log10
        return values.reshape(len(means), -1)

    def _whitened_means(self, signals: Signals) -> np.ndarray:
        bands, _ = self._axes(signals.layout)
        by_band = [self._with(bands={name: band}).means(whitened_for(signals, band)) for name, band in bands.items()]
        return np.concatenate(by_band, axis=2)

    def measure(self, signals: Signals) -> np.ndarray:
        means = self._whitened_means(signals) if self.whiten else self.means(signals)
        return self.finish(signals.pool(means))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        axes = self.axes(empty_signals.layout)
        if self.spatial_map is None:
            where = places(empty_signals.layout.ch_names)
        else:
            where = places([f"map{row}" for row in range(len(self.spatial_map))], space="")
        return column_table(where, **axes)
