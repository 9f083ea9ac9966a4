"""Finding one recording that stands in a cohort twice."""

from collections import Counter

import numpy as np

from ...errors import InputError
from ...finding.recording import Recording
from ..headers import Header

Pair = tuple[Recording, Recording]
_SAME = 0.998


def identical_recordings(headers: dict[Recording, Header]) -> list[Pair]:
    first: dict[str, Recording] = {}
    pairs = [(first.setdefault(header.content, recording), recording) for recording, header in headers.items()]
    return [(original, copy) for original, copy in pairs if original is not copy]


def recordings_sharing_trials(signatures: dict[Recording, np.ndarray]) -> list[Pair]:
    """Pairs where most trials of one recur in the other: a copy that was cropped, rescaled or converted."""
    recordings = list(signatures)
    owner = np.repeat(np.arange(len(recordings)), [len(rows) for rows in signatures.values()])
    stacked = np.concatenate(list(signatures.values()))
    pairs = set()
    for number, rows in enumerate(signatures.values()):
        shared: Counter[int] = Counter()
        for chunk in np.array_split(rows, len(rows) // 128 + 1):
            trial, twin = np.nonzero(chunk @ stacked.T > _SAME)
            shared.update(other for _, other in set(zip(trial, owner[twin], strict=True)) if other != number)
        pairs |= {tuple(sorted((number, other))) for other, count in shared.items() if count > len(rows) / 2}
    return [(recordings[first], recordings[second]) for first, second in sorted(pairs)]


def refuse_duplicates(pairs: list[Pair], within_people: bool) -> list[str]:
    """Refuse copies that could fall on both sides of a split; return notes on the others."""
    for first, second in pairs:
        if within_people or first.subject != second.subject:
            raise InputError(
                f"{first.name} (subject {first.subject}) and {second.name} (subject {second.subject}) hold the same "
                "recording. A duplicate would leak test trials into training. Remove one, or use `data.exclude`."
            )
    return [
        f"{first.name} and {second.name} hold the same recording, so its trials count twice." for first, second in pairs
    ]
