"""Which kind of study the recordings are of."""

import re
from dataclasses import dataclass

from ....data.errors import InputError, choices_hint
from ..layout.words import words_in
from .conditions import LONG_BLOCK_SECONDS
from .marker_words import meaning_of
from .trial_timing import TrialTiming

PARADIGMS = ("imagery", "erp", "ssvep", "rest")
UNDECIDED = "imagery or erp"
_WORDS = {
    "ssvep": "hz ssvep flicker",
    "erp": "target nontarget standard deviant oddball rare frequent face faces house tone auditory visual nogo erp",
    "imagery": "left right hand hands foot feet tongue fist imagery grasp move movement",
}
_POSTERIOR = re.compile(r"(O|PO|P|I)(z|\d+)")


@dataclass(frozen=True)
class Paradigm:
    name: str
    reason: str


def check_paradigm(name: str) -> Paradigm:
    if name.casefold() not in PARADIGMS:
        raise InputError(f"`--paradigm`: '{name}' is not a choice. {choices_hint(name, PARADIGMS)}")
    return Paradigm(name.casefold(), "")


def are_classes_of(paradigm: str, names: list[str]) -> bool:
    """Tell whether two or more of the names have a word for this paradigm's classes, such as `left` for imagery."""
    known = set(_WORDS[paradigm].split())
    return sum(bool(known & set(words_in(name))) for name in names) >= 2


def guess_paradigm(timing: TrialTiming | None, classes: list[str], channels: list[str]) -> Paradigm:
    """Guess the paradigm. ``timing`` is None where the recordings have no trials of their own."""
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
