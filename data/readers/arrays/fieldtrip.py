"""FieldTrip's raw structure. MNE's reader needs the original recording's info, and loses `trialinfo` of one column."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np

from ...errors import InputError
from ...settings import UNIT_FACTORS, unit_form
from ..common import CommonRecording, marker_text
from ..metadata import as_metadata
from ..statements import COMPENSATION, REFERENCE, reference_in
from .signals import from_trials

_KNOWN_FIELDS = ("trial", "time", "label", "fsample", "trialinfo", "sampleinfo", "hdr", "cfg", "grad", "elec", "dimord")
# As in MNE, an axial gradiometer counts as `mag`, since it measures tesla.
_TYPES = {
    "megplanar": "grad",
    "meg(mag|grad|axial)?": "mag",
    "ref(mag|grad|planar)|megref": "ref_meg",
    ".*trigger": "stim",
    "eeg|scalp": "eeg",
    "ecog": "ecog",
    "seeg|depth": "seeg",
    "dbs": "dbs",
    "[hv]?eog": "eog",
    "emg": "emg",
    "e[ck]g": "ecg",
    "i?eeg.*|lfp": "eeg",
}
_TYPES_BY_NAME = {r"MEG ?\d{3}[23]": "grad", r"MEG ?\d{3}1|M[LRZ][CFOPT]\d\d(-\d+)?": "mag"}  # Neuromag and CTF
_METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001}


def is_fieldtrip(value: Any) -> bool:
    return isinstance(value, dict) and {"trial", "time", "label"} <= set(value)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _part(structure: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    found = structure.get(name)
    return found if isinstance(found, dict) else {}


def _texts(part: Mapping[str, Any], name: str) -> list[str]:
    return [marker_text(text) for text in np.ravel(np.array(part.get(name, []), object))]


def _by_channel(structure: Mapping[str, Any], field: str) -> dict[str, str]:
    """Read a field of the sensors' descriptions and of the header, which comes first where it knows."""
    stated = {}
    for name in ("elec", "grad", "hdr"):
        labels = _texts(_part(structure, name), "label")
        values = _texts(_part(structure, name), field)
        if len(labels) == len(values):
            stated |= {label: value for label, value in zip(labels, values, strict=True) if value != "unknown"}
    return stated


def _type_of(name: str, stated: str | None) -> str:
    if stated:
        return next((kind for words, kind in _TYPES.items() if re.fullmatch(words, stated.casefold())), "misc")
    return next((kind for pattern, kind in _TYPES_BY_NAME.items() if re.fullmatch(pattern, name)), "eeg")


def _factor_of(unit: str) -> float:
    """Give the factor to SI of a unit such as uV, fT or T/cm."""
    measure, _, length = unit_form(unit).partition("/")
    return UNIT_FACTORS.get(measure, 1.0) / _METRES.get(length, 1.0)


def _place_electrodes(info: Any, electrodes: Mapping[str, Any]) -> None:
    labels = _texts(electrodes, "label")
    positions = np.array(electrodes.get("chanpos", electrodes.get("elecpos", [])), float)
    if positions.shape != (len(labels), 3) or electrodes.get("unit") not in _METRES:
        return
    if electrodes.get("coordsys") in ("ctf", "4d", "bti", "eeglab", "als"):  # x is to the front, and y to the left
        positions = positions[:, [1, 0, 2]] * [-1, 1, 1]
    places = dict(zip(labels, positions * _METRES[electrodes["unit"]], strict=True))
    for channel in info["chs"]:
        if channel["ch_name"] in places:
            channel["loc"][:3] = places[channel["ch_name"]]


def _add_statements(recording: CommonRecording, structure: Mapping[str, Any]) -> None:
    options = _part(structure, "cfg")
    if _texts(options, "reref") == ["yes"]:
        recording.statements[REFERENCE] = reference_in(" ".join(_texts(options, "refchannel")))
    balance = " ".join(_texts(_part(_part(structure, "grad"), "balance"), "current"))
    if grade := re.search(r"G(\d)BR", balance):
        recording.statements[COMPENSATION] = f"grade {grade[1]}"
    elif balance == "none" and "ctf" in str(structure["grad"].get("type")):
        recording.statements[COMPENSATION] = "grade 0"
    recording.name_unknown(structure, _KNOWN_FIELDS)


def from_fieldtrip(structure: Mapping[str, Any], path: Path) -> CommonRecording:
    recording = _samples_of(structure, path)
    units = _by_channel(structure, "chanunit")
    in_volts = [name for name in recording.signal.ch_names if unit_form(units.get(name, "")).endswith("v")]
    recording.units = {name: _factor_of(units[name]) for name in in_volts}
    _place_electrodes(recording.signal.info, _part(structure, "elec"))
    _add_statements(recording, structure)
    return recording


def _samples_of(structure: Mapping[str, Any], path: Path) -> CommonRecording:
    names = [marker_text(name) for name in np.ravel(structure["label"])]
    times = [np.ravel(each) for each in _as_list(structure["time"])]
    sfreq = float(structure.get("fsample") or 1 / np.diff(times[0]).mean())
    if any(len(each) != len(times[0]) or abs(each[0] - times[0][0]) > 0.5 / sfreq for each in times):
        raise InputError(f"{path}: the trials differ in length or start. Cut them alike in FieldTrip.")
    trials = np.stack([np.reshape(trial, (len(names), -1)) for trial in _as_list(structure["trial"])]).astype(float)
    stated = _by_channel(structure, "chantype")
    units = _by_channel(structure, "chanunit")
    kinds = [_type_of(name, stated.get(name)) for name in names]
    for row, (name, kind) in enumerate(zip(names, kinds, strict=True)):
        if kind in ("mag", "grad", "ref_meg"):
            trials[:, row] *= _factor_of(units.get(name, ""))
    info = mne.create_info(names, sfreq, kinds)
    if len(trials) == 1:
        return CommonRecording(mne.io.RawArray(trials[0], info))
    columns = []
    if np.size(structure.get("trialinfo", [])):
        columns = list(np.reshape(structure["trialinfo"], (len(trials), -1)).T)
    tmin = float(times[0][0])
    recording = from_trials(trials, next(map(list, columns), None), info, tmin)
    recording.metadata = as_metadata({f"trialinfo_{number}": column for number, column in enumerate(columns, 1)})
    if np.shape(structure.get("sampleinfo", [])) == (len(trials), 2):
        first_samples, last_samples = np.array(structure["sampleinfo"], float).T
        # Resampling may have left these at the original rate.
        own_rate = sfreq * (last_samples[0] - first_samples[0] + 1) / trials.shape[2]
        recording.trial_onsets = ((first_samples - 1) / own_rate - tmin).tolist()
    return recording
