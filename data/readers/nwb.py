"""Neurodata Without Borders: an ElectricalSeries and the file's trials. pynwb finds them; samples are read lazily."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..channels import is_scalp_site, marker_name_rank
from ..errors import InputError, choices_hint, listing
from ..settings import DataSettings
from .common import CommonRecording, marker_text
from .metadata import as_metadata
from .time_stamps import Timing, timing_of

_NAME_COLUMNS = ("label", "labels", "channel_name", "name")
_MOST_CLASSES = 100


class _Samples(mne.io.BaseRaw):
    """Opens the file anew for each read, so that no handle stays open."""

    def __init__(self, path: Path, series: Any, info: Any) -> None:
        gains = np.full(info["nchan"], float(series.conversion))
        if series.channel_conversion is not None:
            gains *= series.channel_conversion[:]
        extras = {"dataset": series.data.name, "gains": gains[:, None], "offset": float(series.offset or 0)}
        super().__init__(info, last_samps=[len(series.data) - 1], filenames=[path], raw_extras=[extras])

    def _read_segment_file(self, data: Any, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any) -> None:
        import h5py

        extras = self._raw_extras[fi]
        with h5py.File(self.filenames[fi], "r") as file:
            stored = np.reshape(file[extras["dataset"]][start:stop], (stop - start, -1)).T  # type: ignore[index]
        volts = (stored * extras["gains"] + extras["offset"])[idx]
        if mult is None:
            data[:] = volts * cals
        else:
            data[:] = mult @ volts


def _choose_series(content: Any, path: Path, wanted: str | None) -> tuple[Any, list[str]]:
    """Give the series, and the names of the others. What was acquired comes before what was derived from it."""
    from pynwb.ecephys import ElectricalSeries, SpikeEventSeries

    found = [
        each
        for each in content.objects.values()
        if isinstance(each, ElectricalSeries) and not isinstance(each, SpikeEventSeries)
    ]
    if not found:
        raise InputError(f"{path} is an NWB file without an ElectricalSeries. Leave it out with `data.exclude`.")
    by_name = {each.name: each for each in found}
    if len(by_name) < len(found):
        by_name = {f"{each.parent.name}/{each.name}": each for each in found}
    if wanted:
        chosen = [name for name in by_name if name.casefold() == wanted.casefold()]
    else:
        chosen = [name for name, each in by_name.items() if each.parent is content] or list(by_name)
    if len(chosen) != 1:
        hint = choices_hint(wanted or "", sorted(by_name))
        raise InputError(f"{path}: name one of its ElectricalSeries with `data.stream`. {hint}")
    return by_name[chosen[0]], sorted(set(by_name) - set(chosen))


def _info(series: Any, sfreq: float, path: Path) -> Any:
    table, rows = series.electrodes.table, series.electrodes.data[:]
    if series.data.ndim > 2 or np.prod(series.data.shape[1:]) != len(rows):
        raise InputError(
            f"{path}: '{series.name}' has the shape {series.data.shape}, but NWB asks for samples by its {len(rows)} "
            "electrodes. Export it again, or leave it out with `data.exclude`."
        )

    def column(name: str) -> np.ndarray:
        return np.asarray(table[name].data[:])[rows]

    names = [f"ch{number}" for number in np.asarray(table.id.data[:])[rows]]
    for heading in _NAME_COLUMNS:
        if heading in table.colnames and len(set(column(heading))) == len(rows):
            names = [marker_text(name) for name in column(heading)]
            break
    # NWB states no type, and it is mostly used for electrodes inside the head.
    kind = "ecog"
    if sum(map(is_scalp_site, names)) > 0.7 * len(names):
        kind = "eeg"
    info = mne.create_info(names, sfreq, kind)
    for heading, when_bad in (("bad", True), ("good", False)):
        if heading in table.colnames:
            info["bads"] = [name for name, flag in zip(names, column(heading), strict=True) if flag == when_bad]
    return info


def _timing(series: Any, path: Path) -> Timing | None:
    if series.timestamps is None:
        return None
    timing = timing_of(np.asarray(series.timestamps[:], float))
    if timing.steps_back:
        raise InputError(f"{path}: the time stamps of '{series.name}' run backwards. Leave it out with `data.exclude`.")
    return timing


def _marker_column(recording: CommonRecording, trials: Any, settings: DataSettings) -> str | None:
    """Choose the column of the trials that holds their markers: by the user's word, by name, or as the only one."""
    if wanted := settings.markers.marker_column:
        if wanted not in trials:  # it may be meant for BIDS's events table
            recording.marker_hint = f"Its trials have no column '{wanted}'. {choices_hint(wanted, trials.columns)}"
            return None
        recording.used_keys.add("markers.marker_column")
        return wanted
    own = [name for name in trials if not name.endswith("_time")]
    named = sorted((rank, name) for name in own if (rank := marker_name_rank(name)) is not None)
    recurring = [name for name in own if trials[name].nunique() <= min(_MOST_CLASSES, len(trials) / 2)]
    if named or len(recurring) == 1:
        chosen = [*(name for _, name in named), *recurring][0]
        recording.notes.append(f"Markers are its trials' '{chosen}'. `data.markers.marker_column` overrides this.")
        return chosen
    if own:
        recording.marker_hint = f"Name one of its trials' columns with `data.markers.marker_column`: {listing(own)}."
    return None


def _plain_columns(intervals: Any) -> Any:
    """Give a table of intervals as a data frame, with lists of tags as text and without links to other objects."""
    table = intervals.to_dataframe(exclude={"timeseries"}, index=True)
    for name in table.columns[table.dtypes == np.dtype(object)]:
        table[name] = ["/".join(map(marker_text, np.ravel(cell))) for cell in table[name]]
    return table


def _add_intervals(recording: CommonRecording, table: Any, texts: list[str], first_second: float) -> None:
    durations = table["stop_time"] - table["start_time"]
    recording.add_timed_events(table["start_time"] - first_second, durations, texts)


def _add_markers(recording: CommonRecording, content: Any, first: float, settings: DataSettings) -> None:
    tables = {name: each for name, each in content.intervals.items() if len(each)}
    if invalid := tables.pop("invalid_times", None):
        _add_intervals(recording, _plain_columns(invalid), ["BAD_invalid_times"] * len(invalid), first)
    chosen = next((name for name in ("trials", "epochs", *tables) if name in tables), None)
    if chosen and not settings.markers.table:
        trials = _plain_columns(tables.pop(chosen))
        texts = ["trial"] * len(trials)
        if column := _marker_column(recording, trials, settings):
            texts = [marker_text(cell) for cell in trials[column]]
        recording.replace_metadata(as_metadata(trials.drop(columns="start_time")))
        _add_intervals(recording, trials, texts, first)
    if tables:
        recording.notes.append(f"These of its tables of intervals were not read: {listing(tables)}.")


def read_nwb(path: Path, settings: DataSettings) -> CommonRecording:
    from pynwb import NWBHDF5IO

    with NWBHDF5IO(path, "r") as file:
        content = file.read()
        series, others = _choose_series(content, path, settings.stream)
        if timing := _timing(series, path):
            sfreq, first_second = timing.likely_rate, float(timing.clock.seconds[0])
        else:
            sfreq, first_second = float(series.rate), float(series.starting_time)
        recording = CommonRecording(_Samples(path, series, _info(series, sfreq, path)), used_keys={"stream"})
        if timing:
            recording.breaks = list(timing.breaks)
            recording.clock = timing.clock
            recording.notes += timing.jitter_notes()
            recording.cautions += timing.rate_cautions(sfreq)
        if others:
            recording.notes.append(f"'{series.name}' was read, and not {listing(others)}. See `data.stream`.")
        _add_markers(recording, content, first_second, settings)
    return recording
