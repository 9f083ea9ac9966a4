"""Many small two-class SVMs on one kernel, solved side by side.

For a permutation test on a few dozen rows, where calling LIBSVM takes far longer than its work. The method, its
tolerance and the offset are LIBSVM's: minimal optimisation of the pair of rows that promises the most.
"""

from dataclasses import dataclass

import numpy as np

_TOLERANCE = 1e-3
_LEAST_CURVATURE = 1e-12


@dataclass(frozen=True)
class Machines:
    """A row for each machine: the signed weights on the training rows, the offset, and whether it converged."""

    weights: np.ndarray
    offsets: np.ndarray
    is_solved: np.ndarray


def _offsets(weights: np.ndarray, slopes: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Take the offset from the rows on the margin. Without any, take the middle of what the other rows allow."""
    rounding = 1e-9 * np.abs(weights).max(axis=1, keepdims=True)
    can_rise = weights < highest - rounding
    can_fall = weights > lowest + rounding
    on_margin = can_rise & can_fall
    least = np.where(can_rise, slopes, -np.inf).max(axis=1)
    most = np.where(can_fall, slopes, np.inf).min(axis=1)
    means = (slopes * on_margin).sum(axis=1) / np.maximum(on_margin.sum(axis=1), 1)
    return np.where(on_margin.any(axis=1), means, (least + most) / 2)


def solve_machines(gram: np.ndarray, signs: np.ndarray, costs: np.ndarray, most_steps: int) -> Machines:
    """Solve one SVM for each row of ``signs`` and ``costs``, which are ``(n_machines, n_rows)``."""
    lowest = np.minimum(signs * costs, 0)
    highest = np.maximum(signs * costs, 0)
    diagonal = np.diag(gram)
    curvatures = np.maximum(diagonal[:, None] + diagonal - 2 * gram, _LEAST_CURVATURE)
    weights = np.zeros(signs.shape)
    slopes = signs.astype(float)
    machines = np.arange(len(signs))
    is_solved = np.zeros(len(signs), bool)
    for _ in range(most_steps):
        rising = np.where(weights < highest, slopes, -np.inf).argmax(axis=1)
        gaps = np.maximum(slopes[machines, rising, None] - slopes, 0) * (weights > lowest)
        is_solved = gaps.max(axis=1) < _TOLERANCE
        if is_solved.all():
            break
        falling = (gaps**2 / curvatures[rising]).argmax(axis=1)
        up = (machines, rising)
        down = (machines, falling)
        room_up = highest[up] - weights[up]
        room_down = weights[down] - lowest[down]
        steps = np.minimum(gaps[down] / curvatures[rising, falling], np.minimum(room_up, room_down)) * ~is_solved
        # A weight that reaches its bound must equal it, whatever rounding says.
        weights[up] = np.where(steps == room_up, highest[up], weights[up] + steps)
        weights[down] = np.where(steps == room_down, lowest[down], weights[down] - steps)
        slopes -= steps[:, None] * (gram[rising] - gram[falling])
    return Machines(weights, _offsets(weights, slopes, lowest, highest), is_solved)
