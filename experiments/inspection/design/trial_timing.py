"""How much time belongs to each trial, from the markers' spacing and duration."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....data.cohort.headers import Header
from ....data.finding.recording import Recording
from .conditions import marker_table
from .marker_words import role_by_words

_SHORTEST_TASK = 1.5  # seconds; a marker that lasts less, or comes sooner, belongs to the cue
_LATEST_START = 3.0
_SHORT = 0.1  # the quantile that counts as how long something lasts


@dataclass(frozen=True)
class TrialTiming:
    """Seconds from the class's marker. With ``is_bounded``, something in the files marks the task's end."""

    start: float
    stop: float
    spacing: float  # to the next trial; NaN for stored trials
    is_bounded: bool
    reason: str
    has_durations: bool = False

    @property
    def seconds(self) -> float:
        return self.stop - self.start


def _delays(markers: pd.DataFrame, classes: list[str]) -> dict[str, pd.Series]:
    """For each other marker that follows in most trials, its seconds from the class's."""
    is_class = markers["marker"].isin(classes)
    trial_onsets = markers["onset"].where(is_class).groupby(markers["file"]).ffill()
    followers = markers.assign(trial=is_class.cumsum(), delay=markers["onset"] - trial_onsets)[~is_class]
    firsts = followers.dropna(subset=["delay"]).drop_duplicates(["trial", "marker"])
    return {str(text): own["delay"] for text, own in firsts.groupby("marker") if len(own) >= 0.6 * is_class.sum()}


def _of_stored_trials(headers: list[Header]) -> TrialTiming:
    start = max(header.tmin or 0.0 for header in headers)
    stop = min((header.tmin or 0.0) + header.n_times / header.sfreq for header in headers)
    reason = f"the stored trials span {start:.3g} to {stop:.3g} s"
    return TrialTiming(max(start, 0.0) if stop > 0.2 else start, stop, np.nan, is_bounded=True, reason=reason)


def trial_timing(headers: dict[Recording, Header], classes: list[str]) -> TrialTiming:
    """``classes`` are marker texts. Stored trials need none."""
    if stored := [header for header in headers.values() if header.epoched]:
        return _of_stored_trials(stored)
    markers = marker_table(headers)
    own = markers[markers["marker"].isin(classes)].drop_duplicates(["file", "onset"])
    gaps = -own.groupby("file")["onset"].diff(-1)
    # A file's last trial is often cut short, so it counts only where there are no others.
    spacing = float((gaps if gaps.count() >= len(gaps) * 0.75 else gaps.fillna(own["left"])).quantile(_SHORT))
    delays = _delays(markers, classes)
    starts = {
        text: float(delay.median())
        for text, delay in delays.items()
        if role_by_words(text) == "start" and delay.std() < 0.1 and delay.median() < min(_LATEST_START, spacing / 2)
    }
    start = max(starts.values(), default=0.0)
    ends = {
        f"the marker {text} follows after {seconds:.3g} s": seconds
        for text, delay in delays.items()
        if start + _SHORTEST_TASK <= (seconds := float(delay.quantile(_SHORT))) < spacing
    }
    duration = float(own["duration"].quantile(_SHORT))
    has_durations = duration >= start + _SHORTEST_TASK
    if has_durations:
        ends[f"the markers last {duration:.3g} s"] = min(duration, spacing)
    reason = min(ends, key=lambda each: ends[each], default=f"trials are {spacing:.3g} s apart")
    stop = ends.get(reason, spacing)
    if start:
        reason = (
            f"the marker {max(starts, key=lambda text: starts[text])} starts the task after {start:.3g} s, and {reason}"
        )
    return TrialTiming(start, stop, spacing, is_bounded=bool(ends), reason=reason, has_durations=has_durations)
