"""Who is who, in words and as a table."""

import shlex

import pandas as pd

from ...data.cohort.checks.likeness import same_person_cautions
from ...data.errors import listing, natural_order
from ..config.yaml_text import yaml_text
from .contents import PROCESSED_COPY, FolderContents, keys_of
from .design.classes import field_values
from .layout.guess import Reading

_MOST_COLUMNS = 14


def counted(number: int, one: str, many: str = "") -> str:
    return f"1 {one}" if number == 1 else f"{number:,} {many or one + 's'}"


def files_of_people(contents: FolderContents) -> str:
    is_simulated = any(header.simulated for header in contents.headers.values())
    files = counted(len(contents.recordings), "simulated file" if is_simulated else "file")
    people = counted(len({each.subject for each in contents.recordings}), "person", "people")
    return f"{files} of {people}: {contents.data.path}"


def _flags(reading: Reading, contents: FolderContents) -> str:
    keys = keys_of(reading, contents.place)
    texts = {key: value if isinstance(value, str) else yaml_text(value, inline=True) for key, value in keys.items()}
    return " ".join(f"--set {shlex.quote(f'data.{key}={text}')}" for key, text in texts.items())


def _described(reading: Reading, contents: FolderContents) -> str:
    if reading.n_people == 1:
        return f"all files are one person's, with {_flags(reading, contents)}"
    names = listing(sorted(set(reading.people.values()), key=natural_order), 4)
    each = ", one for each file" if reading.is_file_by_file else ""
    return f"{reading.n_people} people{each} ({names}), with {_flags(reading, contents)}"


def who_is_who_cautions(contents: FolderContents) -> list[str]:
    cautions = []
    if layout := contents.layout:
        if layout.rivals:
            readings = [f"\n  Taken: {_described(layout.best, contents)}"]
            readings += [f"\n  Or: {_described(each, contents)}" for each in layout.rivals]
            cautions.append(f"Who is who is uncertain, since the paths can be read in several ways.{''.join(readings)}")
        cautions += layout.doubts
    return cautions + same_person_cautions(contents.headers)


def who_is_who_notes(contents: FolderContents) -> list[str]:
    best = contents.layout.best if contents.layout else None
    if best is None or best.n_people == 1:
        return []
    taken = "Each file was taken for one person. " if best.is_file_by_file else ""
    return [
        f"{taken}{{subject}} was taken for the person, because {'; '.join(best.reasons) or 'no other part can be'}."
    ]


def left_out_cautions(contents: FolderContents) -> list[str]:
    cautions = [f"{reason} This file is left out." for reason in contents.refused.values()]
    unasked = [
        name for name, reason in contents.left_out.items() if "`data." not in reason and reason != PROCESSED_COPY
    ]
    if unasked:
        cautions.append(
            f"Left out, as they do not fit the others: {listing(unasked, 8)}. `data.path` can take them in."
        )
    return cautions


def left_out_table(contents: FolderContents) -> pd.DataFrame:
    reasons = contents.left_out | {each.name: "cannot be read" for each in contents.refused}
    return pd.DataFrame(list(reasons.items()), columns=["left_out", "reason"])


def people_table(contents: FolderContents) -> pd.DataFrame:
    """The number of each person's files, by as many of the other fields as fit on a line."""
    recordings = list(contents.headers)
    files = pd.DataFrame([each.fields for each in recordings]).assign(subject=[each.subject for each in recordings])
    table = files.groupby("subject", sort=False).size().to_frame("files")
    crossing = []
    for name in field_values(recordings):
        by_person = files.groupby("subject", sort=False)[name]
        n_columns = len(files.drop_duplicates([*crossing, name]))
        if by_person.nunique().max() > 1 and n_columns <= min(_MOST_COLUMNS, 2 * table["files"].max()):
            crossing.append(name)
        else:
            table[name] = by_person.agg(lambda values: listing(values.dropna().unique(), 4))
    if crossing:
        headings = files[crossing].fillna("none").agg(" ".join, axis=1)
        counts = pd.crosstab(files["subject"], headings)
        ordered = counts[sorted(counts, key=natural_order)]
        table = table.join(ordered.add_prefix(f"{crossing[0]} "))
    return table.reset_index()
