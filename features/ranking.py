"""Choosing features by their joint Mahalanobis distance (Edelman et al. 2016)."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold

from ..data.errors import InputError
from ..data.signals import Signals
from .base import Feature, Wrapper
from .columns import column_names
from .options import Count, Fraction
from .steps import Step, as_rows


def greedy_search(
    X: np.ndarray, inside: np.ndarray, count: int, shrinkage: float = 0.0
) -> tuple[list[int], list[float]]:
    """Columns in the order chosen, and what each adds to the squared distance between ``inside`` and the rest.

    Conditioning on a chosen column is a rank-one update of every candidate's variance and mean difference.
    ``shrinkage`` takes that share off every covariance between two columns.
    """
    means = np.stack([X[~inside].mean(axis=0), X[inside].mean(axis=0)])
    centred = X - means[inside.astype(int)]
    freedom = max(1, len(X) - 2)
    variance = np.einsum("ij,ij->j", centred, centred) / freedom
    difference = means[1] - means[0]
    # Collinear and constant columns add no variance, and would divide by rounding error.
    floor = np.maximum(1e-8 * variance, 1e-24 * (means**2).max(axis=0))
    return greedy_gains(centred, freedom, variance, difference, floor, count, shrinkage)


def greedy_gains(
    centred: np.ndarray,
    freedom: int,
    variance: np.ndarray,
    difference: np.ndarray,
    floor: np.ndarray,
    count: int,
    shrinkage: float,
) -> tuple[list[int], list[float]]:
    """Choose columns by their squared ``difference`` over their ``variance``, both given the columns chosen before."""
    n_columns = centred.shape[1]
    factors = np.zeros((min(count, n_columns), n_columns))
    chosen = []
    gains = []
    for step in range(len(factors)):
        usable = variance > floor
        if not usable.any():
            break
        gain = np.divide(difference**2, variance, out=np.full(len(variance), -1.0), where=usable)
        best = int(gain.argmax())
        chosen.append(best)
        gains.append(float(gain[best]))
        root = np.sqrt(variance[best])
        covariance = (1 - shrinkage) * centred[:, best] @ centred / freedom
        explained = factors[:step, best] @ factors[:step]
        factors[step] = (covariance - explained) / root
        difference = difference - factors[step] * difference[best] / root
        variance = variance - factors[step] ** 2
        variance[best] = 0
    return chosen, gains


class RankStep(Step):
    """``ranking_`` lists, for each class, the rank, column and gain of what was chosen."""

    shrinkage = 0.0  # for models that were exported before the option

    def __init__(
        self, n_features: int | Literal["auto"], max_features: int, judge: Any, shrinkage: float = 0.0
    ) -> None:
        self.n_features: int | Literal["auto"] = n_features
        self.max_features = max_features
        self.judge = judge
        self.shrinkage = shrinkage

    @property
    def uses_labels(self) -> bool:
        return True

    def for_numbers(self) -> Step:
        return NumberRankStep(self.n_features, self.max_features, None, self.shrinkage)

    def _search(self, X: np.ndarray, y: np.ndarray, count: int) -> list[tuple[Any, int, int, float]]:
        labels = np.unique(y).tolist()
        if len(labels) == 2:  # each is the other's rest, so one search serves both
            labels = labels[:1]
        found = []
        for label in labels:
            columns, gains = greedy_search(X, y == label, count, self.shrinkage)
            for rank, (column, gain) in enumerate(zip(columns, gains, strict=True), 1):
                found.append((label, rank, column, gain))
        if not found:
            raise InputError(
                "No feature varies within the classes. Ranking needs two or more different training samples of each."
            )
        return sorted(found, key=lambda row: row[1])

    def _new_judge(self) -> Any:
        if self.judge is None:
            return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        return clone(self.judge)

    def _best_count(self, X: np.ndarray, y: np.ndarray, groups: Any) -> int:
        n_groups = 0 if groups is None else len(np.unique(groups))
        _, class_sizes = np.unique(y, return_counts=True)
        smallest = int(class_sizes.min())
        if n_groups > 2:
            splits = GroupKFold(min(5, n_groups)).split(X, y, groups)
        elif smallest > 2:
            splits = StratifiedKFold(min(5, smallest)).split(X, y)
        else:
            raise InputError("`n_features: auto` needs three or more training trials of each class. Give a number.")
        scores = np.zeros(self.max_features)
        for train, test in splits:
            if len(np.unique(y[train])) < 2:
                continue
            ranking = self._search(X[train], y[train], self.max_features)
            for count in range(1, self.max_features + 1):
                kept = X[:, top_columns(ranking, count)]
                judge = self._new_judge().fit(kept[train], y[train])
                correct = judge.predict(kept[test]) == y[test]
                recalls = [correct[y[test] == label].mean() for label in np.unique(y[test])]
                scores[count - 1] += np.mean(recalls)
        return int(scores.argmax()) + 1

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        X = as_rows(X)
        self.n_features_ = self._best_count(X, y, groups) if self.n_features == "auto" else int(self.n_features)
        self.ranking_ = self._search(X, y, self.n_features_)
        self.chosen_ = top_columns(self.ranking_, self.n_features_)
        return self

    def chosen(self) -> dict[str, float]:
        """Return the number of features, if `fit` chose it."""
        if self.n_features == "auto":
            return {"n_features": self.n_features_}
        return {}

    def transform(self, X: np.ndarray) -> np.ndarray:
        return as_rows(X)[:, self.chosen_]

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        return incoming.iloc[self.chosen_].reset_index(drop=True)

    def table(self, incoming: pd.DataFrame) -> pd.DataFrame:
        """Each chosen feature with its gain in squared distance, its place, band and time."""
        ranking = pd.DataFrame(self.ranking_, columns=["class", "rank", "column", "gain"])
        traced = incoming.iloc[ranking["column"]].reset_index(drop=True)
        return pd.concat([ranking.assign(feature=column_names(traced)), traced], axis=1)


def forward_selection(X: np.ndarray, y: np.ndarray, count: int, shrinkage: float) -> tuple[list[int], list[float]]:
    """Give the columns in the order chosen, and the share of the target's variance that each adds."""
    centred = X - X.mean(axis=0)
    target = (y - y.mean()) / (y.std() or 1)
    variance = np.einsum("ij,ij->j", centred, centred) / len(X)
    floor = np.maximum(1e-8 * variance, 1e-24 * X.mean(axis=0) ** 2)
    return greedy_gains(centred, len(X), variance, target @ centred / len(X), floor, count, shrinkage)


class NumberRankStep(RankStep):
    """``ranking_`` has one list, under the class 0, and a gain is a share of the target's variance."""

    def for_numbers(self) -> Step:
        return self

    def _search(self, X: np.ndarray, y: np.ndarray, count: int) -> list[tuple[Any, int, int, float]]:
        columns, gains = forward_selection(X, np.asarray(y, float), count, self.shrinkage)
        if not columns:
            raise InputError("No feature varies. Ranking needs two or more different training samples.")
        return [(0, rank, *chosen) for rank, chosen in enumerate(zip(columns, gains, strict=True), 1)]

    def _best_count(self, X: np.ndarray, y: np.ndarray, groups: Any) -> int:
        """Take the count with the least squared error of least squares on left-out people, or blocks of rows."""
        n_groups = 0 if groups is None else len(np.unique(groups))
        splits = KFold(min(5, len(X))).split(X)
        if n_groups > 2:
            splits = GroupKFold(min(5, n_groups)).split(X, y, groups)
        errors = np.zeros(self.max_features)
        for train, test in splits:
            ranking = self._search(X[train], y[train], self.max_features)
            centred = X - X[train].mean(axis=0)
            target = y - y[train].mean()
            for count in range(1, self.max_features + 1):
                kept = centred[:, top_columns(ranking, count)]
                weights, *_ = np.linalg.lstsq(kept[train], target[train])
                errors[count - 1] += ((kept[test] @ weights - target[test]) ** 2).sum()
        return int(errors.argmin()) + 1


def top_columns(ranking: list[tuple[Any, int, int, float]], count: int) -> list[int]:
    """The first ``count`` of every class's list, without repeats."""
    return list(dict.fromkeys(column for _, rank, column, _ in ranking if rank <= count))


class Ranked(Wrapper):
    """Keep the columns that a greedy search finds to separate each class from the rest.

    For decoders that need few columns, such as `Mahalanobis`. Each step of the search takes the column that adds most
    to the joint Mahalanobis distance, so redundant columns are passed over. Wraps `feature`. Takes trials ``(n_trials,
    n_channels, n_times)`` and gives ``(n_trials, n_chosen)``: at most `n_features` columns for each class, without
    repeats.

    Parameters
    ----------
    n_features
        Columns for each class (two classes share one list); `auto` chooses by validation inside the training rows.
    max_features
        The most that `auto` tries.
    judge
        The classifier that `auto` validates with.
    shrinkage
        The share taken off the covariances between columns. 0 is the paper's search, and 1 ranks each column alone.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        The steps of `feature`, then one with `n_features_`, the number for each class; `chosen_`, the ``n_chosen``
        column numbers; and `ranking_`, a list of (class, rank, column, gain).

    Raises
    ------
    InputError
        If no column varies within the classes, or if `auto` has neither three groups nor three trials of each class.
    ValueError
        If `fit` gets no labels.

    Notes
    -----
    With few trials and many columns, the choice is unstable and takes in noise, and an effect that is spread thinly
    over many columns is lost. Across people, try ``shrinkage=0.9`` and about 40 columns.

    References
    ----------
    Edelman et al. (2016).

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import LogVariance, Ranked
    >>> X = np.random.default_rng(0).standard_normal((40, 5, 100))
    >>> y = np.arange(40) % 2
    >>> X[y == 1, 3] *= 2
    >>> Ranked(LogVariance(), n_features=1).fit(X, y).get_feature_names_out().tolist()
    ['ch3']
    """

    shrinkage: float = 0.0  # for models that were exported before the option

    def __init__(
        self,
        feature: Feature,
        n_features: Count | Literal["auto"] = 13,
        max_features: Count = 20,
        judge: Any = None,
        shrinkage: Fraction = 0.0,
    ) -> None:
        self.feature = feature
        self.n_features: int | Literal["auto"] = n_features
        self.max_features = max_features
        self.judge = judge
        self.shrinkage = shrinkage

    def idle_options(self) -> dict[str, str]:
        return {} if self.n_features == "auto" else {"max_features": "it is for `n_features: auto`"}

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        step = RankStep(self.n_features, self.max_features, self.judge, shrinkage=self.shrinkage)
        return [*self.feature.fold_steps(empty_signals), step]

    @property
    def keeps_scale(self) -> bool:
        return False
