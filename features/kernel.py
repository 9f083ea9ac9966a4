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
from .covariates import RemovalStep
from .joined import JoinStep
from .kernel_weights import class_targets, weights_of_columns, weights_of_kernels
from .options import require_choice
from .steps import Step, as_rows

Grouping = Literal["region", "channel", "band", "time", "part"]
Normalisation = Literal["trial", "trace"]
WEIGHT_PREFIX = "weight "  # before a kernel's name, among the chosen settings


def _changes_columns(step: Step) -> bool:
    """Only a join or an adjustment of features with no fitted steps leaves the columns as they were described."""
    if isinstance(step, JoinStep):
        return any(step.chains.values())
    if isinstance(step, RemovalStep):
        return any(map(_changes_columns, step.chain))
    return True


def _divisors(squares: np.ndarray) -> np.ndarray:
    """Give the lengths, and infinity in place of 0, which division then turns to zero."""
    return np.sqrt(np.where(squares > 0, squares, np.inf))


class KernelStep(Step):
    """Gives each row's kernel with the training rows: a weighted sum over ``members``, which are sets of columns.

    ``weights`` is None where they are to be learned; `chosen` then reports them under their ``names``.
    """

    # For models that were exported before these:
    normalise: Normalisation = "trial"
    learned_: np.ndarray | None = None

    def __init__(
        self,
        kind: str,
        gamma: float | None,
        members: list[Any],
        weights: list[float] | None,
        normalise: Normalisation = "trial",
        names: list[str] | None = None,
    ) -> None:
        self.kind = kind
        self.gamma = gamma
        self.members = members
        self.weights = weights
        self.normalise = normalise
        self.names = names

    @property
    def uses_labels(self) -> bool:
        return self.weights is None

    @property
    def _shares(self) -> np.ndarray:
        return np.asarray(self.weights if self.learned_ is None else self.learned_)

    def chosen(self) -> dict[str, float]:
        """Return each kernel's weight, if they were learned."""
        if self.learned_ is None:
            return {}
        names = self.names or range(len(self.members))
        return {f"{WEIGHT_PREFIX}{name}": float(weight) for name, weight in zip(names, self.learned_, strict=True)}

    def precompute(self, X: np.ndarray) -> np.ndarray:
        """Give every inner product, with each row's number, from which any fold takes its own."""
        n_rows = len(X)
        n_kernels = len(self.members)
        if self.kind == "linear" and X[0].size <= n_kernels * n_rows:  # the columns are the smaller form
            require_memory(32 * n_rows**2, f"A kernel over {n_rows:,} rows", "Remove `kernel`.")
            return X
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
        return cross, self._squares(rows)

    def _squares(self, rows: np.ndarray) -> np.ndarray:
        return np.stack([(rows[:, columns] ** 2).sum(axis=1) for columns in self.members])

    def _kernels(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cross, own = self._products(X)
        if self.kind == "linear":
            return cross, own
        distances = np.maximum(own[:, :, None] + self.squares_[:, None, :] - 2 * cross, 0)
        return np.exp(-self.gammas_[:, None, None] * distances), np.ones_like(own)

    def _owners(self) -> np.ndarray:
        """Give each column's kernel."""
        owners = np.zeros(self.rows_.shape[1], int)
        for number, columns in enumerate(self.members):
            owners[columns] = number
        return owners

    def _stays_in_columns(self, X: np.ndarray) -> bool:
        """Linear kernels are centred, normalised and weighted on their columns, and only their sum is formed."""
        return self.kind == "linear" and not X.dtype.names

    def _centred_squares(self, cross: np.ndarray, own: np.ndarray) -> np.ndarray:
        squares = own - 2 * cross.mean(axis=2) + self.column_means_.mean(axis=1, keepdims=True)
        return np.where(squares > 1e-12 * own, squares, 0)

    def _column_squares(self, rows: np.ndarray) -> np.ndarray:
        squares = self._squares(rows)
        return np.where(squares > 1e-12 * self.squares_.mean(axis=1, keepdims=True), squares, 0)

    def _learn_norms(self, squares: np.ndarray) -> None:
        if self.normalise == "trace":
            squares = np.repeat(squares.mean(axis=1, keepdims=True), squares.shape[1], axis=1)
        self.norms_ = _divisors(squares)

    def _norms(self, squares: np.ndarray) -> np.ndarray:
        """Give what new rows are divided by in each kernel."""
        if self.normalise == "trace":
            return self.norms_[:, :1]
        return _divisors(squares)

    def _normalised(self, cross: np.ndarray, own: np.ndarray) -> np.ndarray:
        means = self.column_means_[:, None, :]
        centred = cross - cross.mean(axis=2, keepdims=True)
        centred -= means - means.mean(axis=2, keepdims=True)
        centred /= self._norms(self._centred_squares(cross, own))[:, :, None]
        centred /= self.norms_[:, None, :]
        return centred

    def for_numbers(self) -> Step:
        return NumberKernelStep(**self.get_params(deep=False))

    def _targets(self, y: np.ndarray) -> np.ndarray:
        return class_targets(y)

    def _fit_columns(self, y: Any) -> None:
        self.squares_ = self._squares(self.rows_)
        self._learn_norms(self._column_squares(self.rows_))
        if self.uses_labels:
            owners = self._owners()
            self.learned_ = weights_of_columns(self.rows_ / self.norms_[owners].T, owners, self._targets(y))

    def _fit_kernels(self, X: np.ndarray, y: Any) -> None:
        cross, self.squares_ = self._products(X)
        total_variance = np.maximum(self.squares_.mean(axis=1) - cross.mean(axis=(1, 2)), 1e-300)
        self.gammas_ = 1 / total_variance if self.gamma is None else np.full(len(cross), self.gamma)
        cross, own = self._kernels(X)
        self.column_means_ = cross.mean(axis=1)
        self._learn_norms(self._centred_squares(cross, own))
        if self.uses_labels:
            self.learned_ = weights_of_kernels(self._normalised(cross, own), self._targets(y))

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        if X.dtype.names:
            self.rows_ = X["row"]
        else:
            rows = as_rows(X)
            self.mean_ = rows[0] + (rows - rows[0]).mean(axis=0)  # exact for a constant column
            self.rows_ = rows - self.mean_
        if self._stays_in_columns(X):
            self._fit_columns(y)
        else:
            self._fit_kernels(X, y)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        if not self._stays_in_columns(X):
            return np.tensordot(self._shares, self._normalised(*self._kernels(X)), axes=1)
        rows = as_rows(X) - self.mean_
        owners = self._owners()
        factors = self._shares[:, None] / self._norms(self._column_squares(rows))
        return (rows * factors[owners].T) @ (self.rows_ / self.norms_[owners].T).T

    def column_weights(self, dual: np.ndarray) -> np.ndarray | None:
        """Weights on training rows, ``(n_classes, n_training)``, as weights on the columns; None if not linear."""
        if self.kind != "linear":
            return None
        weights = np.zeros((len(dual), self.rows_.shape[1]))
        for columns, share, norms in zip(self.members, self._shares, self.norms_, strict=True):
            # A new row is divided by its own norm too; the typical one stands in for it.
            weights[:, columns] += share * (dual / norms) @ self.rows_[:, columns] / np.median(norms)
        return weights

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return numbered_columns(len(self.rows_))


class NumberKernelStep(KernelStep):
    """Learns its weights, if it learns them, for a number."""

    def _targets(self, y: np.ndarray) -> np.ndarray:
        return (y - np.mean(y))[:, None]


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
        Names of those and their weights, 1 if not named. All are scaled to sum to 1. `learned` fits them on the
        training trials (multiple kernel learning).
    normalise
        `trial` gives each trial length 1 in each kernel. `trace` scales each kernel as a whole, to a mean length of 1.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each training trial.
    steps_ : list of Step
        The steps of `feature`, then one that keeps the centred training values, `rows_`, ``(n_training_trials,
        n_inner_columns)``, and their lengths under each kernel, `norms_`, ``(n_kernels, n_training_trials)``.
        Its `chosen()` gives the learned weights.

    Raises
    ------
    InputError
        If `type` is unknown; if `by` is used on columns that a fold changes (CSP, tangent space, ranking); if `weights`
        names no kernel, or they are negative or all zero.

    Notes
    -----
    Memory grows with the square of the trials. Normalising each trial discards how far it lies from the mean, so a
    linear kernel on a single column keeps only its sign: with `by`, prefer `trace`.

    A learned weight says how much the classifier leans on a kernel, which may only be cancelling noise in another.
    Weights are unequal by chance too, so read them only where the pipeline scores above chance.

    References
    ----------
    Schrouff et al. (2013), for centring and normalising.
    Kloft et al. (2011), for learning the weights.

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

    normalise: Normalisation = "trial"  # for models that were exported before the option

    def __init__(
        self,
        feature: Feature,
        type: Literal["linear", "rbf"] = "linear",
        gamma: Positive | None = None,
        by: Grouping | None = None,
        weights: dict[str, float] | Literal["learned"] | None = None,
        normalise: Normalisation = "trial",
    ) -> None:
        self.feature = feature
        self.type = type
        self.gamma = gamma
        self.by = by
        self.weights: dict[str, float] | Literal["learned"] | None = weights
        self.normalise = normalise

    def idle_options(self) -> dict[str, str]:
        idle = {}
        if self.type != "rbf":
            idle["gamma"] = "it is for `type: rbf`"
        if self.weights == "learned" and self.by is None:
            idle["weights"] = "without `by` there is only one kernel"
        return idle

    def _members(self, empty_signals: Signals, inner: list[Step]) -> dict[str, Any]:
        if self.by is None:
            return {"": slice(None)}
        key = "place" if self.by in ("region", "channel") else self.by
        names = self.feature.describe(empty_signals)[key]
        if any(_changes_columns(step) for step in inner):
            raise InputError("`kernel.by` needs columns that no fold changes, so not CSP, tangent space or `rank`.")
        return {name: np.flatnonzero(names == name) for name in names.unique()}

    def _given_shares(self, members: dict[str, Any]) -> list[float] | None:
        """Give the weights, scaled to sum to 1; None if they are to be learned."""
        if isinstance(self.weights, str):
            require_choice("weights", self.weights, ("learned",))
            return None if len(members) > 1 else [1.0]
        given = self.weights or {}
        if unknown := set(given) - set(members):
            name = unknown.pop()
            raise InputError(f"`kernel.weights`: there is no kernel '{name}'. {choices_hint(name, members)}")
        weights = np.array([given.get(name, 1.0) for name in members])
        if weights.min() < 0 or not weights.sum():
            raise InputError("`kernel.weights` must not be negative, nor all zero.")
        return (weights / weights.sum()).tolist()

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        require_choice("type", self.type, ("linear", "rbf"))
        require_choice("normalise", self.normalise, ("trial", "trace"))
        inner = self.feature.fold_steps(empty_signals)
        members = self._members(empty_signals, inner)
        shares = self._given_shares(members)
        step = KernelStep(
            self.type, self.gamma, list(members.values()), shares, self.normalise, list(map(str, members))
        )
        return [*inner, step]

    def _without_named_weights(self, feature: Feature) -> Feature:
        """Wrap a feature whose kernels have other names."""
        if isinstance(self.weights, dict):
            return self._with(feature=feature, weights=None)
        return self._with(feature=feature)

    def on_sensors(self) -> Feature:
        return self._without_named_weights(self.feature.on_sensors())

    def during(self, window: tuple[float, float] | None) -> Feature:
        if self.by == "time":
            return self._without_named_weights(self.feature.during(window))
        return self._with(feature=self.feature.during(window))

    @property
    def keeps_scale(self) -> bool:
        return True

    @property
    def output(self) -> str:
        return "kernel"
