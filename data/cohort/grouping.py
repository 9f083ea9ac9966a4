"""Groups of people, such as sites: by a field of their paths, or by a column of the table of people."""

from dataclasses import replace

from ..errors import InputError, choices_hint, listing
from .person import Person
from .planning import Cohort


def groups_of(people: list[Person], name: str) -> dict[str, str]:
    """Give each subject the one value that their recordings have in the field ``name``."""
    values = {person.subject: {part.recording.fields.get(name, "") for part in person.parts} for person in people}
    if lacking := [subject for subject, own in values.items() if "" in own]:
        raise InputError(
            f"`evaluation.group`: '{name}' is not known for {listing(lacking, 30)}. Give it, or leave them out."
        )
    if torn := [subject for subject, own in values.items() if len(own) > 1]:
        raise InputError(
            f"`evaluation.group`: the recordings of {listing(torn)} differ in '{name}', but a person must belong to "
            "one group. Choose what tells people apart, such as their site."
        )
    return {subject: own.pop() for subject, own in values.items()}


def _with_field(person: Person, name: str, value: str) -> Person:
    """A value that the path gives comes first."""
    recordings = [replace(part.recording, fields={name: value} | part.recording.fields) for part in person.parts]
    parts = [replace(part, recording=own) for part, own in zip(person.parts, recordings, strict=True)]
    return replace(person, parts=parts)


def with_group_field(cohort: Cohort, name: str) -> Cohort:
    """Make the column ``name`` of the table of people a field of each recording, as if it stood in the paths."""
    fields = [field for person in cohort.people for part in person.parts for field in part.recording.fields]
    columns = list(cohort.participants.table) if cohort.participants else []
    if cohort.participants and name.casefold() in map(str.casefold, columns):
        values = cohort.participants.table[cohort.participants.heading(name)]
        cohort = replace(
            cohort, people=[_with_field(each, name, values.get(each.subject, "")) for each in cohort.people]
        )
    elif name not in fields:
        raise InputError(
            f"`evaluation.group`: '{name}' is neither a field of `data.path` nor a column of `data.participants`. "
            f"{choices_hint(name, dict.fromkeys(fields + columns))}"
        )
    groups_of(cohort.people, name)
    return cohort
