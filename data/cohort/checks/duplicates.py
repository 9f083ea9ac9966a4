"""Finding one recording that stands in a cohort twice."""

from collections import Counter

import numpy as np

from ...errors import InputError
from ...finding.recording import Recording
from ...settings import DataSettings
from ..headers import Header

Pair = tuple[Recording, Recording]
_SAME = 0.998
_N_COMMON_COURSES = 8  # enough for mains hum with three harmonics
_SAME_BENEATH = 0.8


def identical_recordings(headers: dict[Recording, Header]) -> list[Pair]:
    first: dict[str, Recording] = {}
    pairs = [(first.setdefault(header.content, recording), recording) for recording, header in headers.items()]
    return [(original, copy) for original, copy in pairs if original is not copy]


def _agree_beneath_what_is_common(own: np.ndarray, other: np.ndarray) -> bool:
    """Test whether matching trials still match without the time courses that rule all trials, such as mains hum.

    Strangers' trials match wherever a strong hum has the same phase. What lies beneath it matches only in a copy.
    """
    twins = np.concatenate([(chunk @ other.T).argmax(axis=1) for chunk in _chunks(own)])
    matches = np.sum(own * other[twins], axis=1) > _SAME
    both = np.vstack([own, other]).astype(float)
    courses = np.linalg.svd(both, full_matrices=False)[2][: min(_N_COMMON_COURSES, len(both) // 4)]
    rest = both - both @ courses.T @ courses
    rest /= np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), np.finfo(float).tiny)
    likeness = np.sum(rest[: len(own)] * rest[len(own) + twins], axis=1)
    return bool(np.median(likeness[matches]) > _SAME_BENEATH)


def _chunks(signatures: np.ndarray) -> list[np.ndarray]:
    return np.array_split(signatures, len(signatures) // 128 + 1)


def recordings_sharing_trials(signatures: dict[Recording, np.ndarray]) -> list[Pair]:
    """Pairs where most trials of one recur in the other: a copy that was cropped, rescaled or converted."""
    recordings = list(signatures)
    owner = np.repeat(np.arange(len(recordings)), [len(rows) for rows in signatures.values()])
    stacked = np.concatenate(list(signatures.values()))
    pairs = set()
    for number, rows in enumerate(signatures.values()):
        shared: Counter[int] = Counter()
        for chunk in _chunks(rows):
            trial, twin = np.nonzero(chunk @ stacked.T > _SAME)
            shared.update(other for _, other in set(zip(trial, owner[twin], strict=True)) if other != number)
        for other, count in shared.items():
            if count > len(rows) / 2 and _agree_beneath_what_is_common(rows, signatures[recordings[other]]):
                pairs.add(tuple(sorted((number, other))))
    return [(recordings[first], recordings[second]) for first, second in sorted(pairs)]


def judge_duplicates(pairs: list[Pair], within_people: bool, settings: DataSettings) -> tuple[list[str], list[str]]:
    """Refuse copies that could fall on both sides of a split, unless they are allowed. Returns notes and cautions."""
    notes = []
    cautions = []
    for first, second in pairs:
        named = f"{first.name} (subject {first.subject}) and {second.name} (subject {second.subject})"
        if not within_people and first.subject == second.subject:
            notes.append(f"{first.name} and {second.name} hold the same recording, so its trials count twice.")
        elif settings.duplicates == "allow":
            cautions.append(
                f"{named} seem to hold the same recording, and were used because of `data.duplicates: allow`. If they "
                "do, test trials are in training and the score is too high."
            )
        else:
            raise InputError(
                f"{named} hold the same recording. A duplicate would leak test trials into training. Remove one, or "
                "use `data.exclude`. If you know that they differ, set `data.duplicates: allow`."
            )
    return notes, cautions
