"""The main job: every pipeline scored, ranked and tested."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.errors import RunFailed
from .checks.controls import COLUMNS as CONTROL_COLUMNS
from .config.pairing import Names, Pipeline
from .evaluation.context import Context
from .evaluation.evaluator import HeldOutPredictions, evaluate, null_scores
from .evaluation.plan import Plan
from .evaluation.shuffles import draw_shuffles
from .results import Results
from .statistics.metrics import person_scores
from .statistics.summary import summarise


@dataclass
class ScoredPipelines:
    """The second stage of a result: ``HeldOutPredictions`` scored, ranked and tested, before any check or report.

    ``results`` has the tables so far. ``nulls`` holds each pipeline's scores under shuffled labels.
    """

    plan: Plan
    held_out: HeldOutPredictions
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
    uses = [use for each in pipelines for use in each.feature.unlabelled_uses]
    uses += [use for use, used in shared.items() if used]
    return ", ".join(dict.fromkeys(uses))


def finding_of(best: Any, plan: Plan, n_pipelines: int, lead: str | None = None) -> str:
    if not lead:
        lead = f"{best.features} + {best.decoder}"
        if n_pipelines > 1:
            lead += f", the best of {n_pipelines} pipelines,"
    people = "1 person" if best.n_subjects == 1 else f"{best.n_subjects} people"
    tested = ""
    if not np.isnan(best.p_corrected):
        tested = f"; permutation p = {best.p_corrected:.3g}"
        if n_pipelines > 1:
            tested += ", corrected for the grid"
    doubt = " The interval includes chance." if best.ci_low <= best.chance <= best.ci_high else ""
    prefix = "Simulated data: " if plan.cohort.simulated else ""
    return (
        f"{prefix}{lead} has a balanced accuracy of {best.balanced_accuracy:.2f} "
        f"(95% interval {best.ci_low:.2f} to {best.ci_high:.2f}) in {people}; chance is "
        f"{best.chance:.2f}{tested}.{doubt}"
    )


def tabulate(
    plan: Plan, held_out: HeldOutPredictions, nulls: dict[Names, np.ndarray], context: Context
) -> ScoredPipelines:
    failures = {" + ".join(names): text for names, text in held_out.failures.items()}
    if held_out.predictions.empty:
        raise RunFailed("Every pipeline failed.\n" + "\n".join(f"{title}: {text}" for title, text in failures.items()))
    cohort = plan.cohort
    layout = plan.cohort.people[0].layout
    seconds = np.nan if plan.experiment.settings.preprocess.average else layout.duration
    scores = person_scores(held_out.predictions, cohort.classes, seconds)
    summary, comparisons = summarise(scores, nulls)
    summary["unlabelled_trials_used_for"] = [
        unlabelled_uses(plan, [each for each in plan.pipelines if each.names == names])
        for names in zip(summary["features"], summary["decoder"], strict=True)
    ]
    dropped = cohort.dropped_trials(context.cache)
    tables = {"summary": summary, "scores": scores, "predictions": held_out.predictions, "comparisons": comparisons}
    tables |= {"controls": pd.DataFrame(columns=list(CONTROL_COLUMNS)), "dropped": dropped}
    if nulls:
        by_pipeline = [
            pd.DataFrame({"features": features, "decoder": decoder, "balanced_accuracy": null})
            for (features, decoder), null in nulls.items()
        ]
        tables["permutations"] = pd.concat(by_pipeline).reset_index(names="permutation")
    finding = finding_of(summary.iloc[0], plan, len(summary))
    results = Results(
        finding=finding, tables=tables, simulated=cohort.simulated, notes=list(plan.notes), failures=failures
    )
    return ScoredPipelines(plan=plan, held_out=held_out, results=results, nulls=nulls)


def score_pipelines(plan: Plan, context: Context, title: str = "") -> ScoredPipelines:
    settings = plan.experiment.settings.evaluation
    held_out = evaluate(plan.pipelines, plan.fold_sets, context, title)
    nulls = {}
    warnings = []
    if settings.permutations:
        shuffles = draw_shuffles(plan.fold_sets, settings.permutations, settings.seed)
        working = [each for each in plan.pipelines if each.names not in held_out.failures]
        nulls, failures = null_scores(working, plan.fold_sets, shuffles, context, title)
        held_out.failures |= failures
        warnings = shuffles.note()
    scored = tabulate(plan, held_out, nulls, context)
    scored.results.warnings += warnings
    return scored
