"""Morlet power or amplitude, averaged in bands and time windows."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.memory import chunks
from ..data.settings import Positive, Window
from ..data.signals import Layout, Signals, Span
from .base import Feature
from .columns import column_table, places, time_name
from .morlet import MorletBank, safe_decimation, squared_size
from .options import Bands, Windows, checked_bands, on_output_scale, require_choice, time_windows

Quantity = Literal["power", "amplitude"]
_BANDS = {f"{low}-{low + 4} Hz": (low, low + 4) for low in range(4, 30, 4)}


class TimeFrequency(Feature):
    """Morlet wavelet power or amplitude of each channel, averaged in bands and time windows.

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
    """

    needs_rate = True
    default_bands = _BANDS
    search_space = {"windows": {"range": [1, 6]}, "n_cycles": {"range": [4.0, 10.0]}}

    def __init__(
        self,
        bands: Bands | None = None,
        step: Positive = 1.0,
        n_cycles: Positive = 8.0,
        quantity: Quantity = "power",
        log: bool = True,
        baseline: Window | None = None,
        window: Window | None = None,
        windows: Windows = 4,
        spatial_map: Any = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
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

    def axes(self, layout: Layout) -> dict[str, list[str]]:
        bands, windows = self._axes(layout)
        return {"band": list(bands), "time": [time_name(each) for each in windows]}

    def _axes(self, layout: Layout) -> tuple[dict[str, Span], list[Span]]:
        require_choice("quantity", self.quantity, ("power", "amplitude"))
        layout.samples(self.baseline, "baseline")
        if self.spatial_map is not None and np.shape(self.spatial_map)[1:] != (len(layout.ch_names),):
            raise InputError(f"`spatial_map` must be (n_outputs, {len(layout.ch_names)}), one column for each channel.")
        return checked_bands(self.bands or self.default_bands, layout), time_windows(layout, self.window, self.windows)

    def means(self, signals: Signals) -> np.ndarray:
        """``(n_trials, n_outputs, n_bands, n_windows)``; a baseline comes last among the windows."""
        layout = signals.layout
        bands, windows = self._axes(layout)
        windows += [self.baseline] if self.baseline else []
        grids = [
            np.arange(low or min(self.step, high / 2), high - 1e-9, self.step).round(6) for low, high in bands.values()
        ]
        frequencies = np.unique(np.concatenate(grids))
        shares = np.array([np.isin(frequencies, grid) / len(grid) for grid in grids])
        decim = safe_decimation(
            layout.sfreq, frequencies[-1], self.n_cycles, min(stop - start for start, stop in windows)
        )
        bank = MorletBank(layout.sfreq, layout.n_times, frequencies, self.n_cycles, decim)
        # Each kept sample stands for the samples nearest to it.
        nearest = np.minimum(np.round(np.arange(layout.n_times) / decim).astype(int), bank.n_kept - 1)
        counts = np.stack([np.bincount(nearest[layout.samples(each)], minlength=bank.n_kept) for each in windows], 1)
        averaging = (counts / counts.sum(axis=0)).astype(np.float32)
        weights = None if self.spatial_map is None else np.asarray(self.spatial_map)
        n_outputs, rows = len(layout.ch_names if weights is None else weights), []
        for chunk in chunks(signals.data, n_outputs * bank.n_long):
            means = np.zeros((len(chunk), n_outputs, len(bands), len(windows)))
            # An offset would meet the zero padding as a step.
            for share, values in zip(
                shares.T, bank.coefficients(chunk - chunk.mean(2, keepdims=True), weights), strict=True
            ):
                size = np.abs(values) if self.quantity == "amplitude" else squared_size(values)
                for band in np.flatnonzero(share):
                    means[:, :, band] += share[band] * (size @ averaging)
            rows.append(means)
        return np.concatenate(rows)

    def finish(self, means: np.ndarray) -> np.ndarray:
        values = on_output_scale(means, bool(self.baseline), self.log).reshape(len(means), -1)
        # Decibels of amplitude are 20 log10.
        return 2 * values if self.baseline and self.log and self.quantity == "amplitude" else values

    def measure(self, signals: Signals) -> np.ndarray:
        return self.finish(signals.pool(self.means(signals)))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        axes, mixed = self.axes(empty_signals.layout), self.spatial_map is not None
        where = (
            places((f"map{row}" for row in range(len(self.spatial_map))), "")
            if mixed
            else places(empty_signals.layout.ch_names)
        )
        return column_table(where, **axes)
