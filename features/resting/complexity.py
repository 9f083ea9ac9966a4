"""Entropies, the fractal dimension and Hjorth's parameters of each channel."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from annotated_types import MinLen

from ...data.errors import InputError
from ...data.memory import chunks
from ...data.settings import OneOrMore, Window
from ...data.signals import Layout, Signals
from ..base import Feature
from ..columns import column_table, places
from ..covariance import in_band, on_one_scale
from ..options import Bands, checked_bands, require_choice
from ..reference import statistics_of
from ..whitening import whitened

Measure = Literal["sample_entropy", "permutation_entropy", "higuchi", "hjorth_mobility", "hjorth_complexity"]
_MEASURES = ("sample_entropy", "permutation_entropy", "higuchi", "hjorth_mobility", "hjorth_complexity")
_FEWEST_SAMPLES = 30


class Complexity(Feature):
    """How irregular each channel is, whatever its amplitude.

    For resting recordings in segments of several seconds. Takes trials ``(n_trials, n_channels, n_times)`` and gives
    ``(n_trials, n_channels * n_measures * n_bands)``. A flat channel gives 0.

    Parameters
    ----------
    measures
        By default all: sample entropy (order 2, within 0.2 SD), permutation entropy (order 3), Higuchi's fractal
        dimension (steps of up to 10 samples), and Hjorth's mobility and complexity.
    bands
        Names and `[low, high]` in Hz to filter to first; by default the trials as they are.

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
        If `window` lies outside the trial or holds under 30 samples, if a band passes the Nyquist frequency, or if
        either is given for an array without `sfreq`.

    Notes
    -----
    The measures count in samples, so they compare only at one sampling rate and filter. They follow the spectrum's
    slope closely, and muscle activity and mains hum change them. The time for sample entropy grows with the square of
    the trial's length.

    References
    ----------
    For sample entropy: Richman, J. S. and Moorman, J. R. (2000). Physiological time-series analysis using approximate
        entropy and sample entropy. American Journal of Physiology: Heart and Circulatory Physiology, 278, H2039-H2049.
    For permutation entropy: Bandt, C. and Pompe, B. (2002). Permutation entropy: a natural complexity measure for time
        series. Physical Review Letters, 88, 174102.
    For the fractal dimension: Higuchi, T. (1988). Approach to an irregular time series on the basis of the fractal
        theory. Physica D, 31, 277-283.
    Hjorth, B. (1970). EEG analysis based on time domain properties. Electroencephalography and Clinical
        Neurophysiology, 29, 306-310.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Complexity
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 1000))
    >>> X[:, 1] = X[:, 1].cumsum(axis=1)  # a random walk beside white noise
    >>> Complexity(measures=["higuchi"]).fit_transform(X).mean(axis=0).round(1)
    array([2. , 1.5])
    """

    search_space = {"align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        measures: Annotated[list[Measure], MinLen(1), OneOrMore] | None = None,
        bands: Bands | None = None,
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
        whiten: bool = False,
    ) -> None:
        self.measures = measures
        self.bands = bands
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    @property
    def needs_rate(self) -> bool:
        return bool(self.bands)

    def _axes(self, layout: Layout) -> tuple[list[str], dict[str, Any]]:
        measures: list[str] = list(dict.fromkeys(self.measures or _MEASURES))
        for name in measures:
            require_choice("measures", name, _MEASURES)
        samples = layout.samples(self.window)
        if (count := samples.stop - samples.start) < _FEWEST_SAMPLES:
            raise InputError(
                f"Complexity needs {_FEWEST_SAMPLES} samples or more, but the window has {count}. Lengthen it."
            )
        return measures, checked_bands(self.bands, layout) if self.bands else {"": None}

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        measures, bands = self._axes(layout)
        by_band = []
        for band in bands.values():
            trials = in_band(on_one_scale(signals), layout.sfreq, band)
            if self.whiten:
                trials = whitened(trials, statistics_of(signals), band)
            trials = trials[..., layout.samples(self.window)]
            by_chunk = [_measured(chunk, measures) for chunk in chunks(trials, trials[0].size, most=50_000)]
            by_band.append(np.concatenate(by_chunk))
        return signals.pool(np.stack(by_band, axis=3).reshape(len(signals.data), -1))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        measures, bands = self._axes(empty_signals.layout)
        return column_table(places(empty_signals.layout.ch_names), measure=measures, band=list(bands))


def _measured(trials: np.ndarray, measures: list[str]) -> np.ndarray:
    """``(n_trials, n_channels, n_measures)``."""
    from . import regularity  # Numba is slow to import

    values = np.zeros((*trials.shape[:2], len(measures)))
    varies = np.ptp(trials, axis=2) > 0
    if varies.any():
        rows = trials[varies].astype(float)
        rows -= rows.mean(axis=1, keepdims=True)
        rows /= rows.std(axis=1, keepdims=True)
        values[varies] = np.stack([getattr(regularity, name)(rows) for name in measures], axis=1)
    return values
