"""Filters in time: notch, band-pass and resampling, along the last axis."""

from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

import mne
import numpy as np
from scipy import signal

from ..errors import InputError
from ..settings import PreprocessSettings
from .forward import ForwardFilter, notch_sections

_LONGEST_FOR_A_MATRIX = 512  # samples, up to which a product is faster than the recursion
_SETTLED = 1e-8  # what is left of an edge's ringing


def check_filters(settings: PreprocessSettings, sfreq: float, recording_name: str) -> None:
    """Refuse frequencies that a recording at ``sfreq`` cannot hold."""
    rate = min(sfreq, settings.resample or sfreq)
    limits = [("band", edge, rate) for edge in settings.band or () if edge]
    limits += [("notch", frequency + 1, sfreq) for frequency in settings.notch or ()]
    for key, frequency, held in limits:
        if frequency >= held / 2:
            cause = (
                f"{recording_name} is sampled at {sfreq:g} Hz"
                if held == sfreq
                else f"`preprocess.resample` is {held:g} Hz"
            )
            raise InputError(
                f"`preprocess.{key}` reaches {frequency:g} Hz, but {cause}, so the Nyquist frequency is {held / 2:g} "
                f"Hz. Choose frequencies below {held / 2:g} Hz; this one needs a rate above {2 * frequency:g} Hz."
            )
    if settings.reject.muscle and sfreq < 250:
        raise InputError(
            f"`preprocess.reject.muscle` looks at power above 100 Hz and needs a sampling rate of at least 250 Hz; "
            f"{recording_name} has {sfreq:g} Hz. Remove the key."
        )


@cache
def _design(sfreq: float, low: float | None, high: float | None, method: str) -> Any:
    return mne.filter.create_filter(None, sfreq, low or None, high, method=method, verbose="error")


def _both_ways(data: np.ndarray, design: Any) -> np.ndarray:
    return signal.sosfiltfilt(design["sos"], data, padlen=min(design["padlen"], data.shape[-1] - 1))


@lru_cache(maxsize=32)
def _iir_matrix(n_times: int, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    return _both_ways(np.eye(n_times), _design(sfreq, low, high, "iir"))


def band_pass(
    data: np.ndarray, sfreq: float, band: tuple[float | None, float | None], method: str = "iir"
) -> np.ndarray:
    """MNE's default zero-phase designs, applied to all rows at once instead of one by one."""
    if not any(band):
        return data
    design = _design(sfreq, band[0], band[1], method)
    n_times = data.shape[-1]
    if method == "iir" and n_times <= _LONGEST_FOR_A_MATRIX:
        return (data.reshape(-1, n_times) @ _iir_matrix(n_times, sfreq, *band)).reshape(data.shape)
    if method == "iir":
        return _both_ways(data, design)
    leading = data.ndim - 1
    padded = np.pad(data, [(0, 0)] * leading + [(len(design) // 2,) * 2], "reflect", reflect_type="odd")
    return signal.oaconvolve(padded, design.reshape((1,) * leading + (-1,)), "valid", axes=-1)


def _ringing_samples(sos: np.ndarray) -> int:
    slowest_pole = max(np.abs(np.roots(section[3:])).max() for section in sos)
    return int(np.log(_SETTLED) / np.log(slowest_pole)) + 1


def settling_samples(sfreq: float, settings: PreprocessSettings, ratio: Fraction) -> int:
    """Count the samples beyond which the filters and the resampling no longer feel the edge of a signal."""
    n_samples = sum(
        _ringing_samples(notch_sections(each, sfreq, settings.notch_order)) for each in settings.notch or ()
    )
    if settings.band and any(settings.band):
        design = _design(sfreq, *settings.band, settings.filter)
        if settings.filter == "iir":
            n_samples += _ringing_samples(design["sos"])
        else:
            n_samples += len(design) // 2
    if ratio != 1:
        n_samples += int(10 * max(1, 1 / ratio)) + 1  # half of the kernel of `resample_poly`
    if settings.phase == "forward":
        return 2 * n_samples  # all of a kernel lies in the past
    return n_samples


def apply_filters(data: np.ndarray, sfreq: float, settings: PreprocessSettings) -> np.ndarray:
    for frequency in settings.notch or ():
        sos = notch_sections(frequency, sfreq, settings.notch_order)
        data = signal.sosfiltfilt(sos, data, padlen=min(round(2 * sfreq), data.shape[-1] - 1))
    return band_pass(data, sfreq, settings.band, settings.filter) if settings.band else data


def resampling_ratio(sfreq: float, target: float) -> Fraction:
    return Fraction(target / sfreq).limit_denominator(2000)


def resample(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    if ratio == 1:
        return data
    # The filter's gain at 0 Hz ripples between phases, which would turn an offset into a tone.
    offset = data.mean(axis=-1, keepdims=True)
    return (
        signal.resample_poly(data - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="antireflect") + offset
    )


def filter_and_resample(data: np.ndarray, sfreq: float, settings: PreprocessSettings, ratio: Fraction) -> np.ndarray:
    """Apply all that `settings` do in time to an unbroken signal ``(n_channels, n_times)``."""
    if settings.phase == "forward":
        return ForwardFilter(sfreq, settings, ratio)(data)
    return resample(apply_filters(data, sfreq, settings), ratio)
