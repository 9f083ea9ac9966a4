"""What the gamma-ers study measures in one person."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.cache import Cache
from ....data.cohort.person import Person
from ....data.memory import chunks
from ....data.signals import Span
from ....features.imfs import decompose
from ....features.spectra import band_integral, multitaper
from .options import GammaOptions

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
    started = over.any(axis=1)
    rectified = np.abs(emg).mean(axis=1)
    peak_to_peak = np.ptp(emg, axis=1)
    return {
        "onset_ms": 1000 * float(times[over.argmax(axis=1)][started].mean()) if started.any() else np.nan,
        "share_with_onset": float(started.mean()),
        "mean_rectified_uV": MICRO * float(rectified.mean()),
        "peak_to_peak_uV": MICRO * float(peak_to_peak.mean()),
        "peak_to_mean_ratio": float((peak_to_peak / rectified).mean()),
    }


def _emg_table(person: Person, times: np.ndarray, options: GammaOptions, cache: Cache) -> pd.DataFrame:
    rows = []
    for name in person.channels_of("emg"):
        # The EEG's low-pass would cut most of the EMG away.
        muscle = person.on_channels({name: "emg"}, cache).unreferenced(band=None, detrend=True)
        if muscle.parts:
            trials = muscle.signals(cache).data[:, 0]
            labels = muscle.samples(cache)["label"].to_numpy()
            for label in pd.unique(labels):
                measures = emg_measures(trials[labels == label], times, options.emg_threshold, options.emg_window)
                rows.append({"condition": label, "channel": name, **measures})
    return pd.DataFrame(rows)


def _spectra_and_imf_rates(
    microvolts: np.ndarray, sfreq: float, options: GammaOptions
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies; each trial's density for the signal and its first two IMFs; and every IMF's mean frequency."""
    densities = []
    rates = []
    frequencies = np.empty(0)
    for chunk in chunks(microvolts, microvolts[0].size * options.n_imfs):
        parts = decompose(chunk, options.n_imfs, options.max_sifts)
        raw_and_imfs = np.concatenate([chunk[:, :, None], parts.imfs[:, :, :2]], axis=2)
        frequencies, density = multitaper(raw_and_imfs, sfreq, options.bandwidth)
        densities.append(density.mean(axis=1))
        exists = parts.imfs.any(axis=3)
        rate = np.where(exists, parts.hilbert_means(sfreq)[1], np.nan)
        rates.append(rate.reshape(len(chunk), -1))
    return frequencies, np.concatenate(densities), np.concatenate(rates)


def _power_table(
    frequencies: np.ndarray, density: np.ndarray, labels: np.ndarray, bands: dict[str, Span]
) -> pd.DataFrame:
    tables = []
    for row, name in enumerate(("raw", "IMF1", "IMF2")):
        for band, span in bands.items():
            gba = band_integral(frequencies, density[:, row], span) / np.ptp(span)
            tables.append(pd.DataFrame({"condition": labels, "signal": name, "band": band, "gba": gba}))
    return pd.concat(tables)


def _imf_table(rates: np.ndarray, n_imfs: int, n_channels: int) -> pd.DataFrame:
    names = np.tile([f"IMF{number + 1}" for number in range(n_imfs)], n_channels)
    over_trials = pd.DataFrame(rates, columns=names).mean()
    over_channels = over_trials.groupby(level=0).mean()
    return over_channels.rename_axis("imf").reset_index(name="mean_frequency_hz")


def _class_means(values: np.ndarray, axis: np.ndarray, labels: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, columns=axis).groupby(labels, sort=False).mean().T


def measure_person(shared: tuple[GammaOptions, dict[str, Span], Cache], person: Person) -> Measures:
    options, bands, cache = shared
    volts = person.signals(cache).data
    labels = person.samples(cache)["label"].to_numpy()
    frequencies, density, rates = _spectra_and_imf_rates(MICRO * volts, person.layout.sfreq, options)
    # Segments have a time axis of their own, which starts where the window does.
    start = person.data.window[0] if person.data.segment and person.data.window else 0
    times = person.layout.times + start
    return Measures(
        power=_power_table(frequencies, density, labels, bands),
        imfs=_imf_table(rates, options.n_imfs, n_channels=volts.shape[1]),
        emg=_emg_table(person, times, options, cache),
        spectra=_class_means(density[:, 0], frequencies, labels),
        erps=_class_means(MICRO * volts.mean(axis=1), times, labels),
        example=MICRO * volts[0, 0],
    )
