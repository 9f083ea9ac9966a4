"""`evaluate`: a frozen model's predictions, through the tabulation, controls and report of `run`."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from ...data.cache import Cache
from ...data.cohort.person import Person
from ...data.errors import InputError
from ..checks.about_people import add_about_people
from ..checks.controls import run_controls
from ..checks.datasets import add_datasets
from ..checks.eye_removal import removed_table
from ..config.experiment import load_experiment
from ..config.overrides import Overrides
from ..evaluation.context import Context
from ..evaluation.evaluator import HeldOutPredictions, named_table, null_scores, prediction_table
from ..evaluation.fitted_pipeline import FittedPipeline
from ..evaluation.plan import GivenRecordings, Plan, survey_of
from ..models.model import Model
from ..models.stored import load_model
from ..publishing import Publication, RunOptions, open_workspace
from ..report.chapters.comparison import caveats_of, comparison_chapters
from ..report.chapters.methods import methods_chapter
from ..results import Results
from ..running import ExperimentLike
from ..scoring import ScoredPipelines, tabulate
from ..tasks.base import Predictions
from ..tracking.entries import comparison_entry
from .planning import FOLD_NAME, frozen_plan
from .settings import frozen_experiment

_FROZEN = "The model was fitted elsewhere, and nothing in it was fitted again."
_CONTROLS = "The controls ask what else could give a score in these recordings, so they were cross-validated on them."


def _predict(shared: tuple[FittedPipeline, Cache], person: Person) -> tuple[Predictions, float]:
    pipeline, cache = shared
    signals = person.signals(cache)
    started = time.thread_time()
    try:
        return pipeline.predict(signals), time.thread_time() - started
    except InputError as error:
        raise InputError(f"Subject {person.subject}: {error}") from error


def score_frozen(plan: Plan, fitted: FittedPipeline, context: Context) -> ScoredPipelines:
    """Predict each person, and tabulate. Under shuffled targets, the predictions stay as they are."""
    task = plan.task
    (fold_set,) = plan.fold_sets
    (fold,) = fold_set.folds
    (pipeline,) = plan.pipelines
    by_person, seconds = zip(
        *context.all("Predicting", _predict, (fitted, context.cache), fold_set.people), strict=True
    )
    rows = slice(None) if fold_set.rows is None else fold_set.rows
    predicted = np.concatenate([each.predicted for each in by_person])[rows]
    scores = np.concatenate([each.scores for each in by_person])[rows]
    table = prediction_table(task, fold_set, {fold: {"predicted": predicted[fold.test], "scores": scores[fold.test]}})
    table = named_table(table, pipeline).reset_index(drop=True)
    held_out = HeldOutPredictions(table, failures={}, seconds={pipeline.names: sum(seconds)})
    nulls = {}
    cautions = []
    if plan.evaluation.permutations:
        # A task may score against what the training gave, such as its mean.
        with_answers = replace(fold_set, table=fold_set.table.join(task.columns_of(Predictions(predicted, scores))))
        shuffles = task.shuffles(plan.fold_sets, plan.evaluation.permutations, plan.evaluation.seed)
        unchanged = np.broadcast_to(predicted, shuffles.targets[0].shape)
        nulls[pipeline.names] = null_scores(task, [with_answers], shuffles, [unchanged])
        cautions = shuffles.note()
    scored = tabulate(plan, held_out, nulls, context)
    scored.results.warnings += cautions
    return scored


def _publication(plan: Plan, model: Model, context: Context) -> Publication:
    scored = score_frozen(plan, model.pipeline, context)
    results = scored.results
    results.tables["controls"], warnings = run_controls(plan, scored.best_pipeline, scored.best, context)
    results.warnings = warnings + plan.cohort.cautions + results.warnings
    add_about_people(results, plan, scored.best_pipeline, context)
    if model.preprocess.eyes:
        results.tables["eyes"] = removed_table(plan.cohort.people, context.cache)
    results.notes += model.notes_on_training()
    results.summary["explained_by"] = ""
    add_datasets(scored)
    document = plan.experiment.resolved()
    entry = comparison_entry(scored, document)
    for child in entry.children:
        child.params["scheme"] = FOLD_NAME
    caveats = [_FROZEN, *(text for text in caveats_of(scored) if text not in plan.scheme.caveats)]
    if len(results.controls):
        caveats.append(_CONTROLS)
    estimate = (
        f"{plan.task.metric.label} is that of a model that was fitted on other recordings, and not changed. It was "
        "tested as if it came from cross-validation, which errs on the safe side."
    )
    return Publication(
        results=results,
        document=document,
        fingerprint=plan.cohort.fingerprint,
        entry=entry,
        chapters=comparison_chapters(scored, plan),
        caveats=caveats,
        methods=[methods_chapter(plan, results.summary, estimate)],
    )


def evaluate(
    model: str | Path | Model,
    experiment: ExperimentLike,
    recordings: GivenRecordings = None,
    *,
    overrides: Overrides | None = None,
    **options: Unpack[RunOptions],
) -> Results:
    """Score an exported model on labelled recordings that it has not seen, without fitting it again.

    The experiment gives the recordings and their classes. Preprocessing, feature and decoder are the model's, and so
    are the markers and the window where the experiment names none. The results are written and logged as by ``run``.

    Parameters
    ----------
    model : str, Path or Model
        From ``load_model``, or anything that it takes.
    experiment : str, Path, mapping or Experiment
        Its `data` or `datasets` are used; and of `evaluation`, the keys `controls`, `permutations`, `seed`, `group`,
        `prevalence` and `test_where`. `preprocess.missing_channels: interpolate` estimates a few missing channels.
    recordings : list of Recording, or a mapping of such lists, optional
        As for ``run``.
    overrides : mapping or list of str, optional
        As for ``run``.
    **options
        ``workspace``, ``out``, ``jobs``, ``scheduler`` and ``verbose``, as for ``run``.

    Returns
    -------
    Results
        As from ``run``, with one row in `summary`.

    Raises
    ------
    InputError
        If the model was trained on one of the recordings, if they have a class that it does not know, or if they lack
        its channels or the length of its trials.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import evaluate, run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(80, 2, 100))
    >>> y = np.tile(["left", "right"], 40)
    >>> X[y == "right", 0] *= 3
    >>> people = np.repeat(["a", "b", "c", "d"], 20)
    >>> experiment = {"features": ["log_variance"], "decoders": ["lda"], "evaluation": {"controls": False}}
    >>> trained = run(experiment, from_arrays(X[:40], y[:40], people[:40], sfreq=100), export=True)
    >>> results = evaluate(trained.folder, experiment, from_arrays(X[40:], y[40:], people[40:], sfreq=100))
    >>> results.scores[["subject", "balanced_accuracy"]]
      subject  balanced_accuracy
    0       c                1.0
    1       d                1.0
    """
    own = load_experiment(experiment, overrides)
    with open_workspace(**options) as workspace:
        context = workspace.context
        if not isinstance(model, Model):
            model = load_model(model, workspace=workspace.folder)
        if own.settings.preprocess.missing_channels == "interpolate":
            model = replace(model, preprocess=model.preprocess.model_copy(update={"missing_channels": "interpolate"}))
        frozen, notes = frozen_experiment(own, model)
        plan = frozen_plan(frozen, survey_of(frozen, context.cache, recordings), model, context)
        plan = replace(plan, notes=notes + plan.notes)
        return workspace.publish(plan.experiment, partial(_publication, plan, model, context))
