"""`run`, `sweep` and `demo`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from ..data.cohort.planning import Survey, survey_recordings
from ..data.errors import InputError
from ..data.finding.recording import Recording
from .checks.best_pipeline import check_best_pipeline
from .config.experiment import Experiment, load_experiment
from .config.pairing import Pipeline
from .evaluation.context import Context
from .evaluation.plan import Plan, make_plan
from .evaluation.preparation import failure_text
from .models.export import check_exportable, export_model
from .report.comparison import caveats_of, comparison_chapters
from .report.methods import methods_chapter
from .results import Results
from .scoring import ScoredPipelines, score_pipelines
from .tracking.entries import comparison_entry
from .workspace.publishing import Publication, RunOptions, open_workspace
from .workspace.run_folder import RunFolder
from .workspace.simulated import simulated_demo

ExperimentLike = str | Path | Mapping[str, Any] | Experiment


def _export(results: Results, plan: Plan, best: Pipeline, context: Context, folder: RunFolder) -> None:
    try:
        export_model(plan, best, context, folder.claim("model"), results.warnings)
        results.notes.append(f"{best.title}, fitted on everyone, is in the folder `model`.")
    except Exception as error:
        folder.written.remove("model")
        results.failures["export"] = failure_text(error)


def _publication(
    comparison: ScoredPipelines, plan: Plan, best: Pipeline, context: Context, export: bool
) -> Publication:
    """``plan`` is that of the best pipeline, which a search may have preprocessed in its own way."""
    results, document = comparison.results, comparison.plan.experiment.resolved()
    check_best_pipeline(results, plan, best, context)
    entry, chapters = comparison_entry(comparison, document), comparison_chapters(comparison, plan)
    publication = Publication(results, document, plan.cohort.fingerprint, entry, chapters, caveats_of(comparison))
    publication.methods = [methods_chapter(plan, bool(comparison.plan.experiment.dimensions), results.summary)]
    publication.writers = [partial(_export, results, plan, best, context)] if export else []
    return publication


def _compared(plan: Plan, survey: Survey, context: Context, workspace: Path, export: bool, as_one: bool) -> Publication:
    if not plan.experiment.dimensions and not as_one:
        comparison = score_pipelines(plan, context)
        return _publication(comparison, plan, comparison.best_pipeline, context, export)
    from .sweeps.nested import add_search, tuned_comparison

    comparison, searches = tuned_comparison(plan, survey, context, workspace, as_one)
    best = make_plan(searches[0].best, survey, context)
    publication = _publication(comparison, best, best.pipelines[0], context, export)
    add_search(publication, searches)
    return publication


def _carry_out(
    experiment: Experiment, recordings: list[Recording] | None, export: bool, as_one: bool, options: RunOptions
) -> Results:
    if experiment.settings.study:
        raise InputError("This experiment has a `study` section. Run it with `neurofold study NAME FILE`.")
    with open_workspace(**options) as workspace:
        context = workspace.context
        survey = survey_recordings(experiment.settings.data, context.cache, recordings)
        plan = make_plan(experiment, survey, context, searched=as_one or bool(experiment.dimensions))
        if export:
            check_exportable(plan)
        return workspace.publish(
            experiment.settings.name, partial(_compared, plan, survey, context, workspace.folder, export, as_one)
        )


def run(
    experiment: ExperimentLike,
    recordings: list[Recording] | None = None,
    *,
    export: bool = False,
    **options: Unpack[RunOptions],
) -> Results:
    """Cross every feature with every decoder. Settings given as ranges are tuned inside each fold.

    ``recordings``, from ``from_mne`` or ``from_arrays``, take the place of `data.path`. ``export`` also fits
    the best pipeline on everyone and saves it as a model.
    """
    return _carry_out(load_experiment(experiment), recordings, export, False, options)


def sweep(
    experiment: ExperimentLike,
    recordings: list[Recording] | None = None,
    *,
    trials: int | None = None,
    minutes: float | None = None,
    export: bool = False,
    **options: Unpack[RunOptions],
) -> Results:
    """Search settings, features and decoders together.

    With no range in the experiment, each type's default space is used.
    """
    experiment = load_experiment(experiment)
    budgets = {name: value for name, value in {"trials": trials, "minutes": minutes}.items() if value is not None}
    experiment = experiment.changed(sweep=experiment.settings.sweep.model_dump() | budgets)
    return _carry_out(
        experiment if experiment.dimensions else experiment.with_default_space(), recordings, export, True, options
    )


def demo(**options: Unpack[RunOptions]) -> Results:
    """The main job on a simulated cohort, offline."""
    return run(simulated_demo(Path(options.get("workspace", "runs")), options.get("verbose", False)), **options)
