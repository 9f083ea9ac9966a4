"""Label shuffles under the null hypothesis."""

import math
from dataclasses import dataclass

import numpy as np

from .folds import FoldSet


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
    first = table.iloc[np.unique(units, return_index=True)[1]].reset_index(drop=True)
    shuffled = np.tile(first["code"].to_numpy(np.int16), (count, 1))
    log_distinct = 0.0
    for members in first.groupby(["subject", "fold"], sort=False).indices.values():
        sizes = np.bincount(shuffled[0, members])
        log_distinct += (math.lgamma(len(members) + 1) - sum(math.lgamma(size + 1) for size in sizes)) / math.log(10)
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return shuffled[:, units], log_distinct


def draw_shuffles(fold_sets: list[FoldSet], count: int, seed: int) -> Shuffles:
    """Within each person, and within each of their folds where a scheme has several, so that all stay as balanced."""
    rng = np.random.default_rng([seed, 1])
    drawn = [_shuffle_fold_set(fold_set, count, by_fold=len(fold_set.people) == 1, rng=rng) for fold_set in fold_sets]
    return Shuffles([codes for codes, _ in drawn], sum(log_distinct for _, log_distinct in drawn))
