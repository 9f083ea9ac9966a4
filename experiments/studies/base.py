"""What a study is, and what the five have in common."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.cohort.planning import Cohort, Survey, plan_cohort
from ...data.errors import InputError, choices_hint, listing
from ...data.settings import Section
from ...data.signals import Span
from ..config.experiment import Experiment
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.folds import make_fold_sets
from ..evaluation.plan import Plan
from ..report.page import Chapter
from ..results import Results
from ..scoring import ScoredPipelines

SCORE_COLUMNS = ["n_subjects", "balanced_accuracy", "ci_low", "ci_high", "chance", "p_value"]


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


@dataclass
class StudyAnalysis:
    """``results`` holds a `summary` table. ``methods`` continues the sentences on data and preprocessing."""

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


def require_class(label: str, classes: list[str], key: str) -> None:
    if label not in classes:
        raise InputError(f"`study.{key}`: there is no class '{label}'. {choices_hint(label, classes)}")


def pair_plan(plan: Plan, pair: tuple[str, str], pipelines: list[Pipeline], context: Context) -> Plan:
    """The same people and features, on the samples of two classes."""
    evaluation = plan.experiment.settings.evaluation
    fold_sets, notes = make_fold_sets(plan.cohort.people, list(pair), evaluation, context.cache)
    cohort = replace(plan.cohort, classes=list(pair))
    return replace(plan, cohort=cohort, fold_sets=fold_sets, pipelines=pipelines, notes=notes)


def stacked(tables: dict[Any, pd.DataFrame], *names: str) -> pd.DataFrame:
    """One table, with the keys as its first columns."""
    return pd.concat(tables, names=list(names)).reset_index(level=list(names)).reset_index(drop=True)


def classification_tables(scored: dict[str, ScoredPipelines], column: str) -> dict[str, pd.DataFrame]:
    """The tables of several sets of classes, with their titles in ``column``. A study has a `summary` of its own."""

    def joined(table: str) -> pd.DataFrame:
        return stacked({title: each.results.tables[table] for title, each in scored.items()}, column)

    return {"classification": joined("summary"), "scores": joined("scores"), "predictions": joined("predictions")}


def failures_of(scored: dict[str, ScoredPipelines]) -> dict[str, str]:
    return {
        f"{title}: {pipeline}": text
        for title, each in scored.items()
        for pipeline, text in each.results.failures.items()
    }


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
