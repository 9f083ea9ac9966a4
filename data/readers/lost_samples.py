"""Finding the samples that a format fills with a code, because the amplifier lost them or ran out of range."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

VALUES_AT_ONCE = 2**22


@dataclass(frozen=True)
class LostSamples:
    """Spans of samples, as ``(n_spans, 2)``. One may end where the next starts."""

    on_all: np.ndarray
    on_channel: dict[int, np.ndarray]  # by the channel's number


def _spans(is_lost: np.ndarray, first: int) -> np.ndarray:
    return first + np.flatnonzero(np.diff(np.r_[False, is_lost, False])).reshape(-1, 2)


def find_codes(
    chunks: Iterable[np.ndarray],
    rows: list[int],
    fillers: np.ndarray,
    tolerance: np.ndarray,
    reserved: np.ndarray | None = None,
) -> LostSamples:
    """Search consecutive ``chunks`` of the channels ``rows`` for codes.

    ``fillers`` are ``(n_codes, n_rows)``. A signal can take these values too, so they count only where all channels
    have them at once. A channel's ``reserved`` code is its lowest possible value, and always counts; NaN for none.
    """
    on_all = [np.zeros((0, 2), int)]
    on_channel: dict[int, list[np.ndarray]] = {}
    first = 0
    for chunk in chunks:
        for codes in fillers if len(rows) > 1 else []:
            is_lost = np.abs(chunk[0] - codes[0]) <= tolerance[0]
            is_lost[is_lost] = (np.abs(chunk[:, is_lost].T - codes) <= tolerance).all(axis=1)
            on_all.append(_spans(is_lost, first))
        if reserved is not None:
            for place in np.flatnonzero(chunk.min(axis=1) == reserved):
                on_channel.setdefault(rows[place], []).append(_spans(chunk[place] == reserved[place], first))
        first += chunk.shape[1]
    return LostSamples(np.concatenate(on_all), {row: np.concatenate(spans) for row, spans in on_channel.items()})


def _chunks_of(raw: Any, rows: list[int]) -> Iterator[np.ndarray]:
    length = max(1, VALUES_AT_ONCE // len(raw.ch_names))
    for start in range(0, raw.n_times, length):
        yield raw.get_data(rows, start, min(start + length, raw.n_times))


def find_fillers(raw: Any, rows: list[int], fillers: np.ndarray, steps: np.ndarray) -> LostSamples:
    """Search an MNE recording. ``fillers`` and the size of one count, ``steps``, are of all channels, in its units."""
    # MNE holds gains in single precision.
    tolerance = np.maximum(np.abs(steps) / 2, 2e-7 * np.abs(fillers).max(axis=0))
    return find_codes(_chunks_of(raw, rows), rows, fillers[:, rows], tolerance[rows])


def find_counts(raw: Any, rows: list[int], counts: list[int]) -> LostSamples:
    """Search an MNE recording of whole numbers times a gain, for ``counts`` on all channels at once."""
    steps = np.array([channel["cal"] * channel["range"] for channel in raw.info["chs"]])
    return find_fillers(raw, rows, np.outer(counts, steps), steps)
