"""`run`, `sweep` and `demo`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from ..data.cohort import Source, open_source
from ..data.errors import InputError
from ..data.recording import Recording
from .comparison import Comparison, question, score_pipelines
from .config.experiment import Experiment, load_experiment
from .config.pairing import Pipeline
from .evaluation.context import Context
from .evaluation.plan import Plan, make_plan
from .evaluation.preparation import failure_text
from .models.export import check_exportable, export_model
from .records import comparison_record
from .report.comparison import caveats_of, comparison_sections
from .report.methods import methods_section
from .results import Results
from .run_folder import RunFolder
from .session import Outcome, RunOptions, open_session
from .simulated import simulated_demo

ExperimentLike = str | Path | Mapping[str, Any] | Experiment


def _export(results: Results, plan: Plan, best: Pipeline, context: Context, folder: RunFolder) -> None:
    try:
        export_model(plan, best, context, folder.claim("model"), results.warnings)
        results.notes.append(f"{best.title}, fitted on everyone, is in the folder `model`.")
    except Exception as error:
        folder.written.remove("model")
        results.failures["export"] = failure_text(error)


def _outcome(comparison: Comparison, plan: Plan, best: Pipeline, context: Context, export: bool) -> Outcome:
    """``plan`` is that of the best pipeline, which a search may have preprocessed in its own way."""
    results, document = comparison.results, comparison.plan.experiment.resolved()
    question(results, plan, best, context)
    record, sections = comparison_record(comparison, document), comparison_sections(comparison, plan)
    outcome = Outcome(results, document, plan.cohort.fingerprint, record, sections, caveats_of(comparison))
    outcome.methods = [methods_section(plan, bool(comparison.plan.experiment.dimensions), results.summary)]
    outcome.writers = [partial(_export, results, plan, best, context)] if export else []
    return outcome


def _compared(plan: Plan, source: Source, context: Context, workspace: Path, export: bool, as_one: bool) -> Outcome:
    if not plan.experiment.dimensions and not as_one:
        comparison = score_pipelines(plan, context)
        return _outcome(comparison, plan, comparison.best_pipeline, context, export)
    from .sweeps.nested import add_search, tuned_comparison

    comparison, searches = tuned_comparison(plan, source, context, workspace, as_one)
    best = make_plan(searches[0].best, source, context)
    outcome = _outcome(comparison, best, best.pipelines[0], context, export)
    add_search(outcome, searches)
    return outcome


def _carry_out(
    experiment: Experiment, recordings: list[Recording] | None, export: bool, as_one: bool, options: RunOptions
) -> Results:
    if experiment.settings.study:
        raise InputError("This experiment has a `study` section. Run it with `neurofold study NAME FILE`.")
    with open_session(**options) as session:
        context = session.context
        source = open_source(experiment.settings.data, context.cache, recordings)
        plan = make_plan(experiment, source, context, searched=as_one or bool(experiment.dimensions))
        if export:
            check_exportable(plan)
        return session.publish(
            experiment.settings.name, partial(_compared, plan, source, context, session.workspace, export, as_one)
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
