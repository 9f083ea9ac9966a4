"""`evaluation.train_where` and `test_where`: which recordings may stand on each side of a fold."""

import numpy as np
import pandas as pd

from ....data.cohort.person import Person
from ....data.errors import InputError, listing
from ....data.finding.recording import DATASET, Recording, matching
from ....data.finding.selection import refuse_absent_values
from ...config.sections import EvaluationSettings
from ...folds import SIDES


def _rules(evaluation: EvaluationSettings) -> dict[str, dict[str, list[str]]]:
    return {"evaluation.train_where": evaluation.train_where, "evaluation.test_where": evaluation.test_where}


def _recordings(people: list[Person]) -> list[Recording]:
    return [part.recording for person in people for part in person.parts]


def check_sides(people: list[Person], evaluation: EvaluationSettings) -> None:
    recordings = _recordings(people)
    for key, where in _rules(evaluation).items():
        refuse_absent_values(recordings, where, key)
        chosen = matching(recordings, where, key)
        if not chosen:
            raise InputError(f"`{key}`: no file has all of these values at once. Loosen it.")
        sessions = {(each.subject, each.session) for each in chosen}
        is_split = any((each.subject, each.session) in sessions for each in set(recordings) - set(chosen))
        if is_split and people[0].preprocess.average:
            raise InputError(f"`{key}` splits a session, and `preprocess.average` pools each session. Remove one.")


def notes_on_sides(people: list[Person], evaluation: EvaluationSettings) -> list[str]:
    """Name the data sets that a rule shuts out only because their paths lack one of its fields."""
    notes = []
    for key, where in _rules(evaluation).items():
        recordings = [each for each in _recordings(people) if DATASET in each.fields]
        if DATASET in where:
            recordings = matching(recordings, {DATASET: where[DATASET]}, key)
        for name in where:
            if lacking := dict.fromkeys(each.fields[DATASET] for each in recordings if each.value_of(name) is None):
                notes.append(f"No file of {listing(lacking)} fits `{key}`, since their paths have no field '{name}'.")
    return notes


def with_sides(tables: dict[Person, pd.DataFrame], evaluation: EvaluationSettings) -> dict[Person, pd.DataFrame]:
    """Each person's samples, with the columns `trains` and `tests`."""
    recordings = _recordings(list(tables))
    allowed = [set(matching(recordings, where, key)) for key, where in _rules(evaluation).items()]
    marked = {}
    for person, table in tables.items():
        by_part = np.array([[part.recording in side for side in allowed] for part in person.parts])
        marked[person] = table.assign(**dict(zip(SIDES, by_part[table["part"].to_numpy()].T, strict=True)))
    return marked
