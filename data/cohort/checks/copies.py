"""Finding processed copies of one recording: filtered, cleaned or resampled, but of the same length."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from ...errors import listing, natural_order
from ...finding.recording import Recording
from ..headers import Header

Key = TypeVar("Key")
_AGREEING_SHARE = 0.75  # of the power signs; for unrelated signals it is a half
_ROWS_AT_ONCE = 500
_PROCESSING = re.compile(r"(?<![a-z])(raw|ica)(?![a-z])|clean|filter|process|denois|sampled", re.IGNORECASE)


def sets_of_copies(headers: Mapping[Key, Header]) -> list[list[Key]]:
    """Group the files whose power rises and falls together. Each file is held against the first of its set."""
    comparable = defaultdict(list)
    for key, header in headers.items():
        signs = header.profile.power_signs
        if signs.size:
            channels = tuple(header.profile.channels[: signs.shape[1]])
            comparable[round(header.n_samples / header.sfreq, 1), channels, signs.shape].append(key)
    sets = defaultdict(list)
    for keys in comparable.values():
        by_reference = np.stack([headers[key].profile.power_signs for key in keys], axis=1)
        signs = by_reference.reshape(len(by_reference), len(keys), -1).astype(np.float32) * 2 - 1
        original = np.arange(len(keys))
        for start in range(0, len(keys), _ROWS_AT_ONCE):
            products = signs[:, start : start + _ROWS_AT_ONCE] @ signs.swapaxes(1, 2)
            agreement = (1 + products.max(axis=0) / signs.shape[2]) / 2
            for row, first in enumerate(np.argmax(agreement > _AGREEING_SHARE, axis=1), start):
                original[row] = original[first]
                sets[keys[original[row]]].append(keys[row])
    return [members for members in sets.values() if len(members) > 1]


def field_of_versions(sets: list[list[Recording]]) -> str | None:
    """Find the one field of the path, other than the person, in which the copies of each recording differ."""
    differing = {
        name for members in sets for name in members[0].fields if len({each.fields.get(name) for each in members}) > 1
    }
    if len(differing) != 1 or "subject" in differing:
        return None
    return differing.pop()


def processed_copies(headers: dict[Recording, Header]) -> list[list[Recording]]:
    """Group the copies that differ in their samples. Exact ones are left to the check for duplicates."""
    return [members for members in sets_of_copies(headers) if len({headers[each].content for each in members}) > 1]


def _cautions_by_name(recordings: list[Recording]) -> list[str]:
    """Go by the words in the paths, since copies that were cut differently cannot be compared."""
    cautions = []
    for field in dict.fromkeys(name for each in recordings for name in each.fields if name != "subject"):
        values = sorted({each.fields.get(field, "") for each in recordings}, key=natural_order)
        n_recordings = len({tuple((each.fields | {field: ""}).items()) for each in recordings})
        if len(values) > 1 and any(map(_PROCESSING.search, values)) and n_recordings < len(recordings):
            cautions.append(
                f"By their names, the files under {listing(values)} may be versions of the same recordings, and they "
                f"are pooled. If so, keep one, as in --set 'data.select.{field}={values[0]}'."
            )
    return cautions


def copy_cautions(headers: dict[Recording, Header]) -> list[str]:
    sets = processed_copies(headers)
    if not sets:
        return _cautions_by_name(list(headers))
    remedy = "Keep one of each, with `data.select` or `data.exclude`."
    if field := field_of_versions(sets):
        versions = sorted({each.fields.get(field, "") for members in sets for each in members}, key=natural_order)
        remedy = f"Keep one version ({listing(versions)}), as in --set 'data.select.{field}={versions[0]}'."
    named = listing((f"({listing((each.name for each in members), 4)})" for members in sets), 3)
    return [
        f"Some files seem to be processed copies of one recording, since their power rises and falls together: {named}."
        f" Their trials count more than once, and a test trial may have its copy in training. {remedy}"
    ]
