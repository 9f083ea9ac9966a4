"""One person's z-maps of source amplitude over cortex, frequency and time, and their test."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import signal, stats

from ....data.cache import Cache, Entry
from ....data.cohort.person import Person
from ....data.fingerprint import code_version, content_key
from ....data.memory import chunks
from ....data.preprocessing.filters import band_pass
from ....data.signals import Signals, Span
from ....features.morlet import MorletBank, mix
from ....features.source.amplitude import broadband_filters
from ...statistics.baseline_swap import baseline_z, draw_swaps, largest_z
from .options import HighGammaOptions

_SOURCES_AT_ONCE = 96
Filters = list[tuple[np.ndarray, np.ndarray]]  # for each placement of the sensors, its trials and their weights


class SensorWavelets:
    """Sensor coefficients of one band, sampled as often as its widest wavelet's amplitude can change."""

    def __init__(self, signals: Signals, band: Span, options: HighGammaOptions) -> None:
        layout = signals.layout
        self.frequencies = np.arange(band[0], band[1] + 1e-9, options.step)
        needed_rate = max(3 * band[1] / options.n_cycles, 10 / np.ptp(options.baseline))
        decim = max(1, int(layout.sfreq / needed_rate))
        self.times = layout.times[::decim]
        bank = MorletBank(layout.sfreq, layout.n_times, self.frequencies, options.n_cycles, decim)
        pieces = []
        for chunk in chunks(signals.data, signals.data[0].size):
            centred = chunk - chunk.mean(axis=2, keepdims=True)
            pieces.append(np.stack(list(bank.coefficients(centred))))
        self.values = np.concatenate(pieces, axis=1)
        before = self._samples(options.baseline)
        during = self._samples(options.task)
        count = min(len(before), len(during))
        self.baseline = before[-count:]
        self.task = during[:count]

    def _samples(self, window: Span) -> np.ndarray:
        start, stop = window
        return np.flatnonzero((self.times >= start - 1e-9) & (self.times < stop - 1e-9))

    def amplitudes(self, filters: Filters, index: int, sources: Any, times: Any) -> np.ndarray:
        """``(n_trials, n_sources, n_times)`` at the frequency of this ``index``."""
        pieces = [np.abs(mix(weights[sources], self.values[index][rows][..., times])) for rows, weights in filters]
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def in_chunks(self, filters: Filters) -> Iterator[tuple[int, slice, np.ndarray, np.ndarray]]:
        """Frequency number, sources, and their amplitudes in the baseline and in the task."""
        times = np.concatenate([self.baseline, self.task])
        n_baseline = len(self.baseline)
        for index in range(len(self.frequencies)):
            kept = [(weights, np.ascontiguousarray(self.values[index][rows][..., times])) for rows, weights in filters]
            for start in range(0, _n_sources(filters), _SOURCES_AT_ONCE):
                sources = slice(start, start + _SOURCES_AT_ONCE)
                both = np.concatenate([np.abs(mix(weights[sources], values)) for weights, values in kept])
                yield index, sources, both[..., :n_baseline], both[..., n_baseline:]


def _n_sources(filters: Filters) -> int:
    _, weights = filters[0]
    return len(weights)


def _filters(signals: Signals, wanted_rows: np.ndarray, options: HighGammaOptions) -> Filters:
    filters = []
    for rows, sensors in signals.by_placement():
        among_wanted = np.flatnonzero(np.isin(wanted_rows, rows))
        if len(among_wanted):
            weights = broadband_filters(signals.take(rows), sensors, options.spacing, options.head, options.reg)
            filters.append((among_wanted, weights.astype(np.float32)))
    return filters


def _gamma_maps(signals: Signals, filters: Filters, options: HighGammaOptions, seed: int) -> Entry:
    wavelets = SensorWavelets(signals, options.band, options)
    swaps = draw_swaps(len(signals.data), options.permutations, seed)
    n_frequencies = len(wavelets.frequencies)
    shape = (_n_sources(filters), n_frequencies)
    z = np.zeros(shape)
    when = np.zeros(shape, int)
    largest = np.full(len(swaps), -np.inf)
    for index, sources, baseline, task in wavelets.in_chunks(filters):
        observed = baseline_z(task.mean(axis=0), baseline.mean(axis=0))
        z[sources, index] = observed.max(axis=1)
        when[sources, index] = observed.argmax(axis=1)
        largest = np.maximum(largest, largest_z(baseline, task, swaps))
    source, index = np.unravel_index(z.argmax(), shape)
    at_peak = np.stack(
        [wavelets.amplitudes(filters, row, [source], slice(None)).mean(axis=0)[0] for row in range(n_frequencies)]
    )
    peak_sample = wavelets.task[when[source, index]]
    return {
        "z": z.max(axis=1),
        "null": largest[1:],  # the first swaps nothing
        "frequencies": wavelets.frequencies,
        "times": wavelets.times,
        "at_peak": baseline_z(at_peak, at_peak[:, wavelets.baseline]),
        "source": int(source),
        "frequency": float(wavelets.frequencies[index]),
        "time": float(wavelets.times[peak_sample]),
    }


def _beta_map(signals: Signals, filters: Filters, options: HighGammaOptions) -> np.ndarray:
    """Each source's mean z over the beta band and the task."""
    wavelets = SensorWavelets(signals, options.beta_band, options)
    beta = np.zeros(_n_sources(filters))
    for _, sources, baseline, task in wavelets.in_chunks(filters):
        beta[sources] += baseline_z(task.mean(axis=0), baseline.mean(axis=0)).mean(axis=1) / len(wavelets.frequencies)
    return beta


def source_maps(signals: Signals, wanted: np.ndarray, options: HighGammaOptions, seed: int) -> Entry:
    """For the ``wanted`` trials. The filters come from all of the person's trials."""
    rows = np.flatnonzero(wanted)
    own = signals.take(rows)
    filters = _filters(signals, rows, options)
    gamma = _gamma_maps(own, filters, options, seed)
    return gamma | {"beta": _beta_map(own, filters, options), "n_trials": len(own.data)}


def artefact_amplitudes(person: Person, label: str, options: HighGammaOptions, cache: Cache) -> list[dict[str, Any]]:
    """Mean Hilbert amplitude of each EMG and EOG channel in the band, with a one-sided test of its rise over trials."""
    rows = []
    layout = person.layout
    for name, kind in person.channels_of("emg", "eog").items():
        own = person.on_channels({name: kind}, cache).unreferenced()
        if not own.parts:
            continue
        wanted = (own.samples(cache)["label"] == label).to_numpy()
        if not wanted.any():
            continue
        in_band = band_pass(own.signals(cache).data[wanted, 0], layout.sfreq, options.band)
        envelope = 1e6 * np.abs(signal.hilbert(in_band))
        before = envelope[:, layout.samples(options.baseline)].mean(axis=1)
        during = envelope[:, layout.samples(options.task)].mean(axis=1)
        p = float(stats.wilcoxon(during, before, alternative="greater").pvalue)
        rows.append({"channel": name, "baseline_uV": before.mean(), "task_uV": during.mean(), "p": p})
    return rows


def analyse_person(
    shared: tuple[HighGammaOptions, int, Cache], task: tuple[Person, str]
) -> tuple[Entry, list[dict[str, Any]]]:
    options, seed, cache = shared
    person, label = task
    wanted = (person.samples(cache)["label"] == label).to_numpy()
    settings = (
        options.model_dump(exclude={"fmri", "head", "cluster_p", "placements"}),
        options.head.digest(person.subject),
    )
    code = code_version(("experiments/studies", "experiments/statistics"))
    key = content_key(person.key, wanted, settings, seed, code)
    maps = cache.fetch("source_maps", key, lambda: source_maps(person.signals(cache), wanted, options, seed))
    return maps, artefact_amplitudes(person, label, options, cache)
