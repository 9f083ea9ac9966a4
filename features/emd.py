"""Features of intrinsic mode functions."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from annotated_types import Ge, Le, MinLen

from ..data.memory import chunks
from ..data.settings import OneOrMore, Positive, Window
from ..data.signals import Layout, Signals
from .base import Feature
from .columns import column_table, places
from .covariance import whitened_for
from .imfs import decompose
from .options import RHYTHMS, Bands, Count, Fraction, Seed, checked_bands, require_choice
from .spectra import band_integral, welch

Measure = Literal["band_power", "energy", "amplitude", "frequency"]
_MEASURES = ("band_power", "energy", "amplitude", "frequency")
_MISSING_IMF_SHARE = 1e-4


class EMD(Feature):
    """Empirical mode decomposition: measures of each channel's first IMFs.

    Splits each signal into intrinsic mode functions (IMFs), fastest first, for oscillations that keep to no fixed band.
    Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_channels * n_imfs * n_quantities)``. Each
    measure is one quantity, except `band_power`, which is one for each band.

    Parameters
    ----------
    n_imfs
        IMFs for each channel. One that a signal lacks gets 0.01% of the signal's power, and 0 Hz.
    measures
        Log band power, log energy, log mean Hilbert amplitude, mean Hilbert frequency.
    bands
        For `band_power`; by default mu 8-13 and beta 13-30 Hz.
    max_sifts
        Sifts for each IMF.
    tolerance
        Stop sifting earlier when the envelopes' mean holds less than this share of the energy.
    ensemble
        Noisy copies to average over, rounded up to pairs; 0 is plain EMD.
    noise
        Their noise, as a share of the signal's standard deviation.
    random_state
        Seed of that noise.
    n_jobs
        Threads over trials and channels. An experiment runs people in parallel instead.
    whiten
        First whiten each person's channels by their own mean covariance. Uses their unlabelled trials.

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
        If a measure is unknown, a band passes the Nyquist frequency, a window lies outside the trial, or an array comes
        without `sfreq`.

    Notes
    -----
    It is much slower than `BandPower`. A rhythm can fall into different IMFs in different trials, which blurs the
    columns; `ensemble` lessens that, and takes as many times longer.

    References
    ----------
    For the decomposition: Huang, N. E., et al. (1998). The empirical mode decomposition and the Hilbert spectrum for
        nonlinear and non-stationary time series analysis. Proceedings of the Royal Society A, 454, 903-995.
    For the ends of the envelopes: Rilling, G., Flandrin, P. and Gonçalves, P. (2003). On empirical mode decomposition
        and its algorithms. IEEE-EURASIP Workshop on Nonlinear Signal and Image Processing.
    For the ensemble: Wu, Z. and Huang, N. E. (2009). Ensemble empirical mode decomposition: a noise-assisted data
        analysis method. Advances in Adaptive Data Analysis, 1, 1-41.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import EMD
    >>> times = np.arange(400) / 200
    >>> trial = np.sin(2 * np.pi * 25 * times) + np.sin(2 * np.pi * 4 * times)
    >>> EMD(n_imfs=2, measures=("frequency",), sfreq=200).fit_transform(trial[None, None]).round()
    array([[25.,  4.]])
    """

    needs_rate = True
    default_bands = RHYTHMS
    search_space = {"n_imfs": {"range": [1, 5]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        n_imfs: Annotated[Count, Le(100)] = 5,
        measures: Annotated[tuple[Measure, ...], OneOrMore, MinLen(1)] = _MEASURES,
        bands: Bands | None = None,
        max_sifts: Count = 10,
        tolerance: Fraction = 0.0,
        ensemble: Annotated[int, Ge(0), Le(10_000)] = 0,
        noise: Positive = 0.2,
        random_state: Seed = 0,
        n_jobs: Count = 1,
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.n_imfs = n_imfs
        self.measures = measures
        self.bands = bands
        self.max_sifts = max_sifts
        self.tolerance = tolerance
        self.ensemble = ensemble
        self.noise = noise
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def _quantities(self, layout: Layout) -> list[tuple[str, str]]:
        for measure in self.measures:
            require_choice("measures", measure, _MEASURES)
        bands = checked_bands(self.bands or self.default_bands, layout) if "band_power" in self.measures else {}
        quantities = []
        for measure in self.measures:
            if measure == "band_power":
                quantities += [(measure, band) for band in bands]
            else:
                quantities.append((measure, ""))
        return quantities

    def idle_options(self) -> dict[str, str]:
        idle = {} if "band_power" in self.measures else {"bands": "`measures` lacks band_power"}
        if not self.ensemble:
            idle |= dict.fromkeys(("noise", "random_state"), "`ensemble: 0` adds no noise")
        return idle

    def _of_chunk(self, trials: np.ndarray, layout: Layout) -> np.ndarray:
        parts = decompose(
            trials,
            n_imfs=self.n_imfs,
            max_sifts=self.max_sifts,
            tolerance=self.tolerance,
            ensemble=self.ensemble,
            noise=self.noise,
            seed=self.random_state,
            threads=self.n_jobs,
        )
        floor = np.maximum(_MISSING_IMF_SHARE * trials.var(axis=2, dtype=float, keepdims=True), 1e-300)
        power = np.maximum((parts.imfs**2).mean(axis=3), floor)
        values = {("energy", ""): power * trials.shape[2] / layout.sfreq}
        if {"amplitude", "frequency"} & set(self.measures):
            amplitude, frequency = parts.hilbert_means(layout.sfreq)
            values["frequency", ""] = frequency
            values["amplitude", ""] = np.maximum(amplitude, np.sqrt(floor))
        if "band_power" in self.measures:
            frequencies, density = welch(parts.imfs, layout.sfreq, segment_seconds=1.0)
            for name, band in (self.bands or self.default_bands).items():
                values["band_power", name] = np.maximum(band_integral(frequencies, density, band), floor)
        return np.stack([values[quantity] for quantity in self._quantities(layout)], axis=3)

    def measure(self, signals: Signals) -> np.ndarray:
        if self.whiten:
            signals = whitened_for(signals, None)
        trials = signals.crop(self.window).data
        layout = signals.layout
        pieces = chunks(trials, trials[0].size * self.n_imfs, 1_000_000)
        values = signals.pool(np.concatenate([self._of_chunk(piece, layout) for piece in pieces]))
        logged = [measure != "frequency" for measure, _ in self._quantities(layout)]
        values[..., logged] = np.log(values[..., logged])
        return values.reshape(len(values), -1)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        empty_signals.layout.samples(self.window)
        quantities = self._quantities(empty_signals.layout)
        rows = [(f"IMF{number + 1} {measure}", band) for number in range(self.n_imfs) for measure, band in quantities]
        of_each_channel = pd.DataFrame(rows, columns=["measure", "band"])
        return column_table(places(empty_signals.layout.ch_names).merge(of_each_channel, how="cross"))
