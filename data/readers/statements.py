"""What a header says about the meaning of its samples, in the words that all formats share.

A reader puts what it met and did not apply into `CommonRecording.statements`, under one of these topics, and the names
of fields that it does not know into `unknown_fields`. `cohort.checks.statements` decides what becomes of them.
"""

import re

from ..channels import canonical_name, is_scalp_site
from .metadata import MISSING

REFERENCE = "reference"
HIGH_PASS = "high-pass"
LOW_PASS = "low-pass"
NOTCH = "notch"
COMPENSATION = "gradient compensation"
PROJECTORS = "projectors"
MAXSHIELD = "MaxShield"
MAXWELL_FILTER = "Maxwell filter"
HEAD_POSITION = "head position"
EARLIER_PROCESSING = "earlier processing"
REJECTION_MARKS = "marked for rejection, but kept"

AVERAGE = "average"
CHANGED_LATER = "changed after recording"
_NO_REFERENCE = (*MISSING, "common", "unknown", "none", "ref")
_AVERAGE = re.compile(r"(common[ _])?(average|avg)([ _]?ref(erence)?)?|averef|car|all")
_FILLER_WORDS = ("placed", "on", "at", "electrode", "single", "linked", "and", "ref", "reference", "channel")


def reference_in(text: str) -> str:
    """Spell a stated reference in one way: `average`, `Cz`, `M1+M2`, or the text itself. Empty if it says nothing."""
    text = " ".join(text.split())
    if text.casefold() in _NO_REFERENCE:
        return ""
    if _AVERAGE.fullmatch(text.casefold()):
        return AVERAGE
    words = [word for word in re.findall(r"\w+", text) if word.casefold() not in _FILLER_WORDS]
    if words and all(map(is_scalp_site, words)):
        return "+".join(sorted({canonical_name(word) for word in words}))
    return text


def is_definite(reference: str) -> bool:
    """Tell a reference that can be compared with another from a description, which may be of the same one."""
    return reference == AVERAGE or all(map(is_scalp_site, reference.split("+")))
