"""Wavelet amplitude behind a broadband beamformer (Smith et al. 2014)."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from ...data.head.cortex import Spacing
from ...data.head.lead_field import Head
from ...data.settings import Names, Window
from ...data.signals import Sensors, Signals
from ..base import Feature
from ..columns import column_table
from ..options import Bands, Cycles, Fraction, FrequencyStep, Windows
from ..time_frequency import TimeFrequency
from .model import check_head, choose_targets, source_model

HIGH_GAMMA = {"high gamma": (70.0, 100.0)}


def broadband_filters(
    signals: Signals, sensors: Sensors, spacing: str, head: Head | None, reg: float, sources: Any = slice(None)
) -> np.ndarray:
    """LCMV weights ``(n_sources, n_channels)`` from all trials, with dipoles normal to the cortex."""
    model = source_model(signals, sensors, spacing=spacing, head=head, sources=sources)
    covariance = model.projector @ model.channel_covariance @ model.projector.T
    filters = model.beamformer(covariance, reg, orientation="normal")[:, 0]
    return filters @ model.projector


class SourceAmplitude(Feature):
    """Log Morlet amplitude of regions or sources, through an LCMV filter from the broadband covariance.

    For the time course of high gamma in a part of the cortex. Dipoles are normal to the cortex, and the filter comes
    from the person's own trials, without labels. Takes ``mne.Epochs``, whose sensors have positions or standard names,
    and gives ``(n_trials, n_places * n_bands * n_windows)``, where a place is a region or a source.

    Parameters
    ----------
    bands
        Names and `[low, high]` in Hz; by default 70-100.
    regions
        Desikan-Killiany names; all 68 by default.
    resolution
        A column for each region, or for each source.
    baseline
        Seconds to compare each window with, in decibels.
    step
        Hz between wavelets.
    n_cycles
        Cycles of each wavelet.
    reg
        Diagonal loading, as a share of the mean sensor power.
    spacing
        About 1,200, 4,600 or 18,400 sources.
    head
        A person's own anatomy, as for `source_power`.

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
        If the sensors have no positions or do not fit the head, the head model cannot be built, a region is unknown, a
        window lies outside the trial, or a band passes the Nyquist frequency. The default band needs a sampling rate of
        200 Hz or more.

    Notes
    -----
    Muscle activity fills the same band, and the filter does not rule it out. The filter is made anew in each call, so
    `transform` needs enough of a person's trials for a covariance.

    References
    ----------
    For the method: Smith, M. M., Weaver, K. E., Grabowski, T. J., Rao, R. P. N. and Darvas, F. (2014). Non-invasive
        detection of high gamma band activity during motor imagery. Frontiers in Human Neuroscience, 8, 817.
    For the atlas: Desikan, R. S., et al. (2006). An automated labeling system for subdividing the human cerebral cortex
        on MRI scans into gyral based regions of interest. NeuroImage, 31, 968-980.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from neurofold.features import SourceAmplitude
    >>> info = mne.create_info(["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"], 256, "eeg")
    >>> X = 1e-5 * np.random.default_rng(0).standard_normal((10, 8, 256))
    >>> epochs = mne.EpochsArray(X, info, verbose="error")
    >>> feature = SourceAmplitude(regions=["precentral-lh"], windows=2).fit(epochs)
    >>> feature.get_feature_names_out().tolist()
    ['precentral-lh high gamma 0 to 0.5 s', 'precentral-lh high gamma 0.5 to 1 s']
    """

    needs_rate = True
    default_bands = HIGH_GAMMA
    search_space = {"reg": {"range": [0.005, 0.5], "log": True}, "align": {"choices": [None, "subject"]}}

    def __init__(
        self,
        bands: Bands | None = None,
        regions: Names | None = None,
        resolution: Literal["region", "vertex"] = "region",
        window: Window | None = None,
        windows: Windows = 1,
        baseline: Window | None = None,
        step: FrequencyStep = 5.0,
        n_cycles: Cycles = 8.0,
        reg: Fraction = 0.05,
        spacing: Spacing = "ico3",
        head: Head | None = None,
    ) -> None:
        self.bands = bands
        self.regions = regions
        self.resolution = resolution
        self.window = window
        self.windows = windows
        self.baseline = baseline
        self.step = step
        self.n_cycles = n_cycles
        self.reg = reg
        self.spacing = spacing
        self.head = head

    def on_sensors(self) -> TimeFrequency:
        bands = self.bands or self.default_bands
        return TimeFrequency(
            bands=bands,
            step=self.step,
            n_cycles=self.n_cycles,
            quantity="amplitude",
            log=True,
            baseline=self.baseline,
            window=self.window,
            windows=self.windows,
        )

    def measure(self, signals: Signals) -> np.ndarray:
        targets = choose_targets(self.spacing, self.regions, self.resolution)
        wavelets = self.on_sensors()
        pieces = []
        trial_numbers = []
        for rows, sensors in signals.by_placement():
            own = signals.take(rows)
            wavelets.spatial_map = broadband_filters(
                own, sensors, spacing=self.spacing, head=self.head, reg=self.reg, sources=targets.sources
            )
            means = wavelets.means(own)
            if targets.members:
                means = np.stack([means[:, region].mean(axis=1) for region in targets.members], axis=1)
            pieces.append(means)
            trial_numbers.append(rows)
        original_order = np.argsort(np.concatenate(trial_numbers))
        means = np.concatenate(pieces)[original_order]
        return wavelets.finish(signals.pool(means))

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        axes = self.on_sensors().axes(empty_signals.layout)
        check_head(empty_signals, self.head)
        targets = choose_targets(self.spacing, self.regions, self.resolution)
        return column_table(targets.places, **axes)

    def outside_inputs(self, subject: str) -> list[Any]:
        return self.head.digest(subject) if self.head else []

    @property
    def unlabelled_uses(self) -> list[str]:
        return ["source filters"]
