"""The data-driven cortical region of Edelman et al. (2016), found inside each fold."""

from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.head.cortex import Spacing, template_cortex
from ...data.head.lead_field import Head
from ...data.settings import Positive, Window
from ...data.signals import Layout, Signals, Span
from ..base import Feature
from ..columns import column_table
from ..estimates import arithmetic_mean
from ..options import Bands, Count, Fraction, FrequencyStep, Seed, Windows
from ..reference import PersonStatistics
from ..riemann import mean_covariance
from ..steps import Step
from ..time_frequency import TimeFrequency
from .desynchronisation import check_rhythm, desynchronisation, unmixing_matrix
from .inverse import minimum_norm
from .model import check_head, source_model, source_places

_MOST_SPECTRA_PER_SAMPLE = 2  # values in a trial's cross-spectra, for each value in the trial


class RegionStep(Step):
    """``sources_`` are rows of the cortex, ``filters_`` their minimum-norm weights, ``match_`` the correlation."""

    is_slow = True

    def __init__(self, options: "IcaRegion", like: Signals) -> None:
        self.options = options
        self.like = like  # the signals without their trials; stored models know it by this name

    def precompute(self, X: np.ndarray) -> np.ndarray:
        """Put its cross-spectra beside each trial, so that no fold needs wavelets, unless they would take much room."""
        wavelets = self.options.on_sensors()
        axes = wavelets.axes(self.like.layout)
        _, n_channels, n_times = X.shape
        if n_channels * len(axes["band"]) * len(axes["time"]) > _MOST_SPECTRA_PER_SAMPLE * n_times:
            return X
        spectra = wavelets.cross_spectra(Signals(X, self.like.layout))
        records = np.empty(len(X), [("trial", X.dtype, X.shape[1:]), ("spectra", float, spectra.shape[1:])])
        records["trial"] = X
        records["spectra"] = spectra
        return records

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        if X.dtype.names:
            X = np.ascontiguousarray(X["trial"])
        options = self.options
        signals = replace(self.like, data=X)
        sensors = self.like.all_placements()[0]
        model = source_model(signals, sensors, spacing=options.spacing, head=options.head)
        trials = model.projector @ X
        filters = minimum_norm(model.gain, mean_covariance(trials), depth=options.depth, snr=options.snr)[:, 0]
        centred = trials - trials.mean(axis=2, keepdims=True)
        unmixing = unmixing_matrix(centred, options.n_components, options.random_state)
        layout = self.like.layout
        found = desynchronisation(unmixing @ centred, layout, options.rhythm, options.task_span(layout))
        self.match_ = found.match
        # ICA splits neighbouring sources among components in no fixed way, but the power that they lose adds up.
        on_cortex = filters @ np.linalg.pinv(unmixing)
        strength = np.sqrt(on_cortex**2 @ found.lost_power)
        self.sources_ = np.flatnonzero(strength >= options.threshold * strength.max())
        weights = filters[self.sources_] @ model.projector
        self.filters_ = weights / np.abs(weights).max()  # squared A·m would underflow single precision
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        wavelets = self.options.on_sensors().set_params(spatial_map=self.filters_)
        if not X.dtype.names and len(self.filters_) > X.shape[1]:
            X = self.precompute(X)
        if not X.dtype.names:
            return wavelets.measure(Signals(X, self.like.layout))
        forms = self.filters_[:, :, None] * self.filters_[:, None, :]
        power = np.tensordot(X["spectra"], forms, axes=([3, 4], [1, 2]))
        return wavelets.finish(np.moveaxis(power, -1, 1))

    def places(self) -> pd.DataFrame:
        return source_places(template_cortex(self.options.spacing), self.sources_)

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return column_table(self.places(), **self.options.on_sensors().axes(self.like.layout))


class IcaRegion(Feature):
    """Time-frequency features of the cortex under the independent components that desynchronise.

    For motor imagery, where the region of interest should come from the data instead of an atlas. ICA of the training
    trials finds the components whose rhythm falls during the task. A minimum norm maps the power that they lose to the
    cortex, and the strongest sources are kept. No labels are used. Takes ``mne.Epochs``, whose sensors have positions
    or standard names, and gives ``(n_trials, n_sources * n_bands * n_windows)``; ``n_sources`` is known only after
    fitting.

    Parameters
    ----------
    task
        Seconds in which the rhythm should be off; by default from 0, with equal margins before and after.
    rhythm
        The band, in Hz, that should be on outside the task.
    threshold
        Keep sources above this share of the map's peak amplitude.
    n_components
        The most independent components.
    bands
        As for `time_frequency`.
    step
        Hz between wavelets.
    depth
        Exponent of the minimum norm's depth prior. With few electrodes, a larger one moves the region away from them.
    snr
        Its λ is 1 / snr²; `l_curve` takes it from the data, or 3 where the curve has no corner.
    spacing
        About 1,200, 4,600 or 18,400 sources.
    head
        A person's own anatomy. Across people, the first person's head and electrodes serve all.
    random_state
        Seed of the ICA.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step, with `sources_`, ``(n_sources,)``, the rows of the cortex; `filters_`, ``(n_sources, n_channels)``;
        and `match_`, how well the leading component's power correlates with "on, except during the task".

    Raises
    ------
    InputError
        If the sensors have no positions or do not fit the head, the head model cannot be built, a band passes the
        Nyquist frequency or a window lies outside the trial; if the trials have under 0.2 s on both sides of the task;
        if `rhythm` is narrower than a trial can resolve; for averaged trials.

    Notes
    -----
    A region is returned even where nothing desynchronises, so look at `match_`. The ICA is repeated in every fold,
    which is slow.

    References
    ----------
    For the method: Edelman, B. J., Baxter, B. and He, B. (2016). EEG source imaging enhances the decoding of complex
        right-hand motor imagery tasks. IEEE Transactions on Biomedical Engineering, 63, 4-14.
    For the L-curve: Hansen, P. C. (1992). Analysis of discrete ill-posed problems by means of the L-curve. SIAM Review,
        34, 561-580.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> from neurofold.features import IcaRegion
    >>> info = mne.create_info(["F3", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"], 64, "eeg")
    >>> X = 1e-5 * np.random.default_rng(0).standard_normal((10, 8, 256))
    >>> times = np.arange(256) / 64 - 1
    >>> at_rest = (times < 0) | (times >= 2)
    >>> X[:, 2] += 5e-5 * np.sin(2 * np.pi * 10 * times) * at_rest  # mu at C3 stops during the task
    >>> epochs = mne.EpochsArray(X, info, tmin=-1, verbose="error")
    >>> feature = IcaRegion(n_components=3, bands={"mu": (8, 13)}, spacing="ico3").fit(epochs)
    >>> feature.steps_[0].match_ > 0.5
    True
    >>> all(region.endswith("-lh") for region in feature.columns_["place"])
    True
    """

    needs_rate = True
    search_space = {"threshold": {"range": [0.5, 0.9]}}

    def __init__(
        self,
        task: Window | None = None,
        rhythm: Window = (8.0, 13.0),
        threshold: Fraction = 0.75,
        n_components: Count = 20,
        bands: Bands | None = None,
        step: FrequencyStep = 1.0,
        window: Window | None = None,
        windows: Windows = 4,
        depth: Fraction = 0.5,
        snr: Positive | Literal["l_curve"] = "l_curve",
        spacing: Spacing = "ico4",
        head: Head | None = None,
        random_state: Seed = 0,
    ) -> None:
        self.task = task
        self.rhythm = rhythm
        self.threshold = threshold
        self.n_components = n_components
        self.bands = bands
        self.step = step
        self.window = window
        self.windows = windows
        self.depth = depth
        self.snr: float | Literal["l_curve"] = snr
        self.spacing = spacing
        self.head = head
        self.random_state = random_state

    def task_span(self, layout: Layout) -> Span:
        start, stop = layout.span
        mirrored_stop = stop + start  # leaves as long after the task as there is before 0
        default_stop = mirrored_stop if mirrored_stop > 0.25 else stop
        task = self.task or (0.0, default_stop)
        longest_margin = max(task[0] - start, stop - task[1])
        if longest_margin < 0.2 or (self.task is None and start >= 0):
            raise InputError(
                "`ica_region` compares the task with the time around it. Start `data.window` earlier, say at -1 s."
            )
        layout.samples(task, "task")
        return task

    def on_sensors(self) -> TimeFrequency:
        return TimeFrequency(bands=self.bands, step=self.step, window=self.window, windows=self.windows)

    def during(self, window: Span | None) -> Feature:
        """Without a window, the trial may not hold the task that the region is found from."""
        return super().during(window) if window else self.on_sensors().during(None)

    def measure(self, signals: Signals) -> np.ndarray:
        if signals.pools is not None:
            raise InputError("`ica_region` needs single trials. Remove `preprocess.average`.")
        return signals.data

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        """Only the gain is equalised: mixing the channels would not fit the head model."""
        gain = statistics.get("gain", lambda: arithmetic_mean(np.asarray(values.std(axis=2).mean())))
        return values / gain["mean"]

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        self.task_span(empty_signals.layout)
        check_rhythm(empty_signals.layout, self.rhythm)
        check_head(empty_signals, self.head)
        return self.on_sensors().describe(empty_signals)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        return [RegionStep(self, empty_signals)]

    def outside_inputs(self, subject: str) -> list[Any]:
        return self.head.digest(subject) if self.head else []
