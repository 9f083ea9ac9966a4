"""A recording's spectra and covariances, from short pieces across it. They are as personal as a fingerprint."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..channels import BRAIN_TYPES
from ..errors import natural_order
from ..readers.common import CommonRecording
from .probes import probes_of

HIGHEST_HZ = 100
BANDS = ((4, 8), (8, 14), (14, 31))
_N_PIECES = 24
_MOST_CHANNELS = 64
_FEWEST_SEGMENTS = 4
_SIGN_HZ = slice(8, 33)  # which hardly any cleaning takes out, and no mains reaches
_SIGN_CHANNELS = 4
_FEWEST_SIGN_SECONDS = 12  # over those channels; with less, strangers could agree by chance
_NO_SIGNS = np.zeros((0, 0, 0, 0), bool)


@dataclass(frozen=True)
class Profile:
    """In the file's unit. It has no channels if the recording is too short or slow to have one."""

    channels: list[str]
    spectra: np.ndarray  # (n_channels, n_frequencies): power for each Hz, at 0, 1, 2 ... Hz
    covariances: np.ndarray  # (n_bands, n_channels, n_channels)
    # (n_references, n_channels, n_frequencies, n_pieces), of the first channels: see `_power_signs`
    power_signs: np.ndarray = field(default_factory=lambda: _NO_SIGNS)


NO_PROFILE = Profile([], np.zeros((0, 0)), np.zeros((len(BANDS), 0, 0)))


@lru_cache(maxsize=4)
def _to_spectrum(length: int, second: int) -> np.ndarray:
    """Removing the trend, a Hann taper and the Fourier transform, as one matrix ``(length, n_frequencies)``."""
    samples = np.arange(length)
    taper = np.sin(np.pi * samples / length) ** 2
    frequencies = np.arange(min(HIGHEST_HZ, second // 2) + 1)
    waves = taper[:, None] * np.exp(-2j * np.pi * np.outer(samples, frequencies) / second)
    trends, _ = np.linalg.qr(np.vander(samples, 2))
    return (waves - trends @ (trends.T @ waves)) / np.sqrt(second * (taper**2).sum())


def _segment_spectra(pieces: np.ndarray, sfreq: float) -> Any:
    """``(n_channels, n_frequencies, n_segments)``, complex, without the loudest and the most silent segments."""
    second = round(sfreq)
    length = min(second, pieces.shape[-1])
    segments = sliding_window_view(pieces.swapaxes(0, 1), length, axis=-1)[:, :, :: length - length // 2]
    rows = (segments - segments[..., :1]).reshape(-1, length)  # so that a still segment has no power at all
    # As real and imaginary parts side by side, the product takes half the time.
    spectra = (rows @ _to_spectrum(length, second).view(float)).view(complex)
    spectra = spectra.reshape(len(segments), -1, spectra.shape[-1]).swapaxes(1, 2)
    power = (np.abs(spectra[:, 2:41]) ** 2).mean(axis=1)
    is_signal = (power > 0).all(axis=0)
    if is_signal.sum() < _FEWEST_SEGMENTS:
        return spectra[..., :0]
    loudness = np.log(power[:, is_signal]).mean(axis=0)
    silent, loud = np.percentile(loudness, [5, 75], method="nearest")
    return spectra[..., is_signal][..., (loudness >= silent) & (loudness <= loud)]


def _power_signs(pieces: np.ndarray, sfreq: float, seconds: float) -> np.ndarray:
    """Tell where the step in power from one frequency to the next is larger than it usually is in this recording.

    A filter or a gain changes every piece alike, so a processed copy keeps these signs. They are taken of the channels
    as they are, and from three channels on also of their differences, which no change of reference touches.
    """
    pieces = pieces[:, :_SIGN_CHANNELS]
    second = round(sfreq)
    if pieces.shape[-1] < second or min(seconds, len(pieces)) * pieces.shape[1] < _FEWEST_SIGN_SECONDS:
        return _NO_SIGNS
    spectra = pieces[..., :second] @ _to_spectrum(second, second)[:, _SIGN_HZ]
    references = [spectra]
    if pieces.shape[1] > 2:
        references.append(spectra - np.roll(spectra, 1, axis=1))
    steps = np.moveaxis(np.diff(np.log(np.abs(references) + np.finfo(float).tiny)), 1, -1)
    deviations = steps - np.median(steps, axis=-1, keepdims=True)
    if np.mean(np.abs(deviations) < 1e-3, axis=(1, 2, 3)).max() > 0.3:  # the signal stands still, or repeats itself
        return _NO_SIGNS
    return deviations > 0


def profile_of(recording: CommonRecording, unusable: set[str], scales: dict[str, float]) -> Profile:
    """Of one type of brain channel. ``scales`` bring single channels to the unit of the others."""
    names: list[str] = recording.signal.ch_names
    types = dict(zip(names, recording.signal.get_channel_types(), strict=True))
    usable = {name: kind for name, kind in types.items() if name not in unusable}
    kind = next((kind for kind in BRAIN_TYPES if kind in usable.values()), None)
    channels = sorted((name for name in usable if usable[name] == kind), key=natural_order)[:_MOST_CHANNELS]
    if not channels or recording.sfreq < 2 * BANDS[-1][1] or recording.n_times < recording.sfreq / 4:
        return NO_PROFILE
    rows = [names.index(name) for name in channels]
    factors = np.array([scales.get(name, 1.0) for name in channels])[:, None]
    pieces = [piece[rows] * factors for piece in probes_of(recording, _N_PIECES) if np.isfinite(piece[rows]).all()]
    if not pieces:
        return NO_PROFILE
    segments = _segment_spectra(np.array(pieces), recording.sfreq)
    if not segments.size:
        return NO_PROFILE
    in_bands = [segments[:, low:high].reshape(len(channels), -1) for low, high in BANDS]
    covariances = np.array([(band @ band.conj().T).real for band in in_bands]) / segments.shape[-1]
    seconds = recording.n_times / recording.sfreq
    if recording.epoched:
        seconds *= len(recording.signal)
    signs = _power_signs(np.array(pieces), recording.sfreq, seconds)
    return Profile(channels, 2 * (np.abs(segments) ** 2).mean(axis=-1), covariances, signs)
