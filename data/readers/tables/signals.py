"""Signals in tables: a row for each sample, a column for each channel."""

import re
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from ...channels import is_event_line, marker_name_rank, role_from_name
from ...errors import InputError, listing
from ...settings import UNIT_FACTORS, DataSettings, unit_form
from ..common import MISSING, Break, CommonRecording
from ..time_stamps import Timing, fill_missing, rough_period, timing_from_counter, timing_of
from .beside import with_header_beside
from .blocks import lone_column_cautions, split_into_channels, without_empty_second_column
from .cells import Table
from .devices import Device, recognise_device
from .fast import read_long_table
from .times import clock_seconds, is_clock, stated_unit, unix_unit

_TIME = re.compile(
    r"((lsl|unix|elapsed|original|arrival|device)[\s_]?)?(times?|time[\s_]?stamps?|t|seconds|date[\s_]?time)"
    r"([\s_(\[/]+(in )?[^\W\d_]+[)\]]?|:[\d.]+hz)?",
    re.IGNORECASE,
)
_SAMPLE_COUNTER = re.compile(
    r"(sample|packet|package)[ _]?(index|counter|count|num\w*)|counter|sample|cnt", re.IGNORECASE
)
_SLOWEST_EEG = 10  # Hz


def _time_columns(table: Table) -> list[str]:
    """By their headings, or else by their content. Numbers come first, since they are the faster to read."""
    clocks = [heading for heading in table.cells if is_clock(table, heading)]
    numeric = [heading for heading in table.cells if heading not in clocks and not table.is_text(heading)]
    named = [heading for heading in numeric if _TIME.fullmatch(heading)]
    if named or clocks:
        return named + clocks
    first_rows = replace(table, cells=table.cells.head(100))
    dates = [heading for heading in numeric if _is_unix_time(first_rows, heading)]
    return [heading for heading in dates if (np.diff(table.numbers(heading)) >= 0).mean() > 0.8]


def _is_unix_time(table: Table, heading: str) -> bool:
    is_plain = table.cells[heading].dtype == float or table.cells[heading].str.fullmatch(r"[\d.,eE+]*").all()
    return bool(is_plain and unix_unit(table.numbers(heading)))


def _stamps(table: Table, heading: str, known_rate: float | None) -> np.ndarray | None:
    """In seconds; None if they do not rise."""
    stamps = clock_seconds(table, heading) if is_clock(table, heading) else table.numbers(heading)
    if np.isfinite(stamps).sum() < 2:
        return None
    stamps = fill_missing(stamps)
    period = rough_period(stamps)
    if period <= 0:
        return None
    unit = 1.0 if is_clock(table, heading) else stated_unit(table, heading)
    if unit is None and known_rate:
        misfits = {each: abs(np.log(period * each * known_rate)) for each in (1.0, 1e-3, 1e-6, 1e-9, 1 / known_rate)}
        unit = min(misfits, key=lambda each: misfits[each]) if min(misfits.values()) < 0.2 else None
    return stamps * (unit or unix_unit(stamps) or 1.0)


def _rate_without_stamps(table: Table, device: Device, settings: DataSettings) -> float:
    sfreq = settings.sfreq or device.sfreq
    if not sfreq:
        raise InputError(f"{table.path} has no `time` column. Give its sampling rate with `data.sfreq` or `--sfreq`.")
    if device.sfreq and abs(device.sfreq / sfreq - 1) > 1e-6:
        raise InputError(
            f"{table.path} states {device.sfreq:g} Hz, but `data.sfreq` is {sfreq:g}. Remove `data.sfreq`."
        )
    return sfreq


def _rate_and_timing(
    table: Table, times: list[str], device: Device, settings: DataSettings
) -> tuple[float, Timing | None]:
    """From the first column of times that rises, or else from a stated rate and a counter."""
    counters = [name for name in table.cells if _SAMPLE_COUNTER.fullmatch(name) and not table.is_text(name)]
    counter = table.numbers(counters[0]) if counters else None
    for heading in times:
        if (stamps := _stamps(table, heading, settings.sfreq or device.sfreq)) is not None:
            timing = timing_of(stamps, counter)
            return _sampling_rate(table, heading, timing, device, settings), timing
    if times:
        raise InputError(
            f"{table.path}: the times in '{times[0]}' do not rise. Delete the column, and give `data.sfreq`."
        )
    sfreq = _rate_without_stamps(table, device, settings)
    return sfreq, None if counter is None else timing_from_counter(counter, sfreq)


def _sampling_rate(table: Table, heading: str, timing: Timing, device: Device, settings: DataSettings) -> float:
    stated = settings.sfreq or device.sfreq
    is_wall_clock = is_clock(table, heading) or bool(unix_unit(table.numbers(heading)))
    if timing.rate < _SLOWEST_EEG and is_wall_clock:
        remedy = device.rate_remedy or "Export the raw samples."
        raise InputError(
            f"{table.path} holds one row every {1 / timing.rate:.2g} s ({timing.rate:.2g} Hz), which is too slow a "
            f"rate for a brain signal. {remedy}"
        )
    if stated is None:
        if timing.rate < _SLOWEST_EEG:
            raise InputError(
                f"{table.path}: '{heading}' implies {timing.rate:g} Hz, so it may not be in seconds. Give `data.sfreq`."
            )
        if device.nominal_sfreq and abs(timing.rate / device.nominal_sfreq - 1) < 0.02:
            return float(device.nominal_sfreq)
        return timing.likely_rate
    # Even stamps leave no room for unseen losses.
    if abs(timing.rate / stated - 1) > (0.02 if timing.is_even else 0.1):
        origin = "`data.sfreq` is" if settings.sfreq else "its header says"
        raise InputError(
            f"{table.path}: '{heading}' implies {timing.rate:.5g} Hz, but {origin} {stated:g}. Give the true rate as "
            "`data.sfreq`, or delete the column if it is wrong."
        )
    return stated


def _labels(table: Table, heading: str) -> np.ndarray:
    """Numbers where all of the column is, and else text."""
    cells = table.cells[heading]
    if cells.dtype == float:
        return cells.to_numpy()
    which, distinct = cells.factorize()
    texts = distinct.to_series().str.replace(r"^(-?\d+)[.,]0+$", r"\1", regex=True)
    is_missing = texts.str.casefold().isin(MISSING)
    if texts[~is_missing].str.fullmatch(r"-?\d+").all():
        return texts.mask(is_missing).astype(float).to_numpy()[which]
    return texts.mask(is_missing, "").to_numpy(object)[which]


def _name_and_factor(heading: str) -> tuple[str, float]:
    """``C3 (µV)`` is C3, in millionths."""
    with_unit = re.fullmatch(r"(.[^(\[]*)[(\[](.+)[)\]]", heading)
    if with_unit and unit_form(with_unit[2]) in UNIT_FACTORS:
        return with_unit[1].rstrip(), UNIT_FACTORS[unit_form(with_unit[2])]
    return heading, 1.0


def _with_channels(table: Table, headings: list[str], sfreq: float, device: Device) -> CommonRecording:
    if not headings:
        raise InputError(f"{table.path} has no column of samples, only {listing(table.cells)}. Leave it out.")
    samples = np.empty((len(headings), len(table.cells)))
    names = []
    roles = {}
    units = {}
    for row, heading in enumerate(headings):
        name, factor = _name_and_factor(heading)
        np.multiply(table.numbers(heading), factor, out=samples[row])
        names.append(name)
        if device.electrodes is not None and heading not in device.electrodes and not is_event_line(heading):
            roles[name] = role_from_name(name) or "not EEG, by the device's layout"
        elif factor == 1 and (unit := unit_form(table.units.get(heading, ""))) in UNIT_FACTORS:
            units[name] = UNIT_FACTORS[unit]
        elif factor == 1 and device.in_microvolts:
            units[name] = UNIT_FACTORS["uv"]
    raw = mne.io.RawArray(samples, mne.create_info(names, sfreq, "eeg"))
    return CommonRecording(raw, roles=roles, units=units)


def _gap_note(table: Table, first: Break) -> str:
    line = table.cells.index[first.start]
    if first.lost_seconds < 0:
        return f"The time stamps first run backwards at line {line}."
    return f"The first gap, where samples are missing, comes before line {line}."


def _skipped_lines_cautions(table: Table) -> list[str]:
    """For a table in which only a row's place tells its time."""
    lines = table.cells.index.to_numpy()
    before = lines[:-1][np.diff(lines) > 1]
    if not 0 < len(before) < len(lines) / 2:  # some programs leave every other line empty
        return []
    return [
        f"Lines without values were skipped, the first being line {before[0] + 1}. If they stand for lost samples, "
        "write NaN in their cells, so that later samples keep their time."
    ]


def read_signal_table(path: Path, settings: DataSettings) -> CommonRecording:
    table = without_empty_second_column(read_long_table(path, settings.encoding))
    if settings.channel_blocks and len(table.cells):
        table = split_into_channels(table, settings.channel_blocks)
    table, stated_rate = with_header_beside(table, settings)
    device = recognise_device(table) if len(table.cells) > 1 else Device()
    if len(table.cells) < 2:
        raise InputError(f"{path} has no rows of samples. Leave it out with `data.exclude`.")
    cautions = []
    if not (settings.channel_blocks or settings.channel_field):
        cautions = lone_column_cautions(table)
    if stated_rate and not device.sfreq:
        device = replace(device, sfreq=stated_rate)
    table.cells = table.cells.rename(columns=device.names)
    other_names = {old: new for old, new in device.names.items() if old != new}
    times = _time_columns(table)
    sfreq, timing = _rate_and_timing(table, times, device, settings)

    key = "variables.labels" if settings.variables.labels else "markers.marker_column"
    stated = settings.variables.labels or (None if settings.markers.table else settings.markers.marker_column)
    if stated:
        marker_columns = [table.require([other_names.get(stated, stated)], f"data.{key}")]
    else:
        usual = [name for name in table.cells if marker_name_rank(name) is not None]
        marker_columns = sorted(usual, key=lambda name: marker_name_rank(name) or 0)
    others = [name for name in table.cells if name not in (*marker_columns, *times[:1]) and not is_clock(table, name)]
    texts = [name for name in others if table.is_text(name)]

    recording = _with_channels(table, [name for name in others if name not in texts], sfreq, device)
    recording.columns = {name: _labels(table, name) for name in (*marker_columns, *texts)}
    recording.marker_columns = marker_columns
    recording.other_names = other_names
    recording.used_keys |= {"sfreq", "encoding", key} if stated else {"sfreq", "encoding"}
    recording.used_keys.add("channel_blocks")
    recording.notes += table.notes
    recording.cautions += cautions
    if device.name:
        recording.notes.append(f"Read as an export of {device.name}, at {sfreq:g} Hz.")
    elif not table.has_header:
        recording.notes.append(
            "The file has no header, so channels are numbered; their order must be the same for everyone."
        )
    if timing:
        recording.breaks = list(timing.breaks)
        recording.clock = timing.clock
        recording.notes += timing.jitter_notes()
        recording.cautions += timing.rate_cautions(sfreq)
    if not times:
        recording.cautions += _skipped_lines_cautions(table)
    recording.breaks += [Break(start, stop, "dropout") for start, stop in device.filled_in]
    if recording.breaks:
        recording.notes.append(_gap_note(table, min(recording.breaks)))
    return recording
