"""P-values from null distributions."""

from typing import Any

import numpy as np


def permutation_p(observed: Any, null: np.ndarray) -> Any:
    """(k + 1) / (n + 1). A tie counts against the finding, whatever rounding says."""
    below = np.searchsorted(np.sort(null), np.asarray(observed) - 1e-9 * np.abs(observed))
    return (len(null) - below + 1) / (len(null) + 1)


def max_t_test(maps: np.ndarray, n_permutations: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """One-sample t of each column over people, and its two-sided p against the largest |t| under sign flips."""
    count = len(maps)
    squares = (maps**2).sum(axis=0)

    if count < 2:
        return np.full_like(squares, np.nan), np.full_like(squares, np.nan)

    def t_values(signs: np.ndarray) -> np.ndarray:
        means = signs @ maps / count
        return means / np.sqrt(np.maximum(squares - count * means**2, 1e-300) / (count * (count - 1)))

    flips = np.random.default_rng(seed).choice([-1.0, 1.0], (n_permutations, count))
    batches = np.array_split(flips, n_permutations // 100 + 1)
    null = np.concatenate([np.abs(t_values(batch)).max(axis=1) for batch in batches if len(batch)])
    observed = t_values(np.ones(count))
    return observed, permutation_p(np.abs(observed), null)


def group_size_cautions(task: str, n_people: int) -> list[str]:
    """Of the 2^n sign flips, two always match the observed |t|."""
    if (smallest_p := 2.0 ** (1 - n_people)) < 0.05:
        return []
    return [
        f"{task}: with {n_people} {'person' if n_people == 1 else 'people'}, the group map's p cannot truly be below "
        f"{smallest_p:.3g}, however large the effect. The test needs six people or more."
    ]
