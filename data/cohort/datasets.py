"""Several data sets as one cohort. Each is surveyed and cut with its own settings, and only then joined."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import pandas as pd

from ..cache import Cache
from ..errors import InputError, choices_hint, listing
from ..finding.recording import DATASET, Recording
from ..recording.profile import NO_PROFILE
from ..settings import DataSettings, PreprocessSettings
from ..signals import Span
from .caps import common_channels
from .checks.between_datasets import (
    class_cautions,
    person_in_two_sets_cautions,
    recordings_in_two_sets,
    require_one_kind_of_target,
    scale_cautions,
)
from .checks.duplicates import judge_duplicates
from .checks.statements import settle_statements
from .participants import Participants
from .person import Person
from .planning import Cohort, Survey, check_person, plan_cohort, survey_recordings
from .shared_channels import channel_types
from .time_axes import cut_to, length_of, span_text


@dataclass(frozen=True)
class JoinedSurvey(Survey):
    """``headers`` are those of all data sets, under the names that the cohort will use. ``sets`` has each one's own."""

    sets: dict[str, Survey] = field(default_factory=dict)


@contextmanager
def in_dataset(name: str) -> Iterator[None]:
    """Say which data set a refusal is about, and name its keys as the experiment file does."""
    try:
        yield
    except InputError as error:
        raise InputError(_about(name, str(error))) from error


def _about(name: str, text: str) -> str:
    for start in ("`", "--set ", "--set '"):
        text = text.replace(f"{start}data.", f"{start}datasets.{name}.")
    return f"In {name}: {text}"


def _subject_in(name: str, subject: str) -> str:
    return f"{name}-{subject}"


def _member_of(name: str, recording: Recording) -> Recording:
    return replace(
        recording,
        name=f"{name}/{recording.name}",
        fields=recording.fields | {DATASET: name},
        whole_subject=_subject_in(name, recording.subject),
    )


def _check_names(sets: dict[str, Survey]) -> None:
    homes: dict[str, str] = {}
    for name, survey in sets.items():
        for recording in survey.headers:
            if recording.fields.get(DATASET, name) != name:
                raise InputError(f"In {name}: the path field {{dataset}} stands for the set's name. Call it otherwise.")
            subject = _subject_in(name, recording.subject)
            if homes.setdefault(subject, name) != name:
                raise InputError(f"People of {homes[subject]} and {name} would both be {subject}. Rename one set.")


def survey_datasets(
    datasets: dict[str, DataSettings],
    cache: Cache,
    recordings: list[Recording] | Mapping[str, list[Recording]] | None = None,
) -> JoinedSurvey:
    """Survey each data set. ``recordings`` takes the place of the paths of those that it names."""
    recordings = recordings or {}
    if not isinstance(recordings, Mapping):
        raise InputError("With `datasets`, give `recordings` as a mapping from each set's name to its recordings.")
    for name in recordings.keys() - datasets.keys():
        raise InputError(f"`recordings`: there is no data set '{name}'. {choices_hint(name, datasets)}")
    require_one_kind_of_target(datasets)
    sets = {}
    for name, data in datasets.items():
        with in_dataset(name):
            sets[name] = survey_recordings(data, cache, recordings.get(name))
    _check_names(sets)
    headers = {_member_of(name, each): header for name, own in sets.items() for each, header in own.headers.items()}
    return JoinedSurvey(headers, notes=[], sets=sets)


def _at_one_rate(survey: JoinedSurvey, preprocess: PreprocessSettings) -> tuple[PreprocessSettings, list[str]]:
    rates = {name: min(round(each.sfreq, 4) for each in own.headers.values()) for name, own in survey.sets.items()}
    if len(set(rates.values())) == 1:
        return preprocess, []
    sfreq = preprocess.resample or min(rates.values())
    named = listing(f"{name} {rate:g} Hz" for name, rate in rates.items())
    note = f"The data sets differ in sampling rate ({named}), and were resampled to {sfreq:g} Hz."
    if sfreq > min(rates.values()):
        note += f" Above {min(rates.values()) / 2:g} Hz, the slowest holds no signal."
    return preprocess.model_copy(update={"resample": sfreq}), [note]


def _span_of(cohort: Cohort) -> Span:
    person = cohort.people[0]
    if person.data.segment or not person.data.window:
        return person.layout.span
    return person.data.window


def _on_one_axis(cohorts: dict[str, Cohort]) -> tuple[dict[str, DataSettings], list[str]]:
    """Give new settings to the data sets whose trials must be cut again, so that all are equally long."""
    spans = {name: _span_of(cohort) for name, cohort in cohorts.items()}
    datasets = {name: cohort.people[0].data for name, cohort in cohorts.items()}
    if len(set(spans.values())) == 1:
        return {}, []
    shortest = min(spans.values(), key=length_of)
    if any(data.segment for data in datasets.values()):
        slack = 1 / min(cohort.people[0].layout.sfreq for cohort in cohorts.values())
        if max(map(length_of, spans.values())) - length_of(shortest) > slack:
            lengths = listing(f"{name} {length_of(span):g} s" for name, span in spans.items())
            raise InputError(f"The data sets' trials differ in length: {lengths}. Give them one `segment`.")
    changed = {name: cut_to(data, spans[name], shortest) for name, data in datasets.items() if not data.segment}
    windows = spans | {name: data.window for name, data in changed.items() if data.window}
    named = "; ".join(f"{name} {span_text(window)}" for name, window in windows.items())
    note = f"The data sets differ in their windows. These were used: {named}."
    if len(set(windows.values())) > 1:
        note += f" Times in features, baselines and figures are those of {next(iter(windows))}."
    return changed, [note]


def _member(name: str, person: Person) -> Person:
    parts = [replace(part, recording=_member_of(name, part.recording)) for part in person.parts]
    return replace(person, subject=_subject_in(name, person.subject), parts=parts, dataset=name)


def _on_one_layout(people: list[Person], own_caps: bool) -> tuple[list[Person], list[str]]:
    """Give everyone the first data set's time axis, and common channels unless each cap is to stay as it is."""
    axis = replace(people[0].layout, n_times=min(person.layout.n_times for person in people))
    caps = {each.dataset: dict(zip(each.layout.ch_names, each.layout.ch_types, strict=True)) for each in people}
    if own_caps:
        layouts = [replace(axis, ch_names=each.layout.ch_names, ch_types=each.layout.ch_types) for each in people]
        notes = []
        if len(set(layouts)) > 1:
            sizes = listing(f"{name} {len(cap)}" for name, cap in caps.items())
            notes.append(f"Each data set keeps its own channels ({sizes}), since the features' columns are sources.")
    else:
        channels, notes = common_channels(caps, people[0].preprocess.missing_channels)
        layouts = [replace(axis, ch_names=tuple(channels), ch_types=tuple(channels.values()))] * len(people)
    return [replace(person, layout=layout) for person, layout in zip(people, layouts, strict=True)], notes


def _settled(people: list[Person], shared: DataSettings) -> tuple[list[Person], list[str], list[str]]:
    """Make what the headers state equal across the data sets too. Also returns notes and cautions."""
    headers = {part.recording: part.header for person in people for part in person.parts}
    types = {kind for person in people for kind in person.layout.ch_types}
    settled = settle_statements(headers, shared, people[0].preprocess, types)
    members = []
    for person in people:
        own = [replace(settled.headers[part.recording], profile=NO_PROFILE) for part in person.parts]
        parts = [replace(part, header=header) for part, header in zip(person.parts, own, strict=True)]
        members.append(replace(person, parts=parts))
    return members, settled.notes, settled.cautions


def _joined_participants(cohorts: dict[str, Cohort]) -> Participants | None:
    """Stack the tables of people, without the column that each predicts. Headings match in any letter case."""
    found = {name: cohort.participants for name, cohort in cohorts.items() if cohort.participants}
    if not found:
        return None
    spellings: dict[str, str] = {}
    tables = []
    for name, own in found.items():
        table = own.table
        if column := cohorts[name].people[0].data.predicted_column:
            table = table.drop(columns=own.heading(column))
        headings = [spellings.setdefault(heading.casefold(), heading) for heading in table]
        table = table.set_axis(headings, axis=1).set_axis([_subject_in(name, each) for each in table.index])
        tables.append(table.loc[:, ~table.columns.duplicated()])
    notes = [_about(name, note) for name, own in found.items() for note in own.notes]
    return Participants(next(iter(found.values())).path, pd.concat(tables).fillna(""), notes)


def _shared_settings(datasets: dict[str, DataSettings]) -> DataSettings:
    """What one data set allows holds between them too."""
    as_stored = [entry for data in datasets.values() for entry in data.as_stored]
    shared: dict[str, object] = {"as_stored": as_stored}
    if any(data.duplicates == "allow" for data in datasets.values()):
        shared["duplicates"] = "allow"
    return DataSettings.model_validate(shared)


def plan_datasets(
    survey: JoinedSurvey,
    datasets: dict[str, DataSettings],
    preprocess: PreprocessSettings,
    within_people: bool = False,
    own_caps: bool = False,
) -> Cohort:
    """Plan each data set's trials, and join the people on one time axis, rate and set of channels.

    With ``own_caps``, each set keeps its channels. With ``within_people``, it also keeps its rate.
    """
    shared = _shared_settings(datasets)
    dataset_of = {recording: recording.fields[DATASET] for recording in survey.headers}
    notes = []
    if not within_people:
        preprocess, notes = _at_one_rate(survey, preprocess)
    elsewhere = channel_types(survey.headers)

    def plan(name: str, data: DataSettings) -> Cohort:
        with in_dataset(name):
            return plan_cohort(survey.sets[name], data, preprocess, within_people, known_channels=elsewhere)

    cohorts = {name: plan(name, data) for name, data in datasets.items()}
    changed, axis_notes = _on_one_axis(cohorts)
    cohorts |= {name: plan(name, data) for name, data in changed.items()}
    people = [_member(name, person) for name, cohort in cohorts.items() for person in cohort.people]
    used = {part.recording.name for person in people for part in person.parts}
    headers = {recording: header for recording, header in survey.headers.items() if recording.name in used}
    _, cautions = judge_duplicates(recordings_in_two_sets(headers, dataset_of), within_people, shared)
    cautions += class_cautions({name: cohort.classes for name, cohort in cohorts.items()})
    if within_people:
        tmin = people[0].layout.tmin
        people = [replace(person, layout=replace(person.layout, tmin=tmin)) for person in people]
    else:
        people, channel_notes = _on_one_layout(people, own_caps)
        people, settled_notes, settled_cautions = _settled(people, shared)
        notes += channel_notes + settled_notes
        cautions += settled_cautions + scale_cautions(people) + person_in_two_sets_cautions(headers, dataset_of)
    for person in people:
        check_person(person)
    return Cohort(
        people=people,
        classes=list(dict.fromkeys(label for cohort in cohorts.values() for label in cohort.classes)),
        notes=notes + axis_notes + [_about(name, text) for name, own in cohorts.items() for text in own.notes],
        cautions=cautions + [_about(name, text) for name, own in cohorts.items() for text in own.cautions],
        simulated=any(cohort.simulated for cohort in cohorts.values()),
        within_people=within_people,
        participants=_joined_participants(cohorts),
    )
