"""Each class's mean waveform, and the differences between them. Nothing is scored from these."""

import numpy as np
import pandas as pd
from scipy import stats

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...features import Raw, Waveform
from ..evaluation.context import Context
from ..evaluation.plan import Plan

_MOST_TIMES = 256
_MOST_CLASSES = 6
_OWN_ELECTRODES = {"ecog", "seeg", "dbs"}


def reads_waveforms(plan: Plan) -> bool:
    """Whether a pipeline looks at the signal itself, in trials that are locked to a marker."""
    leaves = [leaf for pipeline in plan.pipelines for leaf in pipeline.feature.leaves()]
    is_locked = not plan.experiment.settings.data.segment
    return is_locked and any(isinstance(leaf, Raw | Waveform) for leaf in leaves)


def _class_means(shared: tuple[list[str], int, Cache], person: Person) -> np.ndarray:
    """``(n_classes, n_channels, n_times)``; NaN for a class that the person lacks."""
    classes, stride, cache = shared
    trials = person.signals(cache).data[..., ::stride]
    labels = person.trials(cache).query("dropped == ''")["label"].to_numpy()
    means = np.full((len(classes), *trials.shape[1:]), np.nan)
    for number, label in enumerate(classes):
        if (labels == label).any():
            means[number] = trials[labels == label].mean(axis=0, dtype=float)
    return means


def _mean_and_variance(by_person: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    """The mean over those who have a value, its squared standard error, and how many they are."""
    present = by_person[~np.isnan(by_person).reshape(len(by_person), -1).all(axis=1)]
    unknown = np.full(by_person.shape[1:], np.nan)
    mean = present.mean(axis=0) if len(present) else unknown
    variance = present.var(axis=0, ddof=1) / len(present) if len(present) > 1 else unknown
    return mean, variance, len(present)


def _with_interval(
    mean: np.ndarray, variance: np.ndarray, n_people: int, name: str = "amplitude"
) -> dict[str, np.ndarray]:
    half = stats.t.ppf(0.975, max(n_people - 1, 1)) * np.sqrt(variance)
    return {name: mean.ravel(), "ci_low": (mean - half).ravel(), "ci_high": (mean + half).ravel()}


def mean_over_people(by_person: np.ndarray, name: str) -> dict[str, np.ndarray]:
    """Flat columns of the mean, under ``name``, and of its interval. A person who has only NaN is left out."""
    return _with_interval(*_mean_and_variance(by_person), name)


def people_to_average(plan: Plan) -> tuple[list[Person], str]:
    """Everyone; or, where people do not share their channels, only the first, with their name."""
    people = plan.cohort.people
    layout = people[0].layout
    if all(person.layout == layout for person in people) and not _OWN_ELECTRODES & set(layout.ch_types):
        return people, ""
    return people[:1], people[0].subject


def commonest_classes(people: list[Person], cache: Cache) -> list[str]:
    labels = pd.concat([person.samples(cache)["label"] for person in people])
    return labels.value_counts().sort_index().nlargest(_MOST_CLASSES).index.tolist()


def _difference(first: np.ndarray, second: np.ndarray, is_paired: bool) -> dict[str, np.ndarray]:
    """Subtract two classes. Between groups, the smaller gives the degrees of freedom, which errs on the wide side."""
    if is_paired:
        return _with_interval(*_mean_and_variance(first - second))
    first_mean, first_variance, first_size = _mean_and_variance(first)
    second_mean, second_variance, second_size = _mean_and_variance(second)
    return _with_interval(first_mean - second_mean, first_variance + second_variance, min(first_size, second_size))


def mean_waveforms(plan: Plan, context: Context) -> pd.DataFrame:
    """Means over people of the commonest classes, and of each `minus` the commonest of all, in volts or tesla.

    Where people do not share their channels, only the first is taken, and `subject` names them.
    """
    people, subject = people_to_average(plan)
    layout = people[0].layout
    classes = commonest_classes(people, context.cache)
    stride = -(-layout.n_times // _MOST_TIMES)
    by_person = np.array(context.all("", _class_means, (classes, stride, context.cache), people))
    by_class = dict(zip(classes, by_person.swapaxes(0, 1), strict=True))
    commonest, *others = classes
    curves = {(label, ""): mean_over_people(own, "amplitude") for label, own in by_class.items()}
    is_paired = len(set(plan.task.compared_within(plan.fold_sets[0].table))) == len(plan.fold_sets[0].people)
    for label in others:
        curves[label, commonest] = _difference(by_class[label], by_class[commonest], is_paired)
    times = layout.times[::stride].round(6)
    axes = {"channel": np.repeat(layout.ch_names, len(times)), "time": np.tile(times, len(layout.ch_names))}
    tables = [
        pd.DataFrame({"class": label, "minus": minus, **axes, **values, "subject": subject})
        for (label, minus), values in curves.items()
    ]
    return pd.concat(tables, ignore_index=True)
