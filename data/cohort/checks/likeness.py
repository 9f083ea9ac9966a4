"""Whether different people are different people, by the likeness of their spectra and covariances."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from ...errors import listing
from ...finding.recording import Recording
from ...recording.profile import Profile
from ..headers import Header

FEWEST_PEOPLE = 4
_FAR_MORE_ALIKE = 0.55  # of the two people's usual distances to the others
_NEARER_THAN_THE_NEXT = 0.9
_COMPARED_HZ = slice(2, 41)
_LOADING = 0.02
_CHANNELS_FOR_FULL_WEIGHT = 8


def _fingerprint(profiles: Sequence[Profile], channels: list[str], n_frequencies: int) -> tuple[np.ndarray, np.ndarray]:
    """The shapes of the spectra and the logarithms of the covariances. Neither depends on the amplifier's gain."""
    shapes = []
    covariances = []
    for profile in profiles:
        rows = [profile.channels.index(name) for name in channels]
        log_power = np.log(profile.spectra[rows, :n_frequencies][:, _COMPARED_HZ] + np.finfo(float).tiny)
        shapes.append(log_power - log_power.mean(axis=1, keepdims=True))
        own = profile.covariances[:, rows][:, :, rows]
        covariances.append(len(rows) * own / np.trace(own, axis1=1, axis2=2)[:, None, None])
    values, vectors = np.linalg.eigh(np.mean(covariances, axis=0) + _LOADING * np.eye(len(channels)))
    logarithms = (vectors * np.log(values)[:, None, :]) @ vectors.transpose(0, 2, 1)
    return np.mean(shapes, axis=0).ravel(), logarithms.ravel()


def relative_distances(groups: Sequence[Sequence[Profile]]) -> np.ndarray | None:
    """Between groups of recordings, where 1 is usual for the two, with NaN on the diagonal.

    It is None if they are too few, or share no channel.
    """
    profiles = [profile for group in groups for profile in group]
    if len(groups) < FEWEST_PEOPLE:
        return None
    channels = sorted(set.intersection(*(set(profile.channels) for profile in profiles)))
    if not channels:
        return None
    n_frequencies = min(profile.spectra.shape[1] for profile in profiles)
    shapes, logarithms = zip(*(_fingerprint(group, channels, n_frequencies) for group in groups), strict=True)
    # The covariance of a few channels has so few numbers that strangers' often agree.
    weights = (1.0, min(1.0, len(channels) / _CHANNELS_FOR_FULL_WEIGHT))
    parts = [pdist(np.array(vectors)) for vectors in (shapes, logarithms)]
    squares = [
        weight * (part / np.median(part)) ** 2
        for weight, part in zip(weights, parts, strict=True)
        if np.median(part) > 1e-6
    ]
    if not squares:
        return None
    distances = squareform(np.sqrt(np.sum(squares, axis=0)))
    np.fill_diagonal(distances, np.nan)
    usual = np.maximum(np.nanmedian(distances, axis=1), 1e-6)
    return distances / np.sqrt(np.outer(usual, usual))


def _paired_off(distances: np.ndarray) -> np.ndarray:
    """Pairs that are clearly each other's nearest. Some always are, so they count only if most people have one."""
    ranked = np.sort(distances, axis=1)
    is_nearest = (distances == ranked[:, :1]) & (ranked[:, :1] < _NEARER_THAN_THE_NEXT * ranked[:, 1:2])
    pairs = is_nearest & is_nearest.T
    n_paired = pairs.any(axis=1).sum()
    return pairs if n_paired >= max(8, 0.8 * len(distances)) else np.zeros_like(pairs)


def lookalikes(profiles: dict[str, list[Profile]]) -> list[list[str]]:
    """Sets of people who are far more alike than the rest."""
    people = [person for person, own in profiles.items() if own]
    distances = relative_distances([profiles[person] for person in people])
    if distances is None:
        return []
    _, set_of = connected_components((distances < _FAR_MORE_ALIKE) | _paired_off(distances), directed=False)
    sets = defaultdict(list)
    for person, number in zip(people, set_of, strict=True):
        sets[number].append(person)
    return [members for members in sets.values() if len(members) > 1]


def same_person_cautions(headers: dict[Recording, Header]) -> list[str]:
    profiles = defaultdict(list)
    for recording, header in headers.items():
        if header.profile.channels:
            profiles[recording.subject].append(header.profile)
    sets = lookalikes(profiles)
    if not sets:
        return []
    named = listing((f"({listing(members, 6)})" for members in sets), 9)
    return [
        "Some subjects may be the same person: their spectra and covariances are far more alike than the rest: "
        f"{named}. If they are, that person is in training while being tested, and the score is too high. Check that "
        "{subject} in `data.path` names the person, and not a session or run."
    ]
