"""The main job: every pipeline scored, ranked and tested."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.errors import RunFailed
from .checks.controls import COLUMNS as CONTROL_COLUMNS
from .checks.order import in_recorded_order
from .config.pairing import Names, Pipeline
from .evaluation.context import Context
from .evaluation.evaluator import HeldOutPredictions, evaluate, null_scores
from .evaluation.plan import Plan
from .evaluation.shuffles import draw_shuffles
from .results import Results
from .statistics.finding import finding_text
from .statistics.metrics import person_scores
from .statistics.summary import summarise
from .statistics.verdict import Verdict, judge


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
    nulls: dict[Names, np.ndarray] = field(default_factory=dict)

    @property
    def best(self) -> Any:
        return self.results.summary.iloc[0]

    @property
    def best_pipeline(self) -> Pipeline:
        return self.plan.pipeline((self.best["features"], self.best["decoder"]))


def own_data_uses(plan: Plan, pipelines: list[Pipeline]) -> dict[str, str]:
    """Columns of the summary: the steps that look at all of a held-out person's trials.

    With `average`, a feature sees trials that were chosen and pooled by class, so it is not free of their labels.
    """
    preprocess = plan.experiment.settings.preprocess
    shared = {"trial rejection": preprocess.reject.compares_trials, "cardiac ICA": preprocess.cardiac_ica}
    of_preprocessing = [use for use, used in shared.items() if used]
    of_features = list(dict.fromkeys(use for each in pipelines for use in each.feature.unlabelled_uses))
    unlabelled = of_preprocessing if preprocess.average else of_features + of_preprocessing
    labelled = of_features if preprocess.average else []
    return {"unlabelled_trials_used_for": ", ".join(unlabelled), "labelled_trials_used_for": ", ".join(labelled)}


def finding_of(summary: pd.DataFrame, verdict: Verdict, plan: Plan, lead: str | None = None) -> str:
    prefix = "Simulated data: " if plan.cohort.simulated else ""
    return prefix + finding_text(summary, verdict, lead)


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
    ordered = in_recorded_order(held_out.predictions, cohort.people)
    trials: dict[Any, pd.DataFrame] = dict(iter(ordered.groupby(["features", "decoder"])))
    summary, comparisons = summarise(scores, trials, nulls)
    uses = [
        own_data_uses(plan, [each for each in plan.pipelines if each.names == names])
        for names in zip(summary["features"], summary["decoder"], strict=True)
    ]
    evaluation = plan.experiment.settings.evaluation
    verdicts = judge(summary, trials, evaluation.within_people, smallest_p=1 / (evaluation.permutations + 1))
    summary = summary.join(pd.DataFrame(uses)).assign(
        above_chance=[each.above_chance for each in verdicts],
        p_above_chance=[each.p for each in verdicts],
        test_above_chance=[each.test for each in verdicts],
        note_above_chance=[each.remark for each in verdicts],
    )
    dropped = cohort.dropped_trials(context.cache)
    tables = {"summary": summary, "scores": scores, "predictions": held_out.predictions, "comparisons": comparisons}
    tables |= {"controls": pd.DataFrame(columns=list(CONTROL_COLUMNS)), "dropped": dropped}
    if nulls:
        by_pipeline = [
            pd.DataFrame({"features": features, "decoder": decoder, "balanced_accuracy": null})
            for (features, decoder), null in nulls.items()
        ]
        tables["permutations"] = pd.concat(by_pipeline).reset_index(names="permutation")
    finding = finding_of(summary, verdicts[0], plan)
    results = Results(
        finding=finding, tables=tables, simulated=cohort.simulated, notes=list(plan.notes), failures=failures
    )
    return ScoredPipelines(plan=plan, held_out=held_out, results=results, verdict=verdicts[0], nulls=nulls)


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
