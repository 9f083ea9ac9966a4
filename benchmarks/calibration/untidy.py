"""A seeded generator of untidy designs, and how often they give a finding.

A seed draws the numbers of people, sessions, recordings, trials, segments, classes and features, a scheme that suits
them, and a decoder. It also draws the size of an offset and of a drift at each level. A family says how the classes are
laid out. An effect moves each class along a feature of its own, in standard deviations of a segment's noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from neurofold.data.errors import InputError
from neurofold.decoders import LDA, Ridge
from neurofold.experiments.statistics.verdict import NO_TEST, Verdict
from neurofold.experiments.tasks.person_classes import PersonClasses
from neurofold.experiments.tasks.trial_classes import TrialClasses

from .drawn_people import Analysis, DrawnPerson
from .rows import FIRST_REPORTED_SEED

ACROSS_PEOPLE = ("leave_one_subject_out", "subject_kfold")
_PERMUTATIONS = 19
_N_NULL = 80
_N_PLANTED = 20


@dataclass(frozen=True)
class Shape:
    """One person's numbers of classes, sessions, recordings in each session, and trials in each recording."""

    n_classes: int
    n_sessions: int
    n_runs: int
    n_trials: int

    @property
    def n_recordings(self) -> int:
        return self.n_sessions * self.n_runs


Classes = Callable[[np.random.Generator, Shape], list[np.ndarray]]  # a person's classes, by recording


def _shuffled(rng: np.random.Generator, classes: np.ndarray, n_trials: int) -> np.ndarray:
    return rng.permutation(np.resize(classes, n_trials))


def _same_mix(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    return [_shuffled(rng, np.arange(shape.n_classes), shape.n_trials) for _ in range(shape.n_recordings)]


def _other_mixes(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    mixes = rng.dirichlet(np.full(shape.n_classes, 1.5), shape.n_recordings)
    return [rng.choice(shape.n_classes, shape.n_trials, p=mix) for mix in mixes]


def _pairs_of_classes(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    pairs = np.arange(2 * shape.n_recordings).reshape(-1, 2) % shape.n_classes
    return [_shuffled(rng, pair, shape.n_trials) for pair in pairs]


def _missing_classes(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    classes = rng.permutation(shape.n_classes)
    if rng.random() < 0.35:
        classes = classes[: rng.integers(1, shape.n_classes)]
    return [_shuffled(rng, classes, shape.n_trials) for _ in range(shape.n_recordings)]


def _blocks(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    places = np.arange(shape.n_trials) // rng.integers(3, 7) % shape.n_classes
    return [rng.permutation(shape.n_classes)[places] for _ in range(shape.n_recordings)]


def _class_by_recording(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    classes = _shuffled(rng, rng.permutation(shape.n_classes), shape.n_recordings)
    return [np.full(shape.n_trials // 3, code) for code in classes]


def _of_any_kind(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    kinds = [kind(rng, shape) for kind in (_same_mix, _other_mixes, _class_by_recording)]
    return [kinds[rng.integers(len(kinds))][number] for number in range(shape.n_recordings)]


def _class_by_person(rng: np.random.Generator, shape: Shape) -> list[np.ndarray]:
    code = min(rng.integers(shape.n_classes + 1), shape.n_classes - 1)  # the last class is twice as common
    return [np.full(rng.integers(1, 6), code) for _ in range(shape.n_recordings)]


@dataclass(frozen=True)
class Family:
    """How classes are laid out, the effect that power is measured for, and the least and most of what is drawn."""

    classes: Classes
    effect: float
    n_people: tuple[int, int] = (1, 7)
    n_classes: tuple[int, int] = (2, 3)
    n_sessions: tuple[int, int] = (1, 2)
    n_runs: tuple[int, int] = (1, 3)


FAMILIES = {
    "shuffled trials, the same mix in each recording": Family(_same_mix, 1.0),
    "another mix of classes in each recording": Family(_other_mixes, 1.0, n_runs=(2, 3)),
    "two of the classes in each recording": Family(_pairs_of_classes, 1.0, n_classes=(3, 4), n_runs=(2, 3)),
    "people who lack classes": Family(_missing_classes, 1.0, n_people=(4, 9), n_classes=(2, 4), n_runs=(1, 2)),
    "blocks of one class": Family(_blocks, 2.0),
    "one class to a recording or session": Family(_class_by_recording, 3.0, (3, 8), n_sessions=(2, 4), n_runs=(1, 2)),
    "recordings of one class beside mixed ones": Family(_of_any_kind, 1.0, n_runs=(2, 3)),
    "one class to a person": Family(_class_by_person, 3.0, n_people=(14, 24), n_runs=(1, 1)),
}


def _wandering(rng: np.random.Generator, n_steps: int, n_features: int, memory: float) -> np.ndarray:
    """Draw values of variance 1 that keep ``memory`` of the one before. With none, they are plain offsets."""
    start = memory * rng.standard_normal((1, n_features))
    steps = rng.standard_normal((n_steps, n_features))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps, axis=0, zi=start)[0]


@dataclass(frozen=True)
class Nuisance:
    """All that moves the features but the class. The arrays are for people, sessions, recordings and trials."""

    n_features: int
    n_segments: int
    sizes: np.ndarray
    memories: np.ndarray

    def person(
        self, rng: np.random.Generator, name: str, by_recording: list[np.ndarray], n_runs: int, effect: float
    ) -> DrawnPerson:
        codes = np.concatenate(by_recording).repeat(self.n_segments)
        parts = np.repeat(range(len(by_recording)), [len(own) * self.n_segments for own in by_recording])
        trials = np.arange(len(codes)) // self.n_segments
        sessions = parts // n_runs
        values = rng.standard_normal((len(codes), self.n_features))
        for level, size, memory in zip((0 * parts, sessions, parts, trials), self.sizes, self.memories, strict=True):
            values += size * _wandering(rng, level.max() + 1, self.n_features, memory)[level]
        values[np.arange(len(codes)), codes] += effect / np.sqrt(2)
        labels = np.array(list("abcd"))[codes]
        planned = pd.DataFrame({"label": labels, "session": sessions.astype(str), "part": parts, "unit": trials})
        return DrawnPerson(name, planned, values)


def _between(rng: np.random.Generator, limits: tuple[int, int]) -> int:
    return int(rng.integers(*limits, endpoint=True))


def drawn_analysis(family: Family, rng: np.random.Generator, effect: float, scheme: str | None = None) -> Analysis:
    """Draw a cohort and make its folds. Raises ``InputError`` where the product refuses the design."""
    n_classes, n_sessions, n_runs = (
        _between(rng, each) for each in (family.n_classes, family.n_sessions, family.n_runs)
    )
    shape = Shape(n_classes, n_sessions, n_runs, n_trials=_between(rng, (12, 24)))
    memories = rng.choice([0, 0.7], 4) * [0, 1, 1, 0] + [0, 0, 0, rng.choice([0, 0.8, 0.95])]
    nuisance = Nuisance(_between(rng, (4, 12)), int(rng.choice([1, 1, 3])), rng.uniform(0, 1, 4), memories)
    people = [
        nuisance.person(rng, f"s{number}", family.classes(rng, shape), n_runs, effect)
        for number in range(_between(rng, family.n_people))
    ]
    classes = sorted({label for person in people for label in person.planned["label"]})
    task = TrialClasses(classes)
    schemes = [*ACROSS_PEOPLE, ACROSS_PEOPLE[0], "within_subject", "leave_one_run_out", "leave_one_session_out"]
    if family.classes is _class_by_person:
        task = PersonClasses(classes)
        schemes = [*ACROSS_PEOPLE, *["subject_kfold"] * 4]  # leaving one out takes far longer
    settings = {"folds": 3, "permutations": _PERMUTATIONS, "seed": int(rng.integers(2**31))}
    return Analysis.of(task, people, scheme=scheme or rng.choice(schemes), **settings)


def outcomes(
    family: Family, effect: float, first_seed: int, scheme: str | None = None
) -> Iterator[tuple[Verdict, Verdict]]:
    """Yield, for each seed whose design the product takes, the verdicts without permutations and with them."""
    for seed in count(first_seed):
        rng = np.random.default_rng([seed, list(FAMILIES.values()).index(family)])
        try:
            analysis = drawn_analysis(family, rng, effect, scheme)
        except InputError:
            continue
        yield analysis.verdicts(analysis.pipeline(rng.choice(np.array([LDA(), Ridge(alpha=1.0)]))))


def _shares(verdicts: list[tuple[Verdict, Verdict]]) -> str:
    """Give the share of findings among the cohorts that have a test, without permutations and with them."""
    tested = [pair for pair in verdicts if pair[0].test != NO_TEST]
    counts = np.sum([[each.above_chance for each in pair] for pair in tested], axis=0)
    return " | ".join(f"{claims / len(tested):.1%} ({claims} of {len(tested)})" for claims in counts)


def _line(name: str, nulls: list[tuple[Verdict, Verdict]], planted: list[tuple[Verdict, Verdict]], effect: str) -> str:
    n_untested = sum(without.test == NO_TEST for without, _ in nulls)
    return f"| {name} | {n_untested} of {len(nulls)} | {_shares(nulls)} | {effect} | {_shares(planted)} |"


def untidy_designs() -> Iterator[str]:
    yield "| Family | No valid test | False findings | with permutations | Effect | Power | with permutations |"
    yield "|---|---|---|---|---|---|---|"
    all_nulls = []
    all_planted = []
    for name, family in FAMILIES.items():
        nulls = list(islice(outcomes(family, 0.0, FIRST_REPORTED_SEED), _N_NULL))
        planted = list(islice(outcomes(family, family.effect, 2 * FIRST_REPORTED_SEED), _N_PLANTED))
        yield _line(name, nulls, planted, f"{family.effect:g}")
        all_nulls += nulls
        all_planted += planted
    yield _line("**all**", all_nulls, all_planted, "")
