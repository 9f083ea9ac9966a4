"""Markers from a file beside the recording: an events table, BIDS's events.tsv or MNE's event file."""

import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from ...errors import InputError
from ...settings import DataSettings
from ..common import MISSING, CommonRecording, Marker
from ..metadata import as_metadata
from .cells import Table, read_table
from .times import DAY, clock_seconds, is_clock, stated_unit, unix_unit

_ONSET_COLUMNS = dict.fromkeys(("onset", "time", "onset_s", "time_s", "onset (s)", "time (s)"), "s")
_ONSET_COLUMNS |= dict.fromkeys(("onset_ms", "time_ms", "onset (ms)", "time (ms)"), "ms")
_ONSET_COLUMNS |= {"sample": "samples", "latency": ""}  # EEGLAB's latency is samples, others' is seconds
_ONSET_COLUMNS |= {"samples": "samples", "timestamp": "s", "timestamps": "s"}
_MARKER_COLUMNS = (
    "trial_type", "marker", "label", "event", "type", "condition", "class", "description", "value", "code",
    "event_id", "event_type", "stim_type", "trigger", "trig", "stim", "marker0",
)  # fmt: skip
_DURATION_COLUMNS = ("duration", "duration_s", "duration (s)", "duration_ms", "duration (ms)")
_MNE_ENDINGS = ("-eve.fif", "_eve.fif", "-eve.fif.gz", "_eve.fif.gz", ".eve", "-eve.txt", "_eve.txt", "-eve.lst")


def mne_events_beside(path: Path) -> list[Path]:
    """`a_raw.fif` has `a_raw-eve.fif`, `a-eve.fif` or `a.eve`."""
    stem = Path(path.name.removesuffix(".gz")).stem
    stems = dict.fromkeys((stem, re.sub(r"[_-](raw|eeg|meg|ieeg)([_-]t?sss\w*)?$", "", stem)))
    named = [path.with_name(each + ending) for each in stems for ending in _MNE_ENDINGS]
    return [file for file in named if file.is_file()]


def is_mne_events(path: Path) -> bool:
    return path.name.lower().endswith(_MNE_ENDINGS)


def _first_samp(recording: CommonRecording) -> int:
    return int(recording.signal.first_samp)


def read_mne_events(path: Path, recording: CommonRecording, settings: DataSettings) -> list[Marker]:
    try:
        events = mne.read_events(path, verbose="error")
    except Exception as error:  # MNE raises many kinds
        raise InputError(
            f"{path} could not be read as MNE's events ({type(error).__name__}). Save it again, or move it away."
        ) from error
    recording.used_keys.add("markers.origin")
    offset = 0 if settings.markers.origin == "file" else _first_samp(recording)
    return [Marker(sample - offset, str(code)) for sample, _, code in events.tolist() if code]


def _onset_unit(table: Table, onset: str, settings: DataSettings) -> str:
    if is_clock(table, onset):
        if settings.markers.onset_unit not in (None, "s"):
            raise InputError(f"{table.path}: '{onset}' holds clock times. Remove `data.markers.onset_unit`.")
        return "s"
    if settings.markers.onset_unit:
        return settings.markers.onset_unit
    if table.units.get(onset, "").casefold().startswith("sample"):
        return "samples"
    if (seconds := stated_unit(table, onset) or unix_unit(table.numbers(onset, whole=True))) in (1.0, 1e-3):
        return "s" if seconds == 1 else "ms"
    if unit := next((unit for name, unit in _ONSET_COLUMNS.items() if table.find([name]) == onset), ""):
        return unit
    raise InputError(f"{table.path}: is '{onset}' in s, ms or samples? Say so with `data.markers.onset_unit`.")


def _durations(table: Table, onset_seconds: float) -> np.ndarray:
    """In seconds. Without a unit of their own, they have the onsets'."""
    heading = table.find(_DURATION_COLUMNS)
    if heading is None:
        return np.zeros(len(table.cells))
    numbers = pd.to_numeric(table.cells[heading].str.replace(",", "."), errors="coerce").fillna(0).to_numpy(float)
    return numbers * (stated_unit(table, heading) or onset_seconds)


def _bids_texts(table: Table) -> pd.Series:
    """`trial_type`, or else `value`. A type that has several values becomes `type/value`, as in mne-bids."""
    filled = [
        heading
        for name in ("trial_type", "stim_type", "value")
        if (heading := table.find([name])) and not table.cells[heading].str.casefold().isin(MISSING).all()
    ]
    texts = table.cells[filled[0]] if filled else pd.Series("", table.cells.index)
    if len(filled) < 2 or filled[-1] != table.find(["value"]):
        return texts
    values = table.cells[filled[-1]].replace("n/a", "na")
    has_several = values.groupby(texts).transform("nunique") > 1
    texts = texts.mask(has_several & ~texts.str.casefold().isin(MISSING), texts + "/" + values)
    return texts.mask(values.str.casefold() == "boundary", "boundary")  # as EEGLAB exports a join


def _origin(
    recording: CommonRecording, onsets: np.ndarray, in_samples: bool, is_mne_layout: bool, settings: DataSettings
) -> float:
    """What to subtract from the table's onsets, so that they count from the file's first sample."""
    if in_samples:
        offset, length = _first_samp(recording), recording.n_times
    elif recording.clock:
        offset, length = recording.clock.seconds[0], np.ptp(recording.clock.seconds)
    else:
        offset, length = recording.signal.first_time, recording.n_times / recording.sfreq
    if settings.markers.origin or abs(offset) < (0.5 if in_samples else 0.5 / recording.sfreq):
        return offset if settings.markers.origin == "acquisition" else 0
    n_from_file, n_from_acquisition = (np.sum((onsets >= zero) & (onsets <= zero + length)) for zero in (0, offset))
    own_zero = "first_samp" if recording.clock is None or in_samples else "the first time stamp"
    if n_from_acquisition > n_from_file or (is_mne_layout and n_from_acquisition == n_from_file):
        recording.notes.append(f"The events table was taken to include {own_zero}; see `data.markers.origin`.")
        return offset
    if n_from_acquisition == n_from_file:
        seconds = offset / recording.sfreq if in_samples else offset
        recording.cautions.append(
            f"The recording starts {seconds:g} s into its acquisition ({own_zero}), and the events table fits either "
            "origin. It was counted from the file's first sample. If it includes that start, as MNE's events do, "
            "every trial is cut late: set `data.markers.origin` to `acquisition`, or else to `file`."
        )
    return 0


def _on_the_day(onsets: np.ndarray, recording: CommonRecording) -> np.ndarray:
    """Times of day get the date of a recording that is stamped with dates."""
    if recording.clock is None or not len(onsets) or onsets.max() > 2 * DAY:
        return onsets
    start, stop = recording.clock.seconds[[0, -1]]
    dated = onsets + DAY * np.round((start - onsets[0]) / DAY)
    return dated if ((dated >= start) & (dated <= stop)).any() else onsets


def _require_one_clock(table: Table, onset: str, seconds: np.ndarray, recording: CommonRecording) -> None:
    length = np.ptp(recording.clock.seconds) if recording.clock else recording.n_times / recording.sfreq
    if len(seconds) and not ((seconds >= 0) & (seconds <= length)).any():
        raise InputError(
            f"{table.path}: none of the times in '{onset}' falls within the recording, so the two follow different "
            "clocks or time zones. Give the onsets in seconds from the recording's first sample."
        )


def _as_mne_layout(table: Table) -> bool:
    """Three unnamed columns of whole numbers are sample, previous value and code. They get their headings."""
    if table.has_header or table.cells.shape[1] != 3:
        return False
    numbers = table.cells.apply(pd.to_numeric, errors="coerce")
    if numbers.isna().any(axis=None) or (numbers % 1).any(axis=None):
        return False
    table.cells = numbers.astype(int).astype(str).set_axis(["sample", "previous", "code"], axis=1)
    return True


def _marker_texts(table: Table, settings: DataSettings, is_bids: bool) -> pd.Series:
    """Read each row's marker. Where another column is predicted, a table without markers has a trial in each row."""
    if settings.markers.marker_column:
        return table.cells[table.require([settings.markers.marker_column], "data.markers.marker_column")]
    every_row = pd.Series("trial", table.cells.index)
    if is_bids:
        texts = _bids_texts(table)
        if settings.predicts_metadata and texts.str.casefold().isin(MISSING).all():
            return every_row
        return texts
    if settings.predicts_metadata and not table.find(_MARKER_COLUMNS):
        return every_row
    return table.cells[table.require(_MARKER_COLUMNS, "data.markers.marker_column")]


def add_table_events(recording: CommonRecording, path: Path, settings: DataSettings, is_bids: bool = False) -> None:
    options = settings.markers
    table = read_table(path, settings.encoding, header_first=is_bids)
    recording.notes += table.notes
    recording.used_keys |= {"encoding", "markers.onset_column", "markers.marker_column", "markers.onset_unit"}
    recording.used_keys.add("markers.origin")
    is_mne_layout = not options.onset_column and _as_mne_layout(table)
    onset = table.require(
        [options.onset_column] if options.onset_column else _ONSET_COLUMNS, "data.markers.onset_column"
    )
    texts = _marker_texts(table, settings, is_bids)

    unit = _onset_unit(table, onset, settings)
    onset_seconds = {"s": 1.0, "ms": 1e-3, "samples": 1 / recording.sfreq}[unit]
    onsets = clock_seconds(table, onset) if is_clock(table, onset) else table.numbers(onset, whole=unit == "samples")
    wanted_rows = ~texts.str.casefold().isin(MISSING).to_numpy()
    if is_bids:
        wanted_rows &= np.isfinite(onsets)  # BIDS allows an event of unknown time
    if len(untimed := texts.index[wanted_rows & ~np.isfinite(onsets)]):
        raise InputError(
            f"{table.path}, line {untimed[0]}: the marker has no time. Fill in '{onset}' or delete the row."
        )
    if not wanted_rows.all():
        recording.notes.append(f"Rows of the events table without a marker were ignored: {np.sum(~wanted_rows)}.")

    durations = _durations(table, 1.0 if is_bids else onset_seconds)[wanted_rows]
    onsets = onsets[wanted_rows] if unit == "samples" else onsets[wanted_rows] * onset_seconds
    is_wall_clock = unit != "samples" and (is_clock(table, onset) or bool(unix_unit(onsets)))
    if is_clock(table, onset):
        onsets = _on_the_day(onsets, recording)
    if not is_bids or options.origin:  # BIDS counts from the first sample
        onsets = onsets - _origin(recording, onsets, unit == "samples", is_mne_layout, settings)
    if is_wall_clock and (recording.clock is None or recording.clock.rises):
        _require_one_clock(table, onset, onsets, recording)
    recording.replace_metadata(as_metadata(table.cells[wanted_rows].drop(columns=onset), from_text=True))
    if unit == "samples":
        events = zip(onsets.tolist(), durations.tolist(), texts[wanted_rows], strict=True)
        for row, (start, seconds, text) in enumerate(events):
            recording.add_event(start, start + seconds * recording.sfreq, text, row=row)
    elif recording.clock and not recording.clock.rises:
        raise InputError(
            f"{table.path} gives times, but the recording's time stamps run backwards, so they cannot be placed. Give "
            "the onsets in samples, or leave the recording out with `data.exclude`."
        )
    else:
        recording.add_timed_events(onsets, durations, texts[wanted_rows])
