"""`run`, `sweep` and `demo`."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from ..data.cohort.planning import Survey
from ..data.errors import InputError
from .checks.best_pipeline import check_best_pipeline
from .checks.datasets import add_datasets, add_transfer
from .checks.time_courses import add_time_courses
from .config.experiment import Experiment, load_experiment
from .config.idle_options import flag_idle_options
from .config.overrides import Overrides
from .config.pairing import Pipeline
from .evaluation.context import Context
from .evaluation.failures import failure_text
from .evaluation.plan import GivenRecordings, Plan, cohort_and_task, make_plan, survey_of
from .models.export import check_exportable, export_model
from .publishing import Publication, RunOptions, Workspace, open_workspace
from .report.chapters.comparison import caveats_of, comparison_chapters
from .report.chapters.methods import methods_chapter
from .report.chapters.time_courses import time_courses_chapter
from .results import Results
from .scoring import ScoredPipelines, score_pipelines
from .sweeps.start import plan_search
from .tracking.entries import comparison_entry
from .workspace.demos import demo_experiment, demo_folder, demo_named
from .workspace.run_folder import RunFolder
from .workspace.simulated import simulated_demo

ExperimentLike = str | Path | Mapping[str, Any] | Experiment
_NOT_SHOWN_TO_WORK = "The model's score was not shown to be above chance, so its predictions may be guesses."


def _export(results: Results, plan: Plan, best: Pipeline, context: Context, folder: RunFolder) -> None:
    doubts = [] if results.summary["above_chance"].iloc[0] else [_NOT_SHOWN_TO_WORK]
    trained_on = "everyone's files of `train_where`" if plan.experiment.settings.evaluation.train_where else "everyone"
    try:
        foreign = export_model(plan, best, context, folder.claim("model"), doubts + results.warnings)
        results.notes.append(f"{best.title}, fitted on {trained_on}, is in `model`, in the run's folder.")
        if foreign:
            results.notes.append(f"To load the model, give: {' '.join(f'--trust {name}' for name in foreign)}")
    except Exception as error:
        folder.written.remove("model")
        results.failures["export"] = failure_text(error)


def _publication(scored: ScoredPipelines, plan: Plan, best: Pipeline, context: Context, *, export: bool) -> Publication:
    """``plan`` is that of the best pipeline, which a search may have preprocessed in its own way."""
    results = scored.results
    experiment = scored.plan.experiment
    document = experiment.resolved()
    results.warnings[:0] = plan.cohort.cautions
    check_best_pipeline(results, plan, best, context)
    add_time_courses(results, plan, best, context)
    add_datasets(scored)
    add_transfer(results, plan, best, context)
    return Publication(
        results=results,
        document=document,
        fingerprint=plan.cohort.fingerprint,
        entry=comparison_entry(scored, document),
        chapters=[
            *comparison_chapters(scored, plan),
            time_courses_chapter(results, plan.empty_signals),
        ],
        caveats=caveats_of(scored),
        methods=[methods_chapter(plan, results.summary)],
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
    experiment: Experiment, recordings: GivenRecordings, options: RunOptions, *, export: bool, as_one: bool
) -> Results:
    """``as_one`` searches all pipelines together, as `sweep` does, instead of scoring each."""
    if experiment.settings.study:
        raise InputError("This experiment has a `study` section. Run it with `neurofold study NAME FILE`.")
    experiment = flag_idle_options(experiment)
    with open_workspace(**options) as workspace:
        context = workspace.context
        survey = survey_of(experiment, context.cache, recordings)
        if as_one and not experiment.dimensions:
            _, task = cohort_and_task(experiment, survey)
            experiment = experiment.with_default_space(may_align=task.allows("alignment"))
        if as_one or experiment.dimensions:
            plan = plan_search(experiment, survey, context)
        else:
            plan = make_plan(experiment, survey, context)
        if export:
            check_exportable(plan)
        analyse = partial(_analyse, plan, survey, workspace, export=export, as_one=as_one)
        return workspace.publish(experiment, analyse)


def run(
    experiment: ExperimentLike,
    recordings: GivenRecordings = None,
    *,
    export: bool = False,
    overrides: Overrides | None = None,
    **options: Unpack[RunOptions],
) -> Results:
    """Score every feature with every decoder on held-out data, and check the best pair for confounds.

    Settings given as ranges are tuned without the people being scored. The tables and `report.html` are written to
    a folder, and the experiment is logged in MLflow. Finished folds are cached, so calling it again resumes.

    Parameters
    ----------
    experiment : str, Path, mapping or Experiment
        An experiment file, a preset's name, or anything else that ``load_experiment`` takes.
    recordings : list of Recording, or a mapping of such lists, optional
        From ``from_mne`` or ``from_arrays``, in place of `data.path`. A mapping has the names of the `datasets`.
    export : bool, default False
        Also fit the best pipeline on everyone, and save it as `model` in the results' folder.
    overrides : mapping or list of str, optional
        Settings in place of the experiment's, by dotted key, as for ``load_experiment``. The results record them.
    workspace : str or Path, default "runs"
        Holds the cache, the MLflow store and the folders of results.
    out : str or Path, optional
        The folder for these results: new, empty, or that of earlier results. By default, a new one in the workspace.
    jobs : int, optional
        Processes to use, or -1 for all cores. By default, all are used once the work is worth their start-up.
    scheduler : str, optional
        The address of a Dask scheduler to send the work to.
    verbose : bool, default False
        Show progress on standard error.

    Returns
    -------
    Results
        With the tables `summary` (best first), `scores`, `predictions`, `comparisons`, `controls` and `dropped`, and
        those that the settings add. A pipeline that fails is listed in ``failures``, and does not stop the others.

    Raises
    ------
    InputError
        If the settings or recordings cannot work, or the experiment has a `study` section.
    RunFailed
        If every pipeline fails.

    Examples
    --------
    Three people, whose first channel is stronger in one class:

    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import run
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(60, 4, 100))
    >>> y = np.tile(["left", "right"], 30)
    >>> X[y == "right", 0] *= 3
    >>> recordings = from_arrays(X, y, subjects=np.repeat(["a", "b", "c"], 20), sfreq=100)
    >>> experiment = {
    ...     "features": ["log_variance"],
    ...     "decoders": ["lda"],
    ...     "evaluation": {"controls": False, "explain": "none"},
    ... }
    >>> results = run(experiment, recordings)
    >>> results.scores[["subject", "balanced_accuracy"]]
      subject  balanced_accuracy
    0       a                1.0
    1       b                1.0
    2       c                1.0
    """
    return _carry_out(load_experiment(experiment, overrides), recordings, options, export=export, as_one=False)


def sweep(
    experiment: ExperimentLike,
    recordings: GivenRecordings = None,
    *,
    trials: int | None = None,
    minutes: float | None = None,
    export: bool = False,
    overrides: Overrides | None = None,
    **options: Unpack[RunOptions],
) -> Results:
    """Search settings, features and decoders together, and score the search on people whom it never saw.

    The search is repeated with each of `sweep.outer_folds` groups of people held out, which gives the nested score.
    One more search, on everyone, chooses the settings in `best.yaml`. With no range in the experiment, each type's
    default space is used. Finished Optuna trials are kept in the workspace, so a larger budget continues the search.

    Parameters
    ----------
    experiment : str, Path, mapping or Experiment
        An experiment file, a preset's name, or anything else that ``load_experiment`` takes.
    recordings : list of Recording, or a mapping of such lists, optional
        From ``from_mne`` or ``from_arrays``, in place of `data.path`. A mapping has the names of the `datasets`.
    trials : int, optional
        Optuna trials of each search, in place of `sweep.trials`.
    minutes : float, optional
        Start no further round of Optuna trials after this long, in place of `sweep.minutes`.
    export : bool, default False
        Also fit the chosen pipeline on everyone, and save it as `model` in the results' folder.
    overrides : mapping or list of str, optional
        As for ``run``.
    **options
        ``workspace``, ``out``, ``jobs``, ``scheduler`` and ``verbose``, as for ``run``.

    Returns
    -------
    Results
        As from ``run``, with the tables `trials` and `influence` (which settings mattered) added. `summary` has one
        row, named after the winner: `balanced_accuracy` is the nested score, and `selection_score` the optimistic one
        that chose the settings.

    Raises
    ------
    InputError
        If the settings or recordings cannot work, if there are under three people (two, for a scheme within
        people), if every Optuna trial of a search fails, or if the chosen settings fail on the held-out people.

    Examples
    --------
    >>> import numpy as np
    >>> from neurofold.data import from_arrays
    >>> from neurofold.experiments import sweep
    >>> X = np.random.default_rng(0).normal(scale=1e-5, size=(60, 4, 100))
    >>> y = np.tile(["left", "right"], 30)
    >>> X[y == "right", 0] *= 3
    >>> recordings = from_arrays(X, y, subjects=np.repeat(["a", "b", "c"], 20), sfreq=100)
    >>> experiment = {
    ...     "features": ["log_variance"],
    ...     "decoders": {"svm": {"C": {"choices": [0.1, 1]}}},
    ...     "evaluation": {"controls": False, "explain": "none"},
    ... }
    >>> results = sweep(experiment, recordings, trials=2)
    >>> results.summary[["balanced_accuracy", "selection_score"]]
       balanced_accuracy  selection_score
    0                1.0              1.0
    >>> (results.folder / "best.yaml").exists()
    True
    """
    experiment = load_experiment(experiment, overrides)
    budgets = {name: value for name, value in {"trials": trials, "minutes": minutes}.items() if value is not None}
    experiment = experiment.changed(sweep=experiment.settings.sweep.model_dump() | budgets)
    return _carry_out(experiment, recordings, options, export=export, as_one=True)


def _named_demo(name: str, options: RunOptions) -> Results:
    with open_workspace(**options) as workspace:
        folder = demo_folder(name, workspace.folder, workspace.context)
    results = run(demo_experiment(name, folder), **options)
    results.notes.append(f"The simulated recordings are ordinary files, to try `inspect` and `init` on: {folder}")
    return results


def demo(name: str | None = None, **options: Unpack[RunOptions]) -> Results:
    """Run an experiment on a simulated cohort. It needs no data and no network.

    By default, seven features are crossed with two decoders on left and right hand movements. The cohort is simulated
    on first use, and kept in the workspace.

    Parameters
    ----------
    name : {"erp", "ssvep", "patients", "regression"}, optional
        Another kind of study. Its recordings are written to `simulated/NAME` in the workspace.
    **options
        ``workspace``, ``out``, ``jobs``, ``scheduler`` and ``verbose``, as for ``run``.

    Returns
    -------
    Results
        As from ``run``, and marked as simulated.

    Raises
    ------
    InputError
        If there is no such demo, or an option cannot be used, such as an ``out`` that holds other files.

    Examples
    --------
    >>> from neurofold.experiments import demo
    >>> results = demo(out="demo")  # doctest: +SKIP
    >>> results.simulated, len(results.summary)  # doctest: +SKIP
    (True, 13)
    """
    if name is not None:
        return _named_demo(demo_named(name), options)
    with open_workspace(**options) as workspace:  # refuses bad options before the cohort is simulated
        experiment = simulated_demo(workspace.folder, verbose=workspace.context.verbose)
    return run(experiment, **options)
