"""One recording and what is known about it before it is read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError, choices_hint

FILE = "file"  # stands for a recording's name wherever a field can
DATASET = "dataset"  # the field that names a recording's data set, in an experiment with several


@dataclass(frozen=True, eq=False)
class Recording:
    """``fields`` come from the path, and always include ``subject``."""

    name: str
    fields: dict[str, str]
    origin: Literal["file", "bids", "memory"] = "file"
    path: Path | None = None
    bids_root: Path | None = None
    content: Any = field(default=None, repr=False)  # an mne.io.Raw or mne.Epochs held in memory
    # Seconds from the cue that each annotation was moved to cover, as MOABB does.
    annotated_interval: tuple[float, float] | None = None
    channel_files: dict[str, Path] = field(default_factory=dict)  # where each channel has a file; `path` is the first
    whole_subject: str = ""  # where several fields together name the person
    # Where this is only some of a file's trials: the values that they have in its table of trials.
    trials_where: dict[str, str] = field(default_factory=dict)

    @property
    def subject(self) -> str:
        return self.whole_subject or self.fields["subject"]

    def value_of(self, name: str) -> str | None:
        return self.fields.get(name, self.name if name == FILE else None)

    @property
    def session(self) -> str:
        return self.fields.get("session", self.fields.get("day", ""))


def resolve_values(wanted: str, present: set[str]) -> set[str]:
    """The values of a field that ``wanted`` means: itself, or else ``4`` for ``04`` and ``s1`` for ``S1``."""
    if wanted in present:
        return {wanted}
    return {value for value in present if value.casefold().lstrip("0") == wanted.casefold().lstrip("0")}


def field_values(recordings: list[Recording], name: str, key: str) -> set[str]:
    present = {value for recording in recordings if (value := recording.value_of(name)) is not None}
    if not present:
        names = dict.fromkeys(name for recording in recordings for name in recording.fields)
        raise InputError(f"`{key}`: the path has no field '{name}'. {choices_hint(name, names)}")
    return present


def matching(recordings: list[Recording], where: Mapping[str, list[str]], key: str) -> list[Recording]:
    """The recordings whose fields have one of the listed values, for every field in ``where``."""
    chosen = recordings
    for name, wanted in where.items():
        present = field_values(recordings, name, key)
        values = set().union(*(resolve_values(value, present) for value in wanted))
        chosen = [recording for recording in chosen if recording.value_of(name) in values]
    return chosen
