"""Kernels as features, centred and normalised on the training rows (as in Schrouff et al. 2013)."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from ..data.errors import InputError, choices_hint
from ..data.memory import require_memory
from ..data.settings import Positive
from ..data.signals import Signals
from .base import Feature, Wrapper
from .columns import numbered_columns
from .joined import JoinStep
from .options import require_choice
from .steps import Step, as_rows

Grouping = Literal["region", "channel", "band", "time", "part"]


def _changes_columns(step: Step) -> bool:
    """Only a join of parts that have no fitted steps leaves the columns as they were described."""
    if isinstance(step, JoinStep):
        return any(step.chains.values())
    return True


class KernelStep(Step):
    """Gives each row's kernel with the training rows: a weighted sum over ``members``, which are sets of columns."""

    def __init__(self, kind: str, gamma: float | None, members: list[Any], weights: list[float]) -> None:
        self.kind = kind
        self.gamma = gamma
        self.members = members
        self.weights = weights

    def precompute(self, X: np.ndarray) -> np.ndarray:
        """Every inner product, with each row's number, from which any fold takes its own."""
        n_rows = len(X)
        n_kernels = len(self.members)
        n_bytes = 32 * n_kernels * n_rows**2
        require_memory(n_bytes, f"{n_kernels} kernels over {n_rows:,} rows", "Remove `kernel` or its `by`.")
        rows = as_rows(X)
        rows = rows - rows[0]  # no kernel here depends on the origin, and a far one costs digits
        records = np.empty(n_rows, [("row", int), ("products", float, (n_kernels, n_rows))])
        records["row"] = np.arange(n_rows)
        for number, columns in enumerate(self.members):
            part = rows[:, columns]
            records["products"][:, number] = part @ part.T
        return records

    def _products(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With the training rows, ``(n_kernels, n, n_training)``, and with themselves, ``(n_kernels, n)``."""
        if X.dtype.names:
            products = X["products"].swapaxes(0, 1)
            cross = products[:, :, self.rows_]
            own = products[:, np.arange(len(X)), X["row"]]
            return cross, own
        rows = as_rows(X) - self.mean_
        cross = np.stack([rows[:, columns] @ self.rows_[:, columns].T for columns in self.members])
        own = np.stack([(rows[:, columns] ** 2).sum(axis=1) for columns in self.members])
        return cross, own

    def _kernels(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cross, own = self._products(X)
        if self.kind == "linear":
            return cross, own
        distances = np.maximum(own[:, :, None] + self.squares_[:, None, :] - 2 * cross, 0)
        return np.exp(-self.gammas_[:, None, None] * distances), np.ones_like(own)

    def _norms(self, cross: np.ndarray, own: np.ndarray) -> np.ndarray:
        squares = own - 2 * cross.mean(axis=2) + self.column_means_.mean(axis=1, keepdims=True)
        return np.sqrt(np.where(squares > 1e-12 * own, squares, np.inf))

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        if X.dtype.names:
            self.rows_ = X["row"]
        else:
            self.mean_ = as_rows(X).mean(axis=0)
            self.rows_ = as_rows(X) - self.mean_
        cross, self.squares_ = self._products(X)
        total_variance = np.maximum(self.squares_.mean(axis=1) - cross.mean(axis=(1, 2)), 1e-300)
        self.gammas_ = 1 / total_variance if self.gamma is None else np.full(len(cross), self.gamma)
        cross, own = self._kernels(X)
        self.column_means_ = cross.mean(axis=1)
        self.norms_ = self._norms(cross, own)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        cross, own = self._kernels(X)
        means = self.column_means_[:, None, :]
        centred = cross - cross.mean(axis=2, keepdims=True) - means + means.mean(axis=2, keepdims=True)
        normalised = centred / self._norms(cross, own)[:, :, None] / self.norms_[:, None, :]
        return np.tensordot(self.weights, normalised, axes=1)

    def column_weights(self, dual: np.ndarray) -> np.ndarray | None:
        """Weights on training rows, ``(n_classes, n_training)``, as weights on the columns; None if not linear."""
        if self.kind != "linear":
            return None
        weights = np.zeros((len(dual), self.rows_.shape[1]))
        for columns, share, norms in zip(self.members, self.weights, self.norms_, strict=True):
            # A new row is divided by its own norm too; the typical one stands in for it.
            weights[:, columns] += share * (dual / norms) @ self.rows_[:, columns] / np.median(norms)
        return weights

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return numbered_columns(len(self.rows_))


class Kernel(Wrapper):
    """A kernel matrix for `svm` or `gaussian_process`.

    For features with far more columns than trials, or to give regions, bands or parts an equal say. Wraps `feature`.
    Takes trials ``(n_trials, n_channels, n_times)`` and gives ``(n_trials, n_training_trials)``, centred and normalised
    on the training trials, for a decoder with ``kernel="precomputed"``.

    Parameters
    ----------
    type
        The kernel.
    gamma
        Width of the RBF kernel; by default one over the columns' summed variance.
    by
        Make a kernel for each region, channel, band, time or joined part, and add them up.
    weights
        Names of those and their weights, 1 if not named. All are scaled to sum to 1.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each training trial.
    steps_ : list of Step
        The steps of `feature`, then one that keeps the centred training values, `rows_`, ``(n_training_trials,
        n_inner_columns)``, and their lengths under each kernel, `norms_`, ``(n_kernels, n_training_trials)``.

    Raises
    ------
    InputError
        If `type` is unknown; if `by` is used on columns that a fold changes (CSP, tangent space, ranking); if `weights`
        names no kernel, or they are negative or all zero.

    Notes
    -----
    Memory grows with the square of the trials. The weights are fixed, not learnt. Normalising discards how far a trial
    lies from the mean, so a linear kernel on a single column keeps only its sign.

    References
    ----------
    Schrouff et al. (2013), for centring and normalising.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Kernel, LogVariance
    >>> X = np.random.default_rng(0).standard_normal((40, 3, 100))
    >>> kernel = Kernel(LogVariance())
    >>> np.allclose(np.diag(kernel.fit_transform(X[:30])), 1)
    True
    >>> kernel.transform(X[30:]).shape
    (10, 30)
    """

    def __init__(
        self,
        feature: Feature,
        type: Literal["linear", "rbf"] = "linear",
        gamma: Positive | None = None,
        by: Grouping | None = None,
        weights: dict[str, float] | None = None,
    ) -> None:
        self.feature = feature
        self.type = type
        self.gamma = gamma
        self.by = by
        self.weights = weights

    def idle_options(self) -> dict[str, str]:
        return {} if self.type == "rbf" else {"gamma": "it is for `type: rbf`"}

    def _members(self, empty_signals: Signals, inner: list[Step]) -> dict[str, Any]:
        if self.by is None:
            return {"": slice(None)}
        key = "place" if self.by in ("region", "channel") else self.by
        names = self.feature.describe(empty_signals)[key]
        if any(_changes_columns(step) for step in inner):
            raise InputError("`kernel.by` needs columns that no fold changes, so not CSP, tangent space or `rank`.")
        return {name: np.flatnonzero(names == name) for name in names.unique()}

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        require_choice("type", self.type, ("linear", "rbf"))
        inner = self.feature.fold_steps(empty_signals)
        members = self._members(empty_signals, inner)
        given = self.weights or {}
        if unknown := set(given) - set(members):
            name = unknown.pop()
            raise InputError(f"`kernel.weights`: there is no kernel '{name}'. {choices_hint(name, members)}")
        weights = np.array([given.get(name, 1.0) for name in members])
        if weights.min() < 0 or not weights.sum():
            raise InputError("`kernel.weights` must not be negative, nor all zero.")
        shares = (weights / weights.sum()).tolist()
        return [*inner, KernelStep(kind=self.type, gamma=self.gamma, members=list(members.values()), weights=shares)]

    def on_sensors(self) -> Feature:
        return self._with(feature=self.feature.on_sensors(), weights=None)

    def during(self, window: tuple[float, float] | None) -> Feature:
        return self._with(feature=self.feature.during(window), weights=None if self.by == "time" else self.weights)

    @property
    def keeps_scale(self) -> bool:
        return True

    @property
    def output(self) -> str:
        return "kernel"
