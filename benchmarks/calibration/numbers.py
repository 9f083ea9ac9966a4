"""False findings and power where the target is a number. Feature values are drawn directly, with no signals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from neurofold.decoders import Ridge
from neurofold.experiments.evaluation.evaluator import null_scores, prediction_table
from neurofold.experiments.evaluation.fitted_pipeline import Training
from neurofold.experiments.evaluation.fitting import Fit, fit_fold
from neurofold.experiments.evaluation.problem import Problem
from neurofold.experiments.evaluation.refitting import refit_fold
from neurofold.experiments.evaluation.splits.across_people import holding_out
from neurofold.experiments.folds import Fold, FoldSet
from neurofold.experiments.statistics.permutation import permutation_p
from neurofold.experiments.tasks.person_numbers import PersonNumbers
from neurofold.experiments.tasks.trial_numbers import TrialNumbers
from neurofold.features import Raw

_SHUFFLES = 39
_N_COLUMNS = 4


@dataclass(frozen=True)
class NumberDesign:
    """Each value correlates by ``likeness`` with the one before. With a single trial, a person has one number."""

    n_people: int
    n_trials: int
    likeness: float = 0.0


DESIGNS = {
    "a number for each of 16 people": NumberDesign(16, 1),
    "a number for each trial of 6 people": NumberDesign(6, 40),
    "a slow number in 6 people": NumberDesign(6, 40, 0.9),
    "a number for each trial, within one person": NumberDesign(1, 120),
    "a slow number within one person": NumberDesign(1, 120, 0.9),
}


def _wandering(rng: np.random.Generator, shape: tuple[int, ...], likeness: float) -> np.ndarray:
    """Draw values of variance 1 that correlate by ``likeness`` with the one before, along the last axis."""
    noise = rng.standard_normal(shape) * np.sqrt(1 - likeness**2)
    noise[..., 0] /= np.sqrt(1 - likeness**2)
    return signal.lfilter([1], [1, -likeness], noise)


def _fold_set(task: Any, design: NumberDesign, targets: np.ndarray) -> FoldSet:
    subjects = np.arange(design.n_people).astype(str)
    trials = np.tile(np.arange(design.n_trials), design.n_people)
    columns = {"subject": subjects.repeat(design.n_trials), "trial": trials, "unit": trials, "target": targets}
    table = pd.DataFrame(columns).assign(part=0, recording="", trains=True, tests=True)
    people: list[Any] = [None] * design.n_people
    if design.n_people > 1:
        return holding_out(FoldSet(people, table, []), task, [[subject] for subject in subjects])
    blocks = task.blocks_of(table, 5)
    folds = [Fold(str(each), np.flatnonzero(blocks != each), np.flatnonzero(blocks == each)) for each in range(1, 6)]
    return FoldSet(people, table, folds)


def claims(design: NumberDesign, effect: float, seed: int) -> tuple[bool, bool]:
    """Draw a cohort, and tell whether the t test and the permutations find that its target can be predicted."""
    rng = np.random.default_rng([seed, design.n_people, design.n_trials])
    shape = (_N_COLUMNS + 1, design.n_people, design.n_trials)
    levels = rng.standard_normal((*shape[:2], 1)) + _wandering(rng, shape, design.likeness)
    targets, *columns = levels.reshape(len(levels), -1)
    columns[0] += effect * targets
    task = PersonNumbers("x") if design.n_trials == 1 else TrialNumbers("x")
    fold_set = _fold_set(task, design, targets)
    problems = {0: Problem(task, Raw(), [], Training(np.transpose(columns), targets, fold_set.groups))}
    decoders = {"ridge": task.decoder_for(Ridge(), seed)}
    shuffles = task.shuffles([fold_set], _SHUFFLES, seed)
    entries = {fold: fit_fold(problems, Fit(0, [fold], decoders))["ridge"][0] for fold in fold_set.folds}
    shuffled = np.zeros_like(shuffles.targets[0])
    for fold in fold_set.folds:
        (entry,) = refit_fold(problems, Fit(0, [fold], decoders, shuffles.targets[0]))["ridge"]
        shuffled[:, fold.test] = entry["predicted"]
    (verdict,) = task.verdicts([prediction_table(task, fold_set, entries)], [fold_set])
    p_value = permutation_p(verdict.score, null_scores(task, [fold_set], shuffles, [shuffled]))
    return verdict.above_chance, bool(p_value <= 0.05)


def numbers_on_noise() -> Iterator[str]:
    for title, design in DESIGNS.items():
        for effect, n_cohorts in ((0.0, 100), (1.5, 20)):
            by_t, by_shuffles = np.sum([claims(design, effect, seed) for seed in range(n_cohorts)], axis=0)
            counts = f"{by_t} findings by the t test and {by_shuffles} by permutations in {n_cohorts} cohorts"
            yield f"Simulated, {title}, effect {effect:g}: {counts}"


BENCHMARKS = (numbers_on_noise,)
