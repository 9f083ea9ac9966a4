"""What a stream's samples are: their channels, rate and unit, checked against a model."""

import math
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from ...data.channels import ELECTRIC_TYPES, canonical_name
from ...data.errors import InputError, choices_hint, listing
from ...data.preprocessing.filters import check_filters
from ...data.signals import Sensors
from ..models.new_recordings import TrainedOn

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "µV": 1e-6}


@dataclass(frozen=True)
class Device:
    """The source of a stream. Of its ``n_channels``, the model uses ``picks``: its own, then its reference's.

    ``factors`` bring those to SI units.
    """

    sfreq: float
    n_channels: int
    picks: list[int]
    factors: np.ndarray
    sensors: Sensors

    def used_samples(self, chunk: Any) -> np.ndarray:
        """Return the rows of a chunk that the model uses, in SI units."""
        try:
            samples = np.asarray(chunk, float)
        except (TypeError, ValueError):
            raise InputError("A chunk must be an array of numbers, (n_channels, n_samples).") from None
        if samples.shape == (self.n_channels,):
            samples = samples[:, None]
        if not samples.size:
            return np.empty((len(self.picks), 0))
        if samples.ndim != 2 or len(samples) != self.n_channels:
            raise InputError(
                f"The chunk has the shape {samples.shape}, but the stream takes ({self.n_channels}, n_samples). Give a "
                "row for each channel, or name other channels with `stream(ch_names=...)`."
            )
        return samples[self.picks] * self.factors[:, None]


def _picks(model: TrainedOn, ch_names: list[str]) -> list[int]:
    renamed = {canonical_name(old): new for old, new in model.data.rename.items()}
    names = [canonical_name(renamed.get(canonical_name(name), name)) for name in ch_names]
    needed = [*model.layout.ch_names, *model.reference]
    if missing := [name for name in needed if names.count(name) != 1]:
        raise InputError(
            f"The model needs these channels once each, and the stream lacks or repeats them: {listing(missing)}. "
            "Check `ch_names`, or export a model whose `preprocess.channels` the stream has."
        )
    return [names.index(name) for name in needed]


def _check_rate(model: TrainedOn, sfreq: float) -> None:
    if not 0 < sfreq < math.inf:
        raise InputError(f"`sfreq` is {sfreq:g}. Give the sampling rate in Hz, such as 250.")
    check_filters(model.preprocess, sfreq, "the stream")
    _, low_pass = model.preprocess.band or (None, None)
    if not low_pass and sfreq < (1 - 1e-4) * model.layout.sfreq:
        raise InputError(
            f"The stream is sampled at {sfreq:g} Hz, but the model uses all that {model.layout.sfreq:g} Hz can hold. "
            f"Export a model with `preprocess.resample: {sfreq:g}`."
        )


def device_for(model: TrainedOn, ch_names: list[str] | None, sfreq: float | None, units: str, info: Any) -> Device:
    """Check what the user says of a stream. By default, it has the model's own channels and rate."""
    layout = model.layout
    if info is not None and (ch_names is not None or sfreq is not None):
        raise InputError("`info` holds the channels and the rate already. Give it, or else `ch_names` and `sfreq`.")
    if units not in _VOLTS:
        raise InputError(f"`units` is '{units}'. {choices_hint(units, _VOLTS)}")
    if info is not None:
        ch_names = info["ch_names"]
        sfreq = info["sfreq"]
    if ch_names is None:
        ch_names = list(dict.fromkeys([*layout.ch_names, *model.reference]))
    if sfreq is None and model.preprocess.resample:
        raise InputError(
            f"The model resamples to {layout.sfreq:g} Hz, so it cannot tell the stream's own rate. Give it, as in "
            "`stream(sfreq=250)`."
        )
    if sfreq is None:
        sfreq = layout.sfreq
    _check_rate(model, sfreq)
    picks = _picks(model, list(ch_names))
    if info is None:
        named = mne.create_info(list(layout.ch_names), layout.sfreq, list(layout.ch_types))
        sensors = Sensors.from_info(named, montage=model.data.montage)
    else:
        sensors = Sensors.from_info(info, picks[: len(layout.ch_names)], model.data.montage)
    is_voltage = [kind in ELECTRIC_TYPES for kind in layout.ch_types] + [True] * len(model.reference)
    return Device(float(sfreq), len(ch_names), picks, np.where(is_voltage, _VOLTS[units], 1.0), sensors)
