"""P-values from null distributions."""

from typing import Any

import numpy as np


def permutation_p(observed: Any, null: np.ndarray) -> Any:
    """(k + 1) / (n + 1). A tie counts against the finding, whatever rounding says."""
    below = np.searchsorted(np.sort(null), np.asarray(observed) - 1e-9 * np.abs(observed))
    return (len(null) - below + 1) / (len(null) + 1)


def sign_flips(n_permutations: int, n_people: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).choice([-1.0, 1.0], (n_permutations, n_people))


def t_from_sums(sums: np.ndarray, squares: np.ndarray | float, count: int) -> np.ndarray:
    """Compute the one-sample t of ``count`` values from their sum and the sum of their squares."""
    means = sums / count
    return means / np.sqrt(np.maximum(squares - count * means**2, 1e-300) / (count * (count - 1)))


def largest_t_under_flips(maps: np.ndarray, n_permutations: int, seed: int) -> np.ndarray:
    """Flip the people's signs at random, and return the largest |t| over the columns for each flip."""
    count = len(maps)
    # Among columns of one length, the largest sum has the largest t.
    scaled = maps / np.maximum(np.linalg.norm(maps, axis=0), 1e-300)
    batches = np.array_split(sign_flips(n_permutations, count, seed), n_permutations // 100 + 1)
    strongest = np.concatenate([np.abs(batch @ scaled).max(axis=1) for batch in batches if len(batch)])
    # Rounding must not put a flip that matches the observed t just below it.
    return t_from_sums(strongest * (1 + 1e-12), 1.0, count)


def max_t_test(maps: np.ndarray, n_permutations: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """One-sample t of each column over people, and its two-sided p against the largest |t| under sign flips."""
    maps = np.asarray(maps, float)
    squares = (maps**2).sum(axis=0)
    if len(maps) < 2:
        return np.full_like(squares, np.nan), np.full_like(squares, np.nan)
    observed = t_from_sums(maps.sum(axis=0), squares, len(maps))
    return observed, permutation_p(np.abs(observed), largest_t_under_flips(maps, n_permutations, seed))


def group_size_cautions(task: str, n_people: int) -> list[str]:
    """Of the 2^n sign flips, two always match the observed |t|."""
    if (smallest_p := 2.0 ** (1 - n_people)) < 0.05:
        return []
    return [
        f"{task}: with {n_people} {'person' if n_people == 1 else 'people'}, the group map's p cannot truly be below "
        f"{smallest_p:.3g}, however large the effect. The test needs six people or more."
    ]
