"""Gathering a recording's markers: from annotations, trigger lines, columns and files beside it."""

from pathlib import Path

import numpy as np

from ..channels import canonical_name, marker_name_rank, type_from_name
from ..errors import InputError, choices_hint, listing
from ..finding import template
from ..finding.recording import Recording
from ..readers.common import MISSING, Break, CommonRecording, Marker, marker_text
from ..readers.tables.events import add_table_events, is_mne_events, mne_events_beside, read_mne_events
from ..settings import DataSettings
from .probes import values_of
from .roles import STEPS
from .triggers import Codes, Steps, codes_on, holds_states, literal_markers, pulses_on, trigger_values, whole_numbers

_COMBINED_TRIGGERS = ("STI101", "STI014", "STATUS")
_BIOSEMI_CODE = 0xFFFF
_BIOSEMI_NEW_EPOCH = 0x10000
_BIOSEMI_IN_RANGE = 0x100000
_MOST_STATES = 50
_MOABB_ARTEFACT = "bnci_artifact"


def marker_files(recording: Recording, settings: DataSettings) -> list[Path]:
    """Files other than the recording's own that may give its markers."""
    if settings.markers.table:
        return [template.fill(settings.markers.table, recording.fields)]
    return mne_events_beside(recording.path) if recording.path else []


def _line(recording: CommonRecording, name: str) -> np.ndarray:
    line = trigger_values(values_of(recording, name))
    for skip in recording.breaks:  # the zeros that fill a skip were never sent
        if skip.stop > skip.start > 0:
            line[skip.start : skip.stop] = line[min(skip.start, len(line)) - 1]
    # BioSemi keeps the amplifier's state in the upper byte.
    return line & _BIOSEMI_CODE if name == "STATUS" and np.abs(line).max() > _BIOSEMI_CODE else line


def _add_biosemi_pauses(recording: CommonRecording) -> None:
    if "STATUS" in recording.signal.ch_names:
        status = whole_numbers(values_of(recording, "STATUS"))
        is_new_epoch = ((status & _BIOSEMI_NEW_EPOCH) != 0) & (np.abs(status).max() > _BIOSEMI_CODE)
        resumed = np.flatnonzero(is_new_epoch[1:] & ~is_new_epoch[:-1]) + 1
        recording.breaks += [Break(sample, sample, "pause") for sample in resumed.tolist()]
        in_range = (status & _BIOSEMI_IN_RANGE) != 0
        if in_range.any() and not in_range.all():
            recording.notes.append(
                f"Its status channel says that CMS was out of range for {np.sum(~in_range) / recording.sfreq:.3g} s, "
                f"first at {in_range.argmin() / recording.sfreq:.1f} s. `preprocess.reject` can drop such trials."
            )


def _trigger_codes(recording: CommonRecording, name: str, line: np.ndarray, settings: DataSettings) -> Codes:
    recording.used_keys.add("markers.mask")
    is_state = recording.roles.get(name) == STEPS or name in recording.columns
    return codes_on(line, name, recording.sfreq, settings.markers.mask, zero_counts=is_state)


def _column_codes(recording: CommonRecording, name: str, settings: DataSettings) -> Codes:
    """A marker stands wherever the label changes."""
    labels = recording.columns[name]
    if labels.dtype != object:
        filled = labels[np.isfinite(labels)]
        # In a column that is empty between events, 0 is a code like any other.
        is_sparse_with_zeros = len(filled) < len(labels) / 2 and (filled == 0).any()
        if (filled % 1 == 0).all() and not is_sparse_with_zeros:
            return _trigger_codes(recording, name, np.nan_to_num(labels).astype(np.int64), settings)
        distinct, which = np.unique(labels, return_inverse=True)
        labels = np.array([marker_text(value) for value in distinct], object)[which]
    steps = Steps.of(labels)
    is_missing = np.array([text.casefold() in MISSING for text in steps.values], bool)
    is_zero = steps.values == "0"
    is_sparse = steps.lengths[is_missing].sum() > len(labels) / 2
    zero_counts = is_sparse or holds_states(steps, is_zero, recording.sfreq)
    return Codes(steps.markers(~is_missing & (zero_counts | ~is_zero)))


def _began_unrecorded(recording: CommonRecording, markers: list[Marker]) -> set[Marker]:
    """Codes that are already on when the signal resumes, and are not of their usual length."""
    resumptions = {each.stop for each in recording.breaks if each.cause != "join"}
    return {
        marker
        for marker in markers
        if marker.sample in resumptions
        and abs(marker.duration - np.median([each.duration for each in markers if each.text == marker.text])) >= 1
    }


def _take(recording: CommonRecording, codes: Codes) -> None:
    """A code that an annotation has already is the same event, written twice."""
    annotated = {marker.text.casefold() for marker in recording.markers}
    unrecorded = _began_unrecorded(recording, codes.markers)
    for marker in codes.markers:
        if marker.text.casefold() not in annotated:
            recording.add_event(marker.sample, marker.sample + marker.duration, marker.text, marker in unrecorded)
    recording.spare_markers += codes.literal
    recording.notes += codes.notes


def _is_analogue(line: np.ndarray) -> bool:
    return bool(np.mean(np.diff(line) != 0) > 0.3)


def _from_threshold(values: np.ndarray, fraction: float) -> list[Marker]:
    values = np.nan_to_num(values)
    # Sensors rest at an offset. The median finds it, unless the channel is high most of the time.
    rest = min(np.median(values), (values.min() + values.max()) / 2)
    steps = Steps.of(np.where(values > rest + fraction * (values.max() - rest), "on", "off"))
    return steps.markers(steps.edges[:-1] > 0)


def _from_named_channel(recording: CommonRecording, name: str, settings: DataSettings) -> None:
    options = settings.markers
    wanted = canonical_name(str(options.channel))
    columns = {canonical_name(column): column for column in recording.columns}
    wanted = recording.other_names.get(wanted, wanted)
    column = columns.get(canonical_name(wanted))
    if column is None and wanted not in recording.signal.ch_names:
        choices = [*recording.signal.ch_names, *recording.columns]
        raise InputError(
            f"{name} has no channel '{options.channel}' (`data.markers.channel`). "
            f"{choices_hint(options.channel, choices)}"
        )
    recording.used_keys |= {"markers.channel", "markers.threshold"}
    recording.markers = []
    if options.threshold:
        values = values_of(recording, wanted) if column is None else recording.columns[column]
        if values.dtype == object:
            raise InputError(f"{name}: '{options.channel}' holds text. Remove `data.markers.threshold`.")
        recording.markers = _from_threshold(values, options.threshold)
    elif column is not None:
        _take(recording, _column_codes(recording, column, settings))
    elif _is_analogue(line := _line(recording, wanted)):
        raise InputError(
            f"{name}: '{options.channel}' changes all the time, so it holds no codes. To mark where it crosses a "
            "level, add `data.markers.threshold`."
        )
    else:
        _take(recording, _trigger_codes(recording, wanted, line, settings))


def _from_lines(recording: CommonRecording, names: list[str], settings: DataSettings) -> None:
    combined = [name for name in _COMBINED_TRIGGERS if name in names and np.ptp(_line(recording, name))][:1]
    lines = {name: _line(recording, name) for name in combined or names}
    active = {name: line for name, line in lines.items() if np.ptp(line) > 0 and not _is_analogue(line)}
    binary = [name for name, line in active.items() if len(np.unique(line)) == 2]
    one_event = [
        name
        for name in binary
        if name not in combined
        and (
            len(binary) > 1
            or (marker_name_rank(name) is None and name not in recording.roles)
            or name.startswith("STI00")
        )
    ]
    coded = sorted((name for name in active if name not in one_event), key=lambda name: marker_name_rank(name) or 0)
    for name in one_event:
        _take(recording, Codes(pulses_on(active[name], name)))
    if coded:
        _take(recording, _trigger_codes(recording, coded[0], active[coded[0]], settings))
    if coded[1:]:
        recording.notes.append(
            f"Markers were read from {coded[0]}, and not from {listing(coded[1:])}. See `data.markers.channel`."
        )
    if names[0] in active and names[:1] != coded[:1]:
        recording.spare_markers += literal_markers(Steps.of(active[names[0]]))
    if analogue := [name for name, line in lines.items() if np.ptp(line) > 0 and name not in active]:
        recording.marker_hint = f"{analogue[0]} holds no codes; try it with `data.markers.channel` and `threshold`."


def _from_columns(recording: CommonRecording, settings: DataSettings) -> None:
    found = {name: _column_codes(recording, name, settings) for name in recording.marker_columns}
    # A column that never changes says less than one that does.
    active = sorted((name for name in found if found[name].markers), key=lambda name: len(found[name].markers) == 1)
    if active:
        _take(recording, found[active[0]])
    if active[1:]:
        recording.notes.append(
            f"Markers were read from the column {active[0]}, and not from {listing(active[1:])}. See "
            "`data.markers.channel`."
        )
        recording.spare_markers += [marker for name in active[1:] for marker in found[name].markers]


def _from_untyped_lines(recording: CommonRecording, settings: DataSettings) -> None:
    """A trigger whose unit is not volts comes as a miscellaneous channel, as from BrainVision."""
    types = zip(recording.signal.ch_names, recording.signal.get_channel_types(), strict=True)
    stated = {canonical_name(name) for name in settings.channel_types}
    untyped = [name for name, kind in types if kind == "misc" and name not in stated]
    if names := [name for name in untyped if type_from_name(name) == "stim"]:
        _from_lines(recording, names, settings)


def _from_unnamed_states(recording: CommonRecording, settings: DataSettings) -> None:
    """With no other markers, a column of text or a channel of a few codes is all that can be meant."""
    texts = [
        name
        for name, labels in recording.columns.items()
        if labels.dtype == object and name not in recording.marker_columns and len(set(labels)) <= _MOST_STATES
    ]
    stepped = {}
    for name in (name for name, role in recording.roles.items() if role == STEPS):
        values = np.nan_to_num(values_of(recording, name))
        line = whole_numbers(values)
        is_whole = np.ptp(values) < 0.5 or np.abs(values - line).max() < 0.1
        if is_whole and len(np.unique(line)) <= _MOST_STATES:
            stepped[name] = len(np.unique(line))
    candidates = [*texts, *stepped]
    if len(texts) == 1:
        _take(recording, _column_codes(recording, texts[0], settings))
        taken = texts
    elif not texts and stepped and (len(stepped) == 1 or set(stepped.values()) == {2}):
        _from_lines(recording, list(stepped), settings)
        taken = list(stepped)
    else:
        taken = []
    if taken:
        recording.notes.append(f"Markers were taken from {listing(taken)}. `data.markers.channel` overrides this.")
    elif candidates:
        recording.marker_hint = f"Markers may be in {listing(candidates)}: name one with `data.markers.channel`."


def _from_event_file(recording: CommonRecording, files: list[Path], settings: DataSettings) -> None:
    """The recording's own markers come first."""
    events = read_mne_events(files[0], recording, settings)
    own = {marker.text for marker in recording.markers}
    placed = {marker[:2] for marker in recording.markers}
    added = [marker for marker in events if marker.text not in own]
    recording.markers += added
    if added:
        recording.notes.append("Markers were read from MNE's event file beside it.")
    if {marker[:2] for marker in events if marker.text in own} != {
        each for each in placed if each[1] in {marker.text for marker in events}
    }:
        recording.cautions.append(
            "The event file beside it differs from its own markers, which were used. To use the file, name it with "
            "`data.markers.table`."
        )


def _back_to_the_cue(recording: CommonRecording, interval: tuple[float, float]) -> None:
    """MOABB moves each annotation to the start of the task, and leaves the trigger channel at the cue."""
    shift = int(interval[0] * recording.sfreq)
    length = round((interval[1] - interval[0]) * recording.sfreq)
    moved = []
    for marker in recording.markers:
        was_clipped = marker.sample == 0 and marker.duration < length
        start = marker.duration - length if was_clipped else marker.sample
        was_moved = marker.text != _MOABB_ARTEFACT
        moved.append(Marker(start - shift, marker.text, shift + length, row=marker.row) if was_moved else marker)
    recording.markers = moved
    recording.notes.append(f"MOABB puts this task {interval[0]:g} to {interval[1]:g} s after each marker.")


def gather_markers(recording: CommonRecording, found: Recording, settings: DataSettings) -> None:
    """Complete the markers of a continuous recording."""
    options = settings.markers
    files = marker_files(found, settings)
    _add_biosemi_pauses(recording)
    if found.annotated_interval and found.annotated_interval[0]:
        _back_to_the_cue(recording, found.annotated_interval)
    if options.table:
        recording.used_keys.add("markers.table")
        recording.markers = read_mne_events(files[0], recording, settings) if is_mne_events(files[0]) else []
        if not is_mne_events(files[0]):
            add_table_events(recording, files[0], settings)
        return
    if recording.events_file:
        recording.spare_markers += recording.markers  # an experiment may name them as the file itself does
        recording.markers = []
        add_table_events(recording, recording.events_file, settings, is_bids=True)
    if options.channel:
        recording.used_keys -= {"markers.onset_column", "markers.marker_column", "markers.onset_unit", "markers.origin"}
        _from_named_channel(recording, found.name, settings)
        return
    if recording.events_file and options.marker_column:
        return
    _from_columns(recording, settings)
    types = zip(recording.signal.ch_names, recording.signal.get_channel_types(), strict=True)
    if triggers := [name for name, kind in types if kind == "stim"]:
        _from_lines(recording, triggers, settings)
    if files:
        _from_event_file(recording, files, settings)
    if not recording.markers:
        _from_untyped_lines(recording, settings)
    if not recording.markers:
        _from_unnamed_states(recording, settings)
