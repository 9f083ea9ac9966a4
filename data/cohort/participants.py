"""The table of people: each person's row, matched by their id however it is spelt."""

import json
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..errors import InputError, choices_hint, listing, natural_order
from ..finding import template
from ..finding.recording import Recording
from ..readers.bids import sidecar_root
from ..readers.tables.sheets import one_spelling, read_sheet
from ..settings import DataSettings

_ID_HEADING = re.compile(r"(participants?|subjects?|subj|sub|person|patient|child)?[\W_]*(id|code|no|nr|number|name)?")


@dataclass(frozen=True)
class Participants:
    """``table`` has a row for each subject that the file lists. Its cells are text, and empty where missing."""

    path: Path
    table: pd.DataFrame
    notes: list[str]

    def heading(self, wanted: str, key: str = "data.label.column") -> str:
        found = [name for name in self.table if name == wanted]
        found += [name for name in self.table if name.casefold() == wanted.strip().casefold()]
        if not found:
            raise InputError(
                f"`{key}`: {self.path} has no column '{wanted}'. {choices_hint(wanted, self.table.columns)}"
            )
        return found[0]

    def classes(self, column: str, subjects: list[str]) -> dict[str, str]:
        values = self.table[self.heading(column)].reindex(subjects, fill_value="")
        if lacking := list(values.index[values == ""]):
            flag = shlex.quote(f"data.exclude.subject={json.dumps(lacking, ensure_ascii=False)}")
            raise InputError(
                f"{self.path} gives no '{column}' for {listing(lacking, 30)}. Add it there, or leave them out: "
                f"--set {flag}"
            )
        return values.to_dict()


def _spellings(name: str) -> list[str]:
    """Ever looser forms of an id. `sub-007.edf`, `S7` and `7.0` agree in the last."""
    folded = re.sub(r"\.([a-z]{3,4}|0+)$", "", name.strip().casefold())
    bare = re.sub(r"^(subject|participant|sub)[\W_]*(?=\w)", "", folded)
    unpadded = re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", bare)
    return [name, folded, bare, unpadded, re.sub(r"^[^\W\d]+(?=\d+$)", "", unpadded)]


def match_ids(ids: list[str], subjects: list[str]) -> dict[str, str]:
    """Find each subject's id in the table. A looser form counts only where it names one id and one subject."""
    forms = {name: _spellings(name) for name in (*ids, *subjects) if name}
    matched: dict[str, str] = {}
    for level in range(len(_spellings(""))):
        taken = set(matched.values())
        free = [name for name in dict.fromkeys(ids) if name and name not in taken]
        id_counts = Counter(forms[name][level] for name in free)
        subject_counts = Counter(forms[name][level] for name in subjects)
        by_form = {forms[name][level]: name for name in free}
        for subject in subjects:
            form = forms[subject][level]
            if subject not in matched and id_counts[form] == subject_counts[form] == 1:
                matched[subject] = by_form[form]
        # P3 is not C3: letters are dropped only where nothing matched with them.
        if level == len(_spellings("")) - 2 and matched:
            break
    return matched


def _id_column(cells: pd.DataFrame, subjects: list[str], path: Path) -> tuple[str, dict[str, str]]:
    """Among those headed like ids, or else the first: a column of ages could match numbered people by luck."""
    headed = [name for name in cells if name and _ID_HEADING.fullmatch(name.casefold())]
    worded = [name for name in cells if cells[name].str.contains(r"[^\W\d]").any()]
    candidates = dict.fromkeys([*(headed or cells.columns[:1]), *worded])
    matches = {name: match_ids(list(cells[name]), subjects) for name in candidates}
    best = max(matches, key=lambda name: len(matches[name]))
    if not matches[best]:
        raise InputError(
            f"{path} names none of the people ({listing(subjects, 4)}). Give it a column `subject` with these ids. "
            f"Its columns: {listing(cells.columns)}."
        )
    return best, matches[best]


def _agreed(rows: pd.DataFrame) -> pd.Series:
    """Of a person with a row for each visit, what all of them say."""
    return rows.apply(lambda values: values.max() if values[values != ""].nunique() < 2 else "")


def read_participants(path: Path, subjects: list[str], column: str | None, encoding: str | None) -> Participants:
    """``column`` holds the class, on which a person's rows must agree."""
    if not path.is_file():
        raise InputError(f"`data.participants`: there is no file {path}. Mend the path.")
    cells = read_sheet(path, encoding)
    heading, ids = _id_column(cells, subjects, path)
    facts = cells.drop(columns=heading).apply(one_spelling)
    rows = {subject: facts[cells[heading] == ids[subject]] for subject in subjects if subject in ids}
    table = pd.DataFrame({subject: _agreed(own) for subject, own in rows.items()}, index=facts.columns).T
    notes = []
    if lacking := [subject for subject in subjects if subject not in ids]:
        notes.append(f"{path.name} has no row for {listing(lacking, 30)}.")
    if loose := [f"{own} is {subject}" for subject, own in ids.items() if _spellings(own)[2] != _spellings(subject)[2]]:
        notes.append(f"The ids in {path.name} are spelt unlike the files': {listing(loose, 3)}.")
    participants = Participants(path, table, notes)
    if column:
        name = participants.heading(column, "data")
        if torn := [subject for subject, own in rows.items() if len(set(own[name]) - {""}) > 1]:
            raise InputError(f"{path} has rows that differ in '{name}' for {listing(torn)}. Keep one for each person.")
    return participants


def table_path(recordings: list[Recording], settings: DataSettings) -> Path | None:
    """The one that is named, or else BIDS's own."""
    if settings.participants:
        return template.fill(template.anchor(settings.participants, Path.cwd()), {})
    root = sidecar_root(recordings[0])
    return root / "participants.tsv" if root and (root / "participants.tsv").is_file() else None


def participants_of(recordings: list[Recording], settings: DataSettings) -> Participants | None:
    column = settings.predicted_column
    path = table_path(recordings, settings)
    if path is None and column:
        key = "data.target.column" if settings.target else "data.label.column"
        raise InputError(f"`{key}` needs a table of people. Name it with `data.participants`.")
    subjects = sorted({each.subject for each in recordings}, key=natural_order)
    if path is None:
        return None
    try:
        return read_participants(path, subjects, column, settings.encoding)
    except InputError as error:
        if column or settings.participants:
            raise
        return Participants(path, pd.DataFrame(), [f"The table of people gives no controls: {error}"])
