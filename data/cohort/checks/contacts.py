"""Whether intracranial contacts that share a name lie in the same place in different patients."""

import numpy as np
from scipy.spatial.distance import pdist

from ...errors import listing
from ..person import Person

_INTRACRANIAL = ("ecog", "seeg", "dbs")
_SAME_PLACE = 0.01  # metres, the usual spacing of a grid
_REMEDY = "Use `evaluation.scheme: within_subject`, or give contacts that do correspond one name with `data.rename`."


def contact_cautions(people: list[Person]) -> list[str]:
    """Caution where one model is to read the contacts of several people by name."""
    layout = people[0].layout
    rows = np.flatnonzero(np.isin(layout.ch_types, _INTRACRANIAL))
    if len(people) < 2 or not len(rows):
        return []
    places = np.array([person.parts[0].sensors(layout.ch_names).head_positions(layout)[rows] for person in people])
    distances = {}
    for row, own in zip(rows, places.swapaxes(0, 1), strict=True):
        known = own[np.isfinite(own).all(axis=1)]
        if len(known) > 1:
            distances[layout.ch_names[row]] = float(pdist(known).max())
    if not distances:
        return [
            "Intracranial contacts are matched by name, and the files do not say where they lie. Unless each name is "
            f"the same place in every patient, they do not correspond, and a low score means nothing. {_REMEDY}"
        ]
    apart = [name for name, distance in distances.items() if distance > _SAME_PLACE]
    if not apart:
        return []
    return [
        f"Contacts with one name lie in different places in different patients, up to "
        f"{1000 * max(distances.values()):.0f} mm apart: {listing(apart, 4)}. They do not correspond, so a low score "
        f"across people means nothing. {_REMEDY}"
    ]
