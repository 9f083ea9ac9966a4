"""EDF, BDF and GDF. MNE reads the samples; record times, unusual units and marker channels are read here."""

import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ..channels import is_scalp_site, type_from_name
from ..errors import InputError
from ..settings import UNIT_FACTORS, DataSettings, unit_form
from .common import Break, Clock, CommonRecording, from_mne_object
from .edf_records import EdfFile
from .lost_samples import find_fillers
from .statements import NOTCH, REJECTION_MARKS

_UNITS_THAT_MNE_APPLIES = ("µV", "\x83ÊV", "uV", "mV")
_ANNOTATION = re.compile(rb"([+-]\d++\.?\d*+)(?:\x15(\d++\.?\d*+))?\x14([^\x00]*)\x00")
_KNOWN_VARIANT = re.compile(r"([EB]DF\+[CD].*|24BIT|BIOSEMI|reserved)?", re.IGNORECASE)
_TRANSDUCER_TYPES = {r"ecog|subdural": "ecog", r"seeg|depth": "seeg", "emg": "emg", "eog": "eog", "e[ck]g": "ecg"}
_NO_VOLTAGE = re.compile(r"%|(deg|°) ?[cf]|bpm|m?g|mmhg|cmh2o|m?bar|k?ohms?|[uµ]s|m?l(/s|/min)?|m/s.*|lux|db|n")
_GDF_NEW_SEGMENT = "32766"
_GDF_REJECTIONS = ("1023", *map(str, range(0x101, 0x110)))  # a rejected trial, and the kinds of artefact


def _values_of(file: EdfFile, signal: int) -> np.ndarray:
    """Read a signal in whichever of its scales its numbers are evidently codes, and else in its own unit."""
    digital = file.counts_of(signal)
    if not len(digital):
        return np.zeros(1)
    low, high, digital_low, digital_high = (
        file.number(name, signal) for name in ("physical_min", "physical_max", "digital_min", "digital_max")
    )
    step = (high - low) / ((digital_high - digital_low) or 1)
    physical = low + (digital - digital_low) * step
    is_status = file.sample_bytes == 3 and file.fields["label"][signal].casefold() in ("status", "trigger")
    # BioSemi's ranges mean nothing here, but other programs scale the codes like any signal.
    if is_status and not (abs(step) < 0.5 and _are_codes(physical, step)):
        return digital % 256**file.sample_bytes
    volts = UNIT_FACTORS.get(unit_form(file.fields["unit"][signal]), 1.0)
    for factor in (volts, 1.0, 1e6 * volts):
        if _are_codes(physical * factor, step * factor):
            return physical * factor
    return physical if np.ptp(physical) >= 0.5 else digital


def _are_codes(values: np.ndarray, step: float) -> bool:
    """Whether they differ, and are whole numbers as nearly as the file's steps and rounded ranges allow."""
    return bool(np.ptp(values) >= 0.5 and np.abs(values - np.round(values)).max() <= max(abs(step), 0.01))


def _held(values: np.ndarray, n_times: int) -> np.ndarray:
    """At the signal's rate, with no value between two codes."""
    return values[np.arange(n_times) * len(values) // n_times]


def _record_starts(file: EdfFile, records: list[bytes], path: Path, sfreq: float) -> np.ndarray | None:
    """Each record's time, if there is a pause between any two."""
    found = [re.match(rb"[+-]\d+\.?\d*", record) for record in records]
    if not found or not all(found):
        if file.is_discontinuous:
            raise InputError(f"{path} may have pauses (EDF+D), but its records have no times. Export it again.")
        return None
    starts = np.array([float(each[0]) for each in found if each])
    pauses = np.diff(starts) - file.record_seconds
    tolerance = max(0.5 / sfreq, 1e-3)
    if not file.is_discontinuous:
        # Writers of continuous files round these times, or leave them at 0.
        return starts if (pauses > 1).any() and (pauses > -tolerance).all() else None
    if (pauses < -tolerance).any():
        second = starts[np.argmax(pauses < -tolerance)]
        raise InputError(
            f"{path}: the records' times run backwards after {second:g} s, so its markers cannot be placed. Export "
            "each part as a file of its own."
        )
    return starts if (pauses > tolerance).any() else None


def _with_pauses(raw: Any, file: EdfFile, records: list[bytes], starts: np.ndarray, encoding: str) -> CommonRecording:
    recording = CommonRecording(raw)
    per_record = recording.n_times // len(starts)
    pauses = np.diff(starts) - file.record_seconds
    resumed = np.flatnonzero(pauses > max(0.5 / recording.sfreq, 1e-3)) + 1
    recording.breaks = [
        Break(number * per_record, number * per_record, "pause", float(pauses[number - 1]))
        for number in resumed.tolist()
    ]
    first_records = np.r_[0, resumed]
    last_offsets = np.diff(np.r_[first_records, len(starts)]) * per_record - 1
    recording.clock = Clock(
        samples=np.c_[first_records * per_record, first_records * per_record + last_offsets].ravel(),
        seconds=np.c_[starts[first_records], starts[first_records] + last_offsets / recording.sfreq].ravel(),
    )
    events = [
        (float(onset) - starts[0], float(duration or 0), text.decode(encoding, "replace").partition("@@")[0])
        for record in records
        for onset, duration, texts in _ANNOTATION.findall(record)
        for text in texts.split(b"\x14")
        if text
    ]
    if events:
        recording.add_timed_events(*zip(*events, strict=True))
    return recording


def _encoding_of(records: list[bytes]) -> str:
    try:
        b"".join(records).decode("utf-8")
    except UnicodeDecodeError:
        return "latin1"
    return "utf-8"


def _unapplied_units(file: EdfFile, names: list[str]) -> dict[str, float]:
    units = {}
    for name, signal in zip(names, file.signals, strict=True):
        written = file.fields["unit"][signal]
        form = unit_form(written.replace("Âµ", "u").replace("Î¼", "u"))  # µ in UTF-8, read as Latin-1
        if written not in _UNITS_THAT_MNE_APPLIES and form in ("uv", "mv", "nv"):
            units[name] = UNIT_FACTORS[form]
    return units


def _open_samples(path: Path, file: EdfFile, encoding: str) -> Any:
    # Beside a faster channel that it knows for a trigger, MNE resamples the others and keeps their old rate.
    is_even = len({file.fields["n_samples"][signal] for signal in file.signals}) == 1
    options = {"encoding": encoding, "stim_channel": "auto" if is_even else None}
    if file.sample_bytes == 2 or path.suffix.lower() == ".bdf":
        return mne.io.read_raw(path, **options)
    with path.open("rb") as stream:  # MNE goes by the ending, and would read this BDF as noise
        return mne.io.read_raw_bdf(stream, preload=True, **options)


def _add_stated_types(recording: CommonRecording, file: EdfFile) -> None:
    """Type the channels whose names say nothing, by their transducer or by a unit that is no voltage."""
    types = {}
    has_volts = any(unit_form(unit).endswith("v") for unit in file.fields["unit"])
    for name, signal in zip(recording.signal.ch_names, file.signals, strict=True):
        if is_scalp_site(name) or type_from_name(name) not in ("eeg", "misc") or name.upper().startswith("EEG"):
            continue
        transducer = file.fields["transducer"][signal].casefold()
        kinds = {kind for words, kind in _TRANSDUCER_TYPES.items() if re.search(rf"\b({words})\b", transducer)}
        unit = file.fields["unit"][signal]
        if has_volts and _NO_VOLTAGE.fullmatch(unit.casefold()):
            recording.roles[name] = f"measured in {unit}"
        elif len(kinds) == 1 and not re.search(r"\beeg\b", transducer):
            types[name] = kinds.pop()
    recording.set_types(types)


def read_edf(path: Path, settings: DataSettings) -> CommonRecording:
    file = EdfFile.open(path)
    if not file.signals:
        raise InputError(f"{path} holds no signal, only annotations. Leave it out of `data.path`.")
    records = file.annotation_records()
    encoding = settings.encoding or _encoding_of(records)
    with warnings.catch_warnings(record=True) as caught:
        raw = _open_samples(path, file, encoding)
    starts = _record_starts(file, records, path, raw.info["sfreq"])
    for warning in caught:
        if starts is None or "annotation" not in str(warning.message):  # MNE loses those after a pause; we do not
            warnings.warn(warning.message, stacklevel=1)
    recording = from_mne_object(raw) if starts is None else _with_pauses(raw, file, records, starts, encoding)
    recording.units = _unapplied_units(file, raw.ch_names)
    signals = file.signals
    recording.stored_values = lambda number: _held(_values_of(file, signals[number]), raw.n_times)
    recording.find_lost_samples = file.lost_samples
    _add_stated_types(recording, file)
    notches = {found for text in file.fields["filters"] for found in re.findall(r"\bN: ?([1-9][\d.]*)", text)}
    recording.statements[NOTCH] = ", ".join(f"{frequency} Hz" for frequency in sorted(notches))
    if not _KNOWN_VARIANT.fullmatch(file.reserved):
        recording.unknown_fields.append(f"reserved ({file.reserved})")
    if records:
        recording.used_keys.add("encoding")
    return recording


def read_gdf(path: Path, settings: DataSettings) -> CommonRecording:
    raw = mne.io.read_raw_gdf(path)
    header = raw._raw_extras[0]
    recording = CommonRecording(raw)
    if header["events"] is not None:
        # The events have a rate of their own, which MNE's annotations take to be the signal's.
        rate = float(header.get("event_sfreq") or recording.sfreq)
        _, onsets, codes, _, durations = header["events"]
        recording.add_timed_events(onsets.astype(np.int32) / rate, durations / rate, map(str, codes))
    recording.take_for_joins(_GDF_NEW_SEGMENT)
    if marked := sorted({marker.text for marker in recording.markers if marker.text in _GDF_REJECTIONS}):
        recording.statements[REJECTION_MARKS] = f"trials with the event {', '.join(marked)}"
    # GDF writes a missing value as an end of the channel's range.
    limits = np.array([header["physical_min"], header["physical_max"]]) * header["units"]
    steps = np.ptp(limits, axis=0) / np.maximum(header["digital_max"] - header["digital_min"], 2**16)
    recording.find_lost_samples = lambda rows: find_fillers(raw, rows, limits, steps)
    return recording
