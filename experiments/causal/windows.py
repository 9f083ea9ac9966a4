"""Cutting filtered windows out of samples that arrive in chunks."""

import math
from dataclasses import dataclass

import numpy as np

from ...data.preprocessing.filters import resampling_ratio
from ...data.preprocessing.forward import ForwardFilter
from ...data.settings import PreprocessSettings
from ...data.signals import Layout


@dataclass(frozen=True)
class Window:
    """A window's samples as they were ``recorded``, and ``filtered`` at the model's rate with its baseline's margin."""

    recorded: np.ndarray
    filtered: np.ndarray


def _appended(earlier: np.ndarray, n_kept: int, samples: np.ndarray) -> np.ndarray:
    if not earlier.size:
        return samples.copy()
    return np.hstack([earlier[:, -n_kept:], samples])


class RecentSignal:
    """The latest samples of an unbroken signal, before and after filtering.

    Positions count the stream's samples, of which this signal's first is ``begins_at``. A window has the length of
    `layout`, and `margin` more samples before it. It can be cut until `seconds_kept` after its end.
    """

    def __init__(
        self,
        begins_at: int,
        sfreq: float,
        layout: Layout,
        settings: PreprocessSettings,
        margin: int,
        seconds_kept: float,
    ) -> None:
        self.begins_at = begins_at
        self._ratio = resampling_ratio(sfreq, layout.sfreq)
        self._filter = ForwardFilter(sfreq, settings, self._ratio)
        self._margin = margin
        self._n_times = layout.n_times
        self._length = round(layout.duration * sfreq)
        self._lead = round(margin / self._ratio)
        rounding = 2 + 2 / self._ratio
        self._n_kept = math.ceil(self._lead + self._length + seconds_kept * sfreq + rounding)
        self._recorded = np.empty((0, 0))
        self._filtered = np.empty((0, 0))
        self._n_recorded = 0
        self._n_filtered = 0

    def extend(self, samples: np.ndarray) -> None:
        """Take the next samples, and forget those that no window can need any more."""
        filtered = self._filter(samples)
        self._recorded = _appended(self._recorded, self._n_kept, samples)
        self._filtered = _appended(self._filtered, math.ceil(self._n_kept * self._ratio), filtered)
        self._n_recorded += samples.shape[1]
        self._n_filtered += filtered.shape[1]

    def _starts(self, start: float) -> tuple[int, int]:
        """Where a window starts among this signal's recorded samples, and among its filtered ones."""
        recorded = round(start) - self.begins_at
        if self._ratio == 1:
            return recorded, recorded
        return recorded, round((start - self.begins_at) * float(self._ratio))

    def began_before(self, start: float) -> bool:
        """Tell whether the signal was there from the beginning of the window at `start`, and of its margin."""
        recorded, filtered = self._starts(start)
        return recorded >= self._lead and filtered >= self._margin

    def window(self, start: float) -> Window | None:
        """Cut the window at `start`; None if it has not ended yet."""
        first_recorded, first_filtered = self._starts(start)
        if first_recorded + self._length > self._n_recorded or first_filtered + self._n_times > self._n_filtered:
            return None
        recorded = self._recorded[:, first_recorded - self._n_recorded :]
        filtered = self._filtered[:, first_filtered - self._margin - self._n_filtered :]
        return Window(recorded[:, : self._length], filtered[:, : self._margin + self._n_times])
