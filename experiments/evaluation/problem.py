"""One feature's values for a table of samples, and their split by a fold."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...data.cache import Cache, Entry
from ...data.errors import InputError
from ...data.fingerprint import content_key
from ...features import Feature
from ...features.steps import SharedFit, Step, apply_steps
from ..causal.held_out import RunningValues, running_values
from ..folds import Fold, FoldSet
from ..tasks.base import Task
from .cache_keys import estimator_key
from .fitted_pipeline import FittedPipeline, FittedSteps, Training
from .preparation import stacked_values

_MOST_FOLD_BYTES = 2e9
_MOST_SHARED_FOLD_BYTES = 2e8  # beyond this, writing costs about as much as the shortcut


@dataclass(frozen=True)
class Split:
    """The two sides of folds that share their training rows. It holds no target of a held-out row.

    ``steps`` are those that the values have yet to pass, and ``chosen`` is what the passed ones chose.
    """

    task: Task
    feature: Feature
    steps: list[Step]
    training: Training
    held_out_rows: np.ndarray
    held_out_values: np.ndarray
    chosen: dict[str, float] = field(default_factory=dict)

    def held_out(self, rows: np.ndarray) -> np.ndarray:
        """The values of these held-out rows of the table."""
        if np.array_equal(rows, self.held_out_rows):
            return self.held_out_values
        order = np.argsort(self.held_out_rows)
        return self.held_out_values[order[np.searchsorted(self.held_out_rows, rows, sorter=order)]]

    def with_targets(self, targets: np.ndarray) -> "Split":
        return replace(self, training=replace(self.training, targets=targets))

    def with_values(self, training: np.ndarray, held_out: np.ndarray) -> "Split":
        return replace(self, training=replace(self.training, values=training), held_out_values=held_out)

    def after_steps(self, n_steps: int | None = None) -> "Split":
        """Fit the next ``n_steps``, or all of them, on the training side, and apply them to both."""
        n_steps = len(self.steps[:n_steps])
        fitted = FittedSteps.fit(self.task, self.feature, self.steps[:n_steps], self.training)
        passed = self.with_values(fitted.training.values, apply_steps(fitted.steps, self.held_out_values))
        return replace(passed, steps=self.steps[n_steps:], chosen=self.chosen | fitted.chosen())

    def fit(self, decoder: Any) -> FittedPipeline:
        """Fit the remaining steps and the decoder."""
        return FittedSteps.fit(self.task, self.feature, self.steps, self.training).with_decoder(decoder)


def _held_out_rows(folds: list[Fold]) -> np.ndarray:
    rows = np.concatenate([side for fold in folds for side in (fold.test, fold.calibration)])
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def _split_key(key: str | None, folds: list[Fold]) -> str | None:
    return key and content_key(key, folds[0].train, _held_out_rows(folds))


@dataclass(frozen=True)
class Problem:
    """One feature's values for all ``samples`` of a fold set, and its unfitted steps.

    With a ``key``, each split is kept in the cache once it has passed the slow steps. ``shared`` is the first
    step's own shortcut over the folds. ``running`` gives the held-out values of a causal feature, which differ from
    fold to fold.
    """

    task: Task
    feature: Feature
    steps: list[Step]
    samples: Training
    key: str | None = None
    cache: Cache = field(default_factory=Cache)
    shared: SharedFit | None = None
    running: RunningValues | None = None

    def held_out_values(self, rows: np.ndarray, train: np.ndarray) -> np.ndarray:
        """Give the values of rows that are held out of a fit on the rows ``train``."""
        if self.running:
            return self.running.of_rows(rows, train)
        return self.samples.values[rows]

    def fit_on_all(self) -> FittedSteps:
        feature = self.feature
        if self.running:
            feature = self.running.trained_on(np.arange(len(self.samples.targets)))
        return FittedSteps.fit(self.task, feature, self.steps, self.samples)

    def split(self, folds: list[Fold]) -> Split:
        """Split the samples by folds that share their training rows. No step is fitted yet."""
        rows = _held_out_rows(folds)
        training = self.samples.take(folds[0].train)
        return Split(self.task, self.feature, self.steps, training, rows, self.held_out_values(rows, folds[0].train))

    def _without_values(self, folds: list[Fold]) -> Split:
        """A split for values that come from elsewhere, which saves a copy of the samples."""
        nothing = np.empty((len(self.samples.targets), 0))
        return replace(self, samples=replace(self.samples, values=nothing), running=None).split(folds)

    def _computed(self, folds: list[Fold], n_steps: int) -> Split:
        if n_steps and self.shared:
            sides = self.shared.split(self.samples.values, folds[0].train, _held_out_rows(folds))
            if sides:
                after_first = replace(self._without_values(folds).with_values(*sides), steps=self.steps[1:])
                return after_first.after_steps(n_steps - 1)
        return self.split(folds).after_steps(n_steps)

    def split_after_steps(self, folds: list[Fold], n_steps: int | None = None) -> Split:
        """Give ``split(folds).after_steps(n_steps)``, by the first step's shortcut or from the cache if they can."""
        n_steps = len(self.steps[:n_steps])
        n_kept = max((number for number, step in enumerate(self.steps, 1) if step.is_slow), default=0)
        if self.key is None or n_steps < n_kept:
            return self._computed(folds, n_steps)

        def compute() -> Entry:
            split = self._computed(folds, n_kept)
            return {"train": split.training.values, "held_out": split.held_out_values, "chosen": split.chosen}

        entry = self.cache.fetch("fold_features", _split_key(self.key, folds), compute)
        split = self._without_values(folds).with_values(entry["train"], entry["held_out"])
        return replace(split, steps=self.steps[n_kept:], chosen=entry["chosen"]).after_steps(n_steps - n_kept)


def problem_key(task: Task, feature: Feature, fold_set: FoldSet) -> str | None:
    people = [[person.key, feature.outside_inputs(person.subject)] for person in fold_set.people]
    labelling = (fold_set.targets, fold_set.groups, [fold_set.rows], task.name, task.stored())
    return estimator_key(feature, people, *labelling)


def load_problem(task: Task, feature: Feature, fold_set: FoldSet, cache: Cache) -> Problem:
    """Read a feature's values for a fold set."""
    values = stacked_values(feature, fold_set.people, cache)
    if fold_set.rows is not None:
        values = values[fold_set.rows]
    if values.dtype.names is None and not np.isfinite(values).all():
        raise InputError("The feature holds NaN or infinite values. Check the channels and bands.")
    steps = task.steps_for(feature.fold_steps(fold_set.empty_signals))
    samples = Training(values, fold_set.targets, fold_set.groups)
    return Problem(task, feature, steps, samples, cache=cache, running=running_values(feature, fold_set, cache))


def _is_worth_keeping(step: Step, values: np.ndarray) -> bool:
    """A slow step has its work in covariances or trials. Only some have work in plain rows too."""
    return step.is_slow and (values.ndim != 2 or getattr(step, "is_slow_on_rows", False))


def with_shortcuts(problem: Problem, fold_set: FoldSet, fits: list[list[Fold]]) -> Problem:
    """Prepare a problem for many ``fits``: its first step does the work that they share, and slow steps are cached."""
    if not problem.steps or problem.running:  # the shortcuts take each row's values to be the same in all folds
        return problem
    first = problem.steps[0]
    values = problem.samples.values
    fold_bytes = values.nbytes / 2 * len(fits)
    key = None
    if fold_bytes < _MOST_FOLD_BYTES and any(_is_worth_keeping(step, values) for step in problem.steps):
        key = problem_key(problem.task, problem.feature, fold_set)
    values = first.precompute(values)
    shared = None
    if not all(problem.cache.holds("fold_features", _split_key(key, folds)) for folds in fits):
        shared = first.share_between_folds(values, len(fits))
    if shared and len(problem.steps) == 1 and fold_bytes / 2 > _MOST_SHARED_FOLD_BYTES:
        key = None
    return replace(problem, samples=replace(problem.samples, values=values), key=key, shared=shared)
