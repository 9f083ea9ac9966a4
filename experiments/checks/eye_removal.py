"""What `preprocess.eyes` removed from each person."""

import numpy as np
import pandas as pd

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import listing
from ...data.preprocessing.eyes import FITTED_BAND

IN_THE_FITTED_BAND = f"at {FITTED_BAND[0]:g}-{FITTED_BAND[1]:g} Hz"


def has_stand_ins(person: Person) -> bool:
    return person.shared_channels()[person.eye_channels[0]] != "eog"


def removal_text(people: list[Person]) -> str:
    """How it was done, to follow "by"."""
    names = dict.fromkeys(name for person in people for name in person.eye_channels)
    channels = listing(names, len(names))
    if any(map(has_stand_ins, people)):
        channels += " (frontal EEG in place of an EOG)"
    if people[0].preprocess.eyes == "regress":
        return f"regression on {channels}"
    return f"dropping the independent components that followed {channels}"


def removed_table(people: list[Person], cache: Cache) -> pd.DataFrame:
    """A row for each person and decoded channel, with the share of its variance that went."""
    tables = []
    for person in people:
        eyes = person.eye_filter(cache)
        channels = list(person.layout.ch_names)
        shares = pd.Series(eyes.shares, eyes.ch_names)[channels].to_numpy()
        columns = {"signals_removed": len(eyes.unmixing), "channel": channels, "variance_removed": shares}
        tables.append(pd.DataFrame({"subject": person.subject} | columns))
    return pd.concat(tables, ignore_index=True)


def removal_notes(people: list[Person], removed: pd.DataFrame) -> list[str]:
    by_person = removed.groupby("subject", sort=False)
    shares = by_person["variance_removed"].mean()
    notes = [
        f"Eye activity was removed by {removal_text(people)}. That took {np.median(shares):.0%} of the average "
        f"channel's variance {IN_THE_FITTED_BAND} ({shares.min():.0%} to {shares.max():.0%} over people)."
    ]
    if people[0].preprocess.eyes == "regress" and any(map(has_stand_ins, people)):
        notes.append("The channels that stood in for an EOG were not decoded from. Their brain activity went too.")
    if untouched := [subject for subject, count in by_person["signals_removed"].first().items() if not count]:
        notes.append(f"ICA found no eye component, and so removed nothing, in {listing(untouched)}.")
    return notes
