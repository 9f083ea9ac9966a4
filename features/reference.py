"""A person's reference: all that a feature takes from their unlabelled trials.

A feature asks a `PersonStatistics` for each such quantity by name, and gives the function that estimates it. The kind
of `PersonStatistics` decides whether the answer is estimated from the trials at hand, looked up, or kept running.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, fields
from typing import Self

from ..data.errors import InputError
from ..data.signals import Signals
from .estimates import Estimate, blend

Reference = dict[str, Estimate]


class PersonStatistics:
    """Estimates each statistic from the trials at hand, and collects them in `reference`."""

    takes_one_trial = False

    def __init__(self) -> None:
        self.reference: Reference = {}
        self._prefix = ""

    def of_part(self, part: str) -> Self:
        """Return a view in which the names of one part of a feature cannot clash with another part's."""
        view = copy(self)
        view._prefix = f"{self._prefix}{part}/"
        return view

    def get(self, name: str, estimate: Callable[[], Estimate], placement: str = "") -> Estimate:
        """Return the statistic called `name`. `placement` tells apart the placings of a person's sensors."""
        key = self._prefix + name
        found = estimate()
        self.reference.setdefault(key, found)
        if placement:
            self.reference[f"{key} at {placement}"] = found
        return found


def _looked_up(reference: Reference, key: str) -> Estimate:
    if key not in reference:
        raise InputError(
            f"The person's reference lacks '{key}'. Estimate it with this very feature, from trials that are not flat."
        )
    return reference[key]


class StoredStatistics(PersonStatistics):
    """Looks each statistic up in a reference. Sensors in a new place get the statistics of the first placing."""

    takes_one_trial = True

    def __init__(self, reference: Reference) -> None:
        super().__init__()
        self.reference = reference

    def get(self, name: str, estimate: Callable[[], Estimate], placement: str = "") -> Estimate:
        key = self._prefix + name
        return self.reference.get(f"{key} at {placement}") or _looked_up(self.reference, key)


class UpdatedStatistics(PersonStatistics):
    """Moves each statistic of `earlier` by `share` towards that of the trials at hand. `earlier` is not changed."""

    takes_one_trial = True

    def __init__(self, earlier: Reference, share: float) -> None:
        super().__init__()
        self.reference = dict(earlier)
        self._earlier = earlier
        self._share = share

    def get(self, name: str, estimate: Callable[[], Estimate], placement: str = "") -> Estimate:
        key = self._prefix + name
        self.reference[key] = blend(_looked_up(self._earlier, key), estimate(), self._share)
        return self.reference[key]


@dataclass(frozen=True)
class _SignalsWithStatistics(Signals):
    statistics: PersonStatistics = field(default_factory=PersonStatistics)


def with_statistics(signals: Signals, statistics: PersonStatistics) -> Signals:
    """Attach `statistics` to the signals, so that they reach `measure` and survive cropping."""
    own = {each.name: getattr(signals, each.name) for each in fields(Signals)}
    return _SignalsWithStatistics(**own, statistics=statistics)


def statistics_of(signals: Signals) -> PersonStatistics:
    """Return where `measure` gets the person's statistics: by default, from these very trials."""
    if isinstance(signals, _SignalsWithStatistics):
        return signals.statistics
    return PersonStatistics()
