"""How near the clusters of two cortical maps lie (Smith et al. 2014)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...data.head.cortex import HEMISPHERES, Cortex, surface
from .permutation import permutation_p


@dataclass(frozen=True)
class Proximity:
    """NaN where either map has no cluster."""

    millimetres: float
    p: float
    n_eeg_clusters: int
    n_fmri_clusters: int


def surface_clusters(cortex: Cortex, inside: np.ndarray) -> list[np.ndarray]:
    """Connected sets of sources."""
    rows = np.flatnonzero(inside)
    count, labels = connected_components(cortex.adjacency[rows][:, rows], directed=False)
    return [rows[labels == label] for label in range(count)]


def _balls(cortex: Cortex, clusters: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    points = [cortex.positions[members] for members in clusters]
    centres = np.array([own.mean(axis=0) for own in points])
    radii = np.array([np.linalg.norm(own - own.mean(axis=0), axis=1).mean() for own in points])
    return centres, radii


def cluster_distance(cortex: Cortex, eeg: list[np.ndarray], fmri: list[np.ndarray]) -> float:
    """Each fMRI cluster's gap to the nearest EEG one; the median of the smallest, as many as there are EEG clusters."""
    centres, radii = _balls(cortex, fmri)
    other_centres, other_radii = _balls(cortex, eeg)
    gaps = np.linalg.norm(centres[:, None] - other_centres, axis=2) - radii[:, None] - other_radii
    return float(np.median(np.sort(np.maximum(gaps, 0).min(axis=1))[: len(eeg)]))


def proximity(
    cortex: Cortex, eeg: list[np.ndarray], fmri: list[np.ndarray], n_placements: int = 1000, seed: int = 0
) -> Proximity:
    """The p-value is against fMRI clusters of the same sizes, placed at random on the cortex."""
    if not eeg or not fmri:
        return Proximity(np.nan, np.nan, len(eeg), len(fmri))
    # The two spheres lie far apart, so that no patch spills from one hemisphere to the other.
    spheres = [
        surface("sphere", side)[0][cortex.vertices[cortex.hemispheres == side]] + 1000 * number
        for number, side in enumerate(HEMISPHERES)
    ]
    tree = KDTree(np.concatenate(spheres))
    rng = np.random.default_rng(seed)
    placed = []
    for cluster in fmri:
        centres = tree.data[rng.integers(len(cortex), size=n_placements)]
        _, nearest = tree.query(centres, len(cluster))
        placed.append(nearest.reshape(n_placements, -1))
    null = np.array([cluster_distance(cortex, eeg, list(clusters)) for clusters in zip(*placed, strict=True)])
    observed = cluster_distance(cortex, eeg, fmri)
    return Proximity(observed, float(permutation_p(-observed, -null)), len(eeg), len(fmri))
