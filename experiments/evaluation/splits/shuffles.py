"""Label shuffles under the null hypothesis."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .folds import FoldSet
from .sides import SIDES


@dataclass(frozen=True)
class Shuffles:
    """``codes`` holds ``(n_permutations, n_rows)`` for each fold set.

    ``log_distinct`` is log10 of how many shuffles exist.
    """

    codes: list[np.ndarray]
    log_distinct: float

    def note(self) -> list[str]:
        count = len(self.codes[0])
        if self.log_distinct >= math.log10(max(count, 20) * 2):
            return []
        distinct = round(10**self.log_distinct)
        return [
            f"Too few distinct shuffles: the labels can be arranged in only {distinct} ways, so the {count} "
            f"permutations repeat each other and p cannot truly be below {1 / distinct:.3g}. More people or "
            "recordings would help."
        ]


def _shuffle_fold_set(
    fold_set: FoldSet, count: int, by_fold: bool, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    table = fold_set.table.assign(code=fold_set.codes, fold=0)
    # A recording with one label moves as a whole, and so do segments of one stretch of signal.
    whole = table.groupby(["subject", "part"])["code"].transform("nunique") == 1
    table["unit"] = table["unit"].mask(whole, -1)
    units = table.groupby(["subject", "part", "unit"], sort=False).ngroup().to_numpy()
    if by_fold and not whole.any():
        for number, fold in enumerate(fold_set.folds):
            table.loc[fold.test, "fold"] = number
    return _shuffled_units(table, units, ["subject", "fold", *SIDES], count, rng)


def _shuffle_people(fold_set: FoldSet, count: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Whole people swap classes. Folds that were dealt by class keep their shares."""
    table = fold_set.table.assign(code=fold_set.codes, fold=0)
    if len(fold_set.folds) < len(fold_set.tested):
        for number, fold in enumerate(fold_set.folds, 1):
            table.loc[table["subject"].isin(table["subject"].iloc[fold.test]), "fold"] = number
    table[SIDES] = table.groupby("subject")[SIDES].transform("any")
    return _shuffled_units(table, fold_set.groups, ["fold", *SIDES], count, rng)


def _shuffled_units(
    table: pd.DataFrame, units: np.ndarray, within: list[str], count: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    first = table.iloc[np.unique(units, return_index=True)[1]].reset_index(drop=True)
    shuffled = np.tile(first["code"].to_numpy(np.int16), (count, 1))
    log_distinct = 0.0
    for members in first.groupby(within, sort=False).indices.values():
        sizes = np.bincount(shuffled[0, members])
        log_distinct += (math.lgamma(len(members) + 1) - sum(math.lgamma(size + 1) for size in sizes)) / math.log(10)
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return shuffled[:, units], log_distinct


def draw_shuffles(fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
    """Within each person, and within each of their folds where a scheme has several, so that all stay as balanced."""
    rng = np.random.default_rng([seed, 1])
    if fold_sets[0].one_class_each:
        codes, log_distinct = _shuffle_people(fold_sets[0], count, rng)
        return Shuffles([codes], log_distinct)
    drawn = [_shuffle_fold_set(fold_set, count, by_fold=len(fold_set.people) == 1, rng=rng) for fold_set in fold_sets]
    return Shuffles([codes for codes, _ in drawn], sum(log_distinct for _, log_distinct in drawn))
