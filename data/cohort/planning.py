"""A cohort: recordings and settings, checked and turned into people, before any long work."""

import json
import shlex
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..cache import Cache
from ..errors import InputError, listing
from ..finding.recording import FILE, Recording
from ..finding.selection import select_recordings
from ..fingerprint import content_key
from ..memory import require_memory
from ..preprocessing.filters import check_filters
from ..preprocessing.spatial import laplacian_matrix
from ..recording.profile import NO_PROFILE
from ..settings import DataSettings, PreprocessSettings, Target
from ..signals import Layout
from .blocks import MOST_VALUES
from .checks.contacts import contact_cautions
from .checks.copies import copy_cautions
from .checks.duplicates import identical_recordings, judge_duplicates, recordings_sharing_trials
from .checks.electrode_names import electrode_name_cautions
from .checks.likeness import same_person_cautions
from .checks.passed_over import PassedOver, find_passed_over, folder_of
from .checks.review import require_one_scale, review_recordings
from .checks.statements import settle_statements
from .checks.unused_keys import find_unused_keys
from .extraction import Part
from .eyes import choose_eye_channels
from .gathering import gather_recordings
from .headers import Header, read_header
from .metadata import several_people_cautions, split_by_metadata
from .participants import Participants, participants_of
from .person import Person
from .shared_channels import TooFewSharedChannels, channel_types, choose_channels, reference_channels, with_own_names
from .targets import plan_samples, without_target_channel
from .trial_plan import TrialPlan

_COPIES_OF_TRIALS = 4  # in single precision, while rejection, a feature or a control works on them
_COPIES_OF_A_BLOCK = 6  # in double precision, while it is filtered and cut


@dataclass(frozen=True)
class Survey:
    """Surveyed recordings: all that does not depend on how trials are cut and preprocessed."""

    headers: dict[Recording, Header]
    notes: list[str]
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Cohort:
    people: list[Person]
    classes: list[str]
    notes: list[str]
    cautions: list[str]
    simulated: bool
    within_people: bool
    emptied: tuple[Person, ...] = ()  # people with no trial left
    participants: Participants | None = None

    @property
    def subjects(self) -> list[str]:
        return [person.subject for person in self.people]

    @property
    def target(self) -> Target | None:
        """Where the number comes from, if one is predicted."""
        return self.people[0].data.target

    @property
    def datasets(self) -> dict[str, str]:
        """Each subject's data set, if the experiment has `datasets`."""
        return {person.subject: person.dataset for person in (*self.people, *self.emptied) if person.dataset}

    @property
    def fingerprint(self) -> str:
        """Identifies the recordings, trials and labels, whatever the preprocessing.

        Sweep journals are named by it, so what it hashes must stay as released, names of columns included.
        """
        return content_key(
            [
                [
                    part.recording.fields | {"subject": person.subject},
                    part.header.identity,
                    part.unit_factor,
                    part.cuts.drop(columns="row").rename(columns={"anchor": "source"}).to_dict("list"),
                    person.data.window,
                    person.data.segment,
                ]
                for person in self.people
                for part in person.parts
            ]
        )

    def dropped_trials(self, cache: Cache) -> pd.DataFrame:
        table = pd.concat([person.trials(cache) for person in (*self.people, *self.emptied)], ignore_index=True)
        lost = table.loc[table["dropped"] != "", ["subject", "recording", "trial", "label", "start", "dropped"]]
        return lost.rename(columns={"dropped": "reason"}).reset_index(drop=True)

    def trials(self, cache: Cache) -> pd.DataFrame:
        """Every planned trial; `dropped` says why one is not used."""
        return pd.concat([person.trials(cache) for person in self.people], ignore_index=True)

    def after_rejection(self, cache: Cache) -> "Cohort":
        """After reading: without the people who have no trial left, and with notes on what was lost."""
        signatures = {}
        removals = []
        for person in self.people:
            rejections = person.rejections(cache)
            ends = np.cumsum([len(part.wanted) for part in person.parts])[:-1]
            signatures |= zip(
                [part.recording for part in person.parts], np.split(rejections["signatures"], ends), strict=True
            )
            removals += [
                (text, part.recording.name)
                for part, texts in zip(person.parts, rejections["notes"], strict=True)
                for text in texts
            ]
        sharing = recordings_sharing_trials(signatures)
        notes, cautions = judge_duplicates(sharing, self.within_people, self.people[0].data)
        notes += [
            f"{text} in {listing((name for own, name in removals if own == text), 3)}."
            for text in sorted(dict(removals))
        ]
        table = self.trials(cache)
        kept = table.query("dropped == ''")
        lost = table.query("dropped != ''")
        reasons = listing(f"{reason} ({count})" for reason, count in lost["dropped"].value_counts().items())
        keys = "`data.window`, `preprocess.baseline`" if "baseline" in reasons else "`data.window`"
        if kept.empty:
            raise InputError(f"Every trial was dropped: {reasons}. Check {keys}, `preprocess.reject` and `data.units`.")
        if len(lost):
            notes.append(f"{len(lost)} of {len(table)} trials were dropped: {reasons}.")
        classes = [label for label in self.classes if (kept["label"] == label).any()]
        if gone := [label for label in self.classes if label not in classes]:
            raise InputError(
                f"Every trial of the class '{gone[0]}' was dropped: {reasons}. Check {keys} and `preprocess.reject`."
            )
        present = set(kept["subject"])
        notes += [
            f"Subject {name} is left out: every trial was dropped." for name in self.subjects if name not in present
        ]
        people = [person for person in self.people if person.subject in present]
        emptied = tuple(person for person in self.people if person.subject not in present)
        notes = list(dict.fromkeys(self.notes + notes))
        cautions = list(dict.fromkeys(self.cautions + cautions))
        return replace(self, people=people, emptied=emptied, notes=notes, cautions=cautions)


def _read_header(recording: Recording, data: DataSettings, cache: Cache, whole: Header | None = None) -> Header:
    try:
        return read_header(recording, data, cache, whole)
    except InputError as error:
        if "`data.exclude`" not in str(error):
            raise
        names = json.dumps([*data.exclude.get(FILE, []), recording.name], ensure_ascii=False)
        raise InputError(
            f"{error}\nTo leave out only this file: --set {shlex.quote(f'data.exclude.file={names}')}"
        ) from error


def survey_recordings(data: DataSettings, cache: Cache, recordings: list[Recording] | None = None) -> Survey:
    notes: list[str] = []
    passed_over = PassedOver()
    if recordings is None:
        recordings, notes = gather_recordings(data)
        passed_over = find_passed_over(folder_of(data), recordings, data, cache.folder)
    if (
        not isinstance(recordings, list)
        or not recordings
        or not all(isinstance(each, Recording) for each in recordings)
    ):
        raise InputError("`recordings` must come from `from_mne` or `from_arrays`, and hold one or more.")
    wholes, split_notes = split_by_metadata(recordings, data, lambda each: _read_header(each, data, cache))
    notes += split_notes
    # With `subject_fields`, selecting gives new objects for the same recordings.
    by_name = {(each.path or id(each.content), each.name): whole for each, whole in wholes.items()}
    chosen = select_recordings(list(wholes), data)
    headers = {
        each: _read_header(each, data, cache, by_name[each.path or id(each.content), each.name]) for each in chosen
    }
    unused = find_unused_keys(headers, data)
    notes += unused.notes + passed_over.notes
    alike = defaultdict(set)
    for recording in headers:
        alike[recording.subject.casefold().lstrip("0")].add(recording.subject)
    notes += [
        f"The subjects {listing(sorted(ids))} count as different people." for ids in alike.values() if len(ids) > 1
    ]
    cautions = [*passed_over.cautions, *copy_cautions(headers), *electrode_name_cautions(headers), *unused.cautions]
    return Survey(headers, notes, cautions)


def _common_rate(headers: dict[Recording, Header], preprocess: PreprocessSettings) -> tuple[float, list[str]]:
    by_rate = defaultdict(list)
    for recording, header in headers.items():
        by_rate[round(header.sfreq, 4)].append(recording.name)
        check_filters(preprocess, header.sfreq, recording.name)
    rates = listing(f"{rate:g} Hz ({listing(names, 2)})" for rate, names in sorted(by_rate.items()))
    if preprocess.resample is None and len(by_rate) > 1:
        raise InputError(
            f"The recordings differ in sampling rate: {rates}. Set `preprocess.resample: {min(by_rate):g}`."
        )
    sfreq = preprocess.resample or next(iter(headers.values())).sfreq
    return sfreq, [f"Sampling rates differ, and were resampled to {sfreq:g} Hz: {rates}."] if len(by_rate) > 1 else []


def check_person(person: Person) -> None:
    """Refuse settings that the person's channels or the machine's memory do not allow."""
    layout = person.layout
    preprocess = person.preprocess
    n_trials = len(person.planned)
    n_channels = len(layout.ch_names)
    block_values = min(n_channels * max(part.header.n_samples for part in person.parts), MOST_VALUES)
    baseline = person.baseline()
    n_times = layout.n_times + (sum(baseline.margins) if baseline else 0)
    require_memory(
        4 * _COPIES_OF_TRIALS * n_channels * n_trials * n_times + 8 * _COPIES_OF_A_BLOCK * block_values,
        f"Subject {person.subject}'s {n_trials:,} trials of {layout.duration:g} s on {n_channels} channels",
        "Shorten `data.window`, keep fewer markers or `preprocess.channels`, or lower `preprocess.resample`.",
    )
    present = {*layout.ch_types, *person.shared_channels().values()}
    if absent := [kind for kind in preprocess.reject.peak_to_peak if kind not in present]:
        raise InputError(
            f"`preprocess.reject.{absent[0]}`: subject {person.subject} has no {absent[0]} channel. Types present: "
            f"{listing(sorted(present))}."
        )
    if preprocess.average_reference and n_channels == 1:
        raise InputError("An average reference of one channel leaves nothing. Remove `preprocess.reference`.")
    person.eye_fitting().check(sum(len(part.wanted) for part in person.parts))
    if preprocess.laplacian:
        laplacian_matrix(person.parts[0].sensors(layout.ch_names), layout)


def _people(
    headers: dict[Recording, Header],
    plan: TrialPlan,
    factors: dict[Recording, float],
    *,
    everyone: dict[str, str],
    data: DataSettings,
    preprocess: PreprocessSettings,
) -> tuple[list[Person], list[str], list[str]]:
    """Make people who share channels, a sampling rate and what their headers state. Also returns notes and cautions."""
    channels, channel_notes = choose_channels(headers, preprocess, everyone)
    reference = reference_channels(headers, preprocess)
    has_implicit = any(header.implicit_reference in reference for header in headers.values())
    if has_implicit and not preprocess.channels and set(channels) - set(reference):
        channels = {name: kind for name, kind in channels.items() if name not in reference}
        channel_notes.append(
            "The electrode that the amplifier measured against counts as zeros in `preprocess.reference`. The "
            f"reference's own electrodes ({listing(reference)}) are not decoded."
        )
    eye_channels = choose_eye_channels(headers, preprocess)
    if preprocess.eyes == "regress":  # regressed on themselves, they would hold only rounding error
        channels = {name: kind for name, kind in channels.items() if name not in eye_channels}
    if not channels:
        raise InputError(
            f"`preprocess.eyes: regress` uses up {listing(eye_channels)}, which leaves no channel to decode from. "
            "Decode from other channels, or remove the key."
        )
    sfreq, rate_notes = _common_rate(headers, preprocess)
    layout = Layout(
        sfreq, round(plan.tmin * sfreq) / sfreq, round(plan.duration * sfreq), tuple(channels), tuple(channels.values())
    )
    parts: dict[str, list[Part]] = defaultdict(list)
    settled = settle_statements(headers, data, preprocess, layout.ch_types)
    for recording, header in settled.headers.items():
        earlier = parts[recording.subject]
        cuts = plan.cuts[recording]
        numbers = sum(len(part.cuts) for part in earlier) + np.arange(len(cuts))
        light = replace(header, profile=NO_PROFILE)  # parts are sent to the workers
        earlier.append(Part(recording, light, factors[recording], cuts.assign(trial=numbers)))
    people = [
        Person(subject, own, layout, reference, data=data, preprocess=preprocess, eye_channels=eye_channels)
        for subject, own in parts.items()
    ]
    return people, channel_notes + rate_notes + settled.notes, settled.cautions + contact_cautions(people)


def _sharing_channels(
    headers: dict[Recording, Header],
    preprocess: PreprocessSettings,
    everyone: dict[str, str],
    *,
    within_people: bool,
    own_caps: bool,
) -> list[dict[Recording, Header]]:
    """Group the recordings that are decoded on the same channels: a person's, a cap's, or all."""
    groups = defaultdict(dict)
    if within_people:
        for recording, header in headers.items():
            groups[recording.subject][recording] = header
        return list(groups.values())
    try:
        choose_channels(headers, preprocess, everyone)
    except TooFewSharedChannels:
        if not own_caps:
            raise
        caps = {}
        for recording, header in headers.items():
            groups[caps.setdefault(recording.subject, frozenset(header.ch_names))][recording] = header
        return list(groups.values())
    return [headers]


def plan_cohort(
    survey: Survey,
    data: DataSettings,
    preprocess: PreprocessSettings,
    within_people: bool = False,
    *,
    own_caps: bool = False,
    known_channels: dict[str, str] | None = None,
) -> Cohort:
    """Plan every person's trials, channels and rate from the headers.

    ``within_people`` says that no model crosses people, so each may keep their own channels and rate. ``own_caps`` lets
    each cap keep its channels where too few are shared. ``preprocess`` may also name the ``known_channels``, which
    other data sets have.
    """
    participants = participants_of(list(survey.headers), data)
    plan = plan_samples(survey.headers, data, participants)
    preprocess = without_target_channel(preprocess, data.target, {each: survey.headers[each] for each in plan.cuts})
    headers = {recording: survey.headers[recording] for recording in plan.cuts}
    duplicate_notes, duplicate_cautions = judge_duplicates(identical_recordings(headers), within_people, data)
    notes = survey.notes + plan.notes + duplicate_notes
    review = review_recordings(headers, data)
    require_one_scale(headers, review.factors)
    preprocess = with_own_names(preprocess, headers)
    people = []
    of_groups = []
    everyone = (known_channels or {}) | channel_types(headers)
    groups = _sharing_channels(headers, preprocess, everyone, within_people=within_people, own_caps=own_caps)
    if len(groups) > 1 and not within_people:
        notes.append(f"Each of {len(groups)} caps keeps its own channels, since the features' columns are sources.")
    for group in groups:
        members, group_notes, group_cautions = _people(
            group, plan, review.factors, everyone=everyone, data=data, preprocess=preprocess
        )
        of_groups += group_cautions
        people += members
        notes += group_notes
    for person in people:
        check_person(person)
    if not any(len(part.wanted) for person in people for part in person.parts):
        reasons = listing(sorted({reason for cuts in plan.cuts.values() for reason in cuts["dropped"]}))
        remedy = "`data.window` is in seconds from the marker: check it."
        if data.segment:
            remedy = f"`data.segment` asks for pieces of {data.segment:g} s. Check it, and any `window`."
        raise InputError(f"No trial can be cut ({reasons}). {remedy}")
    cautions = review.cautions + survey.cautions + plan.cautions
    cautions += several_people_cautions(headers, data) + duplicate_cautions + of_groups
    simulated = data.simulated or any(header.simulated for header in headers.values())
    return Cohort(
        people=people,
        classes=plan.classes,
        notes=list(dict.fromkeys(review.notes + notes)),
        cautions=cautions if within_people else same_person_cautions(headers) + cautions,
        simulated=simulated,
        within_people=within_people,
        participants=participants,
    )
