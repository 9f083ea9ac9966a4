"""What a marker's text says that it is. Its behaviour counts for more."""

import re

from ..layout.words import words_in

_ROLE_BY_WORD = {
    "response": "response responses resp button key keypress press answer correct incorrect error hit miss rt feedback",
    "stop": "stop end ends offset off finish finished done",
    "start": "start starts begin onset",
    "fixation": "fix fixation cross iti isi pause break beep ready prepare blank instruction instructions",
    "housekeeping": "sync volume scanner impedance calibration artifact artefact rejected unknown recording experiment",
}
# From GDF's table of events, and OpenViBE's additions to it.
_STANDARD_CODES = {
    "768": "start of trial", "769": "left", "770": "right", "771": "foot", "772": "tongue", "781": "feedback",
    "783": "unknown cue", "785": "beep", "786": "fixation cross", "800": "end of trial", "1023": "rejected trial",
    "1010": "end of session", "32766": "start of run", "32769": "start of experiment", "32770": "end of experiment",
    "32771": "start of segment", "32772": "end of segment", "32773": "start of trial", "32774": "end of trial",
    "32775": "start of baseline", "32776": "end of baseline", "32779": "start of stimulation",
    "32780": "end of stimulation", "33282": "beep", "33285": "target", "33286": "nontarget",
}  # fmt: skip


def meaning_of(text: str) -> str:
    """A standard code's words, or else the text."""
    return _STANDARD_CODES.get(text, text)


def role_by_words(text: str) -> str:
    """Empty for a marker whose words could name a condition."""
    if re.fullmatch(r"(Response/)?R\s*\d+", text):  # BrainVision's
        return "response"
    words = set(words_in(meaning_of(text)))
    return next((role for role, listed in _ROLE_BY_WORD.items() if words & set(listed.split())), "")
