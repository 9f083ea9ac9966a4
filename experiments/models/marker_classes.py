"""The classes that the markers of a new person's recordings stand for."""

from ...data.cohort.marker_matching import resolve_markers
from ...data.cohort.person import Person
from ...data.errors import InputError, choices_hint, listing
from ...data.settings import DataSettings


def classes_of_markers(
    data: DataSettings, classes: list[str], person: Person, given: dict[str, str] | None
) -> dict[str, str]:
    """Map the recordings' markers to a model's `classes`: as `given`, or else as in training, or else by name."""
    meanings: dict[str, set[str]] = {}
    for rule in data.events or []:
        for key, name in rule.map.items():
            meanings.setdefault(key, set()).add(name)
    if given:
        meanings = {key: {name} for key, name in given.items()}
    meanings = meanings or {name: {name} for name in classes}
    texts = resolve_markers(meanings, [part.header for part in person.parts])
    found = {}
    for key, names in meanings.items():
        if texts[key] and len(names) > 1:
            raise InputError(
                f"In training, the marker {key} meant {' or '.join(sorted(names))}, depending on the file. Say what "
                f"each marker means here, as in `--class {key}={min(names)}`."
            )
        name = min(names)
        if name in classes:
            found |= dict.fromkeys(texts[key], name)
        elif given:
            raise InputError(f"`--class`: the model has no class '{name}'. {choices_hint(name, classes)}")
    if not found:
        markers = sorted({marker.text for part in person.parts for marker in part.header.markers})
        raise InputError(
            f"No marker names a class of the model ({listing(classes)}). The markers: {listing(markers) or 'none'}. "
            "Give `--class MARKER=CLASS`, or an events table with `--events`."
        )
    return found
