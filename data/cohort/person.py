"""One person's trials: a recipe that any worker can turn into signals, through the cache."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..cache import Cache, Entry
from ..channels import BRAIN_TYPES, canonical_name
from ..fingerprint import content_key
from ..preprocessing.baseline import Baseline, locate_baseline
from ..preprocessing.eyes import EyeFilter
from ..preprocessing.rejection import rejection_reasons
from ..preprocessing.spatial import laplacian_matrix
from ..settings import DataSettings, PreprocessSettings, Rejection
from ..signals import Layout, Sensors, Signals
from .extraction import Extracted, Part, extract, keep_only
from .eye_fitting import EyeFitting
from .metadata import METADATA_PREFIX, carried_columns
from .shared_channels import usable_channels
from .stored_trials import stored_form, trials_of

SURPLUS = "left out so that each class's average has as many trials"


@dataclass(frozen=True, eq=False)
class Person:
    subject: str
    parts: list[Part]
    layout: Layout
    reference: list[str]
    data: DataSettings
    preprocess: PreprocessSettings
    before_cue: bool = False
    eye_channels: list[str] = field(default_factory=list)  # what `preprocess.eyes` goes by
    whole: "Person | None" = None  # of whom these are some trials or channels, and whose eye filter they share
    dataset: str = ""  # in an experiment with several

    @cached_property
    def planned(self) -> pd.DataFrame:
        """Every planned trial, with the reason if it cannot be cut, and its row of the file's table of trials."""
        tables = []
        for number, part in enumerate(self.parts):
            header = part.header
            cuts = part.cuts
            recording = part.recording
            if header.epoched:
                markers = np.array(header.trial_onsets or [np.nan] * len(header.markers))[cuts["anchor"]]
            else:
                first_samples = (cuts["anchor"] + np.round(cuts["offset"] * header.sfreq)).to_numpy()
                markers = cuts["anchor"] / header.sfreq + header.lost_seconds_before(first_samples)
            described = {"subject": self.subject, "recording": recording.name, "session": recording.session}
            described |= {"run": recording.fields.get("run", ""), "part": number, "start": markers + cuts["offset"]}
            kept = {name: cuts[name] for name in cuts.columns if name not in ("anchor", "offset", "row")}
            table = pd.DataFrame(kept | described | {"position": cuts["unit"]})
            if header.metadata:
                table = table.join(carried_columns(header, cuts["row"], self.data))
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def key(self) -> str:
        """Covers all that decides the signals. Labels do so only when trials are averaged by class."""
        columns = ["anchor", "offset", *(["label"] if self.preprocess.average else [])]
        parts = [
            [
                part.header.key,
                part.unit_factor,
                part.recording.session,
                part.recording.fields.get("run", ""),
                [part.wanted[name].to_numpy() for name in columns],
            ]
            for part in self.parts
        ]
        eyes = [self.eye_channels, self.whole and self.whole.key] if self.preprocess.eyes else None
        return content_key(
            self.subject, parts, vars(self.layout), self.reference, self.preprocess.model_dump(), self.before_cue, eyes
        )

    def _marker_shift(self) -> float:
        """Give the marker's time on the layout's axis. It is 0, unless that axis is another data set's or a model's."""
        if self.data.window is None or abs(self.layout.tmin - self.data.window[0]) < 1 / self.layout.sfreq:
            return 0.0
        return self.layout.tmin - self.data.window[0]

    def baseline(self) -> Baseline | None:
        """Refuses a baseline that the person's files cannot give."""
        if self.preprocess.baseline is None:
            return None
        shift = self._marker_shift()
        stored = {
            part.recording.name: (start + shift, start + shift + part.header.n_times / part.header.sfreq)
            for part in self.parts
            if (start := part.header.tmin) is not None
        }
        # Segments and the time before the cue have an axis of their own, and their baseline lies inside them.
        on_own_axis = bool(self.data.segment) or self.before_cue
        return locate_baseline(self.preprocess.baseline, self.layout, {} if on_own_axis else stored, on_own_axis)

    def shared_channels(self) -> dict[str, str]:
        """Channels of any type that are usable in all of the person's recordings, except one that is predicted."""
        first, *others = [usable_channels(part.header) for part in self.parts]
        target = self.data.target
        predicted = {target.channel, canonical_name(target.channel)} if target and target.channel else set()
        shared = [name for name in first if all(name in usable for usable in others)]
        return {name: first[name] for name in shared if name not in predicted}

    def channels_of(self, *kinds: str) -> dict[str, str]:
        """Channels of these types that are usable in any of the person's recordings."""
        return {
            name: kind for part in self.parts for name, kind in usable_channels(part.header).items() if kind in kinds
        }

    def _placements(self) -> tuple[list[Sensors], np.ndarray]:
        """A session's first recording places its sensors, so that no spatial filter can follow the run."""
        by_session = {part.recording.session: part.sensors(self.layout.ch_names) for part in reversed(self.parts)}
        keys = {session: content_key(vars(sensors)) for session, sensors in by_session.items()}
        distinct = {keys[part.recording.session]: by_session[part.recording.session] for part in self.parts}
        of_part = np.array([list(distinct).index(keys[part.recording.session]) for part in self.parts])
        return list(distinct.values()), of_part

    def eye_fitting(self) -> EyeFitting:
        return EyeFitting(
            subject=self.subject,
            parts=self.parts,
            layout=self.layout,
            shared=self.shared_channels(),
            eye_channels=self.eye_channels,
            reference=self.reference,
            data=self.data,
            preprocess=self.preprocess,
        )

    def eye_filter(self, cache: Cache) -> EyeFilter:
        """Fitted on all of the person's readable trials, whatever their class."""
        whole = self.whole or self
        return EyeFilter(**cache.fetch("eyes", whole.key, lambda: vars(whole.eye_fitting().fit())))

    def _read(self, cache: Cache) -> tuple[Entry, np.ndarray]:
        limits = self.preprocess.reject
        layout = self.layout
        baseline = self.baseline()
        extra = {
            name: kind
            for name, kind in self.shared_channels().items()
            if kind in limits.peak_to_peak and kind not in BRAIN_TYPES and name not in layout.ch_names
        }
        eyes = self.eye_filter(cache) if self.preprocess.eyes else None
        pieces = [
            extract(
                part,
                layout,
                extra=list(extra),
                reference=self.reference,
                data=self.data,
                preprocess=self.preprocess,
                before_cue=self.before_cue,
                margins=baseline.margins if baseline else (0, 0),
                eyes=eyes,
            )
            for part in self.parts
        ]
        dropped = np.concatenate([piece.dropped for piece in pieces])
        trials = _kept_trials(pieces)
        if len(trials):
            muscle = _muscle_power(pieces) if limits.muscle else None
            reasons = rejection_reasons(
                trials, [*layout.ch_types, *extra.values()], len(layout.ch_names), muscle, limits
            )
            dropped[dropped == ""] = reasons
            trials = np.ascontiguousarray(_moved_up(trials, reasons == "")[:, : len(layout.ch_names)])
        if baseline:
            trials = baseline.subtract(trials)
        if self.preprocess.average and len(trials):
            kept = np.flatnonzero(dropped == "")
            is_surplus = _surplus(self.planned.query("dropped == ''").iloc[kept])
            dropped[kept[is_surplus]] = SURPLUS
            trials = trials[~is_surplus]
        if self.preprocess.laplacian:
            placements, of_part = self._placements()
            which = np.repeat(of_part, [len(piece.dropped) for piece in pieces])[dropped == ""]
            for number in np.unique(which):
                trials[which == number] = laplacian_matrix(placements[number], layout) @ trials[which == number]
        rejections = {
            "dropped": dropped.astype(str),
            "signatures": np.concatenate([piece.signatures for piece in pieces]),
            "notes": [piece.notes for piece in pieces],
        }
        return rejections, trials

    def rejections(self, cache: Cache) -> Entry:
        """Why each readable trial is dropped, if it is; and signatures by which to spot duplicates."""

        def read() -> Entry:
            rejections, trials = self._read(cache)
            cache.save("trials", self.key, stored_form(trials, self.layout))
            return rejections

        return cache.fetch("rejections", self.key, read)

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        """Those that a search would otherwise build anew for each of its trials."""
        return {}

    def trials(self, cache: Cache) -> pd.DataFrame:
        """Every planned trial; `dropped` is empty for those that are kept."""
        if "trials" not in self._tables:
            table = self.planned.copy()
            table.loc[table["dropped"] == "", "dropped"] = self.rejections(cache)["dropped"].tolist()
            self._tables["trials"] = table
        return self._tables["trials"].copy()

    def _pools(self, kept: pd.DataFrame) -> np.ndarray | None:
        return kept.groupby(["session", "label"], sort=False).ngroup().to_numpy() if self.preprocess.average else None

    def samples(self, cache: Cache) -> pd.DataFrame:
        """A row for each row of features: the kept trials, or their class means."""
        if "samples" not in self._tables:
            trials = self.trials(cache)
            kept = trials[trials["dropped"] == ""].drop(columns="dropped")
            if self.preprocess.average:
                for name in kept.columns[kept.columns.str.startswith(METADATA_PREFIX)]:
                    is_shared = kept[name].groupby(self._pools(kept)).transform("nunique", dropna=False) == 1
                    kept[name] = kept[name].where(is_shared)
                kept = kept[~pd.Series(self._pools(kept), kept.index).duplicated()]
                kept = kept.assign(start=np.nan, unit=np.arange(len(kept)))
            self._tables["samples"] = kept.reset_index(drop=True)
        return self._tables["samples"].copy()

    @cached_property
    def empty_signals(self) -> Signals:
        """The axes and sensors, without reading a trial."""
        nothing = np.zeros((0, len(self.layout.ch_names), self.layout.n_times), np.float32)
        return Signals(nothing, self.layout, self.subject, self._placements()[0], laplacian=self.preprocess.laplacian)

    def signals(self, cache: Cache) -> Signals:
        kept = self.trials(cache).query("dropped == ''")
        stored = cache.fetch("trials", self.key, lambda: stored_form(self._read(cache)[1], self.layout))
        _, of_part = self._placements()
        return replace(
            self.empty_signals,
            data=trials_of(stored),
            placement_of_trial=of_part[kept["part"].to_numpy()],
            pools=self._pools(kept),
            session_of_trial=pd.factorize(kept["session"])[0],
            run_of_trial=pd.factorize(run_names(kept))[0],
        )

    def _same_trials(self, trials: pd.DataFrame, **changes: Any) -> "Person":
        parts = [keep_only(part, set(trials["trial"])) for part in self.parts]
        preprocess = changes.pop("preprocess", self.preprocess).model_copy(update={"reject": Rejection()})
        parts = [part for part in parts if len(part.cuts)]
        whole = (self.whole or self) if preprocess.eyes else None
        return replace(self, parts=parts, preprocess=preprocess, whole=whole, **changes)

    def on_channels(self, channels: dict[str, str], cache: Cache, eyes_removed: bool = False) -> "Person":
        """The same trials, of the recordings that have ``channels``, with nothing mixed in from the other channels.

        With ``eyes_removed``, they lose the same eye activity as the decoded channels do.
        """
        layout = replace(self.layout, ch_names=tuple(channels), ch_types=tuple(channels.values()))
        # The average of a few channels is what they have in common, such as a blink.
        reference = self.preprocess.reference if self.reference else None
        eyes = self.preprocess.eyes if eyes_removed else None
        preprocess = self.preprocess.model_copy(
            update={"laplacian": False, "cardiac_ica": False, "reference": reference, "eyes": eyes}
        )
        having = [
            number for number, part in enumerate(self.parts) if set(channels) <= set(usable_channels(part.header))
        ]
        kept = self.trials(cache).query("dropped == ''")
        return self._same_trials(kept[kept["part"].isin(having)], layout=layout, preprocess=preprocess)

    def unreferenced(self, **changes: Any) -> "Person":
        """For channels that the decoder's reference would only pollute. ``changes`` are to the preprocessing."""
        return replace(self, reference=[], preprocess=self.preprocess.model_copy(update={"reference": None, **changes}))

    def before_the_cue(self, n_times: int, cache: Cache) -> "Person":
        """The last ``n_times`` before each kept trial's marker, on the time axis of the trial itself.

        The trial's baseline may reach past the cue, and would hide a change just before it. So these samples take
        their own beginning for a baseline.
        """
        cued = self.trials(cache).query("dropped == '' and cued").drop_duplicates(["part", "unit"])
        layout = replace(self.layout, n_times=n_times)
        preprocess = self.preprocess
        if baseline := self.baseline():
            n_averaged = max(1, min(baseline.stop - baseline.start, n_times // 2))
            own_beginning = (None, layout.tmin + (n_averaged - 0.5) / layout.sfreq)
            preprocess = preprocess.model_copy(update={"baseline": own_beginning})
        return self._same_trials(cued, layout=layout, preprocess=preprocess, before_cue=True)


def run_names(trials: pd.DataFrame) -> pd.Series:
    """A run is a value of `{run}` within a session, or else a file."""
    runs = trials["run"].where(trials["run"] != "", trials["recording"])
    return (trials["session"] + " " + runs).str.strip()


def _surplus(kept: pd.DataFrame) -> np.ndarray:
    """The trials to leave out of a person's averages, since an average of fewer trials is known by its noise.

    Each session keeps as many of every class as it has of its rarest, spread evenly. If a session lacks a class, the
    sessions' counts would tell the classes apart too, so all of the person's averages take the smallest count.
    """
    counts = pd.crosstab(kept["session"].to_numpy(), kept["label"].to_numpy())
    wanted = counts.where(counts > 0).min(axis=1).astype(int)
    if (counts == 0).any(axis=None):
        wanted[:] = wanted.min()
    is_surplus = np.ones(len(kept), bool)
    for (session, _), rows in kept.groupby(["session", "label"]).indices.items():
        middles = (np.arange(wanted[session]) + 0.5) * len(rows) / wanted[session]
        is_surplus[rows[middles.astype(int)]] = False
    return is_surplus


def _moved_up(trials: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Close the gaps between the kept trials in place, since a copy of a whole night may not fit in memory."""
    rows = np.flatnonzero(is_kept)
    for place, row in enumerate(rows):
        if place != row:
            trials[place] = trials[row]
    return trials[: len(rows)]


def _kept_trials(pieces: list[Extracted]) -> np.ndarray:
    """Join the parts' trials. Each part gives its own up as soon as they are copied."""
    if len(pieces) == 1:
        return _moved_up(pieces[0].trials, pieces[0].dropped == "")
    counts = [np.count_nonzero(piece.dropped == "") for piece in pieces]
    trials = np.empty((sum(counts), *pieces[0].trials.shape[1:]), np.float32)
    for piece, own in zip(pieces, np.split(trials, np.cumsum(counts)[:-1]), strict=True):
        own[:] = _moved_up(piece.trials, piece.dropped == "")
        piece.trials = own
    return trials


def _muscle_power(pieces: list[Extracted]) -> np.ndarray:
    powers = [power for piece in pieces for _, power in sorted(piece.muscle_power.items())]
    n_bins = min(power.shape[-1] for power in powers)
    return np.stack([power[..., :n_bins] for power in powers])
