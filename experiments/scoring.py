"""The main job: every pipeline scored, ranked and tested."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..data.cohort.planning import Cohort
from ..data.errors import RunFailed
from .answering import add_effects, people_by_pipelines
from .checks.controls import control_columns
from .config.fixed_settings import notes_on_fixed_settings
from .config.pairing import Names, Pipeline
from .config.sections import EvaluationSettings
from .evaluation.context import Context
from .evaluation.covariates import added_values, after_removal
from .evaluation.evaluator import HeldOutPredictions, evaluate, null_scores, shuffled_predictions
from .evaluation.plan import Plan
from .evaluation.preparation import seconds_of
from .evaluation.repeats import note_on_repeats, over_repeats, scores_of_repeats
from .evaluation.vote import FEWEST_VOTERS, VOTE, first_pipeline, with_vote
from .folds import people_in
from .results import Results
from .statistics.summary import by_pipeline
from .statistics.verdict import Verdict
from .tasks.base import Nulls, Tables, Task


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
        """The summary's row for the best single pipeline."""
        return first_pipeline(self.results.summary)

    @property
    def best_pipeline(self) -> Pipeline:
        return self.plan.pipeline((self.best["features"], self.best["decoder"]))


def own_data_uses(cohorts: list[Cohort], pipelines: list[Pipeline], evaluation: EvaluationSettings) -> dict[str, str]:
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
    if evaluation.calibration:
        labelled = [*labelled, "calibration"]
    return {"unlabelled_trials_used_for": ", ".join(unlabelled), "labelled_trials_used_for": ", ".join(labelled)}


def finding_of(tables: Tables, verdict: Verdict, plan: Plan, lead: str | None = None) -> str:
    prefix = "Simulated data: " if plan.cohort.simulated else ""
    return prefix + plan.task.finding(tables, verdict, lead)


def _members(plan: Plan, names: Names) -> list[Pipeline]:
    """The pipelines behind a row of the summary."""
    return [each for each in plan.pipelines if names in (each.names, VOTE)]


def _seconds(plan: Plan, held_out: HeldOutPredictions, context: Context) -> pd.Series:
    """Sum each pipeline's processor time for its feature and its folds, as if it ran alone. The vote takes all."""
    timed = [each for each in plan.pipelines if each.names in held_out.seconds]
    features = {each.features: each.feature for each in timed}
    people = people_in(plan.fold_sets)
    of_features = {name: sum(seconds_of(own, each, context.cache) for each in people) for name, own in features.items()}
    seconds = {each.names: of_features[each.features] + held_out.seconds[each.names] for each in timed}
    seconds[VOTE] = sum(of_features.values()) + sum(held_out.seconds.values())
    return pd.Series(seconds).round(3)


def _add_comparison(results: Results, plan: Plan) -> None:
    scores = results.scores
    by_person = people_by_pipelines(scores, scores[plan.task.metric.name], results.summary)
    results.tables["by_person"] = by_person.set_axis(by_person.columns.map(" + ".join), axis=1).reset_index()
    add_effects(results, people_by_pipelines(scores, plan.task.comparable(scores), results.summary))
    results.notes += notes_on_fixed_settings(plan.experiment)


def _beyond_covariates(
    plan: Plan, held_out: HeldOutPredictions, summary: pd.DataFrame, verdicts: list[Verdict]
) -> tuple[pd.DataFrame, list[Verdict]]:
    """Test what each row of the summary adds to the covariates. Adjusted features must pass this test too."""
    by_names = by_pipeline(held_out.predictions)
    ordered = [by_names[names] for names in zip(summary["features"], summary["decoder"], strict=True)]
    added = added_values(plan.task, ordered, plan.covariates)
    if plan.evaluation.adjust:
        verdicts = list(map(after_removal, verdicts, added))
    summary = summary.assign(partial_r=[each.score for each in added], p_beyond_covariates=[each.p for each in added])
    return summary, verdicts


def tabulate(plan: Plan, held_out: HeldOutPredictions, nulls: Nulls, context: Context) -> ScoredPipelines:
    """Score, rank and test held-out predictions."""
    failures = {" + ".join(names): text for names, text in held_out.failures.items()}
    if held_out.predictions.empty:
        raise RunFailed("Every pipeline failed.\n" + "\n".join(f"{title}: {text}" for title, text in failures.items()))
    cohort = plan.cohort
    smallest_p = 1 / (plan.evaluation.permutations + 1)
    tables, verdicts = plan.task.tabulate(held_out.predictions, plan.fold_sets, nulls, smallest_p)
    summary = tables["summary"]
    in_order = list(zip(summary["features"], summary["decoder"], strict=True))
    if plan.covariates:
        summary, verdicts = _beyond_covariates(plan, held_out, summary, verdicts)
    uses = [own_data_uses([cohort], _members(plan, names), plan.evaluation) for names in in_order]
    summary = summary.join(pd.DataFrame(uses)).assign(
        seconds=_seconds(plan, held_out, context).reindex(in_order).to_numpy(),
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
    results.warnings += plan.task.cautions_on_predictions(held_out.predictions) + plan.task.cautions_on_scores(summary)
    if len(summary) > 1:
        _add_comparison(results, plan)
    return ScoredPipelines(plan=plan, held_out=held_out, results=results, verdict=verdicts[0], nulls=nulls)


def _combined(task: Task, voters: list[list[np.ndarray]]) -> list[np.ndarray]:
    """Take the vote on each fold set's predictions under shuffles."""
    return [task.combine(np.array(own)) for own in zip(*voters, strict=True)]


def _nulls(
    plan: Plan, held_out: HeldOutPredictions, context: Context, title: str, votes: bool
) -> tuple[Nulls, list[str]]:
    """Score the working pipelines under shuffled targets. Also returns cautions."""
    task = plan.task
    shuffles = task.shuffles(plan.fold_sets, plan.evaluation.permutations, plan.evaluation.seed)
    working = [each for each in plan.pipelines if each.names not in held_out.failures]
    by_repeat = []
    failures = {}
    for fold_sets in plan.scheme.repeats(plan.fold_sets, task):
        own, own_failures = shuffled_predictions(task, working, fold_sets, shuffles, context, title)
        by_repeat.append(own)
        failures |= own_failures
    held_out.failures |= failures
    predicted = {names: own for names, own in by_repeat[0].items() if names not in failures}
    if len(by_repeat) > 1:
        predicted = {names: _combined(task, [own[names] for own in by_repeat]) for names in predicted}
    if votes and not failures:
        predicted[VOTE] = _combined(task, list(predicted.values()))
    nulls = {names: null_scores(task, plan.fold_sets, shuffles, own) for names, own in predicted.items()}
    return nulls, shuffles.note()


def score_pipelines(plan: Plan, context: Context, title: str = "") -> ScoredPipelines:
    """Run every pipeline through the folds and the shuffles, and tabulate the result."""
    dealt = plan.scheme.repeats(plan.fold_sets, plan.task)
    repeats = [evaluate(plan.task, plan.pipelines, fold_sets, context, title) for fold_sets in dealt]
    held_out = over_repeats(plan.task, repeats)
    n_working = len(plan.pipelines) - len(held_out.failures)
    votes = plan.evaluation.vote and n_working >= FEWEST_VOTERS
    if votes:
        held_out.predictions = with_vote(plan.task, held_out.predictions)
    nulls: Nulls = {}
    warnings = []
    if plan.evaluation.permutations:
        nulls, warnings = _nulls(plan, held_out, context, title, votes)
    if plan.evaluation.vote and not votes:
        warnings.append(f"`evaluation.vote` changes nothing: a vote needs {FEWEST_VOTERS} pipelines or more.")
    scored = tabulate(plan, held_out, nulls, context)
    scored.results.warnings += warnings
    if len(repeats) > 1:
        scores = scores_of_repeats(plan.task, repeats, plan.fold_sets)
        scored.results.tables["repeats"] = scores
        scored.results.notes.append(note_on_repeats(plan.task, scores, scored.best_pipeline.names))
    elif plan.evaluation.repeats > 1:
        scored.results.warnings.append("`evaluation.repeats` changes nothing: it is for `scheme: subject_kfold`.")
    return scored
