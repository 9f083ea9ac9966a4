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
from .workspace.publishing import Publication, RunOptions, Workspace, open_workspace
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


def _publication(scored: ScoredPipelines, plan: Plan, best: Pipeline, context: Context, *, export: bool) -> Publication:
    """``plan`` is that of the best pipeline, which a search may have preprocessed in its own way."""
    results = scored.results
    experiment = scored.plan.experiment
    document = experiment.resolved()
    check_best_pipeline(results, plan, best, context)
    return Publication(
        results=results,
        document=document,
        fingerprint=plan.cohort.fingerprint,
        entry=comparison_entry(scored, document),
        chapters=comparison_chapters(scored, plan),
        caveats=caveats_of(scored),
        methods=[methods_chapter(plan, searched=bool(experiment.dimensions), summary=results.summary)],
        writers=[partial(_export, results, plan, best, context)] if export else [],
    )


def _analyse(plan: Plan, survey: Survey, workspace: Workspace, *, export: bool, as_one: bool) -> Publication:
    context = workspace.context
    if not plan.experiment.dimensions and not as_one:
        scored = score_pipelines(plan, context)
        return _publication(scored, plan, scored.best_pipeline, context, export=export)
    from .sweeps.nested import add_search, tuned_comparison

    scored, searches = tuned_comparison(plan, survey, context, workspace.folder, as_one=as_one)
    best_plan = make_plan(searches[0].best, survey, context)
    publication = _publication(scored, best_plan, best_plan.pipelines[0], context, export=export)
    add_search(publication, searches)
    return publication


def _carry_out(
    experiment: Experiment, recordings: list[Recording] | None, options: RunOptions, *, export: bool, as_one: bool
) -> Results:
    """``as_one`` searches all pipelines together, as `sweep` does, instead of scoring each."""
    if experiment.settings.study:
        raise InputError("This experiment has a `study` section. Run it with `neurofold study NAME FILE`.")
    with open_workspace(**options) as workspace:
        context = workspace.context
        survey = survey_recordings(experiment.settings.data, context.cache, recordings)
        plan = make_plan(experiment, survey, context, searched=as_one or bool(experiment.dimensions))
        if export:
            check_exportable(plan)
        analyse = partial(_analyse, plan, survey, workspace, export=export, as_one=as_one)
        return workspace.publish(experiment.settings.name, analyse)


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
    return _carry_out(load_experiment(experiment), recordings, options, export=export, as_one=False)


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
    if not experiment.dimensions:
        experiment = experiment.with_default_space()
    return _carry_out(experiment, recordings, options, export=export, as_one=True)


def demo(**options: Unpack[RunOptions]) -> Results:
    """The main job on a simulated cohort, offline."""
    workspace = Path(options.get("workspace", "runs"))
    experiment = simulated_demo(workspace, verbose=options.get("verbose", False))
    return run(experiment, **options)
