"""Bringing electrode recordings to volts."""

import numpy as np

from ..cohort.headers import Header
from ..errors import InputError, listing
from ..finding.recording import Recording, matching
from ..settings import UNIT_FACTORS, DataSettings

# No brain signal has a standard deviation of a tenth of a volt.
LOOKS_LIKE_MICROVOLTS = 0.1
_LARGEST_RATIO = 300


def unit_factors(headers: dict[Recording, Header], settings: DataSettings) -> tuple[dict[Recording, float], list[str]]:
    """What to multiply each recording's electrodes by, and notes."""
    factors = {
        recording: UNIT_FACTORS[rule.unit]
        for rule in settings.units
        for recording in matching(list(headers), rule.where, "data.units.where")
    }
    guessed = [
        recording
        for recording, header in headers.items()
        if recording not in factors and recording.origin != "memory" and header.amplitude > LOOKS_LIKE_MICROVOLTS
    ]
    factors = dict.fromkeys(headers, 1.0) | factors | dict.fromkeys(guessed, 1e-6)
    amplitudes = {each.name: header.amplitude * factors[each] for each, header in headers.items() if header.amplitude}
    if amplitudes and max(amplitudes.values()) > _LARGEST_RATIO * min(amplitudes.values()):
        typical = float(np.median(list(amplitudes.values())))
        odd = max(amplitudes, key=lambda name: abs(np.log(amplitudes[name] / typical)))
        raise InputError(
            f"{odd} has an amplitude of {amplitudes[odd] * 1e6:.3g} µV where the cohort has {typical * 1e6:.3g} µV, so "
            "its unit is probably wrong. State it, as in `data.units: [{where: {subject: ID}, unit: mV}]`."
        )
    note = (
        "Read as microvolts, since the numbers are too large to be volts: "
        f"{listing((each.name for each in guessed), 6)}. `data.units` overrides this."
    )
    return factors, [note] if guessed else []
