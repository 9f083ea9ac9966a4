"""Which markers are the classes: those that recur in most people, and take each other's place in a trial."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components
from scipy.stats import mannwhitneyu

from ....data.cohort.headers import Header
from ....data.errors import listing, natural_order
from ....data.finding.recording import Recording
from ....data.readers.common import MISSING
from ..layout.words import role_of_values
from .marker_words import meaning_of, role_by_words

MOST_CLASSES = 40
LONG_BLOCK_SECONDS = 10
_MOST_MARKERS = 300
_PENALTIES = {"response": 3.0, "housekeeping": 3.0, "stop": 2.0, "fixation": 2.0, "start": 0.5}


@dataclass(frozen=True)
class Conditions:
    """``roles`` says of every marker what it was taken for. ``cue`` starts each trial, where no two are classes."""

    classes: list[str]
    roles: dict[str, str]
    doubts: list[str]
    cue: str | None = None


class _Choice(NamedTuple):
    points: float
    seconds_before: float
    members: list[str]


def marker_table(headers: dict[Recording, Header]) -> pd.DataFrame:
    """A row for each marker, in order. `onset`, `duration` and `left` (until the file's end) are seconds."""
    rows = []
    for recording, header in headers.items():
        for marker in header.markers:
            times = [marker.sample, marker.duration, header.n_times - marker.sample]
            seconds = [np.nan] * 3 if header.epoched else np.divide(times, header.sfreq)
            rows.append((marker.text, recording.name, recording.subject, *seconds))
    return pd.DataFrame(rows, columns=["marker", "file", "subject", "onset", "duration", "left"])


def _with_gaps(markers: pd.DataFrame) -> pd.DataFrame:
    by_file = markers.groupby("file", sort=False)
    after = -by_file["onset"].diff(-1)
    return markers.assign(before=by_file["onset"].diff(), after=after, previous=by_file["marker"].shift())


def _recurring(markers: pd.DataFrame, n_people: int) -> list[str]:
    """In half of the people or more; and repeated within a file, or else at the start of a long block."""
    markers = _with_gaps(markers)
    markers = markers.assign(lasts=markers["after"].fillna(markers["left"]))
    counts = markers.groupby("marker").agg(
        n=("file", "size"), files=("file", "nunique"), people=("subject", "nunique"), lasts=("lasts", "median")
    )
    is_repeated = (counts["n"] >= 1.5 * counts["files"]) | (counts["lasts"] >= LONG_BLOCK_SECONDS)
    kept = counts[is_repeated & (counts["people"] >= n_people / 2)].nlargest(_MOST_MARKERS, "n")
    return sorted((text for text in kept.index if text.casefold() not in ("", "n/a")), key=natural_order)


def _are_alike(first: pd.Series, second: pd.Series) -> bool:
    """Whether two sets of gaps have much the same middle, or overlap widely."""
    first, second = first.dropna().head(300), second.dropna().head(300)
    if first.empty or second.empty:
        return True
    shorter, longer = sorted((first.median(), second.median()))
    if longer <= 1.3 * shorter + 0.02:
        return True
    if first.max() < second.min() or second.max() < first.min():
        return False
    return bool(0.15 < mannwhitneyu(first, second, method="asymptotic").statistic / len(first) / len(second) < 0.85)


def _transitions(markers: pd.DataFrame, members: list[str]) -> Counter[tuple[str, str]]:
    """How often one member follows another, whatever else comes between them."""
    own = markers[markers["marker"].isin(members)]
    steps = pairwise(zip(own["file"], own["marker"], strict=True))
    return Counter((first, second) for (file, first), (same, second) in steps if file == same)


def _come_in_any_order(markers: pd.DataFrame, first: str, second: str) -> bool:
    steps = _transitions(markers, [first, second])
    return all(steps[own, own] > max(1, 0.1 * steps[own, other]) for own, other in ((first, second), (second, first)))


def _like_timed(markers: pd.DataFrame) -> list[list[str]]:
    rows = dict(iter(markers.groupby("marker")))
    texts = sorted(rows, key=natural_order)
    is_state = {
        text: (own["duration"] >= 0.9 * own["after"].fillna(own["left"])).mean() > 0.8 for text, own in rows.items()
    }
    links = np.eye(len(texts), dtype=bool)
    for (row, first), (column, second) in combinations(enumerate(texts), 2):
        if (links[:, row] & links[:, column]).any():
            continue
        # A response to only one of two stimuli shortens the gap after it, but not that before it.
        links[row, column] = (is_state[first] and is_state[second]) or (
            _are_alike(rows[first]["before"], rows[second]["before"])
            and (_are_alike(rows[first]["after"], rows[second]["after"]) or _come_in_any_order(markers, first, second))
        )
    n_groups, group_of = connected_components(links, directed=False)
    return [[text for text, own in zip(texts, group_of, strict=True) if own == group] for group in range(n_groups)]


def _phases(markers: pd.DataFrame, members: list[str]) -> list[list[str]]:
    """The members by their place in a cycle, such as rest and then either hand. With no cycle, all share one."""
    steps = _transitions(markers, members)
    most = {text: max((count for (first, _), count in steps.items() if first == text), default=0) for text in members}
    usual = [step for step, count in steps.items() if count >= 0.15 * most[step[0]]]
    place = {members[0]: 0}
    for _ in members:
        for first, second in usual:
            if first in place:
                place.setdefault(second, place[first] + 1)
            elif second in place:
                place[first] = place[second] - 1
    if len(place) < len(members):
        return [members]
    period = math.gcd(*(place[first] + 1 - place[second] for first, second in usual)) or len(members)
    return [[text for text in members if place[text] % period == phase] for phase in range(period)]


def _alternatives(markers: pd.DataFrame) -> tuple[list[list[str]], list[list[str]]]:
    """Sets of markers that take each other's place, and those of the sets that keep a fixed order."""
    free = []
    ordered = []
    for members in _like_timed(markers):
        phases = _phases(markers, members) if len(members) > 1 else []
        free += [phase for phase in phases if len(phase) > 1]
        plain = [text for text in members if not role_by_words(text)]
        if len(plain) > 1 and all(len(phase) <= 1 for phase in phases):
            ordered.append(plain)
    return free + ordered, ordered


def _answers_to(markers: pd.DataFrame, members: list[str], others: set[str]) -> bool:
    """Whether the members follow the others soon, after a delay that varies as a reaction time does."""
    own = markers[markers["marker"].isin(members)].dropna(subset=["before"])
    if not len(own) or own["previous"].isin(others).mean() < 0.7:
        return False
    low, middle, high = own["before"].quantile([0.25, 0.5, 0.75])
    return bool(high - low > 0.03 and middle < 2.5 and not middle > own["after"].median())


def _weighed(markers: pd.DataFrame, members: list[str], sets: list[list[str]]) -> _Choice:
    own = markers[markers["marker"].isin(members)]
    others = {text for each in sets for text in each} - set(members)
    points = math.log10(len(own)) - min(_PENALTIES.get(role_by_words(text), 0.0) for text in members)
    points += 1.0 * (role_of_values(map(meaning_of, members)) == "task")
    points -= 2.0 * _answers_to(markers, members, others)
    return _Choice(round(points, 1), float(np.nan_to_num(own["before"].median())), members)


def _role_beside(markers: pd.DataFrame, text: str, classes: list[str]) -> str:
    if role := role_by_words(text):
        return role
    if _answers_to(markers, [text], set(classes)):
        return "response"
    n_trials = markers["marker"].isin(classes).sum()
    return "once in each trial" if 0.8 * n_trials < (markers["marker"] == text).sum() < 1.25 * n_trials else "other"


def _doubts(chosen: list[_Choice], ordered: list[list[str]]) -> list[str]:
    best, *others = chosen
    doubts = [
        f"The markers {listing(each.members)} behave like conditions too. Choose with `data.events`."
        for each in others[:2]
        if best.points - each.points < 1
    ]
    if best.members in ordered and role_of_values(best.members) != "task":
        doubts.append(
            f"The markers {listing(best.members)} always come in one order, as start and stop codes do. Check that "
            "they are conditions (`data.events`)."
        )
    if all(role_by_words(text) in ("response", "stop", "fixation") for text in best.members):
        doubts.append(f"The markers {listing(best.members)} may be no conditions, by their names. See `data.events`.")
    return doubts


def find_conditions(headers: dict[Recording, Header]) -> Conditions:
    """With no classes, the markers do not say what they are."""
    everything = marker_table(headers)
    texts = sorted(set(everything["marker"]), key=natural_order)
    if all(header.epoched for header in headers.values()):
        labels = [text for text in texts if text.casefold() not in MISSING]
        classes = labels if 1 < len(labels) <= MOST_CLASSES else []
        return Conditions(classes, dict.fromkeys(texts, "other") | dict.fromkeys(classes, "class"), [])
    recurring = _recurring(everything, len({each.subject for each in headers})) if texts else []
    roles = {text: role_by_words(text) or "rare" for text in texts}
    recurring = [text for text in recurring if roles[text] != "housekeeping"]
    markers = _with_gaps(everything[everything["marker"].isin(recurring)])
    sets, ordered = _alternatives(markers) if recurring else ([], [])
    named = [text for text in recurring if not role_by_words(text) and role_of_values([text]) == "task"]
    # Of sets that are otherwise equal, the one after the longest gap opens the trial.
    chosen = sorted((_weighed(markers, members, sets) for members in sets or [named] if len(members) > 1), reverse=True)
    classes = chosen[0].members if chosen and len(chosen[0].members) <= MOST_CLASSES else []
    roles |= {text: _role_beside(markers, text, classes) for text in recurring} | dict.fromkeys(classes, "class")
    if classes:
        return Conditions(classes, roles, _doubts(chosen, ordered))
    repeated = markers["marker"].value_counts().loc[lambda counts: counts >= 2 * len(headers)]
    cues = [text for text in repeated.index if role_by_words(text) in ("", "start")]
    return Conditions([], roles, [], cue=cues[0] if len(cues) == 1 else None)
