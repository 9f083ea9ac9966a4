"""Choosing one version where a folder holds every recording several times, as raw and as filtered."""

from collections import Counter
from dataclasses import dataclass

from ...data.cohort.checks.copies import field_of_versions, processed_copies
from ...data.cohort.headers import Header
from ...data.errors import listing, natural_order
from ...data.finding.recording import Recording
from .layout.words import words_in

_UNPROCESSED = {"raw", "original", "orig", "unfiltered", "unprocessed"}


@dataclass(frozen=True)
class Version:
    """The ``value`` of a ``field`` of the path that is kept, in place of the ``others``."""

    field: str
    value: str
    others: list[str]

    @property
    def caution(self) -> str:
        return (
            f"The files under {listing(self.others)} seem to be copies of those under {self.value}, processed in "
            f"another way: their power rises and falls together. Only {self.value} was taken, so that no trial counts "
            f"twice. For another, use --set 'data.select.{self.field}={self.others[0]}'."
        )


def choose_version(headers: dict[Recording, Header]) -> Version | None:
    """Choose the unprocessed version, or else the first, among those that no recording would be lost by."""
    sets = processed_copies(headers)
    field = field_of_versions(sets)
    if field is None or any(field not in each.fields for each in headers):
        return None
    counts = Counter(each.fields[field] for each in headers)
    with_copies = Counter(each.fields[field] for members in sets for each in members)
    if any(with_copies[value] < count / 2 for value, count in counts.items()):
        return None
    n_recordings = len({tuple((each.fields | {field: ""}).items()) for each in headers})
    complete = sorted((value for value, count in counts.items() if count == n_recordings), key=natural_order)
    if not complete:
        return None
    kept = next((value for value in complete if _UNPROCESSED & set(words_in(value))), complete[0])
    return Version(field, kept, sorted(set(counts) - {kept}, key=natural_order))
