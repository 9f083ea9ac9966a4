"""Each class's spectrum, and its mu and beta power over time against the time before the cue. Nothing is scored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ...features import EMD, BandPower, IcaRegion, LogVariance, SourcePower, TimeFrequency
from ...features.covariance import Covariances
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from .controls import before_cue_seconds
from .waveforms import commonest_classes, mean_over_people, people_to_average

RHYTHMS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}
_OF_POWER = (BandPower, LogVariance, Covariances, TimeFrequency, EMD, SourcePower, IcaRegion)
_SPECTRUM_SECONDS = 1.0
_WINDOW_SECONDS = 0.5
_STEPS_IN_A_WINDOW = 4
_HIGHEST_HZ = 45.0
_TRIALS_AT_ONCE = 16


@dataclass(frozen=True)
class _Request:
    classes: list[str]
    limits: tuple[float, float]  # in Hz
    bands: dict[str, tuple[float, float]]
    before_cue: float  # seconds; 0 where there are none
    cache: Cache


def _passband(plan: Plan) -> tuple[float, float]:
    low, high = plan.experiment.settings.preprocess.band or (None, None)
    return max(low or 0, 1), min(high or _HIGHEST_HZ, _HIGHEST_HZ, plan.empty_signals.layout.sfreq / 2)


def _bands_passed(plan: Plan) -> dict[str, tuple[float, float]]:
    """What the filter leaves of each rhythm, if that is wide enough to measure."""
    low, high = _passband(plan)
    bands = {name: (max(start, low), min(stop, high)) for name, (start, stop) in RHYTHMS.items()}
    return {name: (start, stop) for name, (start, stop) in bands.items() if stop - start > 1 / _WINDOW_SECONDS}


def reads_rhythms(plan: Plan) -> bool:
    """Whether a pipeline looks at the power of rhythms, in trials of several classes that are locked to a marker."""
    leaves = [leaf for pipeline in plan.pipelines for leaf in pipeline.feature.leaves()]
    if plan.experiment.settings.data.segment or plan.empty_signals.layout.duration < _SPECTRUM_SECONDS:
        return False
    is_measurable = len(plan.cohort.classes) > 1 and bool(_bands_passed(plan))
    return is_measurable and any(isinstance(leaf, _OF_POWER) for leaf in leaves)


def _short_spectra(trials: np.ndarray, sfreq: float, seconds: float, n_steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and the mean power density in Hann windows, ``(n_channels, n_windows, n_frequencies)``."""
    length = int(seconds * sfreq)
    windows = sliding_window_view(trials, length, axis=2)[:, :, :: length // n_steps]
    total = 0.0
    for first in range(0, len(trials), _TRIALS_AT_ONCE):
        # In volts or tesla, the squares would be too small for single precision.
        _, power = signal.periodogram(windows[first : first + _TRIALS_AT_ONCE].astype(float), sfreq, "hann")
        total = total + power.sum(axis=0)
    return np.fft.rfftfreq(length, 1 / sfreq), np.asarray(total) / len(trials)


def _band_power(trials: np.ndarray, sfreq: float, request: _Request) -> np.ndarray:
    """``(n_bands, n_channels, n_windows)``."""
    frequencies, power = _short_spectra(trials, sfreq, _WINDOW_SECONDS, _STEPS_IN_A_WINDOW)
    inside = [(frequencies >= low) & (frequencies < high) for low, high in request.bands.values()]
    return np.array([power[..., own].mean(axis=-1) for own in inside])


def _of_person(request: _Request, person: Person) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frequencies; each class's spectrum in dB; and each class's change of band power in percent."""
    sfreq = person.layout.sfreq
    trials = person.signals(request.cache).data
    labels = person.trials(request.cache).query("dropped == ''")["label"].to_numpy()
    spectra = {}
    power = {}
    frequencies = np.zeros(0)
    for label in set(request.classes) & set(labels):
        frequencies, own = _short_spectra(trials[labels == label], sfreq, _SPECTRUM_SECONDS, n_steps=2)
        spectra[label] = own.mean(axis=1)
        power[label] = _band_power(trials[labels == label], sfreq, request)
    reference = np.mean(list(power.values()), axis=0)
    if request.before_cue:
        before = person.before_the_cue(int(request.before_cue * sfreq), request.cache)
        reference = _band_power(before.signals(request.cache).data, sfreq, request)
    reference = reference.mean(axis=-1, keepdims=True)

    def by_class(values: dict[str, np.ndarray]) -> np.ndarray:
        lacking = np.full_like(next(iter(values.values())), np.nan)
        return np.array([values.get(label, lacking) for label in request.classes])

    is_shown = (frequencies >= request.limits[0]) & (frequencies <= request.limits[1])
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat channel
        decibels = 10 * np.log10(by_class(spectra)[..., is_shown])
        return frequencies[is_shown], decibels, 100 * (by_class(power) / reference - 1)


def _table(by_person: np.ndarray, value: str, axes: dict[str, list]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    by_class = [mean_over_people(own, value) for own in by_person.swapaxes(0, 1)]
    return pd.concat(map(pd.DataFrame, by_class)).set_axis(index).reset_index()


def class_rhythms(plan: Plan, context: Context) -> dict[str, pd.DataFrame]:
    """The tables `spectra` and `desynchronisation`: means over people, with their intervals."""
    people, subject = people_to_average(plan)
    classes = commonest_classes(people, context.cache)
    people = [person for person in people if person.samples(context.cache)["label"].isin(classes).any()]
    layout = people[0].layout
    try:
        before_cue = before_cue_seconds(plan)
    except InputError:
        before_cue = 0.0
    if before_cue < _WINDOW_SECONDS:
        before_cue = 0.0
    request = _Request(classes, _passband(plan), _bands_passed(plan), before_cue, context.cache)
    frequencies, spectra, changes = zip(*context.all("", _of_person, request, people), strict=True)
    channels = list(layout.ch_names)
    length = int(_WINDOW_SECONDS * layout.sfreq)
    middles = (np.arange(changes[0].shape[-1]) * (length // _STEPS_IN_A_WINDOW) + length / 2) / layout.sfreq
    bands = [f"{name} ({low:g}-{high:g} Hz)" for name, (low, high) in request.bands.items()]
    over_frequency = {"class": classes, "channel": channels, "frequency": frequencies[0]}
    over_time = {"class": classes, "band": bands, "channel": channels, "time": (layout.tmin + middles).round(6)}
    reference = "the mean over the whole trial and all classes"
    if before_cue:
        reference = f"the last {before_cue:.2g} s before the cue"
    return {
        "spectra": _table(np.array(spectra), "power_db", over_frequency).assign(subject=subject),
        "desynchronisation": _table(np.array(changes), "change_percent", over_time).assign(
            against=reference, subject=subject
        ),
    }
