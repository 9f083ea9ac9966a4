"""`study`: a published analysis on the user's recordings, or on its simulated cohort."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Unpack

from ...data.cohort.planning import survey_recordings
from ...data.errors import InputError, choices_hint
from ...data.finding import template
from ...data.finding.recording import Recording
from ..config.experiment import PRESETS, Experiment, load_experiment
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
from .defaults import completed

STUDIES = ("beta-decrement", "chi-band", "gamma-ers", "high-gamma", "source-imagery")


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise InputError(f"There is no study '{name}'. {choices_hint(name, STUDIES)}")
    return import_module(f".{name.replace('-', '_')}.analysis", __package__).STUDY


def _on_simulated(name: str, chosen: Study, preset: Experiment, workspace: Path, verbose: bool) -> Experiment:
    folder = simulated_folder(name, workspace, chosen.simulate, verbose)
    paths: dict[Any, str] = {place: template.anchor(text, folder) for place, text in chosen.simulated_files.items()}
    return load_experiment(with_values(preset.document, paths))


def _publication(name: str, inputs: StudyInputs, notes: list[str], analyse: Any) -> Publication:
    report: StudyAnalysis = analyse()
    results, cohort, cache = report.results, report.cohort, inputs.context.cache
    results.simulated, results.notes = (
        cohort.simulated,
        [*inputs.experiment.notes, *notes, *cohort.notes, *results.notes],
    )
    results.finding = "Simulated data: " * cohort.simulated + results.finding
    results.tables["dropped"] = cohort.dropped_trials(cache)
    document = inputs.experiment.resolved() | {"study": inputs.options.model_dump(mode="json")}
    metrics = {key_part(key.replace(" ", "_")): value for key, value in report.metrics.items()}
    entry = MlflowEntry(name, document | {"seed": document["evaluation"]["seed"]}, metrics, {"neurofold.kind": "study"})
    methods = f"{data_sentences(cohort, sum(len(person.samples(cache)) for person in cohort.people))} {report.methods}"
    chapters = [*report.chapters, dropped_chapter(results.dropped)]
    return Publication(
        results, document, cohort.fingerprint, entry, chapters, report.caveats, [Chapter("Methods", [methods])]
    )


def study(
    name: str, experiment: Any = None, recordings: list[Recording] | None = None, **options: Unpack[RunOptions]
) -> Results:
    """Sections that ``experiment`` leaves out are the paper's. With no experiment, the study's cohort is simulated."""
    chosen, preset = find_study(name), load_experiment(PRESETS / f"{name}.yaml")
    with open_workspace(**options) as workspace:
        if recordings is None and (experiment is None or experiment == name):
            own = _on_simulated(name, chosen, preset, workspace.folder, workspace.context.verbose)
        else:
            own = load_experiment(experiment or {})
        if own.dimensions:
            raise InputError(
                f"A study takes single values, but `{own.dimensions[0].name}` is a range or list. Choose one."
            )
        with own.located(), at("study"):
            study_options = chosen.options.model_validate(own.settings.study)
        survey = survey_recordings(own.settings.data, workspace.context.cache, recordings)
        own, notes = completed(own, preset, survey)
        inputs = StudyInputs(own, study_options, survey, workspace.context)
        return workspace.publish(own.settings.name, partial(_publication, name, inputs, notes, chosen.prepare(inputs)))
