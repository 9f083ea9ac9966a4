"""Several features side by side."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..data.errors import InputError
from ..data.signals import Signals
from .base import Feature, aligned_values
from .reference import PersonStatistics
from .steps import Step, apply_steps, as_rows, columns_after, fit_steps, spread_of


def _records(names: list[str], values: list[np.ndarray]) -> np.ndarray:
    """One record for each trial, so that parts of any shape are indexed and stacked as one array."""
    fields = [(name, part.dtype, part.shape[1:]) for name, part in zip(names, values, strict=True)]
    records = np.empty(len(values[0]), dtype=fields)
    for name, part in zip(names, values, strict=True):
        records[name] = part
    return records


class JoinStep(Step):
    """Each part's columns get a mean variance of its weight squared."""

    def __init__(self, chains: dict[str, list[Step]], keep_scale: dict[str, bool], weights: dict[str, float]) -> None:
        self.chains = chains
        self.keep_scale = keep_scale
        self.weights = weights

    @property
    def uses_labels(self) -> bool:
        return any(step.uses_labels for chain in self.chains.values() for step in chain)

    @property
    def is_slow(self) -> bool:
        return any(step.is_slow for chain in self.chains.values() for step in chain)

    def for_numbers(self) -> Step:
        chains = {name: [step.for_numbers() for step in chain] for name, chain in self.chains.items()}
        return JoinStep(chains, self.keep_scale, self.weights)

    def _divisors(self, name: str, part: np.ndarray) -> np.ndarray:
        if self.keep_scale[name]:
            shared = np.sqrt(part.var(axis=0).mean()) or 1
            spread = np.full(part.shape[1], shared)
        else:
            spread = spread_of(part)
        weight = self.weights.get(name, 1.0)
        return spread / weight if weight else np.full_like(spread, np.inf)

    def fit_transform(self, X: np.ndarray, y: Any = None, groups: Any = None) -> np.ndarray:
        parts = {name: as_rows(fit_steps(chain, X[name], y, groups)) for name, chain in self.chains.items()}
        rows = np.hstack(list(parts.values()))
        self.mean_ = rows.mean(axis=0)
        self.spread_ = np.concatenate([self._divisors(name, part) for name, part in parts.items()])
        return (rows - self.mean_) / self.spread_

    def fit(self, X: np.ndarray, y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X, y, groups)
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        rows = np.hstack([as_rows(apply_steps(chain, X[name])) for name, chain in self.chains.items()])
        return (rows - self.mean_) / self.spread_

    def columns(self, incoming: pd.DataFrame) -> pd.DataFrame:
        tables = []
        for name, chain in self.chains.items():
            own = incoming[incoming["part"] == name].reset_index(drop=True)
            tables.append(columns_after(chain, own).assign(part=name))
        return pd.concat(tables, ignore_index=True)


class Joined(Feature):
    """Features side by side, each standardised on the training rows.

    For effects that no single feature holds, such as a slow wave together with a change in power. A part whose columns
    share a scale, such as `TangentSpace`, is divided by one number for all of them. Takes trials ``(n_trials,
    n_channels, n_times)`` and gives ``(n_trials, n_columns)``, with the parts' columns in order.

    Parameters
    ----------
    parts
        Names and features.
    weights
        Names and factors on their columns; 1 by default.

    Attributes
    ----------
    layout_ : Layout
        The channels and the time axis that `transform` expects.
    columns_ : DataFrame of shape (n_columns, 7)
        A row for each output column.
    steps_ : list of Step
        One step, with each part's fitted steps in `chains`, and `mean_` and `spread_`, both ``(n_columns,)``.

    Raises
    ------
    InputError
        If a part is a kernel or another join, or `weights` names no part.

    Notes
    -----
    A part with many columns outweighs one with few; `weights` can make up for that. A decoder that standardises its
    input undoes the weights, so give it ``scale=False``; an experiment does so by itself. In a grid search, a part's
    option is called ``name__option``.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.features import Joined, LogVariance, Waveform
    >>> X = np.random.default_rng(0).standard_normal((10, 2, 100))
    >>> joined = Joined({"power": LogVariance(), "wave": Waveform(bin_seconds=1, sfreq=100)})
    >>> joined.fit(X).get_feature_names_out().tolist()
    ['power ch0', 'power ch1', 'wave ch0 0 to 1 s', 'wave ch1 0 to 1 s']
    """

    def __init__(self, parts: dict[str, Feature], weights: dict[str, float] | None = None) -> None:
        self.parts = parts
        self.weights = weights

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the options; with `deep`, also each part by its name and its options as ``name__option``."""
        own = super().get_params(deep=False)
        if not deep:
            return own
        nested = {}
        for name, part in self.parts.items():
            nested[name] = part
            nested |= {f"{name}__{option}": value for option, value in part.get_params().items()}
        return nested | own

    def set_params(self, **params: Any) -> Self:
        """Set options, a part's options as ``name__option``, or a whole part by its name."""
        own = {name: params.pop(name) for name in ("parts", "weights") if name in params}
        super().set_params(**own)
        if replaced := {name: params.pop(name) for name in self.parts if name in params}:
            self.parts = self.parts | replaced
        return super().set_params(**params)

    def inputs(self) -> list[Feature]:
        return list(self.parts.values())

    def combine(self, values: list[np.ndarray]) -> np.ndarray:
        return _records(list(self.parts), values)

    def align_with(self, values: np.ndarray, statistics: PersonStatistics) -> np.ndarray:
        aligned = [aligned_values(part, values[name], statistics.of_part(name)) for name, part in self.parts.items()]
        return _records(list(self.parts), aligned)

    def describe(self, empty_signals: Signals) -> pd.DataFrame:
        if any(part.output == "kernel" or isinstance(part, Joined) for part in self.parts.values()):
            raise InputError(
                "A part of a joined feature cannot be a kernel or a join. Put `kernel` on the join itself."
            )
        if unknown := set(self.weights or {}) - set(self.parts):
            raise InputError(
                f"`weights` names '{unknown.pop()}', which is no part. The parts: {', '.join(self.parts)}."
            )
        if not any((self.weights or {}).get(name, 1.0) for name in self.parts):
            raise InputError("`weights` are all 0, which leaves nothing to decode. Give a part a weight above 0.")
        tables = [part.describe(empty_signals).assign(part=name) for name, part in self.parts.items()]
        return pd.concat(tables, ignore_index=True)

    def fold_steps(self, empty_signals: Signals) -> list[Step]:
        chains = {name: part.fold_steps(empty_signals) for name, part in self.parts.items()}
        keep_scale = {name: part.keeps_scale for name, part in self.parts.items()}
        return [JoinStep(chains, keep_scale, self.weights or {})]

    def on_sensors(self) -> Feature:
        return self._with(parts={name: part.on_sensors() for name, part in self.parts.items()})

    def during(self, window: tuple[float, float] | None) -> Feature:
        return self._with(parts={name: part.during(window) for name, part in self.parts.items()})

    def without_unlabelled(self) -> Feature:
        return self._with(parts={name: part.without_unlabelled() for name, part in self.parts.items()})

    @property
    def keeps_scale(self) -> bool:
        return True
