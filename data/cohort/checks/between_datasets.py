"""Data sets side by side: what they must agree in, and what one must not share with another."""

from collections import defaultdict

import numpy as np

from ...errors import InputError, listing
from ...finding.recording import Recording
from ...settings import DataSettings
from ..headers import Header
from ..person import Person
from .duplicates import Pair
from .likeness import lookalikes

_LARGEST_RATIO = 30


def _kind_of_target(data: DataSettings) -> str:
    if data.target is None:
        return "classes"
    if data.target.column:
        return "a number for each person"
    return "a number for each trial"


def require_one_kind_of_target(datasets: dict[str, DataSettings]) -> None:
    kinds = {name: _kind_of_target(data) for name, data in datasets.items()}
    if len(set(kinds.values())) > 1:
        named = "; ".join(f"{name} has {kind}" for name, kind in kinds.items())
        raise InputError(f"The data sets must predict the same kind of thing, but {named}. Check `target` in each.")
    units = {name: data.target.unit for name, data in datasets.items() if data.target and data.target.unit}
    if len(set(units.values())) > 1:
        named = "; ".join(f"{name} in {unit}" for name, unit in units.items())
        raise InputError(f"The data sets give their `target` in different units: {named}. Convert them to one.")


def class_cautions(classes: dict[str, list[str]]) -> list[str]:
    """Name the classes that each data set lacks."""
    everyone = list(dict.fromkeys(label for own in classes.values() for label in own))
    lacking = {name: [label for label in everyone if label not in own] for name, own in classes.items()}
    named = [f"{name} has no trial of {listing(labels)}" for name, labels in lacking.items() if labels]
    if not named:
        return []
    return [
        f"The data sets differ in their classes: {'; '.join(named)}. Classes are matched by name, so map the markers "
        "of each set to the same names, and leave out those that are not to be decoded."
    ]


def recordings_in_two_sets(headers: dict[Recording, Header], dataset_of: dict[Recording, str]) -> list[Pair]:
    """Pair the recordings of different sets that are one file, or hold the same samples."""
    first: dict[object, Recording] = {}
    pairs = {}
    for recording, header in headers.items():
        marks: list[object] = [header.content]
        if recording.path:
            marks.append((recording.path.resolve(), *recording.trials_where.items()))
        for mark in marks:
            original = first.setdefault(mark, recording)
            if dataset_of[original] != dataset_of[recording]:
                pairs[original, recording] = None
    return list(pairs)


def person_in_two_sets_cautions(headers: dict[Recording, Header], dataset_of: dict[Recording, str]) -> list[str]:
    """People of one laboratory are alike by its equipment, so only those count who have no lookalike at home."""
    profiles = defaultdict(list)
    for recording, header in headers.items():
        if header.profile.channels:
            profiles[recording.subject].append(header.profile)
    homes = {recording.subject: dataset for recording, dataset in dataset_of.items()}
    apart = [members for members in lookalikes(profiles) if len({homes[each] for each in members}) == len(members)]
    if not apart:
        return []
    return [
        "Subjects of different data sets may be the same person: their spectra and covariances are far more alike "
        f"than the rest: {listing(f'({listing(members)})' for members in apart)}. If they are, keep each in one set."
    ]


def scale_cautions(people: list[Person]) -> list[str]:
    microvolts = defaultdict(list)
    for person in people:
        microvolts[person.dataset] += [1e6 * part.header.amplitude * part.unit_factor for part in person.parts]
    typical = {name: float(np.median(own)) for name, own in microvolts.items() if any(own)}
    if not typical or max(typical.values()) <= _LARGEST_RATIO * min(typical.values()):
        return []
    named = listing(f"{name} {value:.3g} µV" for name, value in typical.items())
    return [f"The data sets differ far in amplitude ({named}), so a unit is probably wrong. State it with `units`."]
