"""Shuffles of the targets under the null hypothesis."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..folds import SIDES, FoldSet
from ..statistics.dependence import log_arrangements


@dataclass(frozen=True)
class Shuffles:
    """Shuffled ``targets``, ``(n_permutations, n_rows)`` for each fold set.

    ``log_distinct`` is log10 of how many shuffles exist.
    """

    targets: list[np.ndarray]
    log_distinct: float

    @classmethod
    def joined(cls, parts: list["Shuffles"]) -> "Shuffles":
        return cls([targets for part in parts for targets in part.targets], sum(part.log_distinct for part in parts))

    def note(self) -> list[str]:
        count = len(self.targets[0])
        if self.log_distinct >= math.log10(max(count, 20) * 2):
            return []
        distinct = round(10**self.log_distinct)
        return [
            f"Too few distinct shuffles: the labels can be arranged in only {distinct} ways, so the {count} "
            f"permutations repeat each other and p cannot truly be below {1 / distinct:.3g}. More people or "
            "recordings would help."
        ]


def shuffle_units(
    table: pd.DataFrame, units: np.ndarray, within: list[str], count: int, rng: np.random.Generator
) -> Shuffles:
    """Swap targets between ``units``, whose rows move together, among those that agree in the columns ``within``."""
    first = table.iloc[np.unique(units, return_index=True)[1]].reset_index(drop=True)
    targets = first["target"].to_numpy()
    if targets.dtype.kind == "i":
        targets = targets.astype(np.int16)
    shuffled = np.tile(targets, (count, 1))
    strata = first.groupby(within, sort=False)
    for members in strata.indices.values():
        shuffled[:, members] = rng.permuted(shuffled[:, members], axis=1)
    return Shuffles([shuffled[:, units]], log_arrangements(targets, strata.ngroup().to_numpy()))


def shuffle_people(fold_set: FoldSet, count: int, rng: np.random.Generator) -> Shuffles:
    """Swap targets between whole people. Folds that hold several people keep their shares."""
    table = fold_set.table.assign(fold=0)
    if len(fold_set.folds) < len(fold_set.tested):
        for number, fold in enumerate(fold_set.folds, 1):
            table.loc[table["subject"].isin(table["subject"].iloc[fold.test]), "fold"] = number
    table[SIDES] = table.groupby("subject")[SIDES].transform("any")
    return shuffle_units(table, fold_set.groups, ["fold", *SIDES], count, rng)
