"""Each confound that the manual names, planted under each reference and scheme, and clean data beside them."""

from typing import Any

import numpy as np

from neurofold.data import from_arrays
from neurofold.data.finding.recording import Recording

from .in_memory import analysed

CHANNELS = ["Fp1", "Fp2", "F7", "F8", "C3", "Cz", "C4", "Pz", "O1", "O2"]
REFERENCES: dict[str, dict[str, Any]] = {
    "none": {},
    "average": {"reference": "average"},
    "Cz": {"reference": ["Cz"]},
    "Fp1 and Fp2": {"reference": ["Fp1", "Fp2"]},
    "Laplacian": {"laplacian": True},
}
SCHEMES = ("leave_one_subject_out", "subject_kfold", "leave_one_session_out", "leave_one_run_out", "within_subject")
# The control that must flag each. Clean data have a central effect and noise has none; nothing may flag either.
CONTROL_OF = {
    "blinks": "eye_channels",
    "blinks in two of three people": "eye_channels",
    "sideways gaze": "eye_channels",
    "drift": "trial_order",
    "order": "trial_order",
    "class by recording": "run_order",
    "clean": None,
    "noise": None,
}
# Microvolts in the class `a`, against 10 of noise.
_TOPOGRAPHIES = {
    "blinks": {"Fp1": 100, "Fp2": 100, "F7": 100, "F8": 100},  # alike, so that their own average would hide it
    "sideways gaze": {"F7": 50, "F8": -50},
    "order": {"C3": 30, "Cz": 30},
    "clean": {"C3": 30, "Cz": 30},
}
_N_PEOPLE = 3
_N_RUNS = 4
_N_TRIALS = 12


def _run_codes(confound: str, run: int, rng: np.random.Generator) -> np.ndarray:
    places = np.arange(_N_TRIALS)
    orders = {
        "drift": 2 * places // _N_TRIALS,
        "order": (places + rng.integers(2)) % 2,
        "class by recording": np.full(_N_TRIALS, run % 2),
    }
    return orders.get(confound, rng.permutation(places % 2))


def _cohort(confound: str, seed: int) -> list[Recording]:
    rng = np.random.default_rng(seed)
    codes = np.concatenate([_run_codes(confound, run, rng) for run in range(_N_PEOPLE * _N_RUNS)])
    recordings, places = np.divmod(np.arange(len(codes)), _N_TRIALS)
    subjects, runs = np.divmod(recordings, _N_RUNS)
    microvolts = 10 * rng.standard_normal((len(codes), len(CHANNELS), 10))
    for name, size in _TOPOGRAPHIES.get(confound, {}).items():
        microvolts[codes == 0, CHANNELS.index(name)] += size
    if confound == "blinks in two of three people":
        microvolts[(codes == 0) & (subjects > 0), :2] += 100
    if confound == "drift":
        microvolts[:, CHANNELS.index("Pz")] += 10 * places[:, None]
    if confound == "class by recording":
        offsets = 30 * rng.standard_normal((_N_PEOPLE * _N_RUNS, len(CHANNELS), 1))
        microvolts += offsets[recordings]
    labels = np.array(["a", "b"])[codes]
    return from_arrays(1e-6 * microvolts, labels, subjects, 100, ch_names=CHANNELS, sessions=runs // 2, runs=runs)


def flagged_controls(confound: str, reference: str, scheme: str, seed: int) -> set[str]:
    document = {
        "preprocess": REFERENCES[reference],
        "features": {"waveform": {"bin_seconds": 0.1}},
        "decoders": ["lda"],
        "evaluation": {"scheme": scheme, "folds": 2},
    }
    controls = analysed(document, _cohort(confound, seed), controls=True).controls
    return set(controls.query("flagged")["control"])


def is_judged_rightly(confound: str, flagged: set[str]) -> bool:
    control = CONTROL_OF[confound]
    return control in flagged if control else not flagged
