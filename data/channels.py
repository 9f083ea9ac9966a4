"""Channel names: one spelling for every way that recordings write them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache

import mne
import numpy as np

from .errors import InputError, choices_hint

STANDARD_MONTAGE = "colin27_1005"
ELECTRIC_TYPES = ("eeg", "ecog", "seeg", "dbs", "eog", "emg", "ecg")
# In order of preference, when an experiment does not say which channels to use.
MODALITIES = (("mag", "grad"), ("ecog",), ("eeg",), ("seeg",), ("dbs",))
BRAIN_TYPES = tuple(kind for modality in MODALITIES for kind in modality)

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
# Patterns for the folded canonical name.
_TYPE_BY_NAME = {
    r"(^|[^a-z])[hvlr]?eog": "eog",
    r"(^|[^a-z])e[ck]g": "ecg",
    r"(^|[^a-z])[lr]?emg": "emg",
    r"^ecog": "ecog",
    r"^seeg": "seeg",
    r"^dbs[ _]": "dbs",
    r"^(pol |resp|temp|acc|gyro|gsr|s[ap]o2|exg\d|[am][12]-[am][12]$|[ag]?[xyz]$|t$)": "misc",
}
_NUMBERING = r"([ _.-]?(index|idx|id|num|number|no|nr|count))?$"
_ROLE_BY_NAME = {
    r"counter|^(sample|packet|package|pkg|pkt|frame|sequence|seq|index|idx|row|count|cnt|tick)s?"
    + _NUMBERING: "counter",
    r"^(trial|epoch|block|run|session|subject|unnamed: ?\d+)" + _NUMBERING: "counter",
    r"^(times?|clock|date|unix|elapsed|seconds)($|[ _.:(\[])|time[ _]?stamp|[ _]time$|clock ?time|^dt$": "clock",
    r"^event (date|duration)$": "clock",
    r"accel|gyro|^(gyr|mot\.|imu|magnetometer|quaternion|[xyz]_dir$|(roll|pitch|yaw)$)": "motion sensor",
    r"^((acc|mag)[ _.-]?[xyz]|[xyz][ _.-]?acc)": "motion sensor",
    r"(^|[^a-z]|left|right)aux|^(analog|not used|other|ppg|pleth|photo|light|eda$|erg\d)": "auxiliary input",
    r"batt|^v?bat$": "battery",
    r"(^|[^a-z])(cq|eq|hsi)($|[^a-z])|rawcq|quality|impedance|resistance|interpolated|headband|validation": "quality",
    r"^(valid|rssi|poor ?signal|signal[ _]?strength|contact$|imp[ _.-]|is[ _]?good|fwbuffer|sync$)": "quality",
    r"^(pow|pm)\.|^(attention|meditation|mellow|concentration)$": "derived value",
}
# In order of preference, where a recording has several.
_MARKER_WORDS = (
    "marker", "markers", "label", "labels", "event", "events", "trigger", "stim", "class", "condition", "status",
    "trig", "triggers", "trg", "sti", "stimulus", "mark", "mrk", "state", "target", "code", "ttl", "uppt", "trial type",
)  # fmt: skip
_MARKER_NAME = re.compile(
    rf"(?P<word>{'|'.join(_MARKER_WORDS)})(?P<kind> ?(channel|code|id|value(int)?|hardware|name|line|type|index))? ?\d*"
)


@cache
def montage_positions(name: str = STANDARD_MONTAGE) -> dict[str, np.ndarray]:
    """Electrode positions in head coordinates, in metres."""
    montage = mne.channels.make_standard_montage(name)
    to_head = mne.channels.compute_native_head_t(montage)
    positions = montage.get_positions()["ch_pos"]
    return {label: mne.transforms.apply_trans(to_head, position) for label, position in positions.items()}


@cache
def _standard_spelling() -> dict[str, str]:
    return {name.casefold(): name for name in montage_positions()}


def canonical_name(name: str) -> str:
    """``Fc5.`` is FC5, ``EEG T3-Ref`` and ``T3-LE`` are T7, and ``MEG 0113`` is MEG0113."""
    bare = re.sub(r"^eeg[ _:-]+(?=[a-z])", "", name.strip(" .\t\0"), flags=re.IGNORECASE)
    bare = re.sub(r"(?<![ _-])[ _-]+(ref|le)$", "", bare, flags=re.IGNORECASE).strip(" .") or name
    folded = bare.casefold()
    standard = _standard_spelling().get(_OLD_NAMES.get(folded, folded))
    return standard or re.sub(r"(?<=[A-Z])\s+(?=\d)", "", " ".join(bare.upper().split()))


def is_scalp_site(name: str) -> bool:
    return canonical_name(name) in montage_positions()


def canonical_names(names: Sequence[str], recording_name: str) -> list[str]:
    """Canonical names for one recording, which must stay distinct."""
    canonical = [canonical_name(name) for name in names]
    for name in [name for name, count in Counter(canonical).items() if count > 1]:
        twins = [given for given, new in zip(names, canonical, strict=True) if new == name]
        raise InputError(
            f"{recording_name}: the channels '{twins[0]}' and '{twins[1]}' both mean {name}. "
            "Give one of them another name with `data.rename`."
        )
    return canonical


def role_from_name(name: str) -> str | None:
    """What a channel is, if its name says that it is no signal of the body."""
    folded = canonical_name(name).casefold()
    return next((role for pattern, role in _ROLE_BY_NAME.items() if re.search(pattern, folded)), None)


def marker_name_rank(name: str) -> int | None:
    """For a usual name of a channel or column of codes, such as `Marker0` or `trig`; the lowest is preferred."""
    found = _MARKER_NAME.fullmatch(re.sub(r"[\s_.-]+", " ", name.casefold().removeprefix("eeg.")).strip())
    if not found:
        return None
    describes_another = (found["kind"] or "").strip() in ("type", "index")
    is_plain = found[0] == found["word"]
    return _MARKER_WORDS.index(found["word"]) + 100 * (not is_plain) + 100 * describes_another


def is_event_line(name: str) -> bool:
    """Whether the name is that of an input for one kind of event, such as `DIN1`."""
    return bool(re.match(r"(din|di|digital( channel| in(put)?)?)[ _]?\d", name.casefold()))


def type_from_name(name: str) -> str:
    """For formats that call every channel EEG."""
    if marker_name_rank(name) is not None or is_event_line(name):
        return "stim"
    folded = canonical_name(name).casefold()
    return next((kind for pattern, kind in _TYPE_BY_NAME.items() if re.search(pattern, folded)), "eeg")


def pick_channels(wanted: Iterable[str], types: dict[str, str], key: str) -> list[str]:
    """Resolve names and types (``eeg``, ``meg``, ``emg``) among the channels in ``types``."""
    picked: list[str] = []
    for entry in wanted:
        kinds = ("mag", "grad") if entry.casefold() == "meg" else (entry.casefold(),)
        found = [name for name, kind in types.items() if kind in kinds]
        found = found or [name for name in types if name == canonical_name(entry)]
        if not found:
            choices = [*dict.fromkeys(types.values()), *types]
            raise InputError(f"`{key}`: there is no channel '{entry}'. {choices_hint(entry, choices)}")
        picked += found
    return list(dict.fromkeys(picked))
