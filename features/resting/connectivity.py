"""Coupling between channels in frequency bands."""

from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.memory import chunks
from ...data.settings import Window
from ...data.signals import Layout, Signals, Span
from ..base import Feature
from ..columns import column_table, places
from ..covariance import in_band, on_one_scale
from ..options import RESTING_BANDS, Bands, checked_bands, require_choice
from ..reference import statistics_of
from ..whitening import whitened
from . import coupling

_METHODS = {
    "coherence": coupling.coherence,
    "imaginary_coherence": coupling.imaginary_coherence,
    "plv": coupling.phase_locking,
    "wpli": coupling.weighted_phase_lag,
    "envelope": coupling.envelope_correlation,
}


class Connectivity(Feature):
    """Coupling between channels in bands, over the time of each trial.

    For resting recordings in segments of several seconds. Each band is filtered out and made analytic by the Hilbert
    transform. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_pairs * n_bands)``, with
    ``n_pairs = n_channels * (n_channels - 1) / 2``.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz; by default theta 4-8, alpha 8-13 and beta 13-30.
    method
        The size of the coherency or of its imaginary part, the phase-locking value, the weighted phase lag index, or
        the correlation of orthogonalised envelopes. `coherence` and `plv` also count a source that two channels share.
    per
        A column for each pair, or for each channel's mean over its pairs.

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
        If there is one channel only, a band passes the Nyquist frequency, `window` lies outside the trial or is too
        short for a band, or an array comes without `sfreq`.

    Notes
    -----
    Unrelated channels do not give 0. All methods but `envelope` give about ``1 / sqrt(seconds * bandwidth)``, so values
    compare only between trials of one length, and within a band. All depend on the reference.

    References
    ----------
    For the imaginary part of coherency: Nolte, G., Bai, O., Wheaton, L., Mari, Z., Vorbach, S. and Hallett, M. (2004).
        Identifying true brain interaction from EEG data using the imaginary part of coherency. Clinical
        Neurophysiology, 115, 2292-2307. doi:10.1016/j.clinph.2004.04.029
    For `plv`: Lachaux, J.-P., Rodriguez, E., Martinerie, J. and Varela, F. J. (1999). Measuring phase synchrony in
        brain signals. Human Brain Mapping, 8, 194-208.
    For `wpli`: Vinck, M., Oostenveld, R., van Wingerden, M., Battaglia, F. and Pennartz, C. M. A. (2011). An improved
        index of phase-synchronization for electrophysiological data in the presence of volume-conduction, noise and
        sample-size bias. NeuroImage, 55, 1548-1565.
    For `envelope`: Hipp, J. F., Hawellek, D. J., Corbetta, M., Siegel, M. and Engel, A. K. (2012). Large-scale cortical
        correlation structure of spontaneous oscillatory activity. Nature Neuroscience, 15, 884-890.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Connectivity
    >>> X = np.random.default_rng(0).standard_normal((10, 3, 500))
    >>> phase = 2 * np.pi * 10 * np.arange(500) / 100
    >>> X[:, 0] += np.sin(phase)
    >>> X[:, 2] += np.cos(phase)  # the same 10 Hz, a quarter of a cycle ahead
    >>> feature = Connectivity(method="wpli", sfreq=100)
    >>> values = feature.fit_transform(X)
    >>> feature.get_feature_names_out()[values.mean(axis=0).argmax()]
    'ch0×ch2 wpli alpha'
    """

    needs_rate = True
    default_bands = RESTING_BANDS
    search_space = {"method": {"choices": ["coherence", "wpli", "envelope"]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        bands: Bands | None = None,
        method: Literal["coherence", "imaginary_coherence", "plv", "wpli", "envelope"] = "coherence",
        per: Literal["pair", "channel"] = "pair",
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.bands = bands
        self.method = method
        self.per = per
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def _bands(self, layout: Layout) -> dict[str, Span]:
        require_choice("method", self.method, tuple(_METHODS))
        require_choice("per", self.per, ("pair", "channel"))
        if len(layout.ch_names) < 2:
            raise InputError("Connectivity needs two channels or more, but there is one. Choose another feature.")
        bands = checked_bands(self.bands or self.default_bands, layout)
        samples = layout.samples(self.window)
        seconds = (samples.stop - samples.start) / layout.sfreq
        for name, (low, high) in bands.items():
            if seconds * (high - low) < 1:
                raise InputError(
                    f"In {seconds:g} s, the band '{name}' ({low:g} to {high:g} Hz) has hardly more than one phase, so "
                    f"all channels would seem coupled. Widen it, or use {1 / (high - low):.3g} s or more."
                )
        return bands

    def _coupling(self, trials: np.ndarray, samples: slice) -> np.ndarray:
        """``(n_trials, n_places)`` from filtered trials."""
        matrices = _METHODS[self.method](coupling.analytic_signals(trials)[..., samples])
        n_channels = trials.shape[1]
        if self.per == "channel":
            return (matrices * (1 - np.eye(n_channels))).sum(axis=2) / (n_channels - 1)
        rows, columns = np.triu_indices(n_channels, 1)
        return matrices[:, rows, columns]

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        samples = layout.samples(self.window)
        by_band = []
        for band in self._bands(layout).values():
            trials = in_band(on_one_scale(signals), layout.sfreq, band)
            if self.whiten:
                trials = whitened(trials, statistics_of(signals), band)
            by_band.append(np.concatenate([self._coupling(chunk, samples) for chunk in chunks(trials, trials[0].size)]))
        return signals.pool(np.stack(by_band, axis=2).reshape(len(signals.data), -1).astype(float))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        layout = empty_signals.layout
        bands = self._bands(layout)
        where = places(layout.ch_names)
        if self.per == "pair":
            where = places(map("×".join, combinations(layout.ch_names, 2)), space="")
        return column_table(where, measure=[self.method], band=list(bands))
