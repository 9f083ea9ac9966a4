"""A recording's breaks, made exact and told to the user."""

from collections import Counter

import numpy as np

from ..channels import BRAIN_TYPES
from ..readers.common import Break, CommonRecording

_MOST_SNAPPED = 500


def _snapped(recording: CommonRecording, join: Break, picks: list[int]) -> Break:
    """Programs differ by a sample in where they put a join, and one sample on the wrong side rings in a filter."""
    if not picks or not 2 <= join.start <= recording.n_times - 2:
        return join
    around = recording.signal.get_data(picks, join.start - 2, join.start + 2)
    jumps = np.abs(np.diff(np.nan_to_num(around))).mean(axis=0)
    if jumps.max() < 5 * np.median(jumps) or not jumps.any():
        return join
    sample = join.start - 1 + int(np.argmax(jumps))
    return join._replace(start=sample, stop=sample)


def _merged(spans: np.ndarray) -> list[list[int]]:
    merged: list[list[int]] = []
    for start, stop in sorted(spans.tolist()):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop)
        else:
            merged.append([start, stop])
    return merged


def add_lost_samples(recording: CommonRecording) -> None:
    """Make breaks of the samples that hold a code in place of a value. A channel that is mostly lost is bad."""
    names = recording.signal.ch_names
    bads = recording.signal.info["bads"]
    kinds = recording.signal.get_channel_types()
    rows = [row for row, kind in enumerate(kinds) if kind in BRAIN_TYPES and names[row] not in bads]
    if recording.find_lost_samples is None or not rows:
        return
    lost = recording.find_lost_samples(rows)
    # One sample can be every channel's extreme by chance.
    spans = [np.array([span for span in _merged(lost.on_all) if span[1] - span[0] > 1], int).reshape(-1, 2)]
    for row, own in lost.on_channel.items():
        if np.diff(own).sum() > recording.n_times / 2:
            bads.append(names[row])
            recording.notes.append(f"{names[row]} is marked bad, since most of its samples hold the code for lost.")
        else:
            spans.append(own)
    recording.breaks += [Break(start, stop, "dropout") for start, stop in _merged(np.concatenate(spans))]


def _describe(breaks: list[Break], sfreq: float) -> str:
    counts = Counter(each.cause for each in breaks)
    kinds = " and ".join(f"{count} {cause}{'s' if count > 1 else ''}" for cause, count in counts.items())
    lost = sum(max(each.lost_seconds, 0) + (each.stop - each.start) / sfreq for each in breaks)
    missing = f", with a gap of {lost:.3g} s in all" if lost else ""
    first = "the first " if len(breaks) > 1 else ""
    seconds = breaks[0].start / sfreq
    return f"The signal has {kinds}, {first}at {seconds:.1f} s{missing}. No filter or trial crosses a break."


def settle_breaks(recording: CommonRecording) -> None:
    """Leave each break inside the recording once, in order."""
    picks = [number for number, kind in enumerate(recording.signal.get_channel_types()) if kind in BRAIN_TYPES]
    by_place: dict[tuple[int, int], Break] = {}
    for each in dict.fromkeys(recording.breaks):
        if each.cause == "join" and len(by_place) < _MOST_SNAPPED:
            each = _snapped(recording, each, picks)
        if each.stop > 0 and each.start < recording.n_times:
            start, stop = max(each.start, 0), min(each.stop, recording.n_times)
            by_place.setdefault((start, stop), each._replace(start=start, stop=stop))
    recording.breaks = sorted(by_place.values())
    if recording.breaks:
        recording.notes.append(_describe(recording.breaks, recording.sfreq))
