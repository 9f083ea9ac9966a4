"""From a time stamp for each sample to a rate, a clock and breaks.

A stamp that is merely late, as in a packet, is made up for by those after it. Lost samples shift all later stamps.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .common import Break, Clock

USUAL_RATES = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048, 2400, 4000, 4096,
    4800, 5000, 8000, 16000,
)  # fmt: skip
_SECONDS_TO_CATCH_UP = 2.0
_SECONDS_BETWEEN_KNOTS = 10.0
_SMALLEST_STEP_BACK = 0.05  # seconds; recorders steer their clocks by less
_NOISE_MULTIPLE = 6


@dataclass(frozen=True)
class Timing:
    """``rate`` is the samples in a second of the stamps, between the breaks."""

    rate: float
    is_even: bool
    breaks: list[Break]
    clock: Clock
    smallest_gap: float  # seconds; a shorter loss cannot be told from the jitter

    @property
    def steps_back(self) -> list[Break]:
        return [each for each in self.breaks if each.lost_seconds < 0]

    @property
    def likely_rate(self) -> float:
        """The rate that the amplifier was most likely set to."""
        if self.is_even:
            is_whole = abs(self.rate - round(self.rate)) < 1e-3 * self.rate
            return float(round(self.rate)) if is_whole else self.rate
        # Losses too short to find can only lower the rate of arrival.
        nearby = [rate for rate in USUAL_RATES if 0.99 <= rate / self.rate <= 1.1]
        return float(min(nearby, key=lambda rate: abs(rate - self.rate), default=round(self.rate, 1)))

    def jitter_notes(self) -> list[str]:
        if self.is_even:
            return []
        return ["The time stamps jitter or come in packets, so the samples were taken as evenly spaced between gaps."]

    def rate_cautions(self, sfreq: float) -> list[str]:
        if abs(self.rate / sfreq - 1) <= 0.01:
            return []
        return [
            f"It was read at {sfreq:g} Hz, but its time stamps give {self.rate:.4g} samples a second. Either that rate "
            f"is wrong, or samples were lost in gaps too short to find (under {self.smallest_gap:.2g} s)."
        ]


def fill_missing(stamps: np.ndarray) -> np.ndarray:
    """A missing stamp gets the time that its neighbours imply."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) == len(stamps):
        return stamps
    rows = np.arange(len(stamps))
    step = np.median(np.diff(stamps[known]) / np.diff(known))
    return np.interp(rows, known, stamps[known]) + step * (rows - np.clip(rows, known[0], known[-1]))


def rough_period(stamps: np.ndarray) -> float:
    """Measured over many packets, but over few gaps. It is 0 or less if the stamps do not rise."""
    steps = np.diff(stamps)
    if _are_even(steps):
        return float(np.median(steps))
    packet = len(steps) / max(np.count_nonzero(steps > 2 * np.median(np.abs(steps))), 1)
    packet = packet if np.median(steps) < 0.5 * np.mean(np.abs(steps)) else 1
    reach = int(np.clip(min(max(200, 20 * packet), len(stamps) / 8), 1, None))
    return float(np.median(stamps[reach:] - stamps[:-reach]) / reach)


def _are_even(steps: np.ndarray) -> bool:
    """Whether no stamp ever has to catch up, and nearly all steps are alike."""
    usual = np.median(steps)
    catches_up = (steps < 0.5 * usual) & (steps > -_SMALLEST_STEP_BACK)
    is_late = np.r_[steps[1:] < 0, False] & (steps > 1.5 * usual)
    is_usual = np.abs(steps - usual) < 0.5 * usual
    return bool(usual > 0 and not (catches_up | is_late).any() and is_usual.mean() > 0.8)


def _even_jumps(steps: np.ndarray) -> dict[int, float]:
    is_usual = np.abs(steps - np.median(steps)) < 0.5 * np.median(steps)
    period = steps[is_usual].mean()
    is_jump = (steps > 1.6 * period) | (steps < 0)
    return {int(row) + 1: float(steps[row] - period) for row in np.flatnonzero(is_jump)}


def _lateness_noise(lateness: np.ndarray, length: int) -> tuple[float, float]:
    """How much the least lateness moves from one batch of rows to the next, and the usual spread within one."""
    batches = lateness[: len(lateness) // length * length].reshape(-1, length)
    if len(batches) < 3:
        return float(np.ptp(lateness)), float(np.ptp(lateness))
    changes = np.diff(batches.min(axis=1))
    noise = 1.4826 * np.median(np.abs(changes - np.median(changes)))
    return float(noise), float(np.median(np.ptp(batches, axis=1)))


def _jittered_jumps(stamps: np.ndarray, period: float) -> tuple[dict[int, float], float]:
    """Rows after which the stamps stay shifted, with the shift; and the smallest shift that would be found."""
    lateness = stamps - period * np.arange(len(stamps))
    extra = np.diff(lateness)
    packet = len(stamps) / max(np.count_nonzero(np.diff(stamps) > period / 2), 1)
    length = max(round(0.5 / period), round(4 * packet), 4)
    noise, spread = _lateness_noise(lateness, length)
    # Stamps rounded to a coarse grid move the least lateness in rare steps, which no median sees.
    tolerance = max(0.6 * period, _NOISE_MULTIPLE * noise, min(spread / 2, 0.02))
    back_tolerance = max(tolerance + spread, _SMALLEST_STEP_BACK)
    jumps: dict[int, float] = {}
    stretch_start = 0
    for row in (np.flatnonzero((extra > tolerance / 2) | (extra < -back_tolerance)) + 1).tolist():
        if extra[row - 1] > 0:
            catch_up = max(round((_SECONDS_TO_CATCH_UP + 2 * extra[row - 1]) / period), length)
            after = lateness[row : row + catch_up]
        else:
            after = lateness[row : row + length]
        before = lateness[max(stretch_start, row - length) : row]
        shift = float(after.min() - before.min())
        unsure = spread if min(len(after), len(before)) < length else 0.0
        is_loss = shift > tolerance + unsure and extra[row - 1] > shift / 2
        # One stamp that is far too early is no step back: those after it return.
        is_step_back = extra[row - 1] < 0 and np.median(after) - np.median(before) < -back_tolerance
        if is_loss or (is_step_back and shift < -back_tolerance):
            jumps[row] = shift
            stretch_start = row
    return jumps, tolerance


def counter_jumps(counter: np.ndarray) -> list[int]:
    """Rows before which a sample or packet counter skips. It may wrap round, and repeat within a packet."""
    steps = np.diff(counter)
    if not np.isfinite(counter).all() or not (steps > 0).any():
        return []
    usual = np.median(steps[steps > 0])
    wraps = np.flatnonzero(steps < 0)
    is_usual = (steps == 0) | (steps == usual)
    if len(wraps):
        is_usual[wraps] = steps[wraps] <= np.percentile(steps[wraps], 25, method="lower")
    return (np.flatnonzero(~is_usual) + 1).tolist() if is_usual.mean() > 0.9 else []


def _knots(stamps: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Rows of one unbroken stretch, and their times without the jitter."""
    rows = np.arange(len(stamps))
    if len(stamps) * period < _SECONDS_BETWEEN_KNOTS:
        ends = np.unique(rows[[0, -1]])
        return ends, np.median(stamps - period * rows) + period * ends
    slope, _ = np.polyfit(rows, stamps - stamps[0], 1)
    batches = np.array_split(rows, int(len(stamps) * period / _SECONDS_BETWEEN_KNOTS))
    middles = np.array([batch.mean() for batch in batches])
    offsets = [np.median(stamps[batch] - slope * batch) for batch in batches]
    knots = np.r_[0, middles, rows[-1]]
    return knots, np.interp(knots, middles, offsets) + slope * knots


def _mean_period(stamps: np.ndarray, edges: list[int], is_even: bool) -> float:
    stretches = [stamps[start:stop] for start, stop in pairwise(edges) if stop - start > 1]
    lengths = np.array([len(each) - 1 for each in stretches], float)
    if is_even:
        return float(sum(each[-1] - each[0] for each in stretches) / lengths.sum())
    slopes = [np.polyfit(np.arange(len(each)), each - each[0], 1)[0] for each in stretches]
    return float(np.average(slopes, weights=lengths**3))  # as each slope's precision


def timing_of(stamps: np.ndarray, counter: np.ndarray | None = None) -> Timing:
    """``stamps`` are seconds that mostly rise. A ``counter`` shows losses that are too short for the stamps to."""
    period = rough_period(stamps)
    is_even = _are_even(np.diff(stamps))
    if is_even:
        jumps = _even_jumps(np.diff(stamps))
        smallest_gap = period
    else:
        jumps, _ = _jittered_jumps(stamps, period)
        period = _mean_period(stamps, [0, *jumps, len(stamps)], is_even)
        jumps, smallest_gap = _jittered_jumps(stamps, period)
    for row in counter_jumps(counter) if counter is not None else []:
        jumps.setdefault(row, period)
    edges = [0, *sorted(jumps), len(stamps)]
    period = _mean_period(stamps, edges, is_even)

    rows, times = [], []
    for start, stop in pairwise(edges):
        own_rows, own_times = _knots(stamps[start:stop], period)
        if times and jumps[start] > 0:  # jitter must not make a short gap run backwards
            own_times = own_times + max(0.0, times[-1] + period - own_times[0])
        rows.extend(start + own_rows)
        times.extend(own_times)
    breaks = [Break(row, row, "dropout" if jumps[row] > 0 else "clock reset", jumps[row]) for row in sorted(jumps)]
    return Timing(1 / period, is_even, breaks, Clock(np.array(rows, float), np.array(times)), smallest_gap)
