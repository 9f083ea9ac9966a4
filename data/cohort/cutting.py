"""Where one recording's trials start, and which of them cannot be had."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..readers.common import Marker
from ..settings import DataSettings
from ..signals import Span
from .headers import Header

# `anchor` is the marker's sample, or the trial's number in a file of trials; `offset` is seconds from there.
# Rows with the same `unit` were cut from one stretch of signal. `row` is the marker's in the table of trials.
_COLUMNS = {"label": str, "anchor": int, "offset": float, "unit": int, "cued": bool, "dropped": str, "row": int}
CROSSES_A_BREAK = "crosses a break"
IN_A_BAD_SPAN = "in a span marked bad"


@dataclass(frozen=True)
class Cuts:
    """A row for each trial, on a time axis that starts at ``tmin``."""

    table: pd.DataFrame
    tmin: float
    duration: float
    notes: list[str]


def crosses_a_break(header: Header, starts: np.ndarray, stops: np.ndarray, markers: np.ndarray) -> np.ndarray:
    """Where time jumps between a marker and its trial, the trial is not the time that was asked for."""
    first = np.minimum(starts, markers)
    last = np.maximum(stops, markers + 1)
    jumps = np.array([each.start for each in header.breaks if each.start == each.stop], int)
    crosses = np.searchsorted(jumps, last) > np.searchsorted(jumps, first, "right")
    for each in header.breaks:
        if each.stop > each.start:
            crosses |= (starts < each.stop) & (stops > each.start)
    return crosses


def touches_a_bad_span(header: Header, starts: np.ndarray, stops: np.ndarray, classes: Collection[str]) -> np.ndarray:
    """``classes`` are the markers that give trials, of which one may be called badminton."""
    touches = np.zeros(len(starts), bool)
    for span in header.bad_spans:
        if span.text not in classes:
            touches |= (starts < span.sample + span.duration) & (stops > span.sample)
    return touches


def _reasons(cuts: pd.DataFrame, header: Header, duration: float, classes: Collection[str]) -> np.ndarray:
    anchors = cuts["anchor"].to_numpy()
    origin = -round(header.tmin * header.sfreq) if header.tmin is not None else anchors
    starts = origin + np.round(cuts["offset"].to_numpy() * header.sfreq).astype(int)
    stops = starts + round(duration * header.sfreq)
    timed_from = np.where(cuts["timed"], anchors, starts)
    placed = cuts[cuts["dropped"] == ""]
    clashes = placed.groupby("anchor")["label"].transform("nunique") > 1
    repeats = placed.duplicated(["anchor", "offset"])
    conditions = {
        "two classes at one sample": clashes.reindex(cuts.index, fill_value=False).to_numpy(),
        "repeated marker": repeats.reindex(cuts.index, fill_value=False).to_numpy(),
        "starts before the recording": starts < 0,
        "runs past the end": stops > header.n_times,
        CROSSES_A_BREAK: crosses_a_break(header, starts, stops, timed_from),
        IN_A_BAD_SPAN: touches_a_bad_span(header, starts, stops, classes),
    }
    return np.where(cuts["dropped"] != "", cuts["dropped"], np.select(list(conditions.values()), list(conditions), ""))


def _span(header: Header, settings: DataSettings, cued: bool) -> Span:
    start = header.tmin or 0.0
    # Beside cued files, `window` is theirs, and a file without markers is segmented whole.
    if settings.window and (cued or header.epoched or not (settings.events and settings.segment)):
        return settings.window
    if header.epoched or (settings.segment and not cued):
        return start, start + header.n_times / header.sfreq
    if cued and settings.segment and any(marker.duration > 1 for marker in header.markers):
        return 0.0, settings.segment
    if cued:
        raise InputError("`data.window` is missing. Give the seconds around each marker, as in `window: [0, 2]`.")
    raise InputError("`data.label` needs `data.segment`: the length of a trial in seconds, as in `segment: 2`.")


def _segments_in(seconds: float, segment: float) -> int:
    return int(seconds / segment + 1e-9)


def _counts_within_markers(header: Header, markers: list[Marker], span: Span, settings: DataSettings) -> list[int]:
    """How many segments each marker gives, where `segment` meets markers that last. It is 0 for one too short."""
    segment = float(settings.segment or 0)
    in_window = _segments_in(span[1] - span[0], segment)
    # A window of one segment says no more than where the first one starts, unless it is there to match other files'.
    fills_the_marker = in_window == 1 and not (settings.window and settings.label)
    state_starts = np.array([*(each.sample for each in header.markers if each.duration > 1), header.n_times])
    counts = []
    for marker in markers:
        in_marker = _segments_in((marker.duration + 1) / header.sfreq - span[0], segment)
        is_state = marker.duration > 1 and np.abs(state_starts - (marker.sample + marker.duration)).min() <= 2
        if not settings.window:
            counts.append(in_marker)
        elif fills_the_marker:
            counts.append(max(in_marker, 0 if is_state else 1))
        else:
            counts.append(min(in_window, in_marker) if is_state else in_window)
    return counts


def cut_trials(header: Header, labelled: list[tuple[Marker, str]], cued: bool, settings: DataSettings) -> Cuts:
    """``labelled`` has each marker with its class."""
    start, stop = _span(header, settings, cued)
    duration = settings.segment or stop - start
    if settings.window and duration > stop - start + 1e-9:
        raise InputError(f"`data.segment` ({duration:g} s) is longer than `data.window`. Shorten it.")
    if duration * header.sfreq < 2:
        raise InputError(f"Trials of {duration:g} s hold under two samples. `window` and `segment` are in seconds.")
    markers = [marker for marker, _ in labelled]
    in_window = [max(1, _segments_in(stop - start, duration))] * len(markers)
    counts = in_window
    if settings.segment and cued and not header.epoched:
        counts = _counts_within_markers(header, markers, (start, stop), settings)
    rows = []
    for unit, ((marker, label), count) in enumerate(zip(labelled, counts, strict=True)):
        for offset in start + duration * np.arange(max(count, 1)):
            # A segment inside a marker that lasts is of its class, however much time was lost since it began.
            is_inside = offset >= 0 and (offset + duration) * header.sfreq <= marker.duration + 1
            timed = cued and not (settings.segment and is_inside)
            reason = "shorter than a segment" if count < 1 else ""
            reason = "its marker falls in a gap" if marker.in_gap and timed else reason
            rows.append((label, marker.sample, offset, unit, cued, reason, marker.row, timed))
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "timed"]).astype(_COLUMNS)
    table["dropped"] = _reasons(table, header, duration, {marker.text for marker in markers})
    notes = ["Segments were cut within each marker's own duration."] if counts != in_window else []
    return Cuts(table.drop(columns="timed"), 0.0 if settings.segment else start, duration, notes)
