"""Bringing electrode positions onto the template head, from a sphere or from another frame or unit."""

from functools import cache

import mne
import numpy as np
from scipy.linalg import orthogonal_procrustes

from .channels import canonical_name, montage_positions

HEAD_RADII = (0.06, 0.13)  # metres
_FEWEST = 5
_ELSEWHERE = 0.03  # metres from the standard places; heads and caps differ by less
_FITS = 0.02
_USUAL_RADIUS = 0.095


def fitted_sphere(positions: np.ndarray) -> tuple[np.ndarray, float]:
    """Fit a sphere by least squares, and return its centre and radius."""
    fit = np.linalg.lstsq(np.c_[2 * positions, np.ones(len(positions))], (positions**2).sum(axis=1))[0]
    return fit[:3], float(np.sqrt(abs(fit[3] + fit[:3] @ fit[:3])))


def _is_flat(positions: np.ndarray) -> bool:
    extents = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    return bool(extents[2] <= 0.05 * extents[0])


def _is_round(positions: np.ndarray, centre: np.ndarray, radius: float) -> bool:
    """Tell positions that were computed on a sphere from those that were measured on a head."""
    return bool(np.abs(np.linalg.norm(positions - centre, axis=1) / radius - 1).max() < 0.003)


@cache
def _sphere_to_head() -> np.ndarray:
    """Fit the affine map ``(4, 3)`` from the unit sphere, whose equator runs through Fpz, T7 and Oz, to the head."""
    ideal = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    names = [name for name in ideal if name in montage_positions()]
    directions = np.array([ideal[name] / np.linalg.norm(ideal[name]) for name in names])
    standard = np.array([montage_positions()[name] for name in names])
    return np.linalg.lstsq(np.c_[directions, np.ones(len(names))], standard)[0]


def _by_names(positions: np.ndarray, named: list[int], standard: np.ndarray) -> np.ndarray | None:
    """Turn, scale and shift all positions so that the named ones meet their standard places, if they can."""
    middle = positions[named].mean(axis=0)
    own = positions[named] - middle
    rotation, size = orthogonal_procrustes(own, standard - standard.mean(axis=0))
    moved = (positions - middle) @ rotation * size / (own**2).sum() + standard.mean(axis=0)
    if np.median(np.linalg.norm(moved[named] - standard, axis=1)) > _FITS:
        return None
    return moved


def _by_shape(positions: np.ndarray) -> np.ndarray | None:
    """Place a sphere around the origin on the head, or mend the unit. The axes must be right, front and up."""
    centre, radius = fitted_sphere(positions)
    if _is_round(positions, centre, radius) and np.linalg.norm(centre) < 0.05 * radius:
        return np.c_[positions / radius, np.ones(len(positions))] @ _sphere_to_head()
    factor = 10 ** np.round(np.log10(_USUAL_RADIUS / radius))
    if factor != 1 and HEAD_RADII[0] < factor * radius < HEAD_RADII[1]:
        return factor * positions
    return None


def fitted_to_head(positions: np.ndarray, names: list[str]) -> np.ndarray | None:
    """Fit scalp electrodes ``(n, 3)`` to the template head. None if they are on a head already, or cannot be fitted."""
    if not len(positions) or not np.isfinite(positions).all():
        return None
    names = [canonical_name(name) for name in names]
    named = [row for row, name in enumerate(names) if name in montage_positions()]
    standard = np.array([montage_positions()[names[row]] for row in named]).reshape(-1, 3)
    gaps = np.linalg.norm(positions[named] - standard, axis=1)
    if len(positions) < _FEWEST or _is_flat(positions):  # too little to fit, so the names alone must do
        if len(named) == len(names) and np.median(gaps) > _ELSEWHERE:
            return standard
        return None
    # A cap that is numbered A1, A2, ... has a few standard names by chance.
    if len(named) < max(_FEWEST, len(names) / 2) or _is_flat(standard):
        return _by_shape(positions)
    is_round = _is_round(positions, *fitted_sphere(positions))
    if not is_round and np.median(gaps) <= _ELSEWHERE:
        return None
    moved = _by_names(positions, named, standard)
    if moved is not None and is_round:  # a sphere says nothing of the person that the names do not
        moved[named] = standard
    return moved
