"""Which samples of a recording are held at once, so that memory follows the trials and not the file."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .headers import Header

MOST_VALUES = 2**23  # of a block, apart from its padding: 67 MB, of which the filters make a few copies


@dataclass(frozen=True)
class Block:
    """Samples that are read together, and the trials that are cut from them."""

    rows: np.ndarray  # among the trials that are wanted
    start: int
    stop: int
    stored_trials: np.ndarray | None = None  # their numbers, in a file of trials


def stored_blocks(header: Header, numbers: np.ndarray, n_channels: int) -> list[Block]:
    """Group the wanted trials of a file of trials. ``numbers`` has the stored trial that each is cut from."""
    distinct = np.unique(numbers)
    per_block = max(1, MOST_VALUES // (n_channels * header.n_times))
    batches = [distinct[first : first + per_block] for first in range(0, len(distinct), per_block)]
    return [Block(np.flatnonzero(np.isin(numbers, batch)), 0, header.n_times, batch) for batch in batches]


def _neighbouring(starts: np.ndarray, stops: np.ndarray, padding: int, longest: int) -> list[np.ndarray]:
    """Group trials whose padding touches, into spans of at most ``longest`` samples."""
    order = np.argsort(starts, kind="stable")
    firsts = [0]
    for place, (earlier, row) in enumerate(pairwise(order), 1):
        is_far = starts[row] - stops[earlier] > 2 * padding
        if is_far or stops[row] - starts[order[firsts[-1]]] > longest:
            firsts.append(place)
    return np.split(order, firsts[1:])


def continuous_blocks(
    header: Header, starts: np.ndarray, stops: np.ndarray, n_channels: int, padding: int, step: int
) -> list[Block]:
    """Group the trials of a continuous recording. A short recording is one block.

    A block of a long one reaches ``padding`` samples past its trials, for the filters to settle in. It starts a
    multiple of ``step`` after the last break, so that resampling gives the same instants as it would without blocks.
    """
    if not len(starts):
        return []
    if n_channels * header.n_times <= MOST_VALUES:
        return [Block(np.arange(len(starts)), 0, header.n_times)]
    resumptions = np.unique([0, *(edge for each in header.breaks for edge in (each.start, each.stop))])
    blocks = []
    for rows in _neighbouring(starts, stops, padding, longest=max(MOST_VALUES // n_channels, 2 * padding)):
        start = max(int(starts[rows].min()) - padding, 0)
        resumed = int(resumptions[np.searchsorted(resumptions, start, "right") - 1])
        stop = min(int(stops[rows].max()) + padding, header.n_times)
        blocks.append(Block(rows, start - (start - resumed) % step, stop))
    return blocks
