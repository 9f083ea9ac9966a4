"""The values of held-out people under a running reference, which starts from each fold's training people."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.cache import Cache, Entry
from ...data.cohort.person import Person
from ...features import Feature
from ...features.alignment import units_of
from ...features.causal import Causal, causal_layer
from ...features.reference import Reference
from ..evaluation.cache_keys import estimator_key
from ..folds import FoldSet

_FIELD = "|"  # between a statistic's name and its field's, since the cache takes arrays only at the top of an entry


def _key(feature: Causal, people: list[Person], *more: np.ndarray) -> str | None:
    return estimator_key(feature, [[each.key, feature.outside_inputs(each.subject)] for each in people], *more)


def _reference_of(feature: Causal, person: Person, cache: Cache) -> Reference:
    def estimate() -> Entry:
        reference = feature.estimate_reference(person.signals(cache)) or {}
        return {f"{name}{_FIELD}{field}": value for name, own in reference.items() for field, value in own.items()}

    reference: Reference = {}
    for key, value in cache.fetch("references", _key(feature, [person]), estimate).items():
        name, _, field = key.rpartition(_FIELD)
        reference.setdefault(name, {})[field] = value
    return reference


@dataclass(frozen=True, eq=False)
class RunningValues:
    """Gives the rows of a fold set as a stream would have: each from the trials up to itself."""

    feature: Causal
    fold_set: FoldSet
    cache: Cache

    @cached_property
    def _places(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row of the table, the number of its person, and its number among all of that person's trials."""
        counts = [len(person.samples(self.cache)) for person in self.fold_set.people]
        people = np.repeat(np.arange(len(counts)), counts)
        trials = np.concatenate([np.arange(count) for count in counts])
        if self.fold_set.rows is None:
            return people, trials
        return people[self.fold_set.rows], trials[self.fold_set.rows]

    @cached_property
    def _references(self) -> list[Reference]:
        return [_reference_of(self.feature, person, self.cache) for person in self.fold_set.people]

    def trained_on(self, train: np.ndarray) -> Causal:
        """Return the feature whose reference starts from that of the people in these rows."""
        people, _ = self._places
        return self.feature.starting_from([self._references[number] for number in np.unique(people[train])])

    def _of_person(self, number: int, wanted: np.ndarray, train: np.ndarray) -> np.ndarray:
        person = self.fold_set.people[number]

        def compute() -> Entry:
            signals = person.signals(self.cache)
            units = units_of(self.feature, signals)
            passed = np.flatnonzero(np.isin(units, units[wanted]))
            values = self.trained_on(train).prepare(signals.take(passed))
            return {"values": values[np.searchsorted(passed, wanted)]}

        people, _ = self._places
        trainers = [self.fold_set.people[each] for each in np.unique(people[train])]
        return self.cache.fetch("running_features", _key(self.feature, [person, *trainers], wanted), compute)["values"]

    def of_rows(self, rows: np.ndarray, train: np.ndarray) -> np.ndarray:
        """Return the values of held-out `rows`, in a fold that trains on the rows `train`."""
        people, trials = self._places
        by_person = [np.flatnonzero(people[rows] == number) for number in np.unique(people[rows])]
        values = [self._of_person(int(people[rows[own[0]]]), trials[rows[own]], train) for own in by_person]
        return np.concatenate(values)[np.argsort(np.concatenate(by_person))]


def running_values(feature: Feature, fold_set: FoldSet, cache: Cache) -> RunningValues | None:
    """Return the source of a causal feature's held-out values; None if they are the same in every fold."""
    causal = causal_layer(feature)
    if causal is None or not causal.unlabelled_uses:
        return None
    return RunningValues(causal, fold_set, cache)
