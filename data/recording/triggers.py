"""From the values on a trigger line to the codes that the experimenter sent."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..readers.common import Marker

_LONGEST_RAMP_SECONDS = 0.004
_LONGEST_RAMP_SAMPLES = 2  # at rates where those seconds are fewer
_SHORTEST_STATE_SECONDS = 0.25


class Steps(NamedTuple):
    """A line as stretches of one value: each runs from its edge to the next."""

    values: np.ndarray
    edges: np.ndarray

    @classmethod
    def of(cls, line: np.ndarray) -> "Steps":
        starts = np.flatnonzero(np.r_[True, line[1:] != line[:-1]])
        return cls(line[starts], np.r_[starts, len(line)])

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.edges)

    def with_values(self, values: np.ndarray) -> "Steps":
        """Neighbours that become equal are merged."""
        kept = np.r_[True, values[1:] != values[:-1]]
        return Steps(values[kept], np.r_[self.edges[:-1][kept], self.edges[-1]])

    def markers(self, wanted: np.ndarray) -> list[Marker]:
        rows = zip(
            self.edges[:-1][wanted].tolist(), self.values[wanted].tolist(), self.lengths[wanted].tolist(), strict=True
        )
        return [Marker(start, str(value), length) for start, value, length in rows]


@dataclass
class Codes:
    """``literal`` has the line's plain values, for experiments that name those."""

    markers: list[Marker] = field(default_factory=list)
    literal: list[Marker] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _two_levels(values: np.ndarray) -> np.ndarray | None:
    """A pulse line that was recorded through an analogue input, without its noise and its slopes."""
    if np.mean(np.diff(values) != 0) < 0.3 or np.abs(values - np.round(values)).max() < 0.1:
        return None
    height = (values - values.min()) / np.ptp(values)
    is_high = height > 0.5
    n_between = np.sum(np.abs(height - 0.5) < 1 / 6)
    if n_between > 0.25 * min(is_high.sum(), (~is_high).sum()):
        return None
    return is_high * max(1, round(np.median(values[is_high])))


def whole_numbers(values: np.ndarray) -> np.ndarray:
    values = np.nan_to_num(np.asarray(values, float))
    if 0 < np.ptp(values) < 0.5:
        values = values * 1e6  # a trigger stored as if it were microvolts
    return np.round(values).astype(np.int64)


def trigger_values(values: np.ndarray) -> np.ndarray:
    levels = _two_levels(np.nan_to_num(values))
    return whole_numbers(values if levels is None else levels)


def holds_states(steps: Steps, is_zero: np.ndarray, sfreq: float) -> bool:
    """Whether the other values last, so that 0 is a state like them, and no mere gap between pulses."""
    return bool((~is_zero).any() and np.median(steps.lengths[~is_zero]) >= _SHORTEST_STATE_SECONDS * sfreq)


def _most_visited(steps: Steps) -> int:
    """The value that the line keeps returning to: the one at both its ends, or else the one that it holds longer."""
    distinct, which, visits = np.unique(steps.values, return_inverse=True, return_counts=True)
    if which[0] == which[-1] and visits[which[0]] >= visits.max() / 3:
        return int(steps.values[0])
    held = np.bincount(which, steps.lengths)
    return int(distinct[np.argmax(np.where(visits >= 0.8 * visits.max(), held, 0))])


def _without_ramps(steps: Steps, sfreq: float) -> Steps:
    """A brief value that lies between its neighbours is the next one, on its way."""
    values = steps.values
    lengths = steps.lengths
    active = lengths[values != _most_visited(steps)]
    if not len(active):
        return steps
    quarter_of_a_code = np.percentile(active, 85) / 4
    longest = max(1, min(max(_LONGEST_RAMP_SECONDS * sfreq, _LONGEST_RAMP_SAMPLES), quarter_of_a_code))
    # However short the rest between two codes, it is no part of the second.
    is_lasting = (lengths > longest) | (values == np.bitwise_and.reduce(values))
    lasting = np.flatnonzero(is_lasting)
    brief = np.flatnonzero(~is_lasting)
    brief = brief[(brief > lasting.min(initial=len(values))) & (brief < lasting.max(initial=0))]
    following = np.searchsorted(lasting, brief)
    before = values[lasting[following - 1]]
    after = values[lasting[following]]
    passing = values[brief]
    is_between = ((passing & ~(before | after)) == 0) & ((before & after & ~passing) == 0)
    if quarter_of_a_code >= 1:  # averaging, as in resampling, leaves a value between two others in size
        is_between |= (np.minimum(before, after) < passing) & (passing < np.maximum(before, after))
    settled = values.copy()
    settled[brief[is_between]] = after[is_between]
    return steps.with_values(settled)


def _unsigned(steps: Steps) -> Steps:
    """A top bit reads as a sign. Small negative codes on a line that rests at 0 are meant as they are."""
    lowest = int(steps.values.min())
    if lowest > -(2**14) and (lowest >= 0 or _most_visited(steps) >= 0 or steps.values.max() > 0):
        return steps
    width = next((bits for bits in (16, 24, 32) if lowest >= -(2 ** (bits - 1))), 62)
    return steps.with_values(steps.values & (2**width - 1))


def _often_at_zero(values: np.ndarray) -> bool:
    """Whether the codes are pulses, and do not follow one another with no rest between."""
    return len(values) > 2 and bool(np.mean(values[1:-1] == 0) >= 0.15)


def _overlaps(low: np.ndarray, high: np.ndarray) -> tuple[int, int]:
    """How often one group of bits comes or goes while the other is on, and minus how often both move together."""
    low_moves = np.diff(low) != 0
    high_moves = np.diff(high) != 0
    n_together = int(np.sum(low_moves & high_moves))
    fewer_moves = min(low_moves.sum(), high_moves.sum())
    if fewer_moves < 2 or n_together > 0.2 * fewer_moves:
        return 0, 0
    is_beside_states = (low[1:-1] != 0).all() and high[high != 0].min() >= 16 and (high[1:-1] == 0).any()
    if not _often_at_zero(low | high) and not is_beside_states:
        return 0, 0
    # A code that has bits in both groups sets them at once.
    both = (low[1:-1] != 0) & (high[1:-1] != 0) & (low_moves[:-1] != high_moves[:-1])
    returns = (low[:-2] == low[2:]) & (high[:-2] == high[2:])
    # The codes 1, 3, 2 in a row look like two lines handing over; 1, 257, 256 are two.
    hands_over = (low_moves[:-1] != low_moves[1:]) & (high[1:-1] >= 8)
    is_alone_beside = ((low[:-2] == 0) | (high[:-2] == 0)) & ((low[2:] == 0) | (high[2:] == 0))
    return int(np.sum(both & is_alone_beside & (returns | hands_over))), -n_together


def _separate_lines(steps: Steps) -> list[Steps]:
    """Buttons and the like have bits of their own, which go on and off during a code."""
    masks = [2**bit - 1 for bit in range(1, int(steps.values.max()).bit_length())]
    evidence = [(*_overlaps(steps.values & mask, steps.values & ~mask), mask) for mask in masks]
    n_overlaps, _, mask = max(evidence, default=(0, 0, 0))
    if not n_overlaps:
        return [steps]
    return [
        *_separate_lines(steps.with_values(steps.values & mask)),
        *_separate_lines(steps.with_values(steps.values & ~mask)),
    ]


def _without_unplugged(steps: Steps) -> Steps:
    """Without the upper bytes that are all ones throughout, as inputs are with nothing plugged in."""
    always_high = int(np.bitwise_and.reduce(steps.values))
    unplugged = sum(byte for byte in (0xFF00, 0xFF0000, 0xFF000000) if always_high & byte == byte)
    return steps.with_values(steps.values & ~unplugged) if unplugged and steps.values.min() >= 0 else steps


def _is_row_of_ones(value: int) -> bool:
    return value > 0 and "0" not in f"{value:b}".rstrip("0") and value.bit_count() >= 4


def _idle_value(steps: Steps, sfreq: float) -> int:
    """What the line holds between codes. States that merely alternate have no such value, and get 0."""
    idle = _most_visited(steps)
    if idle == 0 or len(steps.values) == 1:
        return idle
    is_idle = steps.values == idle
    codes = np.unique(steps.values[1:-1][~is_idle[1:-1]])
    rests_mostly = steps.lengths[is_idle].sum() > steps.edges[-1] / 2
    are_pulses = rests_mostly and not holds_states(steps, is_idle, sfreq)
    if are_pulses and is_idle[[0, -1]].all() and codes.tolist() == [0]:
        return idle
    if np.mean(is_idle) < 0.15 or _often_at_zero(steps.values):
        return 0
    stays_high = len(codes) > 0 and np.mean((codes & idle) == idle) > 0.6
    has_stuck_bits = stays_high and (idle >= 128 or (idle >= 8 and len(codes) > 1))
    is_all_high = idle >= 127 and _is_row_of_ones(idle)
    ends_at_zero = not steps.values[[0, -1]].any()
    return idle if are_pulses or ((has_stuck_bits or is_all_high) and not ends_at_zero) else 0


def _from_idle(steps: Steps, idle: int) -> Steps:
    """The bits that differ from the line at rest, unless the codes evidently take the idle value's place."""
    values = steps.values
    codes = values[(values != idle) & (values != 0)]
    if not len(codes):  # the line is pulled to 0
        return steps.with_values(values ^ idle)
    changed = codes ^ idle
    stays_high = np.mean((codes & idle) == idle) >= 0.9
    is_pulled_low = _is_row_of_ones(idle) and np.median(changed) < np.median(codes)
    would_swap_names = bool(set(changed) & set(codes))
    if values.min() >= 0 and (stays_high or is_pulled_low) and not would_swap_names:
        return steps.with_values(np.where(values == 0, 0, values ^ idle))
    return steps.with_values(np.where(values == idle, 0, values))


def _at_rest(steps: Steps, sfreq: float) -> Steps:
    """With 0 between the codes. A line that is so already comes back itself."""
    plugged = _without_unplugged(steps)
    idle = _idle_value(plugged, sfreq)
    return _from_idle(plugged, idle) if idle else plugged


def _without_releases(steps: Steps) -> np.ndarray:
    """Which steps start a code. A fall back to the pulse's own code is a button let go."""
    values = steps.values
    starts = values != 0
    if len(values) > 4 and values.min() >= 0 and _often_at_zero(values):
        is_inside_pulse = values[:-3] == 0
        falls_back = (values[3:] == values[1:-2]) & ((values[2:-1] & values[3:]) == values[3:])
        starts[3:] &= ~(is_inside_pulse & falls_back)
    return starts


def literal_markers(steps: Steps) -> list[Marker]:
    """With negative values also as the unsigned ones that other programs show."""
    literal = steps.markers(steps.values != 0)
    for bits in (8, 16, 17):
        wrapped = Steps(steps.values & (2**bits - 1), steps.edges)
        literal += wrapped.markers((steps.values < 0) & (steps.values >= -(2 ** (bits - 1))))
    return literal


def pulses_on(line: np.ndarray, name: str) -> list[Marker]:
    """For a line of one kind of event, whose name is the marker. It may rest high or low."""
    steps = Steps.of(line)
    return [marker._replace(text=name) for marker in steps.markers(steps.values != _most_visited(steps))]


def codes_on(line: np.ndarray, name: str, sfreq: float, mask: int | None, zero_counts: bool) -> Codes:
    """``line`` holds whole numbers. With ``zero_counts``, 0 is a marker between states that last."""
    given = Steps.of(line & mask if mask else line)
    steps = _without_ramps(given, sfreq)
    codes = Codes(literal=literal_markers(steps))
    if len(steps.values) < len(given.values):
        codes.notes.append(f"On {name}, the bits of some codes change a sample apart; each such code counts once.")
    unsigned = _unsigned(steps)
    if unsigned is not steps:
        codes.notes.append(f"On {name}, the top bit made values negative, so they were read as unsigned.")
    at_rest = _at_rest(unsigned, sfreq)
    if at_rest is not unsigned and len(at_rest.values) > 1:
        codes.notes.append(
            f"{name} is not at 0 between codes, but mostly at {_most_visited(unsigned)}. That is no marker, and bits "
            "that stay high were taken off."
        )
    lines = _separate_lines(at_rest) if at_rest.values.min() >= 0 else [at_rest]
    has_releases = False
    for own in lines:
        starts = _without_releases(own)
        has_releases |= bool((starts != (own.values != 0)).any())
        codes.markers += own.markers(starts)
    if len(lines) > 1 or has_releases:
        codes.notes.append(
            f"On {name}, some bits go on and off during a code, as a button's do. They are markers of their own, and "
            "start no new code. `data.markers.mask` keeps only the bits that you name."
        )
    is_zero = steps.values == 0
    if holds_states(steps, is_zero, sfreq):
        (codes.markers if zero_counts else codes.literal).extend(steps.markers(is_zero))
    return codes
