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

_SOURCES_AT_ONCE = 96


class SensorWavelets:
    """Sensor coefficients of one band, sampled as often as its widest wavelet's amplitude can change."""

    def __init__(self, signals: Signals, band: Span, options: Any) -> None:
        layout, self.frequencies = signals.layout, np.arange(band[0], band[1] + 1e-9, options.step)
        decim = max(1, int(layout.sfreq / max(3 * band[1] / options.n_cycles, 10 / np.ptp(options.baseline))))
        self.times = layout.times[::decim]
        bank = MorletBank(layout.sfreq, layout.n_times, self.frequencies, options.n_cycles, decim)
        self.values = np.concatenate(
            [
                np.stack(list(bank.coefficients(chunk - chunk.mean(axis=2, keepdims=True))))
                for chunk in chunks(signals.data, signals.data[0].size)
            ],
            axis=1,
        )
        before, during = (
            np.flatnonzero((self.times >= start - 1e-9) & (self.times < stop - 1e-9))
            for start, stop in (options.baseline, options.task)
        )
        count = min(len(before), len(during))
        self.baseline, self.task = before[-count:], during[:count]

    def amplitudes(
        self, filters: list[tuple[np.ndarray, np.ndarray]], index: int, sources: Any, times: Any
    ) -> np.ndarray:
        """``(n_trials, n_sources, n_times)``; ``filters`` pairs trials with their weights."""
        pieces = [np.abs(mix(weights[sources], self.values[index][rows][..., times])) for rows, weights in filters]
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]

    def in_chunks(
        self, filters: list[tuple[np.ndarray, np.ndarray]]
    ) -> Iterator[tuple[int, slice, np.ndarray, np.ndarray]]:
        """Frequency number, sources, and their amplitudes in the baseline and in the task."""
        for index in range(len(self.frequencies)):
            kept = [
                (weights, np.ascontiguousarray(self.values[index][rows][..., np.r_[self.baseline, self.task]]))
                for rows, weights in filters
            ]
            for start in range(0, len(filters[0][1]), _SOURCES_AT_ONCE):
                sources = slice(start, start + _SOURCES_AT_ONCE)
                both = np.concatenate([np.abs(mix(weights[sources], values)) for weights, values in kept])
                yield index, sources, both[..., : len(self.baseline)], both[..., len(self.baseline) :]


def source_maps(signals: Signals, wanted: np.ndarray, options: Any, seed: int) -> Entry:
    """For the ``wanted`` trials. The filters come from all of the person's trials."""
    own, filters = signals.take(np.flatnonzero(wanted)), []
    for rows, sensors in signals.by_placement():
        if len(among := np.flatnonzero(np.isin(np.flatnonzero(wanted), rows))):
            weights = broadband_filters(signals.take(rows), sensors, options.spacing, options.head, options.reg)
            filters.append((among, weights.astype(np.float32)))
    wavelets, swaps = SensorWavelets(own, options.band, options), draw_swaps(len(own.data), options.permutations, seed)
    shape = (len(filters[0][1]), len(wavelets.frequencies))
    z, when, largest = np.zeros(shape), np.zeros(shape, int), np.full(len(swaps), -np.inf)
    for index, sources, baseline, task in wavelets.in_chunks(filters):
        observed = baseline_z(task.mean(axis=0), baseline.mean(axis=0))
        z[sources, index], when[sources, index] = observed.max(axis=1), observed.argmax(axis=1)
        largest = np.maximum(largest, largest_z(baseline, task, swaps))
    source, index = np.unravel_index(z.argmax(), shape)
    at_peak = np.stack(
        [wavelets.amplitudes(filters, row, [source], slice(None)).mean(axis=0)[0] for row in range(shape[1])]
    )
    maps = {"z": z.max(axis=1), "null": largest[1:], "frequencies": wavelets.frequencies, "times": wavelets.times}
    maps |= {"at_peak": baseline_z(at_peak, at_peak[:, wavelets.baseline])}
    peak = {
        "source": int(source),
        "frequency": float(wavelets.frequencies[index]),
        "time": float(wavelets.times[wavelets.task[when[source, index]]]),
    }
    del wavelets
    wavelets, beta = SensorWavelets(own, options.beta_band, options), np.zeros(shape[0])
    for _, sources, baseline, task in wavelets.in_chunks(filters):
        beta[sources] += baseline_z(task.mean(axis=0), baseline.mean(axis=0)).mean(axis=1) / len(wavelets.frequencies)
    return maps | peak | {"beta": beta, "n_trials": len(own.data)}


def artefact_amplitudes(person: Person, label: str, options: Any, cache: Cache) -> list[dict[str, Any]]:
    """Mean Hilbert amplitude of each EMG and EOG channel in the band, with a one-sided test of its rise over trials."""
    rows, layout = [], person.layout
    for name, kind in person.channels_of("emg", "eog").items():
        own = person.on_channels({name: kind}, cache).unreferenced()
        if own.parts and (wanted := (own.samples(cache)["label"] == label).to_numpy()).any():
            envelope = 1e6 * np.abs(
                signal.hilbert(band_pass(own.signals(cache).data[wanted, 0], layout.sfreq, options.band))
            )
            before, during = (
                envelope[:, layout.samples(each)].mean(axis=1) for each in (options.baseline, options.task)
            )
            p = float(stats.wilcoxon(during, before, alternative="greater").pvalue)
            rows.append({"channel": name, "baseline_uV": before.mean(), "task_uV": during.mean(), "p": p})
    return rows


def analyse_person(shared: tuple[Any, int, Cache], task: tuple[Person, str]) -> tuple[Entry, list[dict[str, Any]]]:
    (options, seed, cache), (person, label) = shared, task
    wanted = (person.samples(cache)["label"] == label).to_numpy()
    settings = (
        options.model_dump(exclude={"fmri", "head", "cluster_p", "placements"}),
        options.head.digest(person.subject),
    )
    key = content_key(
        person.key, wanted, settings, seed, code_version(("experiments/studies", "experiments/statistics"))
    )
    return cache.fetch(
        "source_maps", key, lambda: source_maps(person.signals(cache), wanted, options, seed)
    ), artefact_amplitudes(person, label, options, cache)
