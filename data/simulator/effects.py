"""What the simulator can plant."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..head.cortex import template_cortex

_PATCH_RADIUS_MM = 7
_EYES = np.array([[-0.032, 0.075, -0.005], [0.032, 0.075, -0.005]])
_TEMPLES = np.array([[-0.075, 0.04, 0.0], [0.075, 0.04, 0.0]])


@dataclass(frozen=True)
class Effect:
    """A change that `simulate` plants in the trials of one class: a rhythm, a response, the gaze or muscle tone.

    Each person gets between 0.6 and 1.4 times the effect, in decibels for a rhythm. Nothing is checked until
    `simulate` is called, which says what it refuses.

    Parameters
    ----------
    label : str
        The class, one of the design's.
    size : float
        For ``"power"``, the fraction by which the rhythm's power changes: -0.5 halves it, and -1 is the least.
        For ``"eye"``, the gaze moves right (left if negative), by ``size`` times 20 µV at the temples.
        For ``"muscle"``, bursts above 20 Hz of ``size`` times 10 µV at the temples. 0 plants no difference.
        For ``"evoked"`` and ``"flicker"``, the peak of the wave against the background's standard deviation, at the
        sensor that sees it best.
    band : (float, float)
        The rhythm's band in Hz. The rhythm is there in every class; effects of the same place and band share it.
    place : str or (float, float, float)
        Where the rhythm arises: an atlas region such as ``"precentral-lh"``, or MNI millimetres. The default is
        the right hand's area, in the left hemisphere.
    window : (float, float)
        When the change holds, in seconds from the marker.
    kind : {"power", "evoked", "flicker", "eye", "muscle"}
        What changes. ``"evoked"`` is one smooth deflection that fills the window, and ``"flicker"`` a steady wave
        with two weaker harmonics; both ignore ``band`` and ``strength``. The last two are for EEG only, and ignore
        ``place`` too.
    strength : float
        The rhythm's amplitude against the background in its band, at the sensor that sees it best.
    frequency : float
        The rate of ``"flicker"`` in Hz.

    Examples
    --------
    A fall of beta power, and a glance that would let a decoder cheat:

    >>> from neurofold.data import Design, Effect
    >>> beta = Effect("right", -0.5, band=(18, 24), place="precentral-lh", window=(0.3, 2.3))
    >>> glance = Effect("right", 1.0, kind="eye")
    >>> [effect.kind for effect in Design(effects=(beta, glance)).effects]
    ['power', 'eye']
    """

    label: str
    size: float
    band: tuple[float, float] = (8.0, 13.0)
    place: str | tuple[float, float, float] = (-37.0, -21.0, 56.0)
    window: tuple[float, float] = (0.0, 2.0)
    kind: Literal["power", "evoked", "flicker", "eye", "muscle"] = "power"
    strength: float = 1.5
    frequency: float = 15.0

    @property
    def is_cortical(self) -> bool:
        return self.kind not in ("eye", "muscle")


def response(effect: Effect, onsets: np.ndarray, n_times: int, sfreq: float) -> np.ndarray:
    """The time course of an evoked or flicker effect of size 1. Responses that overlap add up."""
    start, stop = effect.window
    times = np.arange(round((stop - start) * sfreq)) / sfreq
    if effect.kind == "evoked":
        wave = np.sin(np.pi * times / (stop - start)) ** 2
    else:
        multiples = [number for number in (1, 2, 3) if number * effect.frequency < sfreq / 2]
        wave = sum(np.sin(2 * np.pi * number * effect.frequency * times) / number for number in multiples)
        wave = wave / np.abs(wave).max()
    course = np.zeros(n_times)
    for onset in onsets:
        samples = round((onset + start) * sfreq) + np.arange(len(wave))
        is_recorded = (samples >= 0) & (samples < n_times)
        course[samples[is_recorded]] += wave[is_recorded]
    return course


def patches(place: str | tuple[float, float, float], jitter_mm: float) -> list[np.ndarray]:
    """The patches of the finest cortex that different people may have for one place, nearest first."""
    cortex = template_cortex("ico5")
    if isinstance(place, str):
        allowed = cortex.regions == cortex.pick_regions([place])[0]
        target = cortex.positions[allowed].mean(axis=0)
    else:
        allowed = np.ones(len(cortex), bool)
        target = np.array(place)
    candidates = np.flatnonzero(allowed)
    points = cortex.positions[candidates]
    middle = points[np.linalg.norm(points - target, axis=1).argmin()]
    distances = np.linalg.norm(points - middle, axis=1)
    centres = np.argsort(distances)[: np.count_nonzero(distances <= jitter_mm)]
    # Only cortex that faces the same way, as the two walls of a sulcus would cancel.
    facing = cortex.normals[candidates] @ cortex.normals[candidates[centres]].T > 0.3
    near = np.linalg.norm(points[:, None] - points[centres], axis=2) <= _PATCH_RADIUS_MM
    return [candidates[members] for members in (near & facing).T]


def artefact_pattern(kind: str, positions: np.ndarray) -> np.ndarray:
    """Eyes and muscles lie outside the skull, so their fields are modelled by distance alone. Peak 1 at the temples."""

    def field(points: np.ndarray) -> np.ndarray:
        origins = _EYES if kind == "eye" else _TEMPLES
        offsets = points[:, None] - origins
        distances = np.linalg.norm(offsets, axis=2) + 0.01
        if kind == "eye":
            return (offsets[..., 0] / distances**3).sum(axis=1)
        return np.exp(-distances / 0.03).sum(axis=1)

    return field(positions) / field(np.array([[0.07, 0.07, 0.01]]))
