"""Morlet wavelet coefficients, decimated for free by a short inverse FFT around each frequency."""

import math
from collections.abc import Iterator
from typing import Any

import mne
import numpy as np
from scipy import fft

from ..data.memory import chunks


class MorletBank:
    """MNE's zero-mean wavelets on trials of ``n_times`` samples, which are padded with zeros."""

    def __init__(self, sfreq: float, n_times: int, frequencies: Any, n_cycles: Any = 8.0, decim: int = 1) -> None:
        wavelets = mne.time_frequency.morlet(sfreq, np.asarray(frequencies, float), n_cycles, zero_mean=True)
        # Lags beyond the trial's length only ever meet the padding.
        reach = min(max(map(len, wavelets)) // 2, n_times - 1)
        self.n_kept = math.ceil(n_times / decim)
        self.n_short = fft.next_fast_len(math.ceil((n_times + reach) / decim))
        self.n_long = self.n_short * decim
        self.pieces = [self._pieces(wavelet, reach, decim) for wavelet in wavelets]

    def _pieces(self, wavelet: np.ndarray, reach: int, decim: int) -> list[tuple[slice, slice, np.ndarray]]:
        """Where the wavelet's spectrum is not negligible: bins of the long FFT, their aliases, and the gains."""
        middle = len(wavelet) // 2
        longest_lag = min(middle, reach)
        lags = np.arange(-longest_lag, longest_lag + 1)
        wrapped = np.zeros(self.n_long, complex)
        np.add.at(wrapped, lags, wavelet[middle + lags])
        gains = fft.fft(wrapped) / decim
        matters = np.abs(gains) > 1e-5 * np.abs(gains).max()
        pieces = []
        for start in range(0, self.n_long, self.n_short):
            bins = np.flatnonzero(matters[start : start + self.n_short])
            if len(bins):
                aliases = slice(bins[0], bins[-1] + 1)
                taken = slice(start + aliases.start, start + aliases.stop)
                pieces.append((taken, aliases, gains[taken].astype(np.complex64)))
        return pieces

    def spectrum(self, trials: np.ndarray) -> np.ndarray:
        return fft.fft(np.asarray(trials, np.float32), self.n_long)

    def at(self, spectrum: np.ndarray, index: int) -> np.ndarray:
        """Coefficients ``(..., n_kept)`` of one frequency."""
        folded = np.zeros((*spectrum.shape[:-1], self.n_short), np.complex64)
        for taken, aliases, gains in self.pieces[index]:
            folded[..., aliases] += spectrum[..., taken] * gains
        return fft.ifft(folded, overwrite_x=True)[..., : self.n_kept]

    def coefficients(self, trials: np.ndarray, spatial_map: np.ndarray | None = None) -> Iterator[np.ndarray]:
        """One frequency at a time. ``spatial_map``, ``(n_outputs, n_channels)``, mixes the channels."""
        spectrum = self.spectrum(trials)
        for index in range(len(self.pieces)):
            values = self.at(spectrum, index)
            yield values if spatial_map is None else mix(spatial_map, values)


def mix(weights: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """Real weights on complex coefficients, as one real matrix product."""
    pairs = np.ascontiguousarray(coefficients).view(np.float32)
    return (weights.astype(np.float32, copy=False) @ pairs).view(np.complex64)


def squared_size(coefficients: Any) -> np.ndarray:
    return coefficients.real**2 + coefficients.imag**2


def morlet_power(trials: np.ndarray, sfreq: float, frequencies: Any, n_cycles: Any = 8.0, decim: int = 1) -> np.ndarray:
    """``(n_trials, n_channels, n_frequencies, n_kept)``, as from MNE's ``tfr_array_morlet``."""
    bank = MorletBank(sfreq, trials.shape[-1], frequencies, n_cycles=n_cycles, decim=decim)
    power = np.empty((*trials.shape[:2], len(bank.pieces), bank.n_kept), np.float32)
    start = 0
    for chunk in chunks(trials, trials.shape[1] * bank.n_long):
        for index, values in enumerate(bank.coefficients(chunk)):
            power[start : start + len(chunk), :, index] = squared_size(values)
        start += len(chunk)
    return power


def safe_decimation(sfreq: float, highest: float, n_cycles: float, shortest_seconds: float) -> int:
    """The envelope of the widest wavelet is still sampled six times per standard deviation of its spectrum."""
    for_envelope = sfreq / (6 * highest / n_cycles)
    for_windows = shortest_seconds * sfreq / 8  # eight samples stay in the shortest window
    return max(1, int(min(for_envelope, for_windows)))
