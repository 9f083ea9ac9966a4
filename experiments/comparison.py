"""The main job: every pipeline scored and tested, and the best one questioned."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.errors import RunFailed
from .checks.controls import COLUMNS as CONTROL_COLUMNS
from .checks.controls import run_controls
from .checks.curves import ranking_curve, requested_curves
from .checks.explain import explain
from .config.pairing import Names, Pipeline
from .evaluation.context import Context
from .evaluation.evaluator import Evaluation, evaluate, null_scores
from .evaluation.plan import Plan
from .evaluation.preparation import failure_text
from .evaluation.shuffles import draw_shuffles
from .results import Results
from .statistics.metrics import person_scores
from .statistics.summary import summarise


@dataclass
class Comparison:
    plan: Plan
    evaluation: Evaluation
    results: Results
    nulls: dict[Names, np.ndarray] = field(default_factory=dict)

    @property
    def best(self) -> Any:
        return self.results.summary.iloc[0]

    @property
    def best_pipeline(self) -> Pipeline:
        return self.plan.pipeline((self.best["features"], self.best["decoder"]))


def unlabelled_uses(plan: Plan, pipelines: list[Pipeline]) -> str:
    preprocess = plan.experiment.settings.preprocess
    shared = {"trial rejection": preprocess.reject.compares_trials, "cardiac ICA": preprocess.cardiac_ica}
    uses = [use for each in pipelines for use in each.feature.unlabelled_uses] + [
        use for use, used in shared.items() if used
    ]
    return ", ".join(dict.fromkeys(uses))


def finding_of(best: Any, plan: Plan, n_pipelines: int, lead: str | None = None) -> str:
    lead = lead or f"{best.features} + {best.decoder}" + (
        f", the best of {n_pipelines} pipelines," if n_pipelines > 1 else ""
    )
    people = "1 person" if best.n_subjects == 1 else f"{best.n_subjects} people"
    tested = (
        ""
        if np.isnan(best.p_corrected)
        else f"; permutation p = {best.p_corrected:.3g}{', corrected for the grid' * (n_pipelines > 1)}"
    )
    doubt = " The interval includes chance." if best.ci_low <= best.chance <= best.ci_high else ""
    return (
        f"{'Simulated data: ' * plan.cohort.simulated}{lead} has a balanced accuracy of {best.balanced_accuracy:.2f} "
        f"(95% interval {best.ci_low:.2f} to {best.ci_high:.2f}) in {people}; chance is "
        f"{best.chance:.2f}{tested}.{doubt}"
    )


def tabulate(plan: Plan, evaluation: Evaluation, nulls: dict[Names, np.ndarray], context: Context) -> Comparison:
    failures = {" + ".join(names): text for names, text in evaluation.failures.items()}
    if evaluation.predictions.empty:
        raise RunFailed("Every pipeline failed.\n" + "\n".join(f"{title}: {text}" for title, text in failures.items()))
    cohort, layout = plan.cohort, plan.cohort.people[0].layout
    seconds = np.nan if plan.experiment.settings.preprocess.average else layout.duration
    scores = person_scores(evaluation.predictions, cohort.classes, seconds)
    summary, comparisons = summarise(scores, nulls)
    summary["unlabelled_trials_used_for"] = [
        unlabelled_uses(plan, [each for each in plan.pipelines if each.names == names])
        for names in zip(summary["features"], summary["decoder"], strict=True)
    ]
    dropped = cohort.dropped_trials(context.cache)
    tables = {"summary": summary, "scores": scores, "predictions": evaluation.predictions, "comparisons": comparisons}
    tables |= {"controls": pd.DataFrame(columns=list(CONTROL_COLUMNS)), "dropped": dropped}
    if nulls:
        tables["permutations"] = pd.concat(
            [
                pd.DataFrame({"features": name, "decoder": other, "balanced_accuracy": null})
                for (name, other), null in nulls.items()
            ]
        ).reset_index(names="permutation")
    finding = finding_of(summary.iloc[0], plan, len(summary))
    return Comparison(
        plan, evaluation, Results(finding, tables, cohort.simulated, [], list(plan.notes), failures), nulls
    )


def score_pipelines(plan: Plan, context: Context, title: str = "") -> Comparison:
    settings = plan.experiment.settings.evaluation
    evaluation, nulls, notes = evaluate(plan.pipelines, plan.blocks, context, title), {}, []
    if settings.permutations:
        shuffles = draw_shuffles(plan.blocks, settings.permutations, settings.seed)
        working = [each for each in plan.pipelines if each.names not in evaluation.failures]
        nulls, failures = null_scores(working, plan.blocks, shuffles, context, title)
        evaluation.failures |= failures
        notes = shuffles.note()
    comparison = tabulate(plan, evaluation, nulls, context)
    comparison.results.warnings += notes
    return comparison


def question(results: Results, plan: Plan, best: Pipeline, context: Context) -> None:
    """Add the controls, curves and explanations. One that fails costs nothing but itself."""
    settings, found = plan.experiment.settings.evaluation, {}
    results.tables["controls"], warnings = run_controls(plan, best, results.summary.iloc[0], context)
    points, notes = requested_curves(plan, best, context)
    results.warnings, results.notes = warnings + results.warnings, results.notes + notes
    for pipeline in sorted(
        (each for each in plan.pipelines if each.title not in results.failures), key=lambda each: each is not best
    ):
        wanted = settings.explain == "all" or (settings.explain == "best" and pipeline is best)
        try:
            curve = ranking_curve(plan, pipeline, context)
            tables = explain(plan, pipeline, context, wanted) if wanted or curve else {}
        except Exception as error:
            results.notes.append(f"What {pipeline.title} used could not be traced: {failure_text(error)}")
            continue
        points += curve
        for name in tables if wanted else tables.keys() & {"ranking", "region"}:
            found.setdefault(name, []).append(tables[name])
    results.tables |= {name: pd.concat(tables, ignore_index=True) for name, tables in found.items()}
    results.tables |= {"curves": pd.DataFrame(points)} if points else {}
