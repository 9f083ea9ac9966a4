"""Which channels are brain signals, and what the others are: by the file's word, by name and by shape."""

import re
import shlex
from collections import Counter, defaultdict
from dataclasses import astuple, dataclass
from fnmatch import fnmatchcase

import numpy as np

from ..channels import (
    BRAIN_TYPES,
    canonical_name,
    canonical_names,
    is_event_line,
    is_scalp_site,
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
_LIVELY = 0.05  # the share of samples at which a signal changes, at the least
_FEWEST_MOVES = 50
# Nihon Kohden writes POL before every input that is not a scalp site, and calls its spare inputs X, DC, BP and PG.
_CONTACT = re.compile(r"POL (?!(?:X|DC|BP|PG|E[CKMO]G)\d)([A-Z][A-Z'_]*)\d+")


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
    if changed := {old: new for old, new in names.items() if old != new}:
        recording.signal.rename_channels(changed)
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


@dataclass(frozen=True)
class _Shape:
    """How a channel moves from one sample to the next."""

    changing: float  # the share of samples that differ from the one before
    step: float  # the usual size of a change, apart from any trend
    smallest_step: float
    n_levels: int

    @classmethod
    def of(cls, values: np.ndarray) -> "_Shape":
        moves = _moves(values)
        if not len(moves):
            return cls(0.0, 0.0, 0.0, 1)
        return cls(
            changing=len(moves) / (len(values) - 1),
            step=_quantile(np.abs(moves - _quantile(moves, 0.5)), 0.75),
            smallest_step=float(np.abs(moves).min()),
            n_levels=1 + int(np.count_nonzero(np.diff(np.sort(values)))),
        )

    @classmethod
    def typical(cls, shapes: list["_Shape"]) -> "_Shape":
        changing, step, smallest_step, n_levels = np.median([astuple(shape) for shape in shapes], axis=0).tolist()
        return cls(changing, step, smallest_step, round(n_levels))

    def steps_like(self, other: "_Shape", factor: float) -> bool:
        return other.step / factor < self.step < other.step * factor


def _quantile(values: np.ndarray, share: float) -> float:
    """NumPy's default, without the checks that take most of its time on a short channel."""
    place = share * (len(values) - 1)
    below = int(place)
    neighbours = np.sort(values)[below : below + 2]
    return float(neighbours[0] + (place - below) * (neighbours[-1] - neighbours[0]))


def _moves(values: np.ndarray) -> np.ndarray:
    steps = np.diff(values)
    return steps[steps != 0]


def _filled(values: np.ndarray) -> np.ndarray:
    """A column that is empty between its events rests at 0; a signal merely lacks some samples."""
    is_finite = np.isfinite(values)
    is_sparse = np.sum(is_finite[1:] & is_finite[:-1]) < len(values) / 4
    return np.where(is_finite, values, 0) if is_sparse else values[is_finite]


def _is_counter(values: np.ndarray, own: _Shape, others: _Shape) -> bool:
    """It goes one way, and turns only to start again. A drifting electrode has the noise of its neighbours."""
    moves = _moves(values)
    if len(moves) < _FEWEST_MOVES:
        return False
    if own.steps_like(others, 100) and 0.25 <= np.mean(moves > 0) <= 0.75:
        return False
    usual = np.median(moves)
    is_back = np.sign(moves) != np.sign(usual)
    wavers = np.mean(is_back & (np.abs(moves) < 1.5 * abs(usual))) > 0.005
    if np.mean(np.isclose(moves, usual, rtol=1e-3, atol=0)) > 0.75:
        return not wavers
    has_noise = own.steps_like(others, 5) and len(np.unique(moves)) > _FEWEST_MOVES and own.changing > 0.9
    if is_back.mean() < 0.05 and not wavers:
        return not has_noise
    # A clock that jitters still rises over many samples.
    return not own.steps_like(others, 100) and bool(np.mean(values[_FEWEST_MOVES:] > values[:-_FEWEST_MOVES]) > 0.95)


def _is_clipped(values: np.ndarray) -> bool:
    """Whether it stands still only at a rail, or while an electrode is off, and moves freely otherwise."""
    changes = np.diff(values) != 0
    follows_a_change = changes[1:] & changes[:-1]
    return bool(follows_a_change.sum() > 0.6 * changes.sum() and len(np.unique(values)) > 12)


def _is_stepped(values: np.ndarray, own: _Shape, others: _Shape, is_electrode: bool) -> bool:
    """Codes, states and slow sensors hold their values; a weak signal flickers by the amplifier's smallest step."""
    if own.changing > 0.25 and own.n_levels > 8:
        return False
    has_their_steps = np.isclose(own.smallest_step, others.smallest_step, rtol=0.05, atol=0)
    if _is_clipped(values) or (is_electrode and own.changing > 0.01):
        return False
    moves = _moves(values)
    wanders = own.changing > 0.01 or (own.n_levels > 4 and 0.2 < np.mean(moves > 0) < 0.8)
    if has_their_steps and wanders and np.mean(np.abs(moves) < 2.5 * others.smallest_step) > 0.8:
        return False
    if own.changing < (0.25 if others.changing > 0.8 else _LIVELY):
        return True
    return others.n_levels > 100 and own.n_levels <= 8


def _motion_sensors(probed: np.ndarray, shapes: dict[int, _Shape], electrodes: set[int]) -> set[int]:
    """Three neighbouring channels whose vector keeps the length of gravity, and that move unlike the electrodes."""
    found = set()
    for first in shapes:
        rows = {first, first + 1, first + 2}
        if rows <= electrodes or not rows < set(shapes):
            continue
        length = np.linalg.norm(np.nan_to_num(probed[first : first + 3]), axis=0)
        low, middle, high = np.percentile(length, [10, 50, 90])
        if high - low > 0.25 * middle or not any(abs(middle / gravity - 1) < 0.15 for gravity in _GRAVITY):
            continue
        rest = [shape for row, shape in shapes.items() if row not in rows and shape.step > 0]
        if rest and not any(shapes[row].steps_like(_Shape.typical(rest), 10) for row in rows):
            found |= rows - electrodes
    return found


def _roles_by_shape(recording: CommonRecording, probed: np.ndarray, candidates: list[str]) -> dict[str, str]:
    """A counter or a code among the electrodes would give the trial's place, or its class, away."""
    names = recording.signal.ch_names
    values = {row: _filled(probed[row]) for row in map(names.index, candidates)}
    shapes = {row: _Shape.of(own) for row, own in values.items()}
    lively = {row: shape for row, shape in shapes.items() if shape.changing >= _LIVELY}
    if not lively:
        return {}
    # An exact counter has no noise, and must not set the standard.
    others = _Shape.typical([shape for shape in lively.values() if shape.step > 0] or list(lively.values()))
    motion = _motion_sensors(probed, shapes, electrodes={row for row in shapes if is_scalp_site(names[row])})
    roles = {}
    for row, shape in shapes.items():
        name = names[row]
        if _is_counter(values[row], shape, others):
            roles[name] = "counter"
        elif row in motion:
            roles[name] = "motion sensor"
        elif _is_stepped(values[row], shape, others, is_scalp_site(name)):
            whole = _filled(values_of(recording, name))
            if len(_moves(whole)) and _is_stepped(whole, _Shape.of(whole), others, is_scalp_site(name)):
                roles[name] = STEPS
    # With nothing to compare them to, these may be made-up signals.
    return roles if len(roles) < len(shapes) else {}


def _caution_about_contacts(recording: CommonRecording, left_out: list[str]) -> None:
    """Name the remedy where inputs that are not decoded are numbered like the contacts of a shaft or a grid."""
    shafts = Counter(found[1] for name in left_out if (found := _CONTACT.fullmatch(name)))
    patterns = [f"POL {shaft}[0-9]*" for shaft, count in shafts.items() if count > 2]
    if not patterns:
        return
    contacts = [name for name in left_out if any(fnmatchcase(name, pattern) for pattern in patterns)]
    types = ", ".join(f'"{pattern}": eeg' for pattern in patterns)
    recording.cautions.append(
        f"{listing(contacts, 4)} are named like intracranial contacts, but the file does not say so, and they are not "
        f"decoded. To decode them with the other electrodes: --set {shlex.quote(f'data.channel_types={{{types}}}')}"
    )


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
    recording.set_types(changed)
    recording.roles = roles
    _caution_about_contacts(recording, [name for name, kind in types.items() if kind == "misc" and name not in stated])

    by_role = defaultdict(list)
    for name, role in roles.items():
        by_role[role].append(name)
    if roles:
        described = "; ".join(f"{listing(names, 8)} ({role})" for role, names in by_role.items())
        recording.notes.append(f"Not brain signals, so not decoded: {described}. See `data.channel_types`.")
