"""Filter-bank canonical correlation with flicker frequencies (Lin et al. 2007; Chen et al. 2015)."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from annotated_types import Le, MinLen

from ..data.errors import InputError
from ..data.preprocessing.filters import band_pass
from ..data.settings import OneOrMore, Positive, Window
from ..data.signals import Layout, Signals
from .base import Feature
from .columns import column_table, places
from .covariance import on_one_scale
from .options import Count

Frequencies = Annotated[list[Positive], MinLen(1), OneOrMore]
_MARGIN = 2.0  # Hz between a sub-band's edge and the lowest harmonic in it
_LEAST_VARIANCE = 1e-10  # of the strongest direction; below it lies rounding error
_TRIALS_AT_ONCE = 64


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """Rows that span the same centred signals. Directions that hold nothing become rows of zeros."""
    centred = rows - rows.mean(axis=-1, keepdims=True, dtype=float)
    variances, axes = np.linalg.eigh(centred @ centred.mT)
    is_held = variances > _LEAST_VARIANCE * variances[..., -1:]
    lengths = np.sqrt(np.where(is_held, variances, np.inf))
    return axes.mT @ centred / lengths[..., None]


def canonical_correlations(trials: np.ndarray, sfreq: float, harmonics: list[np.ndarray]) -> np.ndarray:
    """``(n_trials, len(harmonics))``: the largest, between the channels and sines and cosines at each set of Hz."""
    times = np.arange(trials.shape[-1]) / sfreq
    bases = _orthonormal(trials)
    correlations = []
    for frequencies in harmonics:
        phases = 2 * np.pi * np.outer(frequencies, times)
        waves = _orthonormal(np.vstack([np.sin(phases), np.cos(phases)]))
        correlations.append(np.linalg.svd(bases @ waves.T, compute_uv=False)[:, 0])
    return np.column_stack(correlations)


class SSVEP(Feature):
    """How well each trial follows each flicker frequency and its harmonics, in a bank of sub-bands.

    For steady-state evoked potentials. A column is the largest canonical correlation between the channels and the
    sines and cosines of one frequency. The decoder weighs the sub-bands, and learns which class has which frequency,
    so a rest class needs none. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_frequencies *
    n_bands)``.

    Parameters
    ----------
    frequencies
        The rates of flicker in Hz, in any order. Required.
    n_harmonics
        Multiples of each frequency to look for, counting itself. Those from the Nyquist frequency on are left out.
    n_bands
        Sub-bands, and at most `n_harmonics`. Number k passes all from 2 Hz below k times the lowest frequency.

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
        If `frequencies` is missing, repeats one, or reaches the Nyquist frequency. If `window` lies outside the trial
        or has too few samples for the channels, or an array comes without `sfreq`.

    Notes
    -----
    No mixing of the channels changes a canonical correlation, so there is no `whiten`. `Aligned` takes out each
    person's own level at each frequency, such as that of their alpha rhythm. Many channels in a short window correlate
    with anything: keep those over the visual cortex. Phase is ignored, and mains on a harmonic needs a notch.

    References
    ----------
    For canonical correlation: Lin, Z., Zhang, C., Wu, W. and Gao, X. (2007). Frequency recognition based on canonical
        correlation analysis for SSVEP-based BCIs. IEEE Transactions on Biomedical Engineering, 54, 1172-1176.
    For the filter bank: Chen, X., Wang, Y., Gao, S., Jung, T.-P. and Gao, X. (2015). Filter bank canonical correlation
        analysis for implementing a high-speed SSVEP-based brain-computer interface. Journal of Neural Engineering, 12,
        046008.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import SSVEP
    >>> X = np.random.default_rng(0).standard_normal((10, 3, 500))
    >>> X[:, 1] += np.sin(2 * np.pi * 17 * np.arange(500) / 250)
    >>> feature = SSVEP(frequencies=[13, 17, 21], sfreq=250)
    >>> correlations = feature.fit_transform(X)
    >>> correlations.shape
    (10, 9)
    >>> feature.get_feature_names_out()[correlations.mean(axis=0).argmax()]
    '17 Hz from 11 Hz'
    """

    needs_rate = True
    search_space = {"n_harmonics": {"range": [1, 5]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        frequencies: Frequencies | None = None,
        n_harmonics: Annotated[Count, Le(20)] = 3,
        n_bands: Count = 3,
        window: Window | None = None,
        sfreq: float | None = None,
        tmin: float = 0.0,
    ) -> None:
        self.frequencies = frequencies
        self.n_harmonics = n_harmonics
        self.n_bands = n_bands
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin

    def measured_bands(self) -> dict[str, Any]:
        return {f"{frequency:g} Hz": (frequency, frequency) for frequency in self.frequencies or []}

    def idle_options(self) -> dict[str, str]:
        is_capped = self.n_bands > self.n_harmonics
        return {"n_bands": "there are at most `n_harmonics` sub-bands"} if is_capped else {}

    def _harmonics(self, layout: Layout) -> dict[str, np.ndarray]:
        """For each frequency by name, its multiples that the sampling rate can hold."""
        if self.frequencies is None or not len(self.frequencies):
            raise InputError(
                "`ssvep` needs the rates of flicker in Hz, as in `frequencies: [13, 17, 21]`. "
                "`neurofold init --paradigm ssvep` looks for them in the recordings."
            )
        nyquist = layout.sfreq / 2
        harmonics = {}
        for frequency in self.frequencies:
            name = f"{frequency:g} Hz"
            if name in harmonics:
                raise InputError(f"`frequencies` has {name} twice. List each once.")
            if not 0 < frequency < nyquist:
                raise InputError(
                    f"`frequencies` has {name}, but a sampling rate of {layout.sfreq:g} Hz holds only what lies "
                    f"between 0 and the Nyquist frequency of {nyquist:g} Hz. Remove it, or keep a higher rate."
                )
            multiples = frequency * np.arange(1, self.n_harmonics + 1)
            harmonics[name] = multiples[multiples < nyquist]
        return harmonics

    def _band_edges(self, layout: Layout) -> list[float]:
        lowest = min(self._harmonics(layout).values(), key=lambda multiples: multiples[0])
        margin = min(_MARGIN, lowest[0] / 2)
        return (lowest[: self.n_bands] - margin).tolist()

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        harmonics = list(self._harmonics(layout).values())
        edges = self._band_edges(layout)
        samples = layout.samples(self.window)
        trials = on_one_scale(signals)
        correlations = np.empty((len(trials), len(harmonics), len(edges)))
        for start in range(0, len(trials), _TRIALS_AT_ONCE):
            batch = slice(start, start + _TRIALS_AT_ONCE)
            for number, edge in enumerate(edges):
                filtered = band_pass(trials[batch].astype(float), layout.sfreq, (edge, None))
                correlations[batch, :, number] = canonical_correlations(filtered[..., samples], layout.sfreq, harmonics)
        return signals.pool(correlations.reshape(len(trials), -1))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        layout = empty_signals.crop(self.window).layout
        harmonics = self._harmonics(layout)
        n_waves = 2 * max(map(len, harmonics.values()))
        if layout.n_times <= len(layout.ch_names) + n_waves:
            raise InputError(
                f"In {layout.n_times} samples, {len(layout.ch_names)} channels correlate perfectly with any frequency. "
                "Lengthen the window, or keep only the channels over the visual cortex with `preprocess.channels`."
            )
        bands = [f"from {edge:g} Hz" for edge in self._band_edges(layout)]
        return column_table(places(harmonics, space=""), band=bands)
