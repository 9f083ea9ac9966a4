"""Source power from sensor covariances, with no source time course."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.head.cortex import Spacing
from ...data.head.lead_field import Head
from ...data.memory import chunks
from ...data.settings import Names, Positive, Window
from ...data.signals import Layout, Signals, Span
from ..band_power import BandPower
from ..base import Feature
from ..columns import column_table, time_name
from ..covariance import in_band
from ..estimates import projected_mean, reprojected
from ..options import (
    RHYTHMS,
    Bands,
    Count,
    Fraction,
    Windows,
    checked_bands,
    on_output_scale,
    require_choice,
    time_windows,
)
from ..reference import statistics_of
from ..riemann import sample_covariances
from ..spectra import dpss_tapers
from .inverse import Orientation, minimum_norm
from .model import SourceModel, Targets, check_head, choose_targets, placement_name, source_model

_FILTER_VALUES_AT_ONCE = 30_000  # few enough to stay in the processor's cache


def cross_spectra(trials: np.ndarray, sfreq: float, band: Span) -> np.ndarray:
    """The real part of each trial's DPSS cross-spectral density at the band's centre, smoothed over the band."""
    n_times = trials.shape[-1]
    tapers, shares = dpss_tapers(n_times, sfreq, (band[1] - band[0]) / 2)
    phase = np.pi * (band[0] + band[1]) * np.arange(n_times) / sfreq
    tapers = tapers * np.sqrt(2 * shares / shares.sum() / sfreq)[:, None]
    waves = np.vstack([tapers * np.cos(phase), tapers * np.sin(phase)])
    centred = trials - trials.mean(axis=-1, keepdims=True)
    parts = centred @ waves.T
    return parts @ parts.mT


def filtered_power(filters: np.ndarray, covariances: np.ndarray, members: list[np.ndarray] | None) -> np.ndarray:
    """``wᵀ C w`` summed over orientations, for each source or averaged over each set of ``members``."""
    size = filters.shape[2]
    stacked = covariances.reshape(-1, size, size)
    if members is None:
        flat = filters.reshape(-1, size)
        by_block = []
        for block in chunks(flat, size, most=_FILTER_VALUES_AT_ONCE):
            by_block.append([np.vecdot(block @ covariance, block) for covariance in stacked])
        power = np.hstack(by_block).reshape(len(stacked), *filters.shape[:2]).sum(axis=2)
    else:
        # A region's mean power is the inner product of C with the mean of its sources' w wᵀ.
        forms = []
        for rows in members:
            own = filters[rows].reshape(-1, size)
            forms.append(own.T @ own / len(rows))
        power = stacked.reshape(len(stacked), -1) @ np.stack(forms).reshape(len(forms), -1).T
    return power.reshape(*covariances.shape[:-2], -1)


class SourcePower(Feature):
    """Power of atlas regions or single sources. One filter serves all of a person's classes and windows.

    For band power by anatomical place, in columns that do not depend on the montage. The filters come from the person's
    own trials, without labels. Takes ``mne.Epochs``, whose sensors have positions or standard names, and gives
    ``(n_trials, n_places * n_bands * n_windows)``, where a place is a region or a source. With `average_windows`,
    ``n_windows`` is 1.

    Parameters
    ----------
    method
        Depth-weighted minimum norm, or a unit-noise-gain beamformer in time or frequency.
    bands
        Names and `[low, high]` in Hz; by default mu 8-13 and beta 13-30.
    regions
        Desikan-Killiany names, as `precentral` or `precentral-lh`; all 68 by default.
    resolution
        A column for each region, or for each source.
    baseline
        Seconds whose power each window's is divided by.
    average_windows
        Give the mean over the windows.
    log
        Take the logarithm; against a baseline, give decibels instead of a ratio.
    orientation
        Normal to the cortex, the sum of all three, or the strongest one (beamformers only).
    reg
        A beamformer's diagonal loading, as a share of the mean sensor power.
    depth
        Exponent of the minimum norm's depth prior.
    snr
        The minimum norm's λ is 1 / snr²; `l_curve` takes it from the data, or 3 where the curve has no corner.
    data_rank
        Dimensions of the data to keep; by default all that they span.
    spacing
        About 1,200, 4,600 or 18,400 sources.
    head
        A person's own anatomy: `forward`, or `freesurfer` with `trans` and perhaps `bem`.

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
        If the sensors have no positions or do not fit the head, the head model cannot be built, a region or a choice is
        unknown, a band passes the Nyquist frequency or a window lies outside the trial; for `wmne` with `max_power`.

    Notes
    -----
    With few sensors or the template head, neighbouring regions carry much the same signal. The filters are made anew in
    each call, so `transform` needs enough of a person's trials for a covariance.

    References
    ----------
    For the atlas: Desikan, R. S., et al. (2006). An automated labeling system for subdividing the human cerebral cortex
        on MRI scans into gyral based regions of interest. NeuroImage, 31, 968-980.
    For the beamformers: Sekihara, K. and Nagarajan, S. S. (2008). Adaptive Spatial Filters for Electromagnetic Brain
        Imaging. Springer.
    For the L-curve: Hansen, P. C. (1992). Analysis of discrete ill-posed problems by means of the L-curve. SIAM Review,
        34, 561-580.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from neurofold.features import SourcePower
    >>> info = mne.create_info(["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"], 128, "eeg")
    >>> X = 1e-5 * np.random.default_rng(0).standard_normal((10, 8, 256))
    >>> epochs = mne.EpochsArray(X, info, verbose="error")
    >>> feature = SourcePower(bands={"mu": (8, 13)}, regions=["precentral"], spacing="ico3")
    >>> feature.fit_transform(epochs).shape
    (10, 2)
    >>> feature.get_feature_names_out().tolist()
    ['precentral-lh mu', 'precentral-rh mu']
    """

    needs_rate = True
    default_bands = RHYTHMS
    _needs_corner = False  # what a model stored without it was trained with; see `minimum_norm`
    search_space = {"method": {"choices": ["wmne", "lcmv", "dics"]}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        method: Literal["wmne", "lcmv", "dics"] = "lcmv",
        bands: Bands | None = None,
        regions: Names | None = None,
        resolution: Literal["region", "vertex"] = "region",
        window: Window | None = None,
        windows: Windows = 1,
        baseline: Window | None = None,
        average_windows: bool = False,
        log: bool = True,
        orientation: Orientation = "normal",
        reg: Fraction = 0.05,
        depth: Fraction = 0.8,
        snr: Positive | Literal["l_curve"] = 3.0,
        data_rank: Count | None = None,
        spacing: Spacing = "ico4",
        head: Head | None = None,
    ) -> None:
        self.method = method
        self.bands = bands
        self.regions = regions
        self.resolution = resolution
        self.window = window
        self.windows = windows
        self.baseline = baseline
        self.average_windows = average_windows
        self.log = log
        self.orientation = orientation
        self.reg = reg
        self.depth = depth
        self.snr: float | Literal["l_curve"] = snr
        self.data_rank = data_rank
        self.spacing = spacing
        self.head = head
        self._needs_corner = True

    def _axes(self, layout: Layout) -> tuple[Targets, dict[str, Span], list[Span]]:
        require_choice("method", self.method, ("wmne", "lcmv", "dics"))
        require_choice("orientation", self.orientation, ("normal", "free", "max_power"))
        require_choice("resolution", self.resolution, ("region", "vertex"))
        if self.method == "wmne" and self.orientation == "max_power":
            raise InputError("`orientation: max_power` is for beamformers. With `wmne`, choose normal or free.")
        layout.samples(self.baseline, "baseline")
        targets = choose_targets(self.spacing, self.regions, self.resolution)
        bands = checked_bands(self.bands or self.default_bands, layout)
        windows = time_windows(layout, self.window, self.windows)
        return targets, bands, windows

    def idle_options(self) -> dict[str, str]:
        idle = super().idle_options()
        if self.method == "wmne":
            idle["reg"] = "it is for `method: lcmv` or `dics`"
        else:
            idle |= dict.fromkeys(("depth", "snr"), "it is for `method: wmne`")
        n_windows = len(self.windows) if isinstance(self.windows, list | tuple) else self.windows
        if n_windows == 1:
            idle["average_windows"] = "`windows` gives only one"
        return idle

    def _covariances(self, trials: np.ndarray, layout: Layout, band: Span, windows: list[Span]) -> np.ndarray:
        samples = [layout.samples(window) for window in windows]
        if self.method == "dics":
            by_window = [cross_spectra(trials[..., each], layout.sfreq, band) for each in samples]
        else:
            filtered = in_band(trials, layout.sfreq, band)
            by_window = [sample_covariances(filtered[..., each]) for each in samples]
        return np.stack(by_window, axis=1)

    def _filters(self, model: SourceModel, covariance: np.ndarray, sources: np.ndarray) -> np.ndarray:
        if self.method == "wmne":
            return minimum_norm(model.gain, covariance, self.depth, self.snr, self._needs_corner)[sources]
        return model.beamformer(covariance, self.reg, self.orientation)

    def measure(self, signals: Signals) -> np.ndarray:
        targets, bands, windows = self._axes(signals.layout)
        if self.baseline:
            windows.append(self.baseline)
        pools = np.arange(len(signals.data))
        if signals.pools is not None:
            _, pools = np.unique(signals.pools, return_inverse=True)
        power = np.zeros((pools.max() + 1, len(targets.places), len(bands), len(windows)))
        # The minimum norm shares the data among all sources, wanted or not.
        modelled = slice(None) if self.method == "wmne" else targets.sources
        for rows, sensors in signals.by_placement():
            own = signals.take(rows)
            own_pools = np.unique(pools[rows])
            model = source_model(
                own,
                sensors,
                spacing=self.spacing,
                head=self.head,
                sources=modelled,
                orientation=self.orientation,
                rank=self.data_rank,
            )
            for number, (name, band) in enumerate(bands.items()):
                pieces = [
                    self._covariances(model.projector @ chunk, signals.layout, band, windows)
                    for chunk in chunks(own.data, own.data[0].size)
                ]
                covariances = np.concatenate(pieces)
                estimate = partial(projected_mean, covariances.mean(axis=(0, 1)), model.projector)
                mean = statistics_of(signals).get(f"covariance in {name}", estimate, placement_name(sensors))
                filters = self._filters(model, reprojected(mean, model.projector), targets.sources)
                band_power = filtered_power(filters, own.pool(covariances), targets.members)
                power[own_pools, :, number] = band_power.mT
        power = on_output_scale(power, has_baseline=bool(self.baseline), log=self.log)
        if self.average_windows:
            power = power.mean(axis=3)
        return power.reshape(len(power), -1)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        targets, bands, windows = self._axes(empty_signals.layout)
        check_head(empty_signals, self.head)
        times = [time_name(each) for each in windows] if len(windows) > 1 and not self.average_windows else [""]
        return column_table(targets.places, band=list(bands), time=times)

    def outside_inputs(self, subject: str) -> list[Any]:
        return self.head.digest(subject) if self.head else []

    def on_sensors(self) -> Feature:
        return BandPower(
            self.bands or self.default_bands,
            log=self.log,
            baseline=self.baseline,
            window=self.window,
            windows=self.windows,
        )

    @property
    def joins_caps(self) -> bool:
        return True

    @property
    def unlabelled_uses(self) -> list[str]:
        return ["source filters"]
