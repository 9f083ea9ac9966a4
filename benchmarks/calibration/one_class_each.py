"""The rows for patients against controls. An effect is more power on C3, in standard deviations between people."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from neurofold.data import from_arrays
from neurofold.data.finding.recording import Recording

from .designs import N_TIMES, SFREQ, claim_of
from .rows import Row

CHANNELS = ["C3", "C4", "Cz", "Fz", "Pz", "Oz"]
# Of the log amplitude: three times that between a person's own segments, so that any segment tells whose it is.
_SPREAD_BETWEEN_PEOPLE = 0.5


@dataclass(frozen=True)
class Fingerprinted:
    """Each person has their own gain on every channel, and a class at random.

    ``lengths`` are the fewest and the most segments that a patient has, and then a control.
    """

    n_patients: int
    n_controls: int
    lengths: tuple[tuple[int, int], tuple[int, int]] = ((5, 5), (5, 5))

    def __call__(self, rng: np.random.Generator, effect: float) -> list[Recording]:
        codes = rng.permutation(np.repeat([0, 1], [self.n_patients, self.n_controls]))
        fingerprints = rng.standard_normal((len(codes), len(CHANNELS)))
        fingerprints[codes == 0, 0] += effect
        fewest, most = np.array(self.lengths)[codes].T
        subjects = np.repeat(np.arange(len(codes)), rng.integers(fewest, most, endpoint=True))
        gains = np.exp(_SPREAD_BETWEEN_PEOPLE * fingerprints[subjects, :, None])
        segments = 1e-5 * gains * rng.standard_normal((len(subjects), len(CHANNELS), N_TIMES))
        labels = np.array(["patient", "control"])[codes[subjects]]
        return from_arrays(segments, labels, subjects, SFREQ, ch_names=CHANNELS)


def _row(name: str, cohorts: Fingerprinted, scheme: str, n_null: int, **sections: Any) -> Row:
    document = {"features": ["log_variance"], "decoders": ["logistic"], **sections}
    document["evaluation"] = {"scheme": scheme, "folds": 3}
    return Row(f"{name}, `{scheme}`", partial(claim_of, cohorts, document), 2.5, n_null, n_planted=20)


_GRID = {"decoders": {"lda": {}, "logistic": {}, "svm": {}, "rbf": {"type": "svm", "kernel": "rbf"}}}
_ONE_OUT = "leave_one_subject_out"

ROWS = [
    _row("8 patients, 8 controls", Fingerprinted(8, 8), _ONE_OUT, 200),
    _row("5 patients, 12 controls, 2 to 20 segments", Fingerprinted(5, 12, ((2, 20), (2, 20))), _ONE_OUT, 150),
    _row(
        "7 patients with longer recordings, 13 controls", Fingerprinted(7, 13, ((8, 20), (2, 6))), "subject_kfold", 150
    ),
    _row("8 patients, 8 controls, four pipelines", Fingerprinted(8, 8), "subject_kfold", 150, **_GRID),
]
