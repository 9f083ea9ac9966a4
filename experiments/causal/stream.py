"""Decisions from samples as they arrive."""

import math
import warnings
from bisect import insort
from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.signal import detrend
from threadpoolctl import ThreadpoolController

from ...data.channels import ELECTRIC_TYPES
from ...data.errors import InputError, listing
from ...data.preprocessing.baseline import locate_baseline
from ...data.preprocessing.rejection import is_flat, rejection_reasons
from ...data.preprocessing.spatial import laplacian_matrix, rereference
from ...data.signals import Signals
from ..models.new_recordings import TrainedOn
from ..tasks.base import Predictions
from .device import Device
from .planning import require_causal
from .windows import RecentSignal, Window

if TYPE_CHECKING:
    from ..models.model import Model

_MOST_TIMES_OFF_SCALE = 100


class StreamWarning(UserWarning):
    """A stream was reset, or left out a decision."""


def _warn(text: str) -> None:
    # Each text differs by its time, so the registry of `warnings.warn` would grow for as long as the stream runs.
    warnings.warn_explicit(text, StreamWarning, __file__, 0, module=__name__)


class _Preprocessor:
    """What is done to each trial by itself once it is filtered and cut, in the order of `Person`."""

    def __init__(self, model: TrainedOn, device: Device) -> None:
        self._model = model
        self._device = device
        settings = model.preprocess
        self._baseline = None
        self.margin = 0
        if settings.baseline is not None:
            self._baseline = locate_baseline(settings.baseline, model.layout, {}, bool(model.data.segment))
            self.margin = self._baseline.margins[0]
        self._laplacian = None
        if settings.laplacian:
            self._laplacian = laplacian_matrix(device.sensors, model.layout)
        self._scale_is_checked = False
        if unchecked := settings.reject.peak_to_peak.keys() & {"eog", "emg"} - set(model.layout.ch_types):
            _warn(f"A stream reads only the decoded channels, so it rejects nothing by {listing(sorted(unchecked))}.")

    def _check_scale(self, recorded: np.ndarray) -> None:
        electrodes = recorded[np.isin(self._model.layout.ch_types, list(ELECTRIC_TYPES))]
        if self._scale_is_checked or not (self._model.amplitude and len(electrodes)):
            return
        amplitude = float(np.median(electrodes.std(axis=1)))
        if not 1 / _MOST_TIMES_OFF_SCALE < amplitude / self._model.amplitude < _MOST_TIMES_OFF_SCALE:
            raise InputError(
                f"The stream has an amplitude of {amplitude * 1e6:.3g} µV where the model's training had "
                f"{self._model.amplitude * 1e6:.3g} µV, so its unit is probably wrong. State it with "
                "`stream(units=...)`: V, mV or uV."
            )
        self._scale_is_checked = True

    def trial(self, window: Window) -> Signals | str:
        """Return a window as one trial, or the reason to drop it."""
        layout = self._model.layout
        settings = self._model.preprocess
        n_decoded = len(layout.ch_names)
        if is_flat(window.recorded[:n_decoded], self._device.sfreq):
            return "flat signal"
        self._check_scale(window.recorded[:n_decoded])
        trial = window.filtered[None, :n_decoded].copy()
        if self._model.reference:
            rereference(trial, layout.ch_types, window.filtered[None, n_decoded:].mean(axis=1, keepdims=True))
        elif settings.reference:
            rereference(trial, layout.ch_types, None)
        if settings.detrend:
            trial = detrend(trial)
        trial = trial.astype(np.float32)
        if reason := rejection_reasons(trial, list(layout.ch_types), n_decoded, None, settings.reject)[0]:
            return str(reason)
        if self._baseline:
            trial = self._baseline.subtract(trial)
        if self._laplacian is not None:
            trial[:] = self._laplacian @ trial
        return Signals(trial, layout, "new", [self._device.sensors], laplacian=settings.laplacian)


class Stream:
    """Turns one person's samples into decisions as they arrive, in constant memory. `Model.stream` makes one.

    Attributes
    ----------
    n_samples : int
        How many samples have been pushed or lost.
    """

    def __init__(self, model: "Model", device: Device, step: float | None) -> None:
        """Decide every `step` seconds, or with None, after each cue."""
        pipeline = model.pipeline
        self._reference = require_causal(pipeline.feature).new_reference()
        if step is not None and not 1 / device.sfreq <= step < math.inf:
            raise InputError(f"`step` is {step:g} s. Give the seconds between decisions, one sample or more.")
        self.n_samples = 0
        self._model = model
        self._pipeline = pipeline
        self._device = device
        self._step = step
        self._preprocessor = _Preprocessor(model, device)
        self._threads = ThreadpoolController()
        self._recent: RecentSignal | None = None
        self._cued_starts: list[float] = []
        self._n_slid = 0
        self._last_fault = ""
        self._no_decisions = self._table(np.zeros(1), self._rehearsal()).iloc[:0]

    def _rehearsal(self) -> Predictions:
        """Decide once on noise, which shows the columns of a decision, and spares the first one any loading."""
        layout = self._model.layout
        noise = np.random.default_rng(0).normal(
            0, self._model.amplitude or 1, (1, len(layout.ch_names), layout.n_times)
        )
        laplacian = self._model.preprocess.laplacian
        trial = Signals(noise.astype(np.float32), layout, "new", [self._device.sensors], laplacian=laplacian)
        return self._pipeline.predict(trial)

    def _offsets(self) -> np.ndarray:
        """Seconds from a cue to the start of its trial, or of each of its segments."""
        layout = self._model.layout
        data = self._model.data
        if not (data.segment and data.window):
            return np.array([layout.tmin])
        start, stop = data.window
        return start + data.segment * np.arange(int((stop - start) / data.segment + 1e-9))

    def _next_start(self) -> float | None:
        if self._step is not None:
            return round(self._n_slid * self._step * self._device.sfreq)
        return next(iter(self._cued_starts), None)

    def _pass_on(self) -> None:
        if self._step is None:
            del self._cued_starts[0]
        else:
            self._n_slid += 1

    def _report(self, fault: str, text: str) -> None:
        """Warn once for as long as the same fault lasts."""
        if fault != self._last_fault:
            _warn(text)
        self._last_fault = fault

    def _reset(self, fault: str, n_samples: int) -> None:
        seconds = self.n_samples / self._device.sfreq
        text = f"The stream was reset at {seconds:.3f} s: {fault}. It decides again once it has a whole window."
        self._report(fault, text)
        self._recent = None
        self.n_samples += n_samples

    def _decided(self, start: float, window: Window) -> Predictions | None:
        trial = self._preprocessor.trial(window)
        if isinstance(trial, str):
            self._report(trial, f"No decision from {start / self._device.sfreq:.3f} s on, while this lasts: {trial}.")
            return None
        self._last_fault = ""
        with self._threads.limit(limits=1):
            if self._pipeline.reference is not None:
                return self._pipeline.predict(trial)
            return self._pipeline.predict_values(self._reference.prepare(trial))

    def _take(self, samples: np.ndarray) -> list[tuple[float, Predictions]]:
        """Take samples of which none is missing, and decide on every window that they complete."""
        model = self._model
        if self._recent is None:
            seconds_kept = max(0.0, -self._offsets()[0])  # a cue can come after its trial has begun
            self._recent = RecentSignal(
                self.n_samples,
                self._device.sfreq,
                model.layout,
                model.preprocess,
                self._preprocessor.margin,
                seconds_kept,
            )
            self._last_fault = ""
        self._recent.extend(samples)
        self.n_samples += samples.shape[1]
        decisions = []
        while (start := self._next_start()) is not None:
            if not self._recent.began_before(start):
                self._pass_on()
                if self._step is None:
                    _warn(f"No decision on the trial from {start / self._device.sfreq:.3f} s: it lacks samples.")
                continue
            if (window := self._recent.window(start)) is None:
                break
            self._pass_on()
            if predictions := self._decided(start, window):
                decisions.append((start, predictions))
        return decisions

    def _add_cues(self, cues: list[int], n_samples: int, lost: int) -> None:
        if cues and self._step is not None:
            raise InputError("This stream decides on sliding windows. For `cues`, make it with `stream(cued=True)`.")
        if not all(isinstance(cue, int | np.integer) and 0 <= cue < n_samples for cue in cues):
            raise InputError(f"`cues` must be numbers of samples within this chunk, from 0 to {n_samples - 1}.")
        for cue in cues:
            for offset in self._offsets():
                insort(self._cued_starts, float(self.n_samples + lost + cue + offset * self._device.sfreq))

    def _table(self, starts: np.ndarray, predictions: Predictions) -> pd.DataFrame:
        table = self._pipeline.task.columns_of(predictions)
        seconds = starts / self._device.sfreq
        table.insert(0, "start", seconds)
        table.insert(1, "time", seconds + self._model.layout.duration)
        return table

    def push(self, samples: Any, cues: Iterable[int] = (), lost: int = 0) -> pd.DataFrame:
        """Take the next chunk, and return a decision for each window that ends in it.

        Parameters
        ----------
        samples : array of shape (n_channels, n_samples)
            Any number of samples, unfiltered. NaN stands for a missing one.
        cues : list of int
            In a cued stream, the samples of this chunk at which a marker came.
        lost : int
            How many samples were lost just before this chunk.

        Returns
        -------
        DataFrame
            A row for each decision, and often none: the window's `start` and the `time` of its end, in seconds from
            the stream's first sample, then `predicted` and the scores, as from ``predict``.

        Warns
        -----
        StreamWarning
            When lost or missing samples reset the filters and the window, and when a window is flat or rejected. The
            person's reference is kept.
        """
        used = self._device.used_samples(samples)
        if not isinstance(lost, int | np.integer) or lost < 0:
            raise InputError(f"`lost` is {lost}. Give the number of samples that were lost before this chunk.")
        self._add_cues(list(cues), used.shape[1], lost)
        if lost:
            self._reset("samples were lost", int(lost))
        is_there = np.asarray(np.isfinite(used).all(axis=0))
        edges = np.unique(np.r_[0, np.flatnonzero(np.diff(is_there)) + 1, len(is_there)]).tolist()
        decisions = []
        for first, stop in pairwise(edges):
            if is_there[first]:
                decisions += self._take(used[:, first:stop])
            else:
                self._reset("samples are missing (NaN)", stop - first)
        if not decisions:
            return self._no_decisions.copy()
        predicted = np.concatenate([each.predicted for _, each in decisions])
        scores = np.concatenate([each.scores for _, each in decisions])
        return self._table(np.array([start for start, _ in decisions]), Predictions(predicted, scores))
