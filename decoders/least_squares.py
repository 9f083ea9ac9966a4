"""Penalised least squares, for which one factorisation gives every penalty and every left-out person."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_PATH = np.logspace(-3, 2, 11)  # times the mean strength of a direction
_FEWEST_GROUPS = 3
_MOST_DIRECTIONS = 2000  # a factorisation grows with their cube


@dataclass(frozen=True)
class Factors:
    """The centred rows are ``axes * sqrt(strengths) @ directions``. Nothing here depends on labels or the penalty."""

    centre: np.ndarray
    axes: np.ndarray  # (n_rows, rank)
    strengths: np.ndarray
    centred: np.ndarray

    @classmethod
    def of(cls, X: np.ndarray) -> "Factors":
        centre = X.mean(axis=0)
        centred = X - centre
        is_wide = X.shape[1] > len(X)
        strengths, vectors = np.linalg.eigh(centred @ centred.T if is_wide else centred.T @ centred)
        kept = strengths > 1e-12 * strengths[-1]
        axes = vectors[:, kept] if is_wide else centred @ (vectors[:, kept] / np.sqrt(strengths[kept]))
        return cls(centre, axes, strengths[kept], centred)

    def dual(self, targets: np.ndarray, alphas: np.ndarray | float) -> np.ndarray:
        """Weights on the centred rows, for each column of ``targets`` with its own penalty."""
        return self.axes @ (self.axes.T @ targets / (self.strengths[:, None] + alphas))

    def held_out_residuals(self, targets: np.ndarray, alpha: float, groups: np.ndarray) -> np.ndarray:
        """Exactly those of a fit without each row's group (Pahikkala et al. 2006)."""
        n_rows = len(targets)
        shares = np.sqrt(self.strengths / (self.strengths + alpha))
        # The hat matrix is this times its transpose; the last column is the intercept.
        root = np.column_stack([self.axes * shares, np.full(n_rows, n_rows**-0.5)])
        residuals = targets - root @ (root.T @ targets)
        order = np.argsort(groups, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1)
        if len(members) == n_rows:
            return residuals / (1 - (root**2).sum(axis=1, keepdims=True))
        for rows in members:
            own = root[rows]
            if len(rows) <= own.shape[1]:
                residuals[rows] = np.linalg.solve(np.eye(len(rows)) - own @ own.T, residuals[rows])
            else:
                residuals[rows] += own @ np.linalg.solve(np.eye(own.shape[1]) - own.T @ own, own.T @ residuals[rows])
        return residuals

    def best_penalties(self, targets: np.ndarray, groups: Any) -> np.ndarray:
        """Find the penalty with the least error on left-out groups, for each of several problems.

        ``targets`` is ``(n_rows, n_problems, n_outputs)``. With fewer than three groups, single rows are left out.
        """
        if not len(self.strengths):
            return np.ones(targets.shape[1])
        numbers = group_numbers(groups, len(targets))
        columns = targets.reshape(len(targets), -1)
        path = _PATH * self.strengths.sum() / min(self.centred.shape)
        errors = np.array([(self.held_out_residuals(columns, alpha, numbers) ** 2).sum(axis=0) for alpha in path])
        return path[errors.reshape(len(path), *targets.shape[1:]).sum(axis=2).argmin(axis=0)]


def rows_to_choose_on(n_rows: int, n_columns: int) -> np.ndarray | slice:
    """Pick the rows that a penalty is chosen on: all, or a sample where both rows and columns are very many.

    The best penalty is the ratio of noise to the weights' variance, which does not depend on the number of rows.
    """
    if min(n_rows, n_columns) <= _MOST_DIRECTIONS:
        return slice(None)
    return np.sort(np.random.default_rng(0).choice(n_rows, _MOST_DIRECTIONS, replace=False))


def group_numbers(groups: Any, n_rows: int) -> np.ndarray:
    """Number the sets of rows that are left out together: the groups, or each row where those are too few."""
    if groups is None:
        return np.arange(n_rows)
    if len(groups) != n_rows:
        raise ValueError(f"`groups` has {len(groups)} entries for {n_rows} rows. Give the person of each row.")
    names, numbers = np.unique(groups, return_inverse=True)
    if len(names) < _FEWEST_GROUPS:
        return np.arange(n_rows)
    return numbers
