"""The trial and subject scopes: once for each person, through the cache."""

import time
from collections.abc import Callable
from functools import cache as remembered
from functools import partial

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.cohort.planning import Cohort
from ...data.signals import Signals
from ...features import Aligned, Feature, Raw
from .cache_keys import estimator_key
from .context import Context
from .failures import failure_text


def _key(feature: Feature, person: Person) -> str | None:
    return estimator_key(feature, person.key, feature.outside_inputs(person.subject))


def _is_stored(feature: Feature) -> bool:
    """Raw trials are in the cache already, and other wrappers only pass values on."""
    return isinstance(feature, Aligned) or not (feature.inputs() or isinstance(feature, Raw))


def values_of(
    feature: Feature, person: Person, cache: Cache, signals: Callable[[], Signals] | None = None
) -> np.ndarray:
    signals = signals or remembered(lambda: person.signals(cache))

    key = _key(feature, person) if _is_stored(feature) else None

    def compute() -> dict[str, np.ndarray]:
        if feature.reads_signals:
            work = partial(feature.measure, signals())
        else:
            work = partial(feature.combine, [values_of(each, person, cache, signals) for each in feature.inputs()])
        started = time.thread_time()
        values = work()
        cache.save("seconds", key, {"seconds": time.thread_time() - started})
        return {"values": values}

    return cache.fetch("features", key, compute)["values"]


def seconds_of(feature: Feature, person: Person, cache: Cache) -> float:
    """The processor time that a person's values took, when they were computed for the cache."""
    own = cache.load("seconds", _key(feature, person)) or {"seconds": 0.0}
    if feature.reads_signals:
        return own["seconds"]
    return own["seconds"] + sum(seconds_of(each, person, cache) for each in feature.inputs())


def stacked_values(feature: Feature, people: list[Person], cache: Cache) -> np.ndarray:
    return np.concatenate([values_of(feature, person, cache) for person in people])


def _is_ready(feature: Feature, person: Person, cache: Cache) -> bool:
    """Whether there is nothing that a worker could usefully leave in the cache."""
    if _is_stored(feature) and (key := _key(feature, person)):
        return cache.folder is None or cache.holds("features", key)
    return all(_is_ready(each, person, cache) for each in feature.inputs())


def _prepare(shared: tuple[dict[str, Feature], Cache], person: Person) -> dict[str, str]:
    features, cache = shared
    failures = {}
    signals = remembered(lambda: person.signals(cache))
    for name, feature in features.items():
        try:
            if not _is_ready(feature, person, cache):
                values_of(feature, person, cache, signals)
        except Exception as error:
            failures[name] = f"subject {person.subject}: {failure_text(error)}"
    return failures


def prepare_features(
    features: dict[str, Feature], people: list[Person], context: Context, title: str
) -> dict[str, str]:
    """Fill the cache, reading each person once. Returns why a feature failed, by its name."""
    waiting = [
        person for person in people if not all(_is_ready(each, person, context.cache) for each in features.values())
    ]
    failures = context.all(title, _prepare, (features, context.cache), waiting)
    return {name: text for own in reversed(failures) for name, text in own.items()}


def _read_person(cache: Cache, person: Person) -> None:
    person.rejections(cache)


def read_people(people: list[Person], context: Context, title: str = "Reading people") -> None:
    waiting = [person for person in people if not context.cache.holds("rejections", person.key)]
    context.all(title, _read_person, context.cache, waiting)


def read_and_reject(cohort: Cohort, context: Context) -> Cohort:
    read_people(cohort.people, context)
    return cohort.after_rejection(context.cache)
