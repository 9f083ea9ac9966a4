"""The SVM's dual by an interior-point method (Ferris and Munson 2002), for a kernel of low rank.

Where classes overlap and `C` is large, LIBSVM takes up to millions of steps. This takes about fifteen, whatever `C` is.
"""

import numpy as np
from scipy import linalg

_MOST_STEPS = 60
_ACCURACY = 1e-6  # of a margin; LIBSVM stops at 0.001


class _NewtonSystem:
    """The optimality conditions, linearised at one point and solved through the columns."""

    def __init__(self, signed: np.ndarray, signs: np.ndarray, bounded: np.ndarray, prices: np.ndarray) -> None:
        self.design = np.column_stack([signed, signs])
        self.signs = signs
        self.bounded = bounded
        self.prices = prices
        self.freedom = 1 / (prices / bounded).sum(axis=0)
        weighted = self.design * np.sqrt(self.freedom)[:, None]
        matrix = weighted.T @ weighted
        matrix[np.diag_indices(signed.shape[1])] += 1
        self.factor = linalg.cho_factor(matrix, check_finite=False)

    def step(self, residual: np.ndarray, products: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Give the changes in `bounded`, `prices` and the offset that aim at these ``products`` of the first two."""
        pulls = products / self.bounded - self.prices
        right_side = pulls[0] - pulls[1] - residual
        projected = self.design.T @ (self.freedom * right_side)
        projected[-1] += self.signs @ self.bounded[0]
        solved = linalg.cho_solve(self.factor, projected, check_finite=False)
        change = self.freedom * (right_side - self.design @ solved)
        changes = np.stack([change, -change])
        return changes, pulls - self.prices * changes / self.bounded, float(solved[-1])

    def room(self, changes: np.ndarray, price_changes: np.ndarray) -> float:
        """Give the share of a step, at most 1, that keeps everything positive."""
        return 1 / max(1.0, -(changes / self.bounded).min(), -(price_changes / self.prices).min())


def solve_dual(columns: np.ndarray, signs: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, float] | None:
    """Find the signed weights on the rows and the offset; None if rounding keeps them out of reach.

    ``signs`` is 1 or -1 for each row, and ``costs`` its `C`.
    """
    centre = columns.mean(axis=0)
    signed = (columns - centre) * signs[:, None]
    bounded = np.stack([costs, costs]) / 2  # each row's weight, and what it lacks to its cost
    prices = np.ones_like(bounded)  # their multipliers
    offset = 0.0
    for _ in range(_MOST_STEPS):
        weights = signed.T @ bounded[0]
        residual = signed @ weights + offset * signs - 1 - prices[0] + prices[1]
        gap = (bounded * prices).mean()
        if np.abs(residual).max() < _ACCURACY and gap < 1e-3 * _ACCURACY * bounded[0].mean():
            return signs * bounded[0], float(offset - weights @ centre)
        try:
            system = _NewtonSystem(signed, signs, bounded, prices)
        except linalg.LinAlgError:
            return None
        # Mehrotra's method: a trial step shows how far to stay from the bounds.
        changes, price_changes, _ = system.step(residual, np.zeros_like(bounded))
        length = system.room(changes, price_changes)
        trial_gap = ((bounded + length * changes) * (prices + length * price_changes)).mean()
        products = gap * (trial_gap / gap) ** 3 - changes * price_changes
        changes, price_changes, offset_change = system.step(residual, products)
        length = 0.995 * system.room(changes, price_changes)
        bounded = bounded + length * changes
        prices = prices + length * price_changes
        offset += length * offset_change
    return None
