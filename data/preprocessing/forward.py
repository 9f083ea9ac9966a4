"""Filters and resampling that use earlier samples only, and give the same output in chunks of any size."""

from fractions import Fraction
from functools import lru_cache

import mne
import numpy as np
from scipy import signal

from ..settings import PreprocessSettings

_DROPOUT_SECONDS = 0.5


def notch_sections(frequency: float, sfreq: float, order: int) -> np.ndarray:
    """Design a Butterworth filter that stops 1 Hz to each side of `frequency`."""
    return signal.butter(order, [frequency - 1, frequency + 1], "bandstop", fs=sfreq, output="sos")


@lru_cache(maxsize=32)
def _band_design(sfreq: float, low: float | None, high: float | None, method: str) -> np.ndarray:
    """MNE's default design: second-order sections for `iir`, and the taps of a minimum-phase filter for `fir`."""
    if method == "iir":
        return mne.filter.create_filter(None, sfreq, low, high, method="iir", phase="forward", verbose="error")["sos"]
    return mne.filter.create_filter(None, sfreq, low, high, phase="minimum", verbose="error")


@lru_cache(maxsize=8)
def _resampling_taps(up: int, down: int) -> np.ndarray:
    """The low-pass of SciPy's ``resample_poly`` at minimum phase, which delays the signal by about two samples."""
    factor = max(up, down)
    symmetric = signal.firwin(20 * factor + 1, 1 / factor, window=("kaiser", 5.0))
    taps = signal.minimum_phase(symmetric, half=False)
    for phase in range(up):
        # A gain at 0 Hz that differs between the phases would turn an offset into a tone.
        taps[phase::up] /= taps[phase::up].sum()
    return taps


class _Recursion:
    """Second-order sections, which start as if the first sample had always been there."""

    def __init__(self, sections: np.ndarray, first: np.ndarray) -> None:
        self._sections = sections
        self._state = signal.sosfilt_zi(sections)[:, None, :] * first[None, :, None]

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        filtered, self._state = signal.sosfilt(self._sections, samples, zi=self._state)
        return filtered


class _Convolution:
    """A finite filter that also changes the rate by `ratio`. It starts as if the first sample had always been there."""

    def __init__(self, taps: np.ndarray, ratio: Fraction, first: np.ndarray) -> None:
        self._taps = taps
        self._up = ratio.numerator
        self._down = ratio.denominator
        # The history starts at a multiple of `down`, where an output sample falls on an input sample.
        self._least_history = self._down * (len(taps) // (self._up * self._down) + 1)
        self._history = np.repeat(first[:, None], self._least_history, axis=1)

    def _n_outputs(self, n_inputs: int) -> int:
        return -(-n_inputs * self._up // self._down)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        joined = np.hstack([self._history, samples])
        new = slice(self._n_outputs(self._history.shape[1]), self._n_outputs(joined.shape[1]))
        n_kept = self._least_history + joined.shape[1] % self._down
        self._history = joined[:, -n_kept:].copy()
        return signal.upfirdn(self._taps, joined, self._up, self._down)[:, new]


def _new_filter(design: np.ndarray, first: np.ndarray) -> _Recursion | _Convolution:
    if design.ndim == 2:
        return _Recursion(design, first)
    return _Convolution(design, Fraction(1), first)


class ForwardFilter:
    """The notches, the band-pass and the resampling of `settings`, for one unbroken signal.

    Call it with consecutive chunks ``(n_channels, n_samples)``. Output sample ``k`` belongs to the time of input
    sample ``k / ratio``, and is given as soon as that has arrived. After a dropout, in which every channel stood still,
    the filters start afresh, so that the step at its end does not ring.
    """

    def __init__(self, sfreq: float, settings: PreprocessSettings, ratio: Fraction) -> None:
        self._ratio = ratio
        self._designs = [notch_sections(each, sfreq, settings.notch_order) for each in settings.notch or ()]
        if settings.band and any(settings.band):
            low, high = settings.band
            self._designs.append(_band_design(sfreq, low or None, high, settings.filter))
        self._shortest_dropout = round(_DROPOUT_SECONDS * sfreq)
        self._filters: list[_Recursion | _Convolution] = []
        self._resampler: _Convolution | None = None
        self._latest: np.ndarray | None = None
        self._n_still = 0

    def _ends_of_dropouts(self, samples: np.ndarray) -> np.ndarray:
        before = self._latest
        if before is None:
            before = samples[:, :1]
        moving = np.flatnonzero((np.diff(samples, prepend=before) != 0).any(axis=0))
        moves = np.r_[-1 - self._n_still, moving]
        self._latest = samples[:, -1:].copy()
        self._n_still = samples.shape[1] - 1 - int(moves[-1])
        return moving[np.diff(moves) > self._shortest_dropout]

    def _filtered(self, samples: np.ndarray) -> np.ndarray:
        for number, design in enumerate(self._designs):
            if number == len(self._filters):
                self._filters.append(_new_filter(design, samples[:, 0]))
            samples = self._filters[number](samples)
        return samples

    def _resampled(self, samples: np.ndarray) -> np.ndarray:
        if self._ratio == 1:
            return samples
        if self._resampler is None:
            taps = _resampling_taps(self._ratio.numerator, self._ratio.denominator)
            self._resampler = _Convolution(taps, self._ratio, samples[:, 0])
        return self._resampler(samples)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        pieces = []
        for number, piece in enumerate(np.split(samples, self._ends_of_dropouts(samples), axis=1)):
            if number:
                self._filters = []
            if piece.size:
                pieces.append(self._filtered(piece))
        return self._resampled(np.hstack(pieces))
