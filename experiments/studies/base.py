"""What a study is, and what the five have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cohort.planning import Cohort, Survey, plan_cohort
from ...data.errors import InputError, choices_hint, listing
from ...data.settings import Section
from ...data.signals import Span
from ..config.experiment import Experiment
from ..evaluation.context import Context
from ..report.chapters.methods import data_sentences
from ..report.page import Chapter
from ..results import Results
from ..statistics.verdict import LEVEL
from .keys import UnusableKey


@dataclass(frozen=True)
class StudyInputs:
    """All that a study is given."""

    experiment: Experiment
    options: Any
    survey: Survey
    context: Context

    def cohort(self) -> Cohort:
        """From headers alone, with each person keeping their own channels and rate."""
        settings = self.experiment.settings
        return plan_cohort(self.survey, settings.data, settings.preprocess, within_people=True)

    def methods(self, cohort: Cohort, sentences: list[str]) -> str:
        """A study's own sentences, after those on the data and their preprocessing."""
        n_samples = sum(len(person.samples(self.context.cache)) for person in cohort.people)
        return " ".join([data_sentences(cohort, n_samples), *sentences])


@dataclass
class StudyAnalysis:
    """``results`` holds a `summary` table. ``methods`` is a paragraph on what ran."""

    results: Results
    cohort: Cohort
    chapters: list[Chapter]
    methods: str
    metrics: dict[str, float]
    caveats: list[str]


@dataclass(frozen=True)
class Study:
    """``prepare`` refuses bad input, and returns the long work. ``simulate`` writes a cohort into a folder.

    ``simulated_files`` maps keys of the experiment file, such as ``("data", "path")``, to paths in that folder.
    """

    options: type[Section]
    prepare: Callable[[StudyInputs], Callable[[], StudyAnalysis]]
    simulate: Callable[[Path], Any]
    simulated_files: dict[tuple[str, ...], str]
    unusable_keys: tuple[UnusableKey, ...] = ()


def require_class(label: str, classes: list[str], key: str) -> None:
    if label not in classes:
        raise InputError(f"`study.{key}`: there is no class '{label}'. {choices_hint(label, classes)}")


def stacked(tables: dict[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """One table, with the keys as its first columns."""
    return pd.concat(tables, names=list(names)).reset_index(level=list(names)).reset_index(drop=True)


def too_few_permutations(n_permutations: int, n_tests: int, tested: str, key: str) -> list[str]:
    """A warning, if no effect of any size could pass Holm's correction over several tests."""
    if n_tests < 2 or n_tests / (n_permutations + 1) <= LEVEL:
        return []
    return [
        f"With {n_permutations} permutations, none of {n_tests} {tested} can reach a corrected p of {LEVEL:g}. Raise "
        f"`{key}` to {round(n_tests / LEVEL)} or more."
    ]


def holdable_bands(bands: dict[str, Span], cohort: Cohort) -> tuple[dict[str, Span], list[str]]:
    """The bands that everyone's sampling rate and low-pass leave, and a note that names the others."""
    sfreq = min(min(person.layout.sfreq, *(part.header.sfreq for part in person.parts)) for person in cohort.people)
    _, low_pass = cohort.people[0].preprocess.band or (None, None)
    low_pass = low_pass or sfreq
    kept = {name: band for name, band in bands.items() if band[1] <= min(sfreq / 2, low_pass)}
    if kept and len(kept) == len(bands):
        return kept, []
    limit = f"the low-pass at {low_pass:g} Hz" if low_pass < sfreq / 2 else f"the Nyquist frequency of {sfreq / 2:g} Hz"
    skipped = listing(
        f"{name} (needs a rate of {2 * band[1]:g} Hz)" for name, band in bands.items() if name not in kept
    )
    if not kept:
        raise InputError(f"Every band lies beyond {limit}: {skipped}. Use faster recordings, or other `study.bands`.")
    return kept, [f"Bands beyond {limit} were skipped: {skipped}."]
