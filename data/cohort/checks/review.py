"""Recordings side by side: their units, and what reading them had to say. `inspect`, `run` and `predict` share this."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, listing
from ...finding.recording import Recording, matching
from ...recording.amplitudes import LOOKS_LIKE_MICROVOLTS
from ...settings import UNIT_FACTORS, DataSettings
from ..headers import Header
from .statements import name_statements

_LARGEST_RATIO = 300
_MICROVOLTS_OF_A_BRAIN = (0.2, 2000)


@dataclass(frozen=True)
class Review:
    """``factors`` bring each recording's electrodes to volts."""

    factors: dict[Recording, float]
    notes: list[str]
    cautions: list[str]


def _once_each(texts: dict[Recording, list[str]]) -> list[str]:
    """Each text once, with the files that it concerns."""
    files_by_text = defaultdict(list)
    for recording, own in texts.items():
        for text in own:
            files_by_text[text].append(recording.name)
    return [f"{listing(dict.fromkeys(names), 3)}: {text}" for text, names in files_by_text.items()]


def _unit_factors(headers: dict[Recording, Header], settings: DataSettings) -> tuple[dict[Recording, float], list[str]]:
    """The experiment's word comes first, then the file's, and then the size of the numbers."""
    factors = {recording: header.stated_factor for recording, header in headers.items() if header.stated_factor}
    for rule in settings.units:
        factors |= dict.fromkeys(matching(list(headers), rule.where, "data.units.where"), UNIT_FACTORS[rule.unit])
    guessed = [
        recording
        for recording, header in headers.items()
        if recording not in factors and recording.origin != "memory" and header.amplitude > LOOKS_LIKE_MICROVOLTS
    ]
    note = (
        "Read as microvolts, since the numbers are too large to be volts: "
        f"{listing((each.name for each in guessed), 6)}. `data.units` overrides this."
    )
    return dict.fromkeys(headers, 1.0) | factors | dict.fromkeys(guessed, 1e-6), [note] if guessed else []


def _microvolts(headers: dict[Recording, Header], factors: dict[Recording, float]) -> dict[Recording, float]:
    return {each: 1e6 * header.amplitude * factors[each] for each, header in headers.items() if header.amplitude}


def _implausible(microvolts: dict[Recording, float]) -> list[str]:
    low, high = _MICROVOLTS_OF_A_BRAIN
    cautions = []
    for size, names in (
        ("small", [each for each, value in microvolts.items() if value < low and each.origin != "memory"]),
        ("large", [each for each, value in microvolts.items() if value > high and each.origin != "memory"]),
    ):
        if names:
            typical = float(f"{np.median([microvolts[each] for each in names]):.2g}")
            cautions.append(
                f"{listing((each.name for each in names), 3)}: an amplitude of {typical:,g} µV is too {size} for "
                "a brain signal, so the unit is probably wrong. State it with `data.units`; limits under "
                "`preprocess.reject` depend on it."
            )
    return cautions


def require_one_scale(headers: dict[Recording, Header], factors: dict[Recording, float]) -> None:
    microvolts = _microvolts(headers, factors)
    if microvolts and max(microvolts.values()) > _LARGEST_RATIO * min(microvolts.values()):
        typical = float(np.median(list(microvolts.values())))
        odd = max(microvolts, key=lambda each: abs(np.log(microvolts[each] / typical)))
        raise InputError(
            f"{odd.name} has an amplitude of {microvolts[odd]:.3g} µV where the cohort has {typical:.3g} µV, so "
            "its unit is probably wrong. State it, as in `data.units: [{where: {subject: ID}, unit: mV}]`."
        )


def review_recordings(headers: dict[Recording, Header], settings: DataSettings) -> Review:
    factors, unit_notes = _unit_factors(headers, settings)
    notes = _once_each({recording: header.notes for recording, header in headers.items()})
    cautions = _once_each({recording: header.cautions for recording, header in headers.items()})
    notes += name_statements(headers) + unit_notes
    return Review(factors, notes, cautions + _implausible(_microvolts(headers, factors)))
