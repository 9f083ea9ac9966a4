"""Option types that features share, and what they mean on a trial's axes."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le, Lt, MinLen

from ..data.errors import InputError
from ..data.settings import Window
from ..data.signals import Layout, Span

Count = Annotated[int, Gt(0)]
Fraction = Annotated[float, Ge(0), Le(1)]
Seed = Annotated[int, Ge(0), Lt(2**32)]
Cycles = Annotated[float, Gt(0), Le(1000)]
FrequencyStep = Annotated[float, Ge(0.01)]
Bands = Annotated[dict[str, Window], MinLen(1)]
Windows = Count | Annotated[list[Window], MinLen(1)]

RHYTHMS = {"mu": (8.0, 13.0), "beta": (13.0, 30.0)}
RESTING_BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (13.0, 30.0)}


def checked_bands(bands: dict[str, Any], layout: Layout) -> dict[str, Span]:
    for name, band in bands.items():
        layout.require_band(name, band)
    return {name: (float(low), float(high)) for name, (low, high) in bands.items()}


def time_windows(layout: Layout, window: Span | None, windows: int | list[Span] = 1) -> list[Span]:
    """``windows`` as listed, or that many equal parts of ``window``."""
    layout.samples(window)
    if isinstance(windows, int | np.integer):
        if windows > layout.n_times:
            raise InputError(f"`windows` is {windows}, but a trial has {layout.n_times} samples. Ask for fewer.")
        start, stop = window or layout.span
        edges = np.linspace(start, stop, windows + 1).tolist()
        windows = list(zip(edges[:-1], edges[1:], strict=True))
    for each in windows:
        layout.samples(each, "windows")
    return [(start, stop) for start, stop in windows]


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"`{name}` is '{value}'. Valid choices: {', '.join(choices)}.")


def safe_log(power: np.ndarray) -> np.ndarray:
    """The floor follows each trial's own level, so that a dead channel is finite in any unit."""
    level = power.max(axis=tuple(range(1, power.ndim)), keepdims=True).astype(float)
    floor = np.maximum(1e-16 * level, 1e-300)
    return np.log(np.maximum(power, floor))


def on_output_scale(power: np.ndarray, has_baseline: bool, log: bool) -> np.ndarray:
    """A baseline comes last among the windows, the last axis. Against it, the result is decibels or a ratio."""
    if not has_baseline:
        return safe_log(power) if log else power
    log_ratio = safe_log(power[..., :-1]) - safe_log(power[..., -1:])
    decibels = 10 / np.log(10) * log_ratio
    return decibels if log else 10 ** (decibels / 10)
