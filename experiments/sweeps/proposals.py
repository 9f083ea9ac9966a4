"""Which settings to try next. A proposal depends only on the seed, its slot and the trials before it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import inf, prod
from typing import Any

import numpy as np
import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from ...data.errors import InputError
from ..config.experiment import Experiment
from ..config.pairing import Names
from ..config.space import Dimension, choice_label

_LARGEST_GRID = 100_000


def _labels(dimension: Dimension) -> dict[str, Any]:
    return {choice_label(value): value for value in dimension.choices or []}


def _distribution(dimension: Dimension, on_grid: bool) -> Any:
    span = dimension.span
    if span is None:
        return CategoricalDistribution(list(_labels(dimension)))
    low, high = span.range
    step = None if on_grid else span.step
    if dimension.whole:
        return IntDistribution(int(low), int(high), log=span.log, step=max(1, int(step or 1)))
    return FloatDistribution(low, high, log=span.log, step=step)


def _n_values(distribution: Any) -> float:
    if isinstance(distribution, CategoricalDistribution):
        return len(distribution.choices)
    if distribution.single():
        return 1
    if distribution.step is None:
        return inf
    return round((distribution.high - distribution.low) / distribution.step) + 1


def _point(params: dict[str, Any]) -> frozenset[tuple[str, Any]]:
    """The same for equal settings, whatever rounding their sampler left in them."""
    rounded = {name: f"{value:.10g}" for name, value in params.items() if isinstance(value, float)}
    return frozenset((params | rounded).items())


@dataclass(frozen=True)
class Space:
    """A pipeline among ``pairs``, and values for the dimensions that concern it."""

    experiment: Experiment
    pairs: list[Names]

    @property
    def _titles(self) -> dict[str, Names]:
        return {" + ".join(pair): pair for pair in self.pairs}

    def _dimensions(self, pair: Names) -> list[Dimension]:
        own = (("features", pair[0]), ("decoders", pair[1]))
        return [each for each in self.experiment.dimensions if each.place[0] == "preprocess" or each.place[:2] in own]

    @cached_property
    def distributions(self) -> dict[str, Any]:
        on_grid = self.experiment.settings.sweep.sampler == "grid"
        ranges = {each.name: _distribution(each, on_grid) for each in self.experiment.dimensions}
        return {"pipeline": CategoricalDistribution(list(self._titles)), **ranges}

    @cached_property
    def _grid(self) -> list[dict[str, Any]]:
        """In a seeded random order, so that a budget that cuts it short favours no corner."""
        points = []
        for title, pair in self._titles.items():
            axes = {each.name: each.grid() if each.span else list(_labels(each)) for each in self._dimensions(pair)}
            if prod(map(len, axes.values())) > _LARGEST_GRID:
                raise InputError(f"The grid has over {_LARGEST_GRID:,} points. Shrink it, or use `sweep.sampler: tpe`.")
            points += [
                {"pipeline": title, **dict(zip(axes, values, strict=True))} for values in product(*axes.values())
            ]
        order = np.random.default_rng(self.experiment.settings.evaluation.seed).permutation(len(points))
        return [points[index] for index in order]

    @cached_property
    def is_enumerated(self) -> bool:
        """Sampling would only repeat itself in a space of choices that the budget covers."""
        settings = self.experiment.settings.sweep
        dimensions = [self._dimensions(pair) for pair in self.pairs]
        if settings.sampler == "grid":
            return True
        if any(each.span for own in dimensions for each in own):
            return False
        return sum(prod(len(_labels(each)) for each in own) for own in dimensions) <= settings.trials

    @property
    def n_trials(self) -> int:
        budget = self.experiment.settings.sweep.trials
        return min(budget, len(self._grid)) if self.is_enumerated else budget

    @cached_property
    def n_points(self) -> float:
        """How many different settings a sampler can propose."""
        sizes = {name: _n_values(distribution) for name, distribution in self.distributions.items()}
        return sum(prod(sizes[each.name] for each in self._dimensions(pair)) for pair in self.pairs)

    def is_covered_by(self, tried: list[dict[str, Any]]) -> bool:
        return not self.is_enumerated and len(set(map(_point, tried))) >= self.n_points

    def propose(self, history: list[Any], tried: list[dict[str, Any]], slot: int, search: int) -> dict[str, Any] | None:
        """Settings that are not among ``tried``, or None if there are no more. The sampler learns from ``history``."""
        settings = self.experiment.settings
        if self.is_enumerated:
            return self._grid[slot]
        if self.is_covered_by(tried):
            return None
        taken = set(map(_point, tried))
        seed = int(np.random.SeedSequence([settings.evaluation.seed, search, slot]).generate_state(1)[0])
        sampler = optuna.samplers.TPESampler if settings.sweep.sampler == "tpe" else optuna.samplers.RandomSampler
        study = optuna.create_study(direction="maximize", sampler=sampler(seed=seed))
        study.add_trials(history)
        params = self._ask(study)
        if _point(params) in taken:
            # Asked again, TPE would keep to its favourite.
            study.sampler = optuna.samplers.RandomSampler(seed=seed)
        while _point(params) in taken:
            params = self._ask(study)
        return params

    def _ask(self, study: Any) -> dict[str, Any]:
        trial = study.ask()
        title = trial.suggest_categorical("pipeline", list(self._titles))
        for each in self._dimensions(self._titles[title]):
            distribution = self.distributions[each.name]
            if each.span is None:
                trial.suggest_categorical(each.name, distribution.choices)
            else:
                suggest = trial.suggest_int if each.whole else trial.suggest_float
                suggest(each.name, distribution.low, distribution.high, step=distribution.step, log=distribution.log)
        return trial.params

    def pair_of(self, params: dict[str, Any]) -> Names:
        return self._titles[params["pipeline"]]

    def candidate(self, params: dict[str, Any]) -> Experiment:
        pair = self.pair_of(params)
        values = {
            each.place: params[each.name] if each.span else _labels(each)[params[each.name]]
            for each in self._dimensions(pair)
        }
        return self.experiment.fixed(values, *pair)
