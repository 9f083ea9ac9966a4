"""The band, window and pipelines to start from, for each kind of study. The manual has their scores."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....data.errors import InputError, choices_hint
from ..layout.words import words_in
from .conditions import LONG_BLOCK_SECONDS
from .marker_words import meaning_of
from .trial_timing import TrialTiming

PARADIGMS = ("imagery", "erp", "ssvep", "rest")
UNDECIDED = "imagery or erp"
SEGMENT_SECONDS = 2
_WORDS = {
    "ssvep": "hz ssvep flicker",
    "erp": "target nontarget standard deviant oddball rare frequent face faces house tone auditory visual nogo erp",
    "imagery": "left right hand hands foot feet tongue fist imagery grasp move movement",
}
_BANDS = {"imagery": (8, 30), "erp": (1, 20), "ssvep": (4, 90), "rest": (1, 40), UNDECIDED: (1, 40)}
_RHYTHMS = {"mu": (8, 13), "beta": (13, 30)}
_BANK = ((6, 9), (8, 12), (10, 14), (12, 16), (16, 24), (24, 32))
_AROUND_THE_BANK = (4, 40)
_MOST_BANK_WINDOWS = 4
_MOST_CHANNELS_FOR_A_BANK = 12
_CLASSIC_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 40)}
_POSTERIOR = re.compile(r"(O|PO|P|I)(z|\d+)")
_MOST_TANGENT_COLUMNS = 10_000
_ERP_SECONDS = 0.8
_ERP_RATE = 100  # Hz that an evoked response needs; more only costs time and memory
_XDAWN_FILTERS = 8  # over all classes
_MOST_XDAWN_COMPONENTS = 4


@dataclass(frozen=True)
class Paradigm:
    name: str
    reason: str


def check_paradigm(name: str) -> Paradigm:
    if name.casefold() not in PARADIGMS:
        raise InputError(f"`--paradigm`: '{name}' is not a choice. {choices_hint(name, PARADIGMS)}")
    return Paradigm(name.casefold(), "")


def guess_paradigm(timing: TrialTiming | None, classes: list[str], channels: list[str]) -> Paradigm:
    """``timing`` is None where the recordings have no trials of their own."""
    if timing is None:
        return Paradigm("rest", "no markers divide the recordings into trials")
    words = {word for text in classes for word in words_in(meaning_of(text))}
    named = {name: sorted(words & set(listed.split())) for name, listed in _WORDS.items()}
    if named["ssvep"]:
        return Paradigm("ssvep", f"a class has '{named['ssvep'][0]}' in its name")
    length = f"a trial has {timing.seconds:.2g} s"
    if timing.seconds < 1.5:
        return Paradigm("erp", f"{length}, too little for a rhythm to change")
    is_posterior = [bool(_POSTERIOR.fullmatch(name)) for name in channels]
    if timing.seconds >= 2.5 and sum(is_posterior) > 0.7 * len(channels):
        return Paradigm("ssvep", f"the electrodes are over the visual cortex, and {length}")
    for name in ("erp", "imagery"):
        if named[name]:
            return Paradigm(name, f"a class has '{named[name][0]}' in its name")
    if timing.seconds >= 2 * LONG_BLOCK_SECONDS:
        return Paradigm("rest", f"a state lasts {timing.seconds:.0f} s")
    if timing.seconds >= 2.5:
        return Paradigm("imagery", f"{length}, as a sustained task does")
    return Paradigm(UNDECIDED, f"{length}, which suits both")


def _tidy(seconds: float, rounding: Any) -> float:
    """To a tenth of a second, or a hundredth below one."""
    steps = 10 if abs(seconds) >= 1 else 100
    return rounding(round(seconds * steps, 3)) / steps


def trial_keys(paradigm: str, timing: TrialTiming | None) -> dict[str, Any]:
    """`window` and `segment`."""
    if timing is None:
        return {"segment": SEGMENT_SECONDS}
    is_stored = math.isnan(timing.spacing)
    is_long = timing.seconds >= LONG_BLOCK_SECONDS
    if paradigm == "rest" and is_long and timing.has_durations:
        return {"segment": SEGMENT_SECONDS}
    if paradigm == "erp":  # the response lasts as long, however soon the next stimulus comes
        first, last = 0.0, min(_ERP_SECONDS, timing.seconds) if is_stored else _ERP_SECONDS
    else:
        # A rhythm takes a while to follow the cue, and the first half second holds the response to the cue itself.
        delay, longest = {"imagery": (0.5, 4), "ssvep": (1.0, 5), UNDECIDED: (0.0, 4)}.get(paradigm, (0.0, math.inf))
        first = delay if timing.seconds >= 3 else 0.0
        last = min(timing.seconds, longest)
    window = [_tidy(timing.start + first, math.ceil), _tidy(timing.start + last, math.floor)]
    return {"window": window} | ({"segment": SEGMENT_SECONDS} if paradigm == "rest" and is_long else {})


def band_of(paradigm: str, sfreq: float, n_channels: int) -> list[float]:
    has_bank = paradigm == "imagery" and n_channels <= _MOST_CHANNELS_FOR_A_BANK
    low, high = _AROUND_THE_BANK if has_bank else _BANDS[paradigm]
    top = min(high, math.floor(0.4 * sfreq))
    return [low if low < top / 2 else 0.5, top]


def posterior_channels(channels: list[str]) -> list[str]:
    """Those to which a large cap is cut down for SSVEP."""
    posterior = [name for name in channels if re.fullmatch(r"(O|PO|I)(z|\d+)", name)]
    return posterior if len(channels) > 16 and len(posterior) >= 6 else []


def erp_rate(sfreq: float, high: float) -> float | None:
    """The lowest whole rate that divides ``sfreq`` and amply holds ``high`` Hz; None if none is lower."""
    most = int(sfreq // max(_ERP_RATE, 3 * high))
    return next((sfreq / factor for factor in range(most, 1, -1) if sfreq % factor == 0), None)


def _within(bands: Mapping[str, tuple[float, float]], band: tuple[float, float]) -> dict[str, list[float]]:
    clipped = {name: [max(low, band[0]), min(high, band[1])] for name, (low, high) in bands.items()}
    return {name: edges for name, edges in clipped.items() if edges[0] < edges[1]} or {"all": list(band)}


def _narrow_bands(width: int, band: tuple[float, float]) -> dict[str, list[float]]:
    centres = range(6, 44, width)
    return _within({f"{centre} Hz": (centre - width / 2, centre + width / 2) for centre in centres}, band)


def _imagery_features(
    band: tuple[float, float], n_channels: int, seconds: float, rhythms: dict[str, Any]
) -> dict[str, Any]:
    """A few channels leave room for covariances in narrow bands and in windows."""
    whitened = {"whiten": True, "align": "subject"}
    tangent: dict[str, Any] = {"type": "tangent_space", "align": "subject"}
    if n_channels <= _MOST_CHANNELS_FOR_A_BANK:
        bank = {f"{low}-{high} Hz": (low, high) for low, high in _BANK}
        tangent |= {"bands": _within(bank, band), "windows": min(math.ceil(seconds), _MOST_BANK_WINDOWS)}
    wavelets = {"type": "time_frequency", "bands": rhythms["bands"], "windows": 1, **whitened}
    return {
        "power": {"type": "log_variance", **rhythms, **whitened},
        "tangent": tangent,
        "wavelets": wavelets | {"rank": {"n_features": 40, "shrinkage": 0.9}},
    }


def _erp_features(n_channels: int, n_classes: int, waveform: dict[str, Any]) -> dict[str, Any]:
    """xDAWN's columns grow with the square of its filters, which all classes have to share."""
    n_components = min(_XDAWN_FILTERS // max(n_classes, 2), _MOST_XDAWN_COMPONENTS, n_channels)
    if not n_components:
        return {"waveform": waveform | {"whiten": True}}
    return {"xdawn": {"type": "xdawn", "n_components": n_components, "align": "subject"}}


def flicker_pipelines(frequencies: list[float]) -> dict[str, Any]:
    """Those for SSVEP, once its frequencies are known."""
    feature = {"type": "ssvep", "frequencies": frequencies, "align": "subject"}
    return {"features": {"ssvep": feature}, "decoders": {"logistic": {"type": "logistic"}}}


def pipelines_of(
    paradigm: str, band: tuple[float, float], n_channels: int, seconds: float, n_classes: int = 2
) -> dict[str, Any]:
    """`features` and `decoders`, for trials of so many seconds that are filtered to ``band``."""
    aligned = {"align": "subject"}
    power: dict[str, Any] = {"type": "log_variance", "whiten": True, **aligned}
    tangent: dict[str, Any] = {"type": "tangent_space", **aligned}
    waveform = {"type": "waveform", "bin_seconds": max(0.04, round(seconds / 20, 2)), **aligned}
    rhythms = {"bands": _within(_RHYTHMS, band), "windows": int(min(max(seconds, 1), 3))}
    features = {
        "imagery": _imagery_features(band, n_channels, seconds, rhythms),
        "erp": _erp_features(n_channels, n_classes, waveform),
        "ssvep": {
            "power": power | {"bands": _narrow_bands(1, band)},
            "tangent": tangent | {"bands": _narrow_bands(2, band)},
        },
        "rest": {
            "power": power | {"bands": _within(_CLASSIC_BANDS, band)},
            "tangent": tangent | {"bands": _within(_CLASSIC_BANDS, band)},
        },
        UNDECIDED: {"power": power | rhythms, "tangent": tangent, "waveform": waveform},
    }[paradigm]
    n_tangent_bands = len(features.get("tangent", {}).get("bands", [None]))
    if n_channels < 2 or n_tangent_bands * n_channels**2 / 2 > _MOST_TANGENT_COLUMNS:
        features.pop("tangent", None)
    decoders = {"lda": {"type": "lda"}} if paradigm == "erp" else {"logistic": {"type": "logistic", "C": 0.01}}
    if paradigm == "imagery":  # the effect is weak, and differs between people
        decoders = {"logistic": {"type": "logistic", "C": 0.002}}
    return {"features": features, "decoders": decoders}
