"""Facts about people, such as their age or site: how cells of text become numbers or categories."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.cohort.participants import Participants
from ...data.settings import DataSettings

_NUMBER_WITH_UNIT = r"^[<>~]?([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(?:\+|y|yrs?|years?)?$"
_LEAST_SHARE_OF_NUMBERS = 0.8
_MOST_CODES = 10
_PEOPLE_PER_CODE = 3
_NAMES_A_CODE = re.compile(
    r"(?<![a-z])(site|cent(re|er)|hospital|clinic|lab|scanner|device|amplifier|batch)s?(?![a-z])"
)


@dataclass(frozen=True)
class PersonFact:
    """``values`` are by subject, for those of whom it is known: numbers, or else words."""

    name: str
    values: pd.Series
    unit: str = ""

    @classmethod
    def of_cells(cls, name: str, cells: pd.Series) -> "PersonFact":
        """Read a column of the table of people. Among numbers, a stray word counts as unknown."""
        cells = cells[cells != ""].astype(str)
        numbers = pd.to_numeric(cells.str.extract(_NUMBER_WITH_UNIT)[0].str.replace(",", "."))
        if numbers.notna().mean() >= _LEAST_SHARE_OF_NUMBERS:
            return cls(name, numbers.dropna().astype(float))
        return cls(name, cells.astype(object))

    @property
    def is_number(self) -> bool:
        return self.values.dtype.kind == "f"

    @property
    def is_own_word(self) -> bool:
        """Whether nearly everyone has a word of their own, as with a name or a date."""
        return not self.is_number and self.values.nunique() > len(self.values) / 2

    @property
    def may_be_coded(self) -> bool:
        """Whether its numbers may stand for categories: a few whole ones, or any under a heading such as `site`."""
        if not self.is_number or (self.values % 1).any():
            return False
        n_codes = self.values.nunique()
        if n_codes <= len(self.values) / 2 and _NAMES_A_CODE.search(self.name.casefold()):
            return True
        return n_codes <= min(_MOST_CODES, len(self.values) / _PEOPLE_PER_CODE)

    def as_words(self) -> "PersonFact":
        if not self.is_number:
            return self
        return PersonFact(self.name, self.values.map("{:.10g}".format).astype(object))

    def as_meant(self) -> "PersonFact":
        """Turn numbers that may be codes into words. Ages are numbers, however few."""
        if self.may_be_coded and not re.search(r"(?<![a-z])age(?![a-z])", self.name.casefold()):
            return self.as_words()
        return self

    def among(self, subjects: pd.Index | list[str]) -> "PersonFact":
        return PersonFact(self.name, self.values[self.values.index.isin(subjects)], self.unit)

    def columns(self) -> pd.DataFrame:
        """Give the numbers, or a column of 0 and 1 for each word."""
        if self.is_number:
            return self.values.to_frame(self.name)
        return pd.get_dummies(self.values, prefix=self.name, prefix_sep=" ", dtype=np.float64)


def facts_of_people(participants: Participants | None, data: DataSettings) -> list[PersonFact]:
    """Read every column of the table of people but the one that is predicted."""
    if participants is None:
        return []
    table = participants.table
    if data.predicted_column:
        predicted = data.predicted_column.strip().casefold()
        table = table[[name for name in table if name.casefold() != predicted]]
    return [PersonFact.of_cells(str(name), cells) for name, cells in table.items()]


def number_text(number: float) -> str:
    """Write three digits, but a year in full."""
    if abs(number) >= 100:
        return f"{number:.0f}"
    return f"{number:.3g}"


@dataclass(frozen=True)
class Link:
    """How a fact about people goes with their target.

    ``scores`` are columns of the table of controls, ``p`` tests the link, and ``note`` describes it. ``claim`` starts
    a caution, as "The classes differ in age", and ``alone`` is the fact's own score, as "an AUC of 0.80".
    """

    scores: dict[str, float]
    p: float
    note: str
    claim: str
    alone: str
