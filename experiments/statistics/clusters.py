"""A cluster permutation test over people (Maris and Oostenveld 2007), by MNE, of scores against chance."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

LEVEL = 0.05
FEWEST_PEOPLE = 5  # with fewer, no pattern of signs is rarer than the level
_N_PERMUTATIONS = 1024
# Where each person helps to train the others' models, the variance of their mean on noise is up to twice as large.
_SHARED_TRAINING = 2.0
_LEAST_VARIANCE = 1e-6  # so that equal scores give a large t, and not an infinite one


@dataclass(frozen=True)
class Cluster:
    """Neighbouring windows that lead chance. ``places`` index them along each axis, and ``mass`` sums their t."""

    places: tuple[np.ndarray, ...]
    mass: float
    p: float


def _t(leads: np.ndarray) -> np.ndarray:
    return leads.mean(axis=0) / np.sqrt(np.maximum(leads.var(axis=0, ddof=1), _LEAST_VARIANCE) / len(leads))


def clusters_above_chance(leads: np.ndarray, shares_training: bool, seed: int) -> list[Cluster]:
    """``leads`` are each person's scores less chance, ``(n_people, *windows)``. The smallest p comes first."""
    from mne.stats.cluster_level import permutation_cluster_1samp_test

    if shares_training:
        # Flipping signs cannot see the noise that all people share, so their mean is discounted for it.
        mean = leads.mean(axis=0)
        leads = leads - mean + mean / np.sqrt(_SHARED_TRAINING)
    t, found, p_values, _ = permutation_cluster_1samp_test(
        leads,
        threshold=stats.t.isf(LEVEL, len(leads) - 1),
        n_permutations=_N_PERMUTATIONS,
        tail=1,
        stat_fun=_t,
        buffer_size=None,
        rng=seed,
        verbose="error",
    )
    clusters = [Cluster(places, float(t[places].sum()), float(p)) for places, p in zip(found, p_values, strict=True)]
    return sorted(clusters, key=lambda cluster: (cluster.p, -cluster.mass))
