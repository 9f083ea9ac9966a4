"""What a model remembers of its training: which recordings it saw, how they were named, and how it was built."""

import base64
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ...data.cache import Cache
from ...data.cohort.checks.duplicates import recordings_sharing_trials
from ...data.cohort.extraction import SIGNATURE_LENGTH, Part
from ...data.cohort.person import Person
from ...data.errors import InputError, listing
from ...data.finding import template
from ...data.finding.recording import Recording
from ...data.fingerprint import content_key
from ...data.settings import DataSettings

_SIGNATURES_KEPT = 8  # of each recording
CANNOT_TELL = (
    "This model is from a release that did not record its training recordings, so it cannot tell whether these are "
    "among them. If they are, the score is too high. Export it again to have this checked."
)


@dataclass(frozen=True)
class TrainingRecord:
    """All that `evaluate` and `predict` need to know of the training, as JSON holds it.

    Attributes
    ----------
    contents, signatures
        A digest of each recording's samples, and the signatures of a few of its trials, which also know a copy that
        was converted or cropped.
    subjects
        A digest of each person's id.
    patterns
        For each data set, the end of its path template from the first field on, and the fields that name a person.
    datasets
        The `data` of each training set by name, if the experiment had `datasets`.
    entries
        The feature and the decoder, as the experiment file's entries.
    """

    contents: list[str] = field(default_factory=list)
    signatures: list[str] = field(default_factory=list)
    subjects: list[str] = field(default_factory=list)
    patterns: list[dict[str, Any]] = field(default_factory=list)
    has_one_file_each: bool = False
    datasets: dict[str, dict[str, Any]] = field(default_factory=dict)
    entries: dict[str, Any] = field(default_factory=dict)

    def including(self, parts: list[Part]) -> "TrainingRecord":
        return replace(self, contents=sorted({*self.contents, *(part.header.content for part in parts)}))


def without_sources(data: DataSettings) -> DataSettings:
    """Keep how recordings are read and cut, and nothing of where they were."""
    sources = dict.fromkeys(("path", "moabb", "physionet", "participants"))
    return data.model_copy(update=sources | {"select": {}, "exclude": {}})


def _signatures_of(person: Person, cache: Cache) -> dict[Part, np.ndarray]:
    ends = np.cumsum([len(part.wanted) for part in person.parts])[:-1]
    by_part = np.split(person.rejections(cache)["signatures"], ends)
    return {part: rows[rows.any(axis=1)] for part, rows in zip(person.parts, by_part, strict=True)}


def _packed(signatures: np.ndarray) -> str:
    rows = signatures[np.unique(np.linspace(0, len(signatures) - 1, _SIGNATURES_KEPT).astype(int))]
    in_bytes = np.round(127 * rows / np.abs(rows).max(axis=1, keepdims=True)).astype(np.int8)
    return base64.b64encode(in_bytes.tobytes()).decode()


def _unpacked(text: str) -> np.ndarray:
    rows = np.frombuffer(base64.b64decode(text), np.int8).reshape(-1, SIGNATURE_LENGTH).astype(np.float32)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _subject_digest(person: Person) -> str:
    return content_key(person.subject)[:12]


def _pattern_of(data: DataSettings) -> dict[str, Any] | None:
    if not data.path or "subject" not in template.fields_of(data.path):
        return None
    parts = PurePath(data.path).parts
    first = next(number for number, part in enumerate(parts) if template.fields_of(part))
    return {"path": "/".join(parts[first:]), "subject_fields": data.subject_fields or ["subject"]}


def record_of(trained: dict[Person, list[Part]], entries: dict[str, Any], cache: Cache) -> TrainingRecord:
    """Record the people who trained, each with the recordings of theirs that did."""
    signatures = [
        rows
        for person, parts in trained.items()
        for part, rows in _signatures_of(person, cache).items()
        if part in parts
    ]
    datasets = {person.dataset: person.data for person in trained}
    record = TrainingRecord(
        signatures=[_packed(rows) for rows in signatures if len(rows)],
        subjects=sorted(map(_subject_digest, trained)),
        patterns=[pattern for data in datasets.values() if (pattern := _pattern_of(data))],
        has_one_file_each=len(trained) > 1 and all(len(person.parts) == 1 for person in trained),
        datasets={name: without_sources(data).model_dump(mode="json") for name, data in datasets.items() if name},
        entries=entries,
    )
    return record.including([part for parts in trained.values() for part in parts])


def refuse_training_recordings(record: TrainingRecord, parts: list[Part]) -> None:
    """Refuse the recordings whose headers show the very samples that the model was trained on."""
    contents = set(record.contents)
    if seen := [part.recording.name for part in parts if part.header.content in contents]:
        raise InputError(
            f"The model was trained on {listing(seen)} ({len(seen)} of {len(parts)} recordings), so its score there "
            "would be too high. Leave them out with `data.exclude` or `data.select`."
        )


def judge_copies_of_training(record: TrainingRecord, tested: dict[Person, list[Part]], cache: Cache) -> list[str]:
    """Refuse recordings whose trials recur in the training, unless duplicates are allowed. Returns cautions."""
    stored = {Recording("", {"subject": ""}): _unpacked(text) for text in record.signatures}
    own = {
        part.recording: rows
        for person, parts in tested.items()
        for part, rows in _signatures_of(person, cache).items()
        if part in parts and len(rows)
    }
    pairs = recordings_sharing_trials(stored | own)
    copies = dict.fromkeys(second.name for first, second in pairs if first in stored and second in own)
    if not copies:
        return []
    problem = f"The model was trained on the trials of {listing(copies)}, in another file or format"
    if all(person.data.duplicates == "allow" for person in tested):
        return [f"{problem}, as it seems. They were used because of `data.duplicates: allow`."]
    raise InputError(
        f"{problem}, so its score there would be too high. Leave them out with `data.exclude`. If you know that they "
        "differ, set `data.duplicates: allow`."
    )


def notes_on_known_ids(record: TrainingRecord, people: list[Person]) -> list[str]:
    known = [person.subject for person in people if _subject_digest(person) in record.subjects]
    if not known:
        return []
    return [
        f"The model was trained on other recordings under the ids {listing(known)}. If those are the same people, the "
        "score does not hold for new ones."
    ]
