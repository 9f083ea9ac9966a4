"""Several sets of classes, each classified on its own: their joint test against chance, controls and tables."""

from dataclasses import dataclass, replace

import pandas as pd

from ...data.errors import listing
from ..checks.controls import run_controls
from ..config.pairing import Pipeline
from ..evaluation.context import Context
from ..evaluation.plan import Plan
from ..report.page import Chapter, Table
from ..scoring import ScoredPipelines
from ..statistics.paired import holm
from ..statistics.verdict import LEVEL, NO_TEST, PERMUTATION_TEST
from ..tasks.trial_classes import TrialClasses
from .base import stacked, too_few_permutations

SCORE_COLUMNS = ["n_subjects", "balanced_accuracy", "ci_low", "ci_high", "chance", "p_value", "p_holm"]


def pair_plan(plan: Plan, pair: tuple[str, str], pipelines: list[Pipeline], context: Context) -> Plan:
    """The same people and features, on the samples of two classes."""
    task = TrialClasses(list(pair))
    fold_sets, notes = plan.scheme.fold_sets(plan.cohort.people, task, context.cache)
    cohort = replace(plan.cohort, classes=list(pair))
    return replace(plan, cohort=cohort, task=task, fold_sets=fold_sets, pipelines=pipelines, notes=notes)


@dataclass(frozen=True)
class Classifications:
    """``scored`` holds each set by its title, and ``p_holm`` its best pipeline's p, corrected over the sets as well.

    ``controls`` has no rows where they are turned off. ``column`` heads the titles in every table.
    """

    scored: dict[str, ScoredPipelines]
    p_holm: dict[str, float]
    controls: pd.DataFrame
    warnings: list[str]
    column: str

    @property
    def above_chance(self) -> list[str]:
        return [title for title, p in self.p_holm.items() if p <= LEVEL]

    @property
    def untested(self) -> list[str]:
        return [title for title, each in self.scored.items() if each.verdict.test == NO_TEST]

    @property
    def like_chance(self) -> list[str]:
        return [title for title, p in self.p_holm.items() if p > LEVEL]

    @property
    def failures(self) -> dict[str, str]:
        return {
            f"{title}: {pipeline}": text
            for title, each in self.scored.items()
            for pipeline, text in each.results.failures.items()
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """A study has a `summary` of its own, so the sets' summaries are `classification`."""

        def joined(name: str) -> pd.DataFrame:
            return stacked({title: each.results.tables[name] for title, each in self.scored.items()}, self.column)

        summaries = joined("summary")
        titles = summaries[self.column]
        return {
            "classification": summaries.assign(p_holm=titles.map(self.p_holm).mask(titles.duplicated())),
            "scores": joined("scores"),
            "predictions": joined("predictions"),
            "controls": self.controls,
        }

    def controls_chapter(self) -> Chapter:
        if self.controls.empty:
            return Chapter("Controls", ["The controls were turned off."])
        shown = self.controls[[self.column, "control", "balanced_accuracy", "ci_low", "ci_high", "flagged", "note"]]
        flags = shown["flagged"].astype(object).where(shown["balanced_accuracy"].notna(), None)
        rule = (
            "Scores of the best pipeline on inputs that should not reveal the class. Flagged: above chance, with at "
            "least half of its lead. A control without a score did not run, and rules nothing out."
        )
        return Chapter("Controls", [Table(rule, shown.assign(flagged=flags))])

    def untested_sentences(self) -> list[str]:
        if not self.untested:
            return []
        return [
            f"Not tested, since the folds split blocks of one class or there are too few: {'; '.join(self.untested)}."
        ]

    def methods_sentences(self) -> list[str]:
        plans = [each.plan for each in self.scored.values()]
        scheme = plans[0].experiment.settings.evaluation.scheme.replace("_", "-")
        most_folds = max(len(fold_set.folds) for plan in plans for fold_set in plan.fold_sets)
        sentences = [f"Balanced accuracy was estimated by {scheme} cross-validation, in up to {most_folds} folds."]
        by_test: dict[str, list[str]] = {}
        for title, each in self.scored.items():
            if title not in self.untested:
                by_test.setdefault(_test_text(each), []).append(title)
        for test, titles in by_test.items():
            which = f" for {listing(titles, len(titles))}" if len(titles) < len(self.scored) else ""
            sentences.append(f"It was tested against chance by {test}{which}.")
        if sum(map(len, by_test.values())) > 1:
            sentences.append("P-values were corrected over the sets of classes (Holm 1979).")
        if ran := self.controls.dropna(subset="balanced_accuracy")["control"].unique().tolist():
            sentences.append(f"The confound controls were {listing(ran, len(ran))}.")
        return sentences


def _test_text(scored: ScoredPipelines) -> str:
    test = f"a one-sided {scored.verdict.test}"
    if scored.verdict.test == PERMUTATION_TEST:
        test = f"{scored.plan.experiment.settings.evaluation.permutations} shuffles of the labels within people"
    n_pipelines = len(scored.results.summary)
    return f"{test}, allowing for the choice among {n_pipelines} pipelines" if n_pipelines > 1 else test


def check_together(scored: dict[str, ScoredPipelines], column: str, context: Context) -> Classifications:
    """Correct each set's test against chance over all of them, and run the controls on its best pipeline."""
    p_holm = dict(zip(scored, holm([each.verdict.p for each in scored.values()]).tolist(), strict=True))
    controls = {}
    warnings = []
    for title, each in scored.items():
        controls[title], flagged = run_controls(each.plan, each.best_pipeline, each.best, context)
        warnings += [f"{title}: {text}" for text in (*flagged, each.verdict.remark) if text]
    warnings += dict.fromkeys(text for each in scored.values() for text in each.results.warnings)
    if all(each.verdict.test == PERMUTATION_TEST for each in scored.values()):
        most = max(each.plan.experiment.settings.evaluation.permutations for each in scored.values())
        warnings += too_few_permutations(most, len(scored), "sets of classes", "evaluation.permutations")
    return Classifications(scored, p_holm, stacked(controls, column), warnings, column)
