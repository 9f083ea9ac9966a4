"""Features that need no spectrum: the trials themselves, their binned waveform and their variance."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.memory import chunks
from ..data.settings import Positive, Window
from ..data.signals import Layout, Signals, Span
from .base import Feature
from .columns import column_table, places, time_name, time_names
from .covariance import in_band, on_one_scale
from .estimates import mean_and_covariance
from .options import Bands, Windows, checked_bands, safe_log, time_windows
from .reference import PersonStatistics, statistics_of
from .whitening import whitened, whitener_of

_BIN_SHRINKAGE = 0.05


def time_bins(layout: Layout, window: Span | None, seconds: float) -> list[Span]:
    """Equal parts of ``window`` that last about ``seconds``."""
    start, stop = window or layout.span
    asked = round((stop - start) / seconds)
    most = int((stop - start) * layout.sfreq / 2)  # a bin needs two samples
    count = min(asked, most)
    return time_windows(layout, window, max(1, count))


class Raw(Feature):
    """The trials as they are, for networks. Other decoders get them flattened.

    Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_channels, n_samples)``, the samples in
    `window`. If the trials mix sensor types, such as magnetometers and gradiometers, each is divided by its typical
    noise level.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each channel and sample.
    steps_ : list of Step
        Empty: nothing is learnt from the training trials.

    Raises
    ------
    InputError
        If `window` lies outside the trial, or is given for an array without `sfreq`.

    Notes
    -----
    A linear decoder finds only phase-locked effects in it, among very many columns. `Waveform` gives it the same with
    fewer.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Raw
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 200))
    >>> Raw(window=(0, 0.5), sfreq=100, tmin=-1).fit_transform(X).shape
    (10, 2, 50)
    """

    search_space = {"align": {"choices": [None, "subject"]}}

    def __init__(
        self, window: Window | None = None, sfreq: float | None = None, tmin: float = 0.0, whiten: bool = False
    ) -> None:
        self.window = window
        self.sfreq = sfreq
        self.tmin = tmin
        self.whiten = whiten

    def measure(self, signals: Signals) -> np.ndarray:
        trials = on_one_scale(signals.crop(self.window))
        return signals.pool(whitened(trials, statistics_of(signals)) if self.whiten else trials)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        layout = empty_signals.crop(self.window).layout
        return column_table(places(layout.ch_names), time=[f"{time:.4f} s" for time in layout.times])

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        return whitened(values, statistics)

    @property
    def output(self) -> str:
        return "trials"


class Waveform(Feature):
    """The mean amplitude of each channel in consecutive bins.

    For evoked responses and slow potentials. Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials,
    n_channels * n_bins)``.

    Parameters
    ----------
    bin_seconds
        Length of a bin, adjusted so that a whole number of them fills the window.
    baseline
        Seconds whose mean is subtracted.
    whiten
        Whiten each person's channels by the covariance of their bins. Uses their unlabelled trials.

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
        If `window` or `baseline` lies outside the trial, or an array comes without `sfreq`.

    Notes
    -----
    Rhythms that are not locked to the event, or that are faster than a bin, average out. Use `BandPower` for those.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Waveform
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 100))
    >>> X[:, 1, 25:50] += 2  # a deflection on the second channel
    >>> feature = Waveform(bin_seconds=0.25, sfreq=100)
    >>> means = feature.fit_transform(X)
    >>> means.shape
    (10, 8)
    >>> feature.get_feature_names_out()[means.mean(axis=0).argmax()]
    'ch1 0.25 to 0.5 s'
    """

    needs_rate = True
    search_space = {"bin_seconds": {"choices": [0.1, 0.2, 0.4]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        bin_seconds: Positive = 0.2,
        window: Window | None = None,
        baseline: Window | None = None,
        whiten: bool = False,
        sfreq: float | None = None,
        tmin: float = 0.0,
    ) -> None:
        self.bin_seconds = bin_seconds
        self.window = window
        self.baseline = baseline
        self.whiten = whiten
        self.sfreq = sfreq
        self.tmin = tmin

    def _bins(self, layout: Layout) -> list[Span]:
        return time_bins(layout, self.window, self.bin_seconds)

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        trials = on_one_scale(signals) if self.whiten else signals.data
        by_bin = [trials[..., layout.samples(span)].mean(axis=2, dtype=float) for span in self._bins(layout)]
        means = np.stack(by_bin, axis=2)
        if self.baseline:
            baseline = trials[..., layout.samples(self.baseline, "baseline")]
            means -= baseline.mean(axis=2, dtype=float, keepdims=True)
        if self.whiten:
            # The noise of slow bins has a spatial shape of its own, unlike that of the broadband signal.
            noise = statistics_of(signals).get("bins", partial(mean_and_covariance, means))
            means = whitener_of(noise["covariance"], _BIN_SHRINKAGE) @ means
        return signals.pool(means.reshape(len(means), -1))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        layout = empty_signals.layout
        layout.samples(self.baseline, "baseline")
        times = [time_name(span) for span in self._bins(layout)]
        return column_table(places(layout.ch_names), time=times)


class LogVariance(Feature):
    """The logarithm of each channel's variance.

    The cheapest measure of power, for trials that are already filtered or with a filter bank of its own. Takes trials
    ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_channels * n_bands * n_windows)``.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz of a filter bank; by default the trials as they are.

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
        If a band passes the Nyquist frequency, a window lies outside the trial, or `bands` or `window` is given for an
        array without `sfreq`.

    Notes
    -----
    Without `bands`, the variance of unfiltered trials is mostly slow drift. Coupling between channels is not measured;
    `TangentSpace` has it.

    References
    ----------
    For `whiten`: He, H. and Wu, D. (2020). Transfer learning for brain-computer interfaces: a Euclidean space data
        alignment approach. IEEE Transactions on Biomedical Engineering, 67, 399-410.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import LogVariance
    >>> trial = [[1.0, -1.0, 1.0, -1.0], [3.0, -3.0, 3.0, -3.0]]
    >>> np.exp(LogVariance().fit_transform(np.array([trial])))
    array([[1., 9.]])
    """

    search_space = {"windows": {"range": [1, 4]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        bands: Bands | None = None,
        window: Window | None = None,
        windows: Windows = 1,
        whiten: bool = False,
        sfreq: float | None = None,
        tmin: float = 0.0,
    ) -> None:
        self.bands = bands
        self.window = window
        self.windows = windows
        self.whiten = whiten
        self.sfreq = sfreq
        self.tmin = tmin

    @property
    def needs_rate(self) -> bool:
        return bool(self.bands)

    def _axes(self, layout: Layout) -> tuple[dict[str, Any], list[Span]]:
        bands = checked_bands(self.bands, layout) if self.bands else {"": None}
        return bands, time_windows(layout, self.window, self.windows)

    def measure(self, signals: Signals) -> np.ndarray:
        layout = signals.layout
        bands, windows = self._axes(layout)
        broadband = on_one_scale(signals) if self.whiten else signals.data
        variances = []
        for band in bands.values():
            trials = in_band(broadband, layout.sfreq, band)
            if self.whiten:
                trials = whitened(trials, statistics_of(signals), band)
            for window in windows:  # in chunks, since the variance works on a copy in double precision
                pieces = chunks(trials[..., layout.samples(window)], len(layout.ch_names) * layout.n_times)
                variances.append(np.concatenate([piece.var(axis=2, dtype=float) for piece in pieces]))
        rows = np.stack(variances, axis=2).reshape(len(signals.data), -1)
        return safe_log(signals.pool(rows))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        bands, windows = self._axes(empty_signals.layout)
        return column_table(places(empty_signals.layout.ch_names), band=list(bands), time=time_names(windows))
