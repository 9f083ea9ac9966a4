"""Tests of many paired differences at once, which flip the signs of all of a person's differences together.

Pipelines are scored on the same trials, so their differences are strongly correlated. Flipping whole people keeps that
correlation in the null distribution, where Holm's correction must assume the worst.

References
----------
Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

MOST_FLIPS = 2**14
FEWEST_PEOPLE = 6  # with fewer, no lead can reach p < 0.05
_MOST_VALUES = 2**23


@lru_cache(4)
def signs_for(n_people: int) -> np.ndarray:
    """Every pattern of signs for up to 14 people, and seeded ones beyond. The first row flips nothing."""
    if 2**n_people <= MOST_FLIPS:
        return 1.0 - 2 * (np.arange(2**n_people)[:, None] >> np.arange(n_people) & 1)
    drawn = np.random.default_rng(0).choice([-1.0, 1.0], (MOST_FLIPS, n_people))
    return np.vstack([np.ones(n_people), drawn])


def all_pairs(scores: np.ndarray) -> np.ndarray:
    """The difference between each pair of columns, in the order of ``itertools.combinations``."""
    first, second = np.array(list(combinations(range(scores.shape[1]), 2))).T
    return scores[:, first] - scores[:, second]


def _share_reaching(null: np.ndarray, observed: Any) -> Any:
    """A tie counts against the finding, whatever rounding says."""
    return (null >= observed - 1e-9).mean(axis=0)


@dataclass(frozen=True)
class SignFlips:
    """A family of differences, ``(n_people, n_differences)``, with each column divided by its ``lengths``.

    A column's sum then rises with its t, and stays finite where everyone has the same difference.
    """

    differences: np.ndarray
    lengths: np.ndarray
    signs: np.ndarray

    @classmethod
    def of(cls, differences: Any) -> "SignFlips":
        """A person who lacks a difference adds nothing to it."""
        differences = np.nan_to_num(np.asarray(differences, float)).round(12)
        lengths = np.linalg.norm(differences, axis=0)
        return cls(differences / np.where(lengths > 0, lengths, np.inf), lengths, signs_for(len(differences)))

    def _sizes(self, columns: np.ndarray) -> np.ndarray:
        return np.abs(self.signs @ self.differences[:, columns])

    def _batches(self, columns: np.ndarray) -> list[np.ndarray]:
        return np.array_split(columns, len(columns) * len(self.signs) // _MOST_VALUES + 1)

    def step_down(self) -> np.ndarray:
        """Give each difference a two-sided p against the largest t among itself and all smaller ones."""
        rising = np.argsort(np.abs(self.differences.sum(axis=0)), kind="stable")
        p_values = np.empty(len(rising))
        largest = np.zeros((len(self.signs), 1))
        for batch in self._batches(rising):
            sizes = self._sizes(batch)
            largest = np.maximum(np.maximum.accumulate(sizes, axis=1), largest[:, -1:])
            p_values[batch] = _share_reaching(largest, sizes[0])
        p_values[rising[::-1]] = np.maximum.accumulate(p_values[rising[::-1]])
        return p_values

    def overall(self) -> float:
        """Give the p that all differences are zero, from the sum of their squares.

        Scaled differences show small and steady leads, and unscaled ones show large leads among many near twins. Each
        flip counts with whichever of the two sums it ranks higher in.
        """
        ranks = []
        for differences in (self.differences, self.differences * self.lengths):
            squares = ((self.signs @ (differences @ differences.T)) * self.signs).sum(axis=1)
            ranks.append(stats.rankdata((squares / (squares.max() or 1)).round(9), "min"))
        highest = np.max(ranks, axis=0)
        return float(np.mean(highest >= highest[0]))

    def level_of_one(self, level: float) -> float:
        """The two-sided level that a single t test would need, to be as strict as the family's first step."""
        n_people, n_differences = self.differences.shape
        batches = self._batches(np.arange(n_differences))
        size = np.quantile(np.max([self._sizes(batch).max(axis=1) for batch in batches], axis=0), 1 - level)
        t = size * np.sqrt((n_people - 1) / max(n_people - size**2, 1e-12))
        return float(np.clip(2 * stats.t.sf(t, n_people - 1), level / n_differences, level))
