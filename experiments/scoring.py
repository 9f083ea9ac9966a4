"""The main job: every pipeline scored, ranked and tested."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..data.cohort.planning import Cohort
from ..data.errors import RunFailed
from .checks.controls import control_columns
from .config.pairing import Pipeline
from .evaluation.context import Context
from .evaluation.evaluator import HeldOutPredictions, evaluate, null_scores
from .evaluation.plan import Plan
from .results import Results
from .statistics.verdict import Verdict
from .tasks.base import Nulls, Tables


@dataclass
class ScoredPipelines:
    """The second stage of a result: ``HeldOutPredictions`` scored, ranked and tested, before any check or report.

    ``results`` has the tables so far. ``nulls`` holds each pipeline's scores under shuffled labels.
    ``verdict`` says whether the best pipeline beats chance.
    """

    plan: Plan
    held_out: HeldOutPredictions
    results: Results
    verdict: Verdict
    nulls: Nulls = field(default_factory=dict)

    @property
    def best(self) -> Any:
        return self.results.summary.iloc[0]

    @property
    def best_pipeline(self) -> Pipeline:
        return self.plan.pipeline((self.best["features"], self.best["decoder"]))


def own_data_uses(cohorts: list[Cohort], pipelines: list[Pipeline]) -> dict[str, str]:
    """Columns of the summary: the steps that look at all of a held-out person's trials.

    A search may have preprocessed the cohort in several ways.
    With `average`, a feature sees trials that were chosen and pooled by class, so it is not free of their labels.
    """
    settings = [cohort.people[0].preprocess for cohort in cohorts]
    is_averaged = any(each.average for each in settings)
    shared = {
        "trial rejection": any(each.reject.compares_trials for each in settings),
        "cardiac ICA": any(each.cardiac_ica for each in settings),
        "removing eye activity": any(each.eyes for each in settings),
    }
    of_preprocessing = [use for use, used in shared.items() if used]
    of_features = list(dict.fromkeys(use for each in pipelines for use in each.feature.unlabelled_uses))
    unlabelled = of_preprocessing if is_averaged else of_features + of_preprocessing
    labelled = of_features if is_averaged else []
    return {"unlabelled_trials_used_for": ", ".join(unlabelled), "labelled_trials_used_for": ", ".join(labelled)}


def finding_of(tables: Tables, verdict: Verdict, plan: Plan, lead: str | None = None) -> str:
    prefix = "Simulated data: " if plan.cohort.simulated else ""
    return prefix + plan.task.finding(tables, verdict, lead)


def tabulate(plan: Plan, held_out: HeldOutPredictions, nulls: Nulls, context: Context) -> ScoredPipelines:
    """Score, rank and test held-out predictions."""
    failures = {" + ".join(names): text for names, text in held_out.failures.items()}
    if held_out.predictions.empty:
        raise RunFailed("Every pipeline failed.\n" + "\n".join(f"{title}: {text}" for title, text in failures.items()))
    cohort = plan.cohort
    smallest_p = 1 / (plan.evaluation.permutations + 1)
    tables, verdicts = plan.task.tabulate(held_out.predictions, plan.fold_sets, nulls, smallest_p)
    summary = tables["summary"]
    uses = [
        own_data_uses([cohort], [each for each in plan.pipelines if each.names == names])
        for names in zip(summary["features"], summary["decoder"], strict=True)
    ]
    summary = summary.join(pd.DataFrame(uses)).assign(
        above_chance=[each.above_chance for each in verdicts],
        p_above_chance=[each.p for each in verdicts],
        test_above_chance=[each.test for each in verdicts],
        note_above_chance=[each.remark for each in verdicts],
    )
    dropped = cohort.dropped_trials(context.cache)
    tables |= {"summary": summary, "controls": pd.DataFrame(columns=control_columns(plan.task)), "dropped": dropped}
    if nulls:
        shuffled = [
            pd.DataFrame({"features": features, "decoder": decoder, plan.task.metric.name: null})
            for (features, decoder), null in nulls.items()
        ]
        tables["permutations"] = pd.concat(shuffled).reset_index(names="permutation")
    if len(held_out.chosen):
        tables["chosen"] = held_out.chosen
    finding = finding_of(tables, verdicts[0], plan)
    results = Results(
        finding=finding, tables=tables, simulated=cohort.simulated, notes=list(plan.notes), failures=failures
    )
    return ScoredPipelines(plan=plan, held_out=held_out, results=results, verdict=verdicts[0], nulls=nulls)


def score_pipelines(plan: Plan, context: Context, title: str = "") -> ScoredPipelines:
    settings = plan.evaluation
    held_out = evaluate(plan.task, plan.pipelines, plan.fold_sets, context, title)
    nulls = {}
    warnings = []
    if settings.permutations:
        shuffles = plan.task.shuffles(plan.fold_sets, settings.permutations, settings.seed)
        working = [each for each in plan.pipelines if each.names not in held_out.failures]
        nulls, failures = null_scores(plan.task, working, plan.fold_sets, shuffles, context, title)
        held_out.failures |= failures
        warnings = shuffles.note()
    scored = tabulate(plan, held_out, nulls, context)
    scored.results.warnings += warnings
    return scored
