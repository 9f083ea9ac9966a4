"""Which channels are brain signals, and what the others are: by the file's word, by name and by shape."""

from collections import defaultdict
from fnmatch import fnmatchcase

import numpy as np

from ..channels import (
    BRAIN_TYPES,
    canonical_name,
    canonical_names,
    is_event_line,
    marker_name_rank,
    role_from_name,
    type_from_name,
)
from ..errors import listing
from ..readers.common import CommonRecording
from ..settings import DataSettings
from .probes import values_of

STEPS = "moves in steps"
_GRAVITY = (1.0, 9.81, 1e-6, 9.81e-6)  # in g or m/s², also where the file calls those microvolts


def name_channels(recording: CommonRecording, name: str, settings: DataSettings) -> None:
    """Apply `data.rename`, and give every channel its canonical name."""
    given: list[str] = list(recording.signal.ch_names)
    other_name = {own: other for other, own in recording.other_names.items()}
    # An exact entry wins, so that two channels with one canonical name can be told apart.
    exact = {canonical_name(channel) for channel in given if channel in settings.rename}
    loose = {canonical_name(old): old for old in settings.rename if canonical_name(old) not in exact}
    renamed = []
    for channel in given:
        entry = channel if channel in settings.rename else loose.get(canonical_name(channel))
        entry = entry or loose.get(canonical_name(other_name.get(channel, channel)))
        renamed.append(settings.rename[entry] if entry else channel)
        if entry:
            recording.used_keys.add(f"rename.{entry}")
    names = dict(zip(given, canonical_names(renamed, name), strict=True))
    recording.signal.rename_channels(names)
    recording.roles = {names[channel]: role for channel, role in recording.roles.items()}
    recording.units = {names[channel]: unit for channel, unit in recording.units.items()}
    recording.other_names = {canonical_name(other): names.get(own, own) for other, own in recording.other_names.items()}


def _stated_types(recording: CommonRecording, settings: DataSettings) -> dict[str, str]:
    stated = {}
    known_as = {name: name for name in recording.signal.ch_names} | recording.other_names
    for pattern, kind in settings.channel_types.items():
        for known, name in known_as.items():
            if known == canonical_name(pattern) or fnmatchcase(known.casefold(), pattern.casefold()):
                stated[name] = kind
                recording.used_keys.add(f"channel_types.{pattern}")
    return stated


def _type_by_name(recording: CommonRecording, name: str, kind: str) -> str:
    by_name = type_from_name(name)
    is_trigger = marker_name_rank(name) is not None or is_event_line(name)
    if kind == "misc":
        return by_name if by_name in ("eog", "emg", "ecg") and not recording.has_own_types else kind
    if kind != "eeg":
        return kind
    if name in recording.roles or role_from_name(name):
        return "misc"
    return by_name if is_trigger or not recording.has_own_types else kind


def _share_changing(values: np.ndarray) -> float:
    steps = np.diff(values)
    steps = steps[np.isfinite(steps)]
    return float(np.mean(steps != 0)) if steps.size else 0.0


def _is_ramp(values: np.ndarray) -> bool:
    """Whether nearly every step goes one way, or most steps are one and the same."""
    steps = np.diff(values)
    moves = steps[np.isfinite(steps) & (steps != 0)]
    if len(moves) < 50:
        return False
    usual = np.median(moves)
    return bool(np.mean(np.sign(moves) == np.sign(usual)) > 0.95 or np.mean(np.isclose(moves / (usual or 1), 1)) > 0.75)


def _is_stepped(values: np.ndarray, others_change: float, others_levels: float) -> bool:
    if _share_changing(values) < (0.25 if others_change > 0.8 else 0.05):
        return True
    return others_levels > 100 and len(np.unique(values[np.isfinite(values)])) <= 8


def _motion_sensors(probed: np.ndarray, rows: np.ndarray) -> set[int]:
    """Three neighbouring channels whose vector keeps the length of gravity."""
    found = set()
    for row in rows[:-2][rows[2:] - rows[:-2] == 2].tolist() if len(rows) > 3 else []:
        length = np.linalg.norm(np.nan_to_num(probed[row : row + 3]), axis=0)
        low, middle, high = np.percentile(length, [10, 50, 90])
        if high - low < 0.25 * middle and any(abs(middle / gravity - 1) < 0.15 for gravity in _GRAVITY):
            found |= {row, row + 1, row + 2}
    return found


def _roles_by_shape(recording: CommonRecording, probed: np.ndarray, candidates: list[str]) -> dict[str, str]:
    """A counter or a code among the electrodes would give the trial's place, or its class, away."""
    names = recording.signal.ch_names
    rows = np.array([names.index(name) for name in candidates], int)
    changing = np.array([_share_changing(probed[row]) for row in rows])
    if not (changing >= 0.05).any():
        return {}
    lively = rows[changing >= 0.05]
    others_change = float(np.median(changing[changing >= 0.05]))
    others_levels = float(np.median([len(np.unique(probed[row])) for row in lively[:16]]))
    motion = _motion_sensors(probed, rows)
    roles = {}
    for row in rows.tolist():
        if _is_ramp(probed[row]):
            roles[names[row]] = "counter"
        elif row in motion:
            roles[names[row]] = "motion sensor"
        elif _is_stepped(probed[row], others_change, others_levels):
            whole = values_of(recording, names[row])
            if _share_changing(whole) > 0 and _is_stepped(whole, others_change, others_levels):
                roles[names[row]] = STEPS
    # With nothing to compare them to, these may be made-up signals.
    return roles if len(roles) < len(rows) else {}


def assign_roles(recording: CommonRecording, probed: np.ndarray, settings: DataSettings) -> None:
    """Set each channel's type, and note those that were taken for no signal."""
    signal = recording.signal
    read_as = dict(zip(signal.ch_names, signal.get_channel_types(), strict=True))
    stated = _stated_types(recording, settings)
    types = {name: stated.get(name) or _type_by_name(recording, name, kind) for name, kind in read_as.items()}
    roles = {
        name: role
        for name in signal.ch_names
        if read_as[name] == "eeg" and types[name] == "misc" and name not in stated
        if (role := recording.roles.get(name) or role_from_name(name))
    }
    named = {canonical_name(name) for name in settings.channel_types}
    candidates = [name for name, kind in types.items() if kind in BRAIN_TYPES and name not in named]
    roles |= _roles_by_shape(recording, probed, candidates)
    types |= dict.fromkeys(roles, "misc")
    changed = {name: kind for name, kind in types.items() if kind != read_as[name]}
    signal.set_channel_types(changed, on_unit_change="ignore")
    recording.roles = roles

    by_role = defaultdict(list)
    for name, role in roles.items():
        by_role[role].append(name)
    if roles:
        described = "; ".join(f"{listing(names, 8)} ({role})" for role, names in by_role.items())
        recording.notes.append(f"Not brain signals, so not decoded: {described}. See `data.channel_types`.")
