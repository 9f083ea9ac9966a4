"""The main job: every pipeline scored, ranked and tested."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.cohort.planning import Cohort
from ..data.errors import RunFailed
from .checks.controls import COLUMNS as CONTROL_COLUMNS
from .checks.order import in_recorded_order
from .config.pairing import Names, Pipeline
from .evaluation.context import Context
from .evaluation.evaluator import HeldOutPredictions, evaluate, null_scores
from .evaluation.plan import Plan
from .evaluation.splits.shuffles import draw_shuffles
from .results import Results
from .statistics.finding import diagnosis_text, finding_text
from .statistics.metrics import person_scores
from .statistics.one_class_each import pooled_predictions, positive_class, scores_by_person
from .statistics.summary import by_pipeline, summarise, summarise_people
from .statistics.verdict import Verdict, judge, judge_people

Tables = dict[str, pd.DataFrame]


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


def finding_of(summary: pd.DataFrame, verdict: Verdict, plan: Plan, lead: str | None = None) -> str:
    prefix = "Simulated data: " if plan.cohort.simulated else ""
    ending = f" {diagnosis_text(summary.iloc[0])}" if plan.cohort.one_class_each else ""
    return prefix + finding_text(summary, verdict, lead) + ending


def _smallest_p(plan: Plan) -> float:
    return 1 / (plan.experiment.settings.evaluation.permutations + 1)


def _over_trials(plan: Plan, predictions: pd.DataFrame, nulls: dict[Names, np.ndarray]) -> tuple[Tables, list[Verdict]]:
    cohort = plan.cohort
    seconds = np.nan if plan.experiment.settings.preprocess.average else cohort.people[0].layout.duration
    scores = person_scores(predictions, cohort.classes, seconds)
    trials = by_pipeline(in_recorded_order(predictions, cohort.people))
    summary, comparisons = summarise(scores, trials, nulls)
    tables = {"summary": summary, "scores": scores, "predictions": predictions, "comparisons": comparisons}
    return tables, judge(summary, trials, cohort.within_people, smallest_p=_smallest_p(plan))


def _over_people(plan: Plan, segments: pd.DataFrame, nulls: dict[Names, np.ndarray]) -> tuple[Tables, list[Verdict]]:
    classes = plan.cohort.classes
    predictions = pooled_predictions(segments)
    people = by_pipeline(predictions)
    positive = positive_class(classes, plan.experiment.settings.evaluation.positive_class)
    summary, comparisons = summarise_people(people, classes, positive, nulls)
    tables = {"summary": summary, "scores": scores_by_person(predictions, classes), "predictions": predictions}
    tables |= {"comparisons": comparisons, "segments": segments.drop(columns="predicted")}
    return tables, judge_people(summary, people, _smallest_p(plan))


def tabulate(
    plan: Plan, held_out: HeldOutPredictions, nulls: dict[Names, np.ndarray], context: Context
) -> ScoredPipelines:
    failures = {" + ".join(names): text for names, text in held_out.failures.items()}
    if held_out.predictions.empty:
        raise RunFailed("Every pipeline failed.\n" + "\n".join(f"{title}: {text}" for title, text in failures.items()))
    cohort = plan.cohort
    tables, verdicts = (_over_people if cohort.one_class_each else _over_trials)(plan, held_out.predictions, nulls)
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
    tables |= {"summary": summary, "controls": pd.DataFrame(columns=list(CONTROL_COLUMNS)), "dropped": dropped}
    if nulls:
        shuffled = [
            pd.DataFrame({"features": features, "decoder": decoder, "balanced_accuracy": null})
            for (features, decoder), null in nulls.items()
        ]
        tables["permutations"] = pd.concat(shuffled).reset_index(names="permutation")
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
