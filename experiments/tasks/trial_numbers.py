"""The task of predicting a number for each trial or window, such as a reaction time or a force."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..config.sections import COVARIATE_CONTROLS
from ..folds import FoldSet
from .base import Wording
from .regression import NEEDS_CLASSES, Regression, without_empty_limits
from .shuffles import Shuffles, shuffle_units


def _shifted(table: pd.DataFrame, count: int, rng: np.random.Generator) -> Shuffles:
    """Turn each recording's targets round by a random number of trials, which keeps how slowly they change."""
    targets = table["target"].to_numpy()
    shifted = np.empty((count, len(table)))
    log_distinct = 0.0
    for rows in table.groupby(["subject", "part"], sort=False).indices.values():
        units = table["unit"].to_numpy()[rows]
        starts = np.arange(len(rows))
        if not np.any(np.diff(targets[rows])[np.diff(units) == 0]):  # a trial's segments share its target
            starts = np.flatnonzero(np.r_[True, np.diff(units) != 0])
        shifts = rng.choice(starts, (count, 1))
        shifted[:, rows] = targets[rows][(np.arange(len(rows)) + shifts) % len(rows)]
        log_distinct += np.log10(len(starts))
    return Shuffles([shifted], log_distinct)


def _shuffled(table: pd.DataFrame, count: int, rng: np.random.Generator) -> Shuffles:
    """Shuffle each level apart: people's means among people, recordings' within a person, and trials by shifts."""
    people = table.groupby("subject", sort=False)
    recordings = table.groupby(["subject", "part"], sort=False)
    of_recording = recordings["target"].transform("mean")
    of_person = of_recording.groupby(table["subject"]).transform("mean")
    levels = [
        shuffle_units(table.assign(target=of_person, cohort=0), people.ngroup().to_numpy(), ["cohort"], count, rng),
        shuffle_units(
            table.assign(target=of_recording - of_person), recordings.ngroup().to_numpy(), ["subject"], count, rng
        ),
        _shifted(table.assign(target=table["target"] - of_recording), count, rng),
    ]
    targets = np.sum([level.targets[0] for level in levels], axis=0)
    return Shuffles([targets], sum(level.log_distinct for level in levels))


@dataclass(frozen=True)
class TrialNumbers(Regression):
    """Predict each trial's number. Each person gets a score, and the people are the sample."""

    name = "trial_numbers"
    wording = Wording(
        target="target",
        decoder="regressor",
        shuffled="by circular shifts within each recording, and by swapping the means of recordings and of people",
    )
    unavailable = NEEDS_CLASSES | dict.fromkeys(
        (*COVARIATE_CONTROLS, "covariates"), "it is for people who each have one value"
    )

    def controls(self, named: list[str]) -> list[str]:
        """Let the time on task stand for both controls of the order."""
        return list(dict.fromkeys("time_on_task" if name in ("run_order", "trial_order") else name for name in named))

    def _pooled(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return predictions

    def _squared_errors(self, true: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return ((true - predicted) ** 2).mean(axis=-1)

    def for_new_person(self, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        return super().for_new_person(without_empty_limits(table))

    def shuffles(self, fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
        rng = np.random.default_rng([seed, 1])
        return Shuffles.joined([_shuffled(fold_set.table, count, rng) for fold_set in fold_sets])

    def log_valid_shuffles(self, planned: pd.DataFrame, within_people: bool) -> float:
        return _shuffled(planned.reset_index(drop=True), 1, np.random.default_rng(0)).log_distinct

    def _origin(self, first: pd.Series) -> str:
        if first["n_subjects"] == 1:
            return ""
        return (
            f"Of the R², {round(first['r2_within'], 2) + 0:.2f} comes from changes within people, and "
            f"{round(first['r2_between'], 2) + 0:.2f} from differences between their means."
        )
