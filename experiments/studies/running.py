"""`study`: a published analysis on the user's recordings, or on its simulated cohort."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Unpack

from ...data.cohort.planning import survey_recordings
from ...data.errors import InputError, choices_hint
from ...data.finding import template
from ...data.finding.recording import Recording
from ..config.experiment import PRESETS, Experiment, load_experiment, read_experiment
from ..config.overrides import SOURCES, Overrides, read_overrides
from ..config.problems import at
from ..config.space import with_values
from ..report.comparison import dropped_chapter
from ..report.methods import data_sentences
from ..report.page import Chapter
from ..results import Results
from ..tracking.tracker import MlflowEntry, key_part
from ..workspace.publishing import Publication, RunOptions, open_workspace
from ..workspace.simulated import simulated_folder
from .base import Study, StudyAnalysis, StudyInputs
from .defaults import SECTIONS_FROM_THE_PAPER, completed

STUDIES = ("beta-decrement", "chi-band", "gamma-ers", "high-gamma", "source-imagery")


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f"There is no study '{name}'. {choices_hint(name, STUDIES)}")
    return import_module(f".{name.replace('-', '_')}.analysis", __package__).STUDY


def _on_simulated(name: str, chosen: Study, preset: Experiment, workspace: Path, verbose: bool) -> Experiment:
    folder = simulated_folder(name, workspace, chosen.simulate, verbose)
    paths: dict[Any, str] = {place: template.anchor(text, folder) for place, text in chosen.simulated_files.items()}
    return load_experiment(with_values(preset.document, paths))


def _publication(name: str, inputs: StudyInputs, notes: list[str], analyse: Callable[[], StudyAnalysis]) -> Publication:
    analysis = analyse()
    results = analysis.results
    cohort = analysis.cohort
    cache = inputs.context.cache
    results.simulated = cohort.simulated
    results.notes = [*inputs.experiment.notes, *notes, *cohort.notes, *results.notes]
    results.warnings[:0] = cohort.cautions
    if cohort.simulated:
        results.finding = f"Simulated data: {results.finding}"
    results.tables["dropped"] = cohort.dropped_trials(cache)
    document = inputs.experiment.resolved() | {"study": inputs.options.model_dump(mode="json")}
    entry = MlflowEntry(
        name,
        params=document | {"seed": document["evaluation"]["seed"]},
        metrics={key_part(key.replace(" ", "_")): value for key, value in analysis.metrics.items()},
        tags={"neurofold.kind": "study"},
    )
    n_samples = sum(len(person.samples(cache)) for person in cohort.people)
    methods = f"{data_sentences(cohort, n_samples)} {analysis.methods}"
    return Publication(
        results=results,
        document=document,
        fingerprint=cohort.fingerprint,
        entry=entry,
        chapters=[*analysis.chapters, dropped_chapter(results.dropped)],
        caveats=analysis.caveats,
        methods=[Chapter("Methods", [methods])],
    )


def _refuse_ranges(experiment: Experiment) -> None:
    if experiment.dimensions:
        name = experiment.dimensions[0].name
        raise InputError(f"A study takes single values, but `{name}` is a range or list. Choose one.")


def study(
    name: str,
    experiment: Any = None,
    recordings: list[Recording] | None = None,
    *,
    overrides: Overrides | None = None,
    **options: Unpack[RunOptions],
) -> Results:
    """Repeat a published analysis on your recordings, or on the study's simulated cohort.

    The tables and the report are written to a folder, and logged to the workspace's MLflow store.

    Parameters
    ----------
    name : {"beta-decrement", "chi-band", "gamma-ers", "high-gamma", "source-imagery"}
        The study.
    experiment : str, Path, mapping or Experiment, optional
        An experiment file, or its content, with the study's own options under `study`. Where it leaves out
        `preprocess`, `features`, `decoders` or a key of `evaluation`, the paper's is used, without the preprocessing
        that the recordings cannot take. With neither this nor ``recordings``, the study's cohort is simulated and
        kept in the workspace.
    recordings : list of Recording, optional
        Used in place of `data.path`, for example from `neurofold.data.from_mne`.
    overrides : mapping or list of str, optional
        Settings by dotted key, as for ``run``. Each replaces one key of the experiment's, or else the paper's.
    **options
        ``workspace`` (by default ``runs``), ``out``, ``jobs``, ``scheduler`` and ``verbose``, as on the command line.

    Returns
    -------
    Results
        The ``finding``, and the study's tables, which always include ``summary`` and ``dropped``. ``folder`` holds
        each as a CSV file, and ``report.html``.

    Raises
    ------
    InputError
        If there is no such study, if the experiment is invalid or holds a range or list to sweep, or if the
        recordings lack what the study needs, such as a class or a fast enough sampling rate.
    RunFailed
        If every pipeline fails in beta-decrement or source-imagery. chi-band says so in a note instead.

    Examples
    --------
    Which band tells a hand movement from rest, in one simulated person's ECoG?

    >>> from neurofold.data.simulator.ecog import GridDesign, simulate_grids
    >>> from neurofold.experiments import study
    >>> path, _ = simulate_grids(GridDesign(n_subjects=1, n_trials=8, seed=0), "grids")
    >>> experiment = {
    ...     "data": {"path": path, "events": ["hand", "rest"]},
    ...     "evaluation": {"folds": 4},
    ...     "study": {"bands": {"chi": [76, 150]}, "costs": [0.1]},
    ... }
    >>> results = study("chi-band", experiment, jobs=1)
    >>> results.finding
    'Simulated data: The best band is chi for hand vs rest (...). J0 for hand is ... Hz (n = 1).'
    >>> results.summary[["pair", "band", "n_subjects"]]
               pair band  n_subjects
    0  hand vs rest  chi           1
    """
    chosen = find_study(name)
    preset = load_experiment(PRESETS / f"{name}.yaml")
    given = read_overrides(overrides)
    # The paper's sections are filled in whole, so one key of them can be replaced only afterwards.
    early = [each for each in given if each.section not in SECTIONS_FROM_THE_PAPER]
    late = [each for each in given if each.section in SECTIONS_FROM_THE_PAPER]
    names_own_data = any(each.touches(("data", key)) for each in early for key in SOURCES)
    with open_workspace(**options) as workspace:
        if recordings is None and not names_own_data and (experiment is None or experiment == name):
            own = _on_simulated(name, chosen, preset, workspace.folder, workspace.context.verbose).overridden(early)
        elif isinstance(experiment, Experiment):
            own = experiment.overridden(early)
        else:
            own = read_experiment(experiment or {}, early)
        _refuse_ranges(own)
        with own.located(), at("study"):
            study_options = chosen.options.model_validate(own.settings.study)
        survey = survey_recordings(own.settings.data, workspace.context.cache, recordings)
        own, notes = completed(own, preset, survey)
        own = own.overridden(late)
        _refuse_ranges(own)
        inputs = StudyInputs(own, study_options, survey, workspace.context)
        analyse = chosen.prepare(inputs)
        return workspace.publish(own, partial(_publication, name, inputs, notes, analyse))
