"""Baseline correction: which samples it averages, and how far they reach beyond the trial."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..signals import Layout, Span

OpenSpan = tuple[float | None, float | None]
_FARTHEST_SECONDS = 30


@dataclass(frozen=True)
class Baseline:
    """Samples ``start`` up to ``stop``, counted from the first of a trial that has ``n_times``."""

    start: int
    stop: int
    n_times: int

    @property
    def margins(self) -> tuple[int, int]:
        """How many samples must be read before the trial, and after it."""
        return max(0, -self.start), max(0, self.stop - self.n_times)

    def subtract(self, widened: np.ndarray) -> np.ndarray:
        """``widened`` are trials with their margins. Returns the trials alone."""
        before, _ = self.margins
        level = widened[..., before + self.start : before + self.stop].mean(axis=-1, keepdims=True, dtype=float)
        trials = widened[..., before : before + self.n_times]
        return np.subtract(trials, level, out=np.empty(trials.shape, trials.dtype))


def locate_baseline(span: OpenSpan, layout: Layout, stored: dict[str, Span], segmented: bool) -> Baseline:
    """As in MNE, both ends count, and None is the trial's own end. ``stored`` has the times of each file of trials."""
    first = layout.tmin if span[0] is None else span[0]
    last = float(layout.times[-1]) if span[1] is None else span[1]
    asked = f"`preprocess.baseline` is {first:g} to {last:g} s"
    start = math.ceil((first - layout.tmin) * layout.sfreq - 1e-6)
    stop = math.floor((last - layout.tmin) * layout.sfreq + 1e-6) + 1
    if stop == layout.n_times + 1 and start < layout.n_times:  # a window does not include its end
        stop = layout.n_times
    overhang = max(-start, stop - layout.n_times)
    if segmented and overhang > 0:
        raise InputError(
            f"{asked}, but segments run from 0 to {layout.duration:g} s, and what lies before one is the segment "
            "before it. Choose times inside a segment ([null, null] removes its mean), or remove `data.segment`."
        )
    if overhang > _FARTHEST_SECONDS * layout.sfreq:
        raise InputError(f"{asked}, over {_FARTHEST_SECONDS} s from the trial. Give it in seconds, as in [-0.2, 0].")
    for name, (held_from, held_to) in stored.items():
        earliest = round((held_from - layout.tmin) * layout.sfreq)
        latest = round((held_to - layout.tmin) * layout.sfreq)
        # One sample of grace, since files round their first time.
        if start < earliest - 1 or stop > latest + 1:
            raise InputError(
                f"{asked}, but the trials stored in {name} run from {held_from:g} to {held_to:g} s. Choose a baseline "
                "inside them, or remove the key. If an array's trials start before their marker, say so with "
                "`data.tmin`."
            )
        start = max(start, earliest)
        stop = min(stop, latest)
    if stop <= start or (None in span and first >= last):
        raise InputError(
            f"{asked}, which holds no sample at {layout.sfreq:g} Hz. Widen it; `null` stands for an end of "
            "`data.window`, so [null, 0] needs a window that starts before 0."
        )
    return Baseline(start, stop, layout.n_times)
