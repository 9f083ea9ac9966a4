"""From a time stamp for each sample to a rate, a clock and breaks.

A stamp that is merely late, as in a packet, is made up for by those after it. Lost samples shift all later stamps.
"""

from bisect import bisect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d

from .common import Break, Clock

USUAL_RATES = (
    100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048, 2400, 4000,
    4096, 4800, 5000, 8000, 16000,
)  # fmt: skip
_SECONDS_TO_CATCH_UP = 2.0
_SECONDS_BETWEEN_KNOTS = 10.0
_SMALLEST_STEP_BACK = 0.05  # seconds; recorders steer their clocks by less
_LONGEST_PAUSE = 86_400.0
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
        is_usual = any(abs(rate / self.rate - 1) < 0.01 for rate in USUAL_RATES)
        if not is_usual and abs(round(self.rate, -1) / self.rate - 1) < 1e-3:
            return round(self.rate, -1)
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


def _thinned(values: np.ndarray) -> np.ndarray:
    """Enough for a median, and picked at random so as not to fall in step with packets."""
    return values if len(values) <= 20_000 else values[np.random.default_rng(0).integers(len(values), size=20_000)]


def _without_strays(stamps: np.ndarray) -> np.ndarray:
    """A lone stamp far from its neighbours, such as a 0 for none or one cut short, counts as missing."""
    if len(stamps) < 10:
        return stamps
    steps = np.diff(stamps)
    far = max(_SMALLEST_STEP_BACK, 10 * np.percentile(np.abs(_thinned(steps)), 75))
    is_stray = np.zeros(len(stamps), bool)
    is_stray[1:-1] = (np.minimum(steps[:-1], steps[1:]) < -far) & (np.abs(steps[:-1] + steps[1:]) < far)
    is_stray[0] = steps[0] < -far or steps[0] > _LONGEST_PAUSE
    is_stray[-1] = steps[-1] < -far and not is_stray[-2]
    is_stray[0] &= not is_stray[1]
    return fill_missing(np.where(is_stray, np.nan, stamps))


def _packet_ends(stamps: np.ndarray) -> np.ndarray:
    """The last row of each packet; every row, if the stamps do not come in packets."""
    steps = np.diff(stamps)
    reach = max(len(stamps) // 16, 1)
    period = np.median(_thinned(stamps[reach:] - stamps[:-reach])) / reach
    if period <= 0:
        period = np.mean(np.abs(steps))
    ends = np.flatnonzero(steps > 1.5 * period)
    is_hurried = np.abs(steps) < 0.5 * period
    return ends if is_hurried.mean() > 0.45 and len(ends) > 3 else np.arange(len(stamps))


def rough_period(stamps: np.ndarray) -> float:
    """Measured over whole packets, but over few gaps. It is 0 or less if the stamps do not rise."""
    steps = np.diff(stamps)
    if _are_even(steps):
        return float(np.median(steps))
    ends = _packet_ends(stamps)
    packet = len(stamps) / len(ends)
    reach = int(np.clip(min(max(200 / packet, 4), len(ends) / 8), 1, None))
    return float(np.median((stamps[ends[reach:]] - stamps[ends[:-reach]]) / (ends[reach:] - ends[:-reach])))


def _are_even(steps: np.ndarray) -> bool:
    """Whether no stamp ever has to catch up, and nearly all steps are alike."""
    usual = np.median(_thinned(steps))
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


def _lasting_shift(lateness: np.ndarray, row: int, start: int, stop: int, period: float, length: int) -> float:
    """How much later the stamps stay from ``row`` on, within the stretch from ``start`` to ``stop``."""
    step = lateness[row] - lateness[row - 1]
    catch_up = max(round((_SECONDS_TO_CATCH_UP + 2 * step) / period), 2 * length) if step > 0 else length
    after = lateness[row : min(row + catch_up, stop)]
    before = lateness[max(start, row - length) : row]
    return float(after.min() - before.min())


def _jittered_jumps(stamps: np.ndarray, period: float, length: int) -> tuple[dict[int, float], float]:
    """Rows after which the stamps stay shifted, with the shift; and the smallest shift that would be found."""
    lateness = stamps - stamps[0] - period * np.arange(len(stamps))
    extra = np.diff(lateness, prepend=lateness[0])
    noise, spread = _lateness_noise(lateness, length)
    # Stamps rounded to a coarse grid move the least lateness in rare steps, which no median sees.
    is_coarse = np.mean(np.diff(stamps) == 0) > 0.01
    tolerance = max((1.2 if is_coarse else 0.6) * period, _NOISE_MULTIPLE * noise, min(spread / 2, 0.02))
    back_tolerance = max(tolerance + spread, _SMALLEST_STEP_BACK)
    least_ahead = minimum_filter1d(lateness, length, mode="nearest", origin=-(length // 2))
    least_behind = minimum_filter1d(lateness, length, mode="nearest", origin=(length - 1) // 2)
    rise = least_ahead - np.r_[lateness[0], least_behind[:-1]]
    suspects = np.flatnonzero(((extra > tolerance / 2) & (rise > tolerance)) | (extra < -back_tolerance))

    # The largest steps come first, so that the jitter beside a gap is not taken for the gap.
    edges = [0, len(stamps)]
    for row in suspects[np.argsort(-np.abs(extra[suspects]), kind="stable")].tolist():
        place = bisect(edges, row)
        start, stop = edges[place - 1 : place + 1]
        shift = _lasting_shift(lateness, row, start, stop, period, length)
        unsure = spread if stop - row < 2 * length or row - start < length else 0.0
        if len(stamps) - row < length:  # the last packets have no time to catch up
            unsure += 4 * tolerance
        is_loss = extra[row] > 0 and shift > tolerance + unsure
        if is_loss or (extra[row] < 0 and shift < -back_tolerance):
            edges.insert(place, row)
    neighbours = zip(edges, edges[1:], edges[2:], strict=False)
    shifts = {row: _lasting_shift(lateness, row, start, stop, period, length) for start, row, stop in neighbours}
    return shifts, tolerance


def counter_losses(counter: np.ndarray) -> dict[int, int]:
    """Rows before which a counter skips, and the fewest samples lost there. It may wrap, and repeat in a packet."""
    steps = np.diff(counter)
    if not np.isfinite(counter).all() or not (steps > 0).any():
        return {}
    usual = np.median(steps[steps > 0])
    moves = np.flatnonzero(steps)
    is_odd = steps[moves] != usual
    wraps = steps[moves] < 0
    cycle = 0.0
    if wraps.any():
        cycle = usual - np.percentile(steps[moves][wraps], 25, method="lower")
        is_odd &= steps[moves] != usual - cycle
    if wraps.any() and is_odd.any():
        # Some boards put a number of another kind into every round.
        _, which, visits = np.unique(counter[moves], return_inverse=True, return_counts=True)
        is_habit = (visits >= 3) & (np.bincount(which, is_odd) > 0.9 * visits)
        is_odd &= ~is_habit[which]
    if is_odd.sum() > 0.1 * len(steps):
        return {}
    rows = moves[is_odd]
    skipped = (steps[rows] - usual) % cycle if cycle else steps[rows] - usual
    rows_in_packet = np.median(np.diff(moves)) if len(moves) > 1 else 1
    lost = np.maximum(np.round(skipped / usual * rows_in_packet), 1).astype(int)
    return dict(zip((rows + 1).tolist(), lost.tolist(), strict=True))


def _knots(stamps: np.ndarray, period: float, is_timely: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of one unbroken stretch, and their times without the jitter."""
    last = len(stamps) - 1
    rows = np.flatnonzero(is_timely) if is_timely.any() else np.array([last])
    n_batches = int(np.clip(len(stamps) * period / _SECONDS_BETWEEN_KNOTS, 1, len(rows)))
    batches = np.array_split(rows, n_batches)
    middles = np.array([batch.mean() for batch in batches])
    offsets = [np.median(stamps[batch] - period * batch) for batch in batches]
    knots = np.unique(np.r_[0, middles, last])
    return knots, np.interp(knots, middles, offsets) + period * knots


def _even_period(stamps: np.ndarray, edges: list[int]) -> float:
    stretches = [stamps[start:stop] for start, stop in pairwise(edges)]
    return float(sum(each[-1] - each[0] for each in stretches) / max(len(stamps) - len(stretches), 1))


def _jittered_period(stamps: np.ndarray, edges: list[int], period: float, length: int) -> float:
    """From the least late stamp of each batch, since a stall makes many stamps late but none early."""
    slopes, weights = [], []
    for start, stop in pairwise(edges):
        n_batches = (stop - start) // length
        if n_batches < 3:
            continue
        batches = np.arange(start, start + n_batches * length).reshape(-1, length)
        rows = batches[:, 0] + np.argmin(stamps[batches] - period * batches, axis=1)
        reach = (n_batches + 1) // 2
        slopes.append(np.median((stamps[rows[reach:]] - stamps[rows[:-reach]]) / (rows[reach:] - rows[:-reach])))
        weights.append(float(n_batches) ** 3)  # as each slope's precision
    return float(np.average(slopes, weights=weights)) if slopes else period


def _timely_rows(stamps: np.ndarray, packet_ends: np.ndarray) -> np.ndarray:
    """A packet is stamped when it arrives, which is the time of its last sample. Rounded stamps err both ways."""
    hundredths = 100 * (stamps[packet_ends[:1000]] - stamps[0])
    if np.allclose(hundredths, np.round(hundredths), rtol=0, atol=1e-3):
        return np.ones(len(stamps), bool)
    is_timely = np.zeros(len(stamps), bool)
    is_timely[packet_ends] = True
    return is_timely


def timing_of(stamps: np.ndarray, counter: np.ndarray | None = None) -> Timing:
    """``stamps`` are seconds that mostly rise. A ``counter`` shows losses that are too short for the stamps to."""
    stamps = _without_strays(stamps)
    period = rough_period(stamps)
    is_even = _are_even(np.diff(stamps))
    packet_ends = np.arange(len(stamps)) if is_even else _packet_ends(stamps)
    losses = {} if counter is None else counter_losses(counter)
    if is_even:
        jumps = {row: lost * period for row, lost in losses.items()} | _even_jumps(np.diff(stamps))
        period = smallest_gap = _even_period(stamps, [0, *sorted(jumps), len(stamps)])
    else:
        # So many rows hold at least one stamp that is on time.
        length = max(round(0.5 / period), round(3 * len(stamps) / len(packet_ends)), 4)
        jumps = {}
        smallest_gap = period
        for _ in range(3):  # the gaps give a better period, and that gives better gaps
            jumps, smallest_gap = _jittered_jumps(stamps, period, length)
            jumps = {row: lost * period for row, lost in losses.items()} | jumps
            tried = period
            period = _jittered_period(stamps, [0, *sorted(jumps), len(stamps)], period, length)
            if abs(period / tried - 1) < 1e-4:
                break
    edges = [0, *sorted(jumps), len(stamps)]
    is_timely = _timely_rows(stamps, packet_ends)

    rows, times = [], []
    for start, stop in pairwise(edges):
        own_rows, own_times = _knots(stamps[start:stop], period, is_timely[start:stop])
        if times and jumps[start] > 0:  # jitter must not make a short gap run backwards
            own_times = own_times + max(0.0, times[-1] + period - own_times[0])
        rows.extend(start + own_rows)
        times.extend(own_times)
    breaks = [Break(row, row, "dropout" if jumps[row] > 0 else "clock reset", jumps[row]) for row in sorted(jumps)]
    return Timing(1 / period, is_even, breaks, Clock(np.array(rows, float), np.array(times)), smallest_gap)


def timing_from_counter(counter: np.ndarray, sfreq: float) -> Timing | None:
    """For a table without stamps; None if its counter shows no loss."""
    losses = counter_losses(counter)
    if not losses:
        return None
    steps = np.ones(len(counter))
    steps[0] = 0
    steps[list(losses)] += list(losses.values())
    return timing_of(np.cumsum(steps) / sfreq)
