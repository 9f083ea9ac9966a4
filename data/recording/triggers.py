"""From the values on a trigger line to the codes that the experimenter sent."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..readers.common import Marker

_LONGEST_RAMP_SECONDS = 0.002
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


def whole_numbers(values: np.ndarray) -> np.ndarray:
    values = np.nan_to_num(np.asarray(values, float))
    if 0 < np.ptp(values) < 0.5:
        values = values * 1e6  # a trigger stored as if it were microvolts
    return np.round(values).astype(np.int64)


def holds_states(steps: Steps, is_zero: np.ndarray, sfreq: float) -> bool:
    """Whether the other values last, so that 0 is a state like them, and no mere gap between pulses."""
    return bool((~is_zero).any() and np.median(steps.lengths[~is_zero]) >= _SHORTEST_STATE_SECONDS * sfreq)


def _most_visited(steps: Steps) -> int:
    """The value that the line returns to most often; of two such, the one that it holds longer."""
    distinct, which, visits = np.unique(steps.values, return_inverse=True, return_counts=True)
    held = np.bincount(which, steps.lengths)
    return int(distinct[np.argmax(np.where(visits >= 0.8 * visits.max(), held, 0))])


def _without_ramps(steps: Steps, sfreq: float) -> Steps:
    """A brief value whose bits lie between its neighbours' is the next one, on its way."""
    values = steps.values
    lengths = steps.lengths
    active = lengths[values != _most_visited(steps)]
    if not len(active):
        return steps
    longest = max(1, min(_LONGEST_RAMP_SECONDS * sfreq, np.percentile(active, 75) / 4))
    lasting = np.flatnonzero(lengths > longest)
    brief = np.flatnonzero(lengths <= longest)
    brief = brief[(brief > lasting.min(initial=len(values))) & (brief < lasting.max(initial=0))]
    following = np.searchsorted(lasting, brief)
    before, after = values[lasting[following - 1]], values[lasting[following]]
    is_between = ((values[brief] & ~(before | after)) == 0) & ((before & after & ~values[brief]) == 0)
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


def _overlaps(low: np.ndarray, high: np.ndarray) -> int:
    """How often one group of bits is on while the other comes or goes, if the two move independently."""
    low_moves, high_moves = np.diff(low) != 0, np.diff(high) != 0
    fewer_moves = min(low_moves.sum(), high_moves.sum())
    if np.sum(low_moves & high_moves) > 0.2 * fewer_moves or (low == 0).sum() < 2 or fewer_moves == 0:
        return 0
    both = (low[1:-1] != 0) & (high[1:-1] != 0)
    returns = (low[:-2] == low[2:]) & (high[:-2] == high[2:])
    # The codes 1, 3, 2 in a row look like two lines handing over; 1, 257, 256 are two.
    hands_over = (low_moves[:-1] != low_moves[1:]) & (high[1:-1] >= 8)
    is_alone_beside = ((low[:-2] == 0) | (high[:-2] == 0)) & ((low[2:] == 0) | (high[2:] == 0))
    return int(np.sum(both & is_alone_beside & (returns | hands_over)))


def _separate_lines(steps: Steps) -> list[Steps]:
    """Buttons and the like have bits of their own, which go on and off during a code."""
    masks = [2**bit - 1 for bit in range(1, int(steps.values.max()).bit_length())]
    evidence = [_overlaps(steps.values & mask, steps.values & ~mask) for mask in masks]
    if not any(evidence):
        return [steps]
    mask = masks[int(np.argmax(evidence))]
    return [
        *_separate_lines(steps.with_values(steps.values & mask)),
        *_separate_lines(steps.with_values(steps.values & ~mask)),
    ]


def _idle_value(steps: Steps, sfreq: float) -> int:
    """What the line holds between codes. States that merely alternate have no such value, and get 0."""
    idle = _most_visited(steps)
    is_idle = steps.values == idle
    codes = np.unique(steps.values[1:-1][~is_idle[1:-1]])
    if idle == 0 or len(steps.values) == 1:
        return idle
    if np.mean(is_idle) < 0.3 or np.mean(steps.values[1:-1] == 0 if len(steps.values) > 2 else 0) > 0.25:
        return 0
    rests_mostly = steps.lengths[is_idle].sum() > steps.edges[-1] / 2
    are_pulses = rests_mostly and not holds_states(steps, is_idle, sfreq)
    stays_high = np.mean((codes & idle) == idle) > 0.6 if len(codes) else False
    is_all_high = idle >= 127 and (idle & (idle + 1)) == 0
    return idle if are_pulses or is_all_high or (stays_high and (len(codes) > 1 or idle >= 128)) else 0


def _from_idle(steps: Steps, idle: int) -> Steps:
    """The codes without the bits that stay high, and the right way up if they pull the line low."""
    codes = steps.values[1:-1][steps.values[1:-1] != idle] if len(steps.values) > 2 else steps.values
    if idle < 0 or not len(codes) or codes.min() < 0:
        return steps.with_values(np.where(steps.values == idle, 0, steps.values))
    stuck = sum(2**bit for bit in range(idle.bit_length()) if idle & 2**bit and np.mean(codes & 2**bit != 0) >= 0.9)
    pulled_low = np.bitwise_count(codes ^ idle).sum() < np.bitwise_count(codes).sum() / 2
    if pulled_low and not set(codes ^ idle) & set(codes):
        cleaned = np.where(steps.values == 0, 0, steps.values ^ idle)
    else:
        cleaned = np.where(steps.values == idle, 0, steps.values & ~stuck)
    return steps.with_values(cleaned)


def _without_releases(steps: Steps) -> np.ndarray:
    """Which steps start a code. A fall back to the pulse's own code is a button let go."""
    values = steps.values
    starts = values != 0
    if len(values) > 4 and values.min() >= 0 and np.mean(values == 0) >= 0.2:
        is_inside_pulse = values[:-3] == 0
        falls_back = (values[3:] == values[1:-2]) & ((values[2:-1] & values[3:]) == values[3:])
        starts[3:] &= ~(is_inside_pulse & falls_back)
    return starts


def _literal_markers(steps: Steps) -> list[Marker]:
    """With negative values also as the unsigned ones that other programs show."""
    literal = steps.markers(steps.values != 0)
    for bits in (8, 16, 17):
        wrapped = Steps(steps.values & (2**bits - 1), steps.edges)
        literal += wrapped.markers((steps.values < 0) & (steps.values >= -(2 ** (bits - 1))))
    return literal


def codes_on(line: np.ndarray, name: str, sfreq: float, mask: int | None, zero_counts: bool) -> Codes:
    """``line`` holds whole numbers. With ``zero_counts``, 0 is a marker between states that last."""
    given = Steps.of(line & mask if mask else line)
    steps = _without_ramps(given, sfreq)
    codes = Codes(literal=_literal_markers(steps))
    if len(steps.values) < len(given.values):
        codes.notes.append(f"On {name}, the bits of some codes change a sample apart; each such code counts once.")
    unsigned = _unsigned(steps)
    if unsigned is not steps:
        codes.notes.append(f"On {name}, the top bit made values negative, so they were read as unsigned.")
    at_rest = unsigned
    if idle := _idle_value(unsigned, sfreq):
        at_rest = _from_idle(unsigned, idle)
        if len(at_rest.values) > 1:
            codes.notes.append(f"{name} rests at {idle}, which is no marker; bits that stay high were taken off.")
    elif unsigned.values.min() >= 0 and (np.bitwise_and.reduce(unsigned.values) & 0xFF00) == 0xFF00:
        at_rest = unsigned.with_values(unsigned.values & ~0xFF00)  # inputs with nothing plugged in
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
