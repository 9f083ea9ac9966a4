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
    """A source that changes in the trials of one class, during ``window`` (seconds from the marker).

    ``power``: a rhythm in ``band`` that is always there, and whose power changes by the fraction
    ``size`` (-0.5 halves it). ``place`` is an atlas region or MNI millimetres. ``strength`` is its
    amplitude against the background in that band, at the sensor that sees it best.
    ``eye``: the gaze moves right (left if negative), ``size`` times 20 µV at the temples.
    ``muscle``: broadband bursts at the temples, of ``size`` times 10 µV.
    """

    label: str
    size: float
    band: tuple[float, float] = (8.0, 13.0)
    place: str | tuple[float, float, float] = (-37.0, -21.0, 56.0)
    window: tuple[float, float] = (0.0, 2.0)
    kind: Literal["power", "eye", "muscle"] = "power"
    strength: float = 1.5


def patches(place: str | tuple[float, float, float], jitter_mm: float) -> list[np.ndarray]:
    """The patches of the finest cortex that different people may have for one place, nearest first."""
    cortex = template_cortex("ico5")
    if isinstance(place, str):
        allowed = cortex.regions == cortex.pick_regions([place])[0]
        target = cortex.positions[allowed].mean(axis=0)
    else:
        allowed, target = np.ones(len(cortex), bool), np.array(place)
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
        offsets = points[:, None] - (_EYES if kind == "eye" else _TEMPLES)
        distances = np.linalg.norm(offsets, axis=2) + 0.01
        return (offsets[..., 0] / distances**3 if kind == "eye" else np.exp(-distances / 0.03)).sum(axis=1)

    return field(positions) / field(np.array([[0.07, 0.07, 0.01]]))
