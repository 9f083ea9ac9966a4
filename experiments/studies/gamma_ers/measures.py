"""What the gamma-ers study measures in one person."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person
from ....data.memory import chunks
from ....data.signals import Span
from ....features.imfs import decompose
from ....features.spectra import band_integral, multitaper

MICRO = 1e6


@dataclass(frozen=True)
class Measures:
    """``power`` has a row for each trial, signal and band, in µV²/Hz; ``spectra`` and ``erps`` a column for
    each class.
    """

    power: pd.DataFrame
    imfs: pd.DataFrame
    emg: pd.DataFrame
    spectra: pd.DataFrame
    erps: pd.DataFrame
    example: np.ndarray


def emg_measures(emg: np.ndarray, times: np.ndarray, threshold: float, window: Span) -> dict[str, float]:
    """Means over trials of one EMG channel, in µV and ms."""
    searched = (times >= window[0]) & (times <= window[1])
    over = (np.abs(emg) >= threshold) & searched
    started, rectified, peak_to_peak = over.any(axis=1), np.abs(emg).mean(axis=1), np.ptp(emg, axis=1)
    return {
        "onset_ms": 1000 * float(times[over.argmax(axis=1)][started].mean()) if started.any() else np.nan,
        "share_with_onset": float(started.mean()),
        "mean_rectified_uV": MICRO * float(rectified.mean()),
        "peak_to_peak_uV": MICRO * float(peak_to_peak.mean()),
        "peak_to_mean_ratio": float((peak_to_peak / rectified).mean()),
    }


def _emg_table(person: Person, times: np.ndarray, options: Any, cache: Cache) -> pd.DataFrame:
    rows = []
    for name in person.channels_of("emg"):
        # The EEG's low-pass would cut most of the EMG away.
        muscle = person.on_channels({name: "emg"}, cache).unreferenced(band=None, detrend=True)
        if muscle.parts:
            trials, labels = muscle.signals(cache).data[:, 0], muscle.samples(cache)["label"].to_numpy()
            for label in pd.unique(labels):
                measures = emg_measures(trials[labels == label], times, options.emg_threshold, options.emg_window)
                rows.append({"condition": label, "channel": name, **measures})
    return pd.DataFrame(rows)


def measure_person(shared: tuple[Any, dict[str, Span], Cache], person: Person) -> Measures:
    options, bands, cache = shared
    signals, labels, sfreq = person.signals(cache), person.samples(cache)["label"].to_numpy(), person.layout.sfreq
    densities, rates, frequencies = [], [], np.empty(0)
    for chunk in chunks(MICRO * signals.data, signals.data[0].size * options.n_imfs):
        parts = decompose(chunk, options.n_imfs, options.max_sifts)
        frequencies, density = multitaper(
            np.concatenate([chunk[:, :, None], parts.imfs[:, :, :2]], 2), sfreq, options.bandwidth
        )
        densities.append(density.mean(axis=1))
        rates.append(np.where(parts.imfs.any(axis=3), parts.hilbert_means(sfreq)[1], np.nan).reshape(len(chunk), -1))
    density = np.concatenate(densities)
    power = pd.concat(
        [
            pd.DataFrame(
                {
                    "condition": labels,
                    "signal": name,
                    "band": band,
                    "gba": band_integral(frequencies, density[:, row], span) / np.ptp(span),
                }
            )
            for row, name in enumerate(("raw", "IMF1", "IMF2"))
            for band, span in bands.items()
        ]
    )
    names = np.tile([f"IMF{number + 1}" for number in range(options.n_imfs)], signals.data.shape[1])
    imfs = (
        pd.DataFrame(np.concatenate(rates), columns=names)
        .mean()
        .groupby(level=0)
        .mean()
        .rename_axis("imf")
        .reset_index(name="mean_frequency_hz")
    )
    # Segments have a time axis of their own, which starts where the window does.
    times = person.layout.times + (person.data.window[0] if person.data.segment and person.data.window else 0)
    spectra = pd.DataFrame(density[:, 0], columns=frequencies).groupby(labels, sort=False).mean().T
    erps = pd.DataFrame(MICRO * signals.data.mean(axis=1), columns=times).groupby(labels, sort=False).mean().T
    return Measures(power, imfs, _emg_table(person, times, options, cache), spectra, erps, MICRO * signals.data[0, 0])
