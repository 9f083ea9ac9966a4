"""What the high-gamma study needs of the recordings and settings, checked before any signal is read."""

import numpy as np

from ....data.cohort.planning import Cohort
from ....data.errors import InputError
from ....data.memory import require_memory
from ....features.source.model import check_head
from ..base import StudyInputs

_RATE_PER_HZ = 2.5


def _check_rate(inputs: StudyInputs) -> None:
    options = inputs.options
    needed = _RATE_PER_HZ * options.band[1]
    recording, header = min(inputs.survey.headers.items(), key=lambda item: item[1].sfreq)
    rate = min(header.sfreq, inputs.experiment.settings.preprocess.resample or np.inf)
    if rate < needed:
        raise InputError(
            f"The band {options.band[0]:g}-{options.band[1]:g} Hz needs a sampling rate of at least {needed:g} Hz, "
            f"but {recording.name} gives {rate:g} Hz. Use faster recordings, or a lower `study.band`."
        )


def checked_cohort(inputs: StudyInputs) -> Cohort:
    _check_rate(inputs)
    options = inputs.options
    preprocess = inputs.experiment.settings.preprocess
    high_pass, low_pass = preprocess.band or (None, None)
    lowest = max(min(options.band[0], options.beta_band[0]), 1.0)
    if (low_pass or np.inf) < options.band[1]:
        raise InputError("high-gamma needs trials that still hold `study.band`. Raise `preprocess.band`.")
    if not np.isclose(np.ptp(options.baseline), np.ptp(options.task)) or options.baseline[1] > options.task[0]:
        raise InputError(
            "`study.baseline` must end before `study.task` starts, and be as long, since the test swaps them."
        )
    if (high_pass or 0) > lowest:
        raise InputError(
            f"`preprocess.band` removes {lowest:g} Hz, which the study maps. Lower it, or raise `study.beta_band`."
        )
    cohort = inputs.cohort()
    reach = 3 * options.n_cycles / (2 * np.pi * lowest)  # three standard deviations of the longest wavelet
    first = options.baseline[0] - reach
    last = options.task[1] + reach
    for person in cohort.people:
        layout = person.layout
        if layout.span[0] > first + 0.01 or layout.span[1] < last - 0.01:
            raise InputError(
                "Wavelets need signal on both sides of `study.baseline` and `study.task`, or the trial's edge looks "
                f"like a change. Widen `data.window` to at least [{first:.2f}, {last:.2f}]."
            )
        check_head(person.empty_signals, options.head)
        n_frequencies = np.ptp(options.band) / options.step + 1
        n_times = layout.duration * 3 * options.band[1] / options.n_cycles
        n_bytes = 16 * len(person.planned) * len(layout.ch_names) * n_frequencies * n_times
        require_memory(n_bytes, "The wavelet coefficients", "Raise `study.step`.")
    return cohort
