"""The rows for `run` and `sweep`. An effect is a step on C3 in the class `a`, in standard deviations of a sample."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy.signal import lfilter

from neurofold.data import from_arrays, from_mne
from neurofold.data.finding.recording import Recording
from neurofold.experiments.statistics.finding import ABOVE_CHANCE, LIKE_CHANCE, NOT_ABOVE_CHANCE

from .in_memory import analysed
from .rows import Row, ScoredClaim

CHANNELS = ["C3", "C4", "Cz"]
SFREQ = 100
N_TIMES = 20
Cohorts = Callable[[np.random.Generator, float], list[Recording]]


@dataclass(frozen=True)
class Shuffled:
    """Independent trials in a shuffled order. Each session is also a run, with ``counts`` trials of each class."""

    n_people: int
    counts: tuple[int, ...] = (20, 20)
    n_sessions: int = 1

    def __call__(self, rng: np.random.Generator, effect: float) -> list[Recording]:
        one_session = np.repeat(list("abcd")[: len(self.counts)], self.counts)
        n_recordings = self.n_people * self.n_sessions
        labels = np.concatenate([rng.permutation(one_session) for _ in range(n_recordings)])
        subjects, sessions = np.divmod(np.arange(len(labels)) // len(one_session), self.n_sessions)
        trials = rng.standard_normal((len(labels), len(CHANNELS), N_TIMES))
        trials[labels == "a", 0] += effect
        return from_arrays(1e-5 * trials, labels, subjects, SFREQ, ch_names=CHANNELS, sessions=sessions, runs=sessions)


@dataclass(frozen=True)
class Continuous:
    """A marker every ``spacing`` samples, with ``block`` in a row of one class; shuffled if that is 1.

    Each channel drifts as much as the noise of a sample, and forgets over ``drift`` samples.
    """

    n_people: int
    n_markers: int
    spacing: int = N_TIMES
    block: int = 1
    drift: int = 0
    n_runs: int = 1

    def _raw(self, rng: np.random.Generator, effect: float, run: int) -> Any:
        first = run if self.block == self.n_markers else rng.integers(2)
        codes = (np.arange(self.n_markers) // self.block + first) % 2
        if self.block == 1:
            codes = rng.permutation(codes)
        signal = rng.standard_normal((len(CHANNELS), self.n_markers * self.spacing + N_TIMES))
        signal[0, :-N_TIMES] += effect * np.repeat(codes == 0, self.spacing)
        if self.drift:
            memory = np.exp(-1 / self.drift)
            start = rng.standard_normal((len(CHANNELS), 1))
            signal += lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(signal.shape), zi=start)[0]
        raw = mne.io.RawArray(1e-5 * signal, mne.create_info(CHANNELS, SFREQ, "eeg"))
        onsets = np.arange(self.n_markers) * self.spacing / SFREQ
        return raw.set_annotations(mne.Annotations(onsets, 0, np.array(["a", "b"])[codes]))

    def __call__(self, rng: np.random.Generator, effect: float) -> list[Recording]:
        people = range(self.n_people)
        return from_mne({person: [self._raw(rng, effect, run) for run in range(self.n_runs)] for person in people})


def claim_of(cohorts: Cohorts, document: dict[str, Any], seed: int, effect: float) -> ScoredClaim:
    results = analysed(document, cohorts(np.random.default_rng(seed), effect))
    finding = results.finding
    claimed = ABOVE_CHANCE in finding
    if claimed == (LIKE_CHANCE in finding or NOT_ABOVE_CHANCE in finding):
        raise AssertionError(f"The finding must say one or the other: {finding}")
    return ScoredClaim(claimed, float(results.summary["balanced_accuracy"].mean()))


def _row(
    name: str,
    cohorts: Cohorts,
    effect: float,
    scheme: str = "leave_one_subject_out",
    permutations: int = 0,
    n_null: int = 300,
    **sections: Any,
) -> Row:
    document = {"features": {"waveform": {"bin_seconds": 0.1}}, "decoders": ["lda"], **sections}
    document["evaluation"] = {"scheme": scheme, "permutations": permutations, "folds": 3}
    if isinstance(cohorts, Continuous):
        document["data"] = {"events": ["a", "b"], "window": [0, N_TIMES / SFREQ]} | sections.get("data", {})
    return Row(name, partial(claim_of, cohorts, document), effect, n_null, n_planted=30)


_FEWER = 150  # null cohorts, for the designs that take longest
_WITHIN = "within_subject"
_AVERAGED = {"preprocess": {"average": True}, "decoders": {"svm": {"kernel": "rbf"}}}
_WINDOWS = [[start / 100, (start + 4) / 100] for start in range(0, N_TIMES, 4)]
_GRID = {
    "features": {f"part{number}": {"type": "waveform", "window": window} for number, window in enumerate(_WINDOWS)},
    "decoders": ["lda", "svm"],
}
_SWEEP = {
    "features": {"waveform": {"window": {"choices": _WINDOWS[:3]}}},
    "sweep": {"trials": 3, "outer_folds": 2},
}
_SEGMENTS = {"window": [0, 1], "segment": 0.2}

ROWS = [
    _row("1 person, `within_subject`", Shuffled(1, (30, 30)), 0.25, _WITHIN),
    _row("1 person, 30 targets among 300", Shuffled(1, (30, 270)), 0.2, _WITHIN),
    _row("1 person, four classes", Shuffled(1, (15,) * 4), 0.4, _WITHIN),
    _row("1 person, `leave_one_session_out`", Shuffled(1, (10, 10), n_sessions=3), 0.25, "leave_one_session_out"),
    _row("3 people, `leave_one_run_out`", Shuffled(3, (10, 10), n_sessions=2), 0.25, "leave_one_run_out"),
    _row("3 people, `leave_one_subject_out`", Shuffled(3), 0.2),
    _row("3 people, 1:9", Shuffled(3, (6, 54)), 0.25),
    _row("20 people, `subject_kfold`", Shuffled(20, (5, 5)), 0.15, "subject_kfold", n_null=_FEWER),
    _row(
        "10 people, averages of 6 and 24 trials, RBF SVM",
        Shuffled(10, (6, 24)),
        0.3,
        "subject_kfold",
        n_null=_FEWER,
        **_AVERAGED,
    ),
    _row("1 person, windows that overlap by three quarters", Continuous(1, 120, spacing=5), 1.0, _WITHIN),
    _row(
        "1 person, drift, five segments to a trial",
        Continuous(1, 24, spacing=100, drift=100),
        1.5,
        _WITHIN,
        data=_SEGMENTS,
    ),
    _row(
        "1 person, drift, blocks, runs held out",
        Continuous(1, 40, block=10, drift=200, n_runs=3),
        2.0,
        "leave_one_run_out",
    ),
    _row("3 people, drift, blocks, 39 permutations", Continuous(3, 40, block=10, drift=200), 2.0, permutations=39),
    _row("1 person, drift, some blocks split by folds", Continuous(1, 160, block=8, drift=200), 2.0, _WITHIN),
    _row(
        "6 people, drift, one class to a recording", Continuous(6, 6, block=6, drift=1000, n_runs=2), 4.0, n_null=_FEWER
    ),
    _row("6 people, ten pipelines", Shuffled(6, (10, 10)), 0.3, "subject_kfold", n_null=_FEWER, **_GRID),
    _row("3 people, 39 permutations", Shuffled(3), 0.2, permutations=39),
    _row("4 people, a sweep of three windows", Shuffled(4, (10, 10)), 0.4, n_null=_FEWER, **_SWEEP),
]
