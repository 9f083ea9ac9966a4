"""`study`: a published analysis on the user's recordings, or on its simulated cohort."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Unpack

from ...data.cohort.planning import survey_recordings
from ...data.errors import InputError, choices_hint
from ...data.finding import template
from ...data.finding.recording import Recording
from ..config.datasets import SOURCES
from ..config.experiment import PRESETS, Experiment, load_experiment, read_experiment
from ..config.idle_options import idle_option_texts, is_written_by_a_run
from ..config.overrides import Override, Overrides, read_overrides
from ..config.problems import at
from ..config.space import with_values
from ..evaluation.context import Context
from ..publishing import Publication, RunOptions, open_workspace
from ..report.chapters.comparison import dropped_chapter
from ..report.page import Chapter
from ..results import Results
from ..tracking.entries import cohort_dataset
from ..tracking.tracker import MlflowEntry, key_part
from ..workspace.simulated import simulated_folder
from .base import Study, StudyAnalysis, StudyInputs
from .defaults import SECTIONS_FROM_THE_PAPER, completed
from .keys import NO_SWEEP, UnusableKey, set_aside, without_unusable

STUDIES = ("beta-decrement", "chi-band", "gamma-ers", "high-gamma", "source-imagery")


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f"There is no study '{name}'. {choices_hint(name, STUDIES)}")
    return import_module(f".{name.replace('-', '_')}.analysis", __package__).STUDY


def _on_simulated(name: str, chosen: Study, preset: Experiment, workspace: Path, verbose: bool) -> Experiment:
    folder = simulated_folder(name, workspace, chosen.simulate, verbose)
    paths: dict[Any, str] = {place: template.anchor(text, folder) for place, text in chosen.simulated_files.items()}
    return load_experiment(with_values(preset.document, paths))


@dataclass(frozen=True)
class PreparedStudy:
    """Checked inputs, notes on how they were completed, and the long work."""

    inputs: StudyInputs
    notes: list[str]
    analyse: Callable[[], StudyAnalysis]


def _unusable_keys(name: str) -> list[UnusableKey]:
    return [*find_study(name).unusable_keys, *NO_SWEEP]


def _publication(name: str, prepared: PreparedStudy) -> Publication:
    inputs = prepared.inputs
    analysis = prepared.analyse()
    results = analysis.results
    cohort = analysis.cohort
    cache = inputs.context.cache
    results.simulated = cohort.simulated
    results.notes = [*inputs.experiment.notes, *prepared.notes, *cohort.notes, *results.notes]
    results.warnings[:0] = cohort.cautions
    if cohort.simulated:
        results.finding = f"Simulated data: {results.finding}"
    results.tables["dropped"] = cohort.dropped_trials(cache)
    document = without_unusable(inputs.experiment.resolved(), _unusable_keys(name))
    document["study"] = inputs.options.model_dump(mode="json")
    entry = MlflowEntry(
        name,
        params=document | {"seed": document["evaluation"]["seed"]},
        metrics={key_part(key.replace(" ", "_")): value for key, value in analysis.metrics.items()},
        tags={"neurofold.kind": "study"},
        dataset=cohort_dataset(cohort),
    )
    return Publication(
        results=results,
        document=document,
        fingerprint=cohort.fingerprint,
        entry=entry,
        chapters=[*analysis.chapters, dropped_chapter(results.dropped)],
        caveats=analysis.caveats,
        methods=[Chapter("Methods", [analysis.methods])],
    )


def _refuse_ranges(experiment: Experiment) -> None:
    if experiment.dimensions:
        name = experiment.dimensions[0].name
        raise InputError(f"A study takes single values, but `{name}` is a range or list. Choose one.")


def prepare_study(
    name: str, own: Experiment, recordings: list[Recording] | None, context: Context, late: list[Override]
) -> PreparedStudy:
    """Complete the experiment from the paper's, apply the ``late`` overrides, and refuse what cannot work."""
    if own.settings.datasets:
        raise InputError("A study is of one data set. Give its keys under `data`, in place of `datasets`.")
    chosen = find_study(name)
    unusable = _unusable_keys(name)
    from_a_run = is_written_by_a_run(own)  # asked first, since completing it spells out every key too
    own = set_aside(own, unusable, from_a_run=from_a_run)
    _refuse_ranges(own)
    with own.located(), at("study"):
        options = chosen.options.model_validate(own.settings.study)
    survey = survey_recordings(own.settings.data, context.cache, recordings)
    own, skipped = completed(own, load_experiment(PRESETS / f"{name}.yaml"), survey)
    own = own.overridden(late)
    own = set_aside(own, [key for key in unusable if key.place[0] in SECTIONS_FROM_THE_PAPER], from_a_run=from_a_run)
    _refuse_ranges(own)
    if from_a_run:
        own = replace(own, notes=own.notes + idle_option_texts(own))
    else:
        own = replace(own, cautions=own.cautions + idle_option_texts(own))
    inputs = StudyInputs(own, options, survey, context)
    return PreparedStudy(inputs, skipped, chosen.prepare(inputs))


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
    Does the chi band tell a hand movement from rest, in one simulated person's ECoG?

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
    'Simulated data: hand vs rest is above chance in chi (...). J0 for hand is ... Hz (n = 1).'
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
        prepared = prepare_study(name, own, recordings, workspace.context, late)
        return workspace.publish(prepared.inputs.experiment, partial(_publication, name, prepared))
