"""High-gamma sources from scalp EEG, and their match to fMRI (Smith et al. 2014)."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ....data.cohort.person import Person
from ....data.cohort.planning import Cohort
from ....data.errors import InputError
from ....data.head.cortex import template_cortex
from ....data.head.fmri import z_on_cortex
from ...evaluation.preparation import read_and_reject
from ...results import Results
from ...statistics.verdict import LEVEL
from ..base import Study, StudyAnalysis, StudyInputs, too_few_permutations
from ..keys import NO_AVERAGE, NO_DECODING
from . import report
from .maps import analyse_person
from .options import HighGammaOptions
from .requirements import checked_cohort
from .simulated_cohort import COHORT_FILES, write_cohort
from .tables import MapKey, beta_by_class, beta_table, control_table, peak_table

_FEWEST_TRIALS = 6


def _analyse(
    inputs: StudyInputs,
    cohort: Cohort,
    *,
    tasks: list[tuple[Person, str]],
    active: dict[MapKey, np.ndarray],
    notes: list[str],
) -> StudyAnalysis:
    options = inputs.options
    context = inputs.context
    seed = inputs.experiment.settings.evaluation.seed
    cortex = template_cortex(options.spacing)
    done = context.all("Source maps and permutations", analyse_person, (options, seed, context.cache), tasks, slow=True)
    found = {}
    artefacts = {}
    for (person, label), (maps, channels) in zip(tasks, done, strict=True):
        found[person.subject, label] = maps
        artefacts[person.subject, label] = channels

    peaks = peak_table(found, active, cortex, options, seed)
    control = control_table(artefacts)
    beta = beta_by_class(found)
    tables = {
        "summary": peaks.filter(regex="^(subject|label|peak_z|p|p_holm|frequency_hz|time_s|region|proximity.*)$"),
        "peaks": peaks,
        "beta": beta_table(beta, cortex),
    }
    if len(control):
        tables["controls"] = control

    significant = peaks[peaks["p_holm"] <= LEVEL]
    matched = significant.dropna(subset="proximity_mm") if active else pd.DataFrame()
    metrics = {"significant maps": len(significant), "peak frequency": significant["frequency_hz"].mean()}
    if len(matched):
        metrics["proximity mm"] = matched["proximity_mm"].mean()
    unchecked = dict.fromkeys(subject for (subject, _), channels in artefacts.items() if not channels)
    warnings = report.artefact_warnings(control, list(unchecked))
    warnings += too_few_permutations(options.permutations, len(peaks), "maps", "study.permutations")
    chapters = [
        *report.table_chapters(peaks, control, with_fmri=bool(active)),
        report.maps_chapter(found, active, cortex, options),
        report.beta_chapter(beta, tables["beta"], cortex, options, seed),
    ]
    return StudyAnalysis(
        results=Results(report.finding(len(peaks), significant, matched), tables, warnings=warnings, notes=notes),
        cohort=cohort,
        chapters=chapters,
        methods=inputs.methods(cohort, report.methods_sentences(options, peaks, control)),
        metrics=metrics,
        caveats=[],
    )


def _prepare(inputs: StudyInputs) -> Callable[[], StudyAnalysis]:
    options = inputs.options
    cohort = read_and_reject(checked_cohort(inputs), inputs.context)
    tasks = []
    active = {}
    notes = []
    for person in cohort.people:
        counts = person.samples(inputs.context.cache)["label"].value_counts().sort_index()
        for label, count in counts.items():
            if count < _FEWEST_TRIALS:
                notes.append(
                    f"Subject {person.subject} has only {count} trials of {label}, too few for any swap test to reach "
                    "0.05."
                )
                continue
            tasks.append((person, label))
            if not options.fmri:
                continue
            paths = options.fmri.paths(person.subject, label).values()
            if all(path.exists() for path in paths):
                z = z_on_cortex(options.fmri, person.subject, label, template_cortex(options.spacing))
                active[person.subject, label] = z > options.fmri.threshold
            else:
                notes.append(f"Subject {person.subject} has no fMRI for {label}: {', '.join(map(str, paths))}.")
    if not tasks:
        raise InputError(f"{notes[-1]} Check `data.events`.")
    if options.fmri and not active:
        raise InputError(f"{notes[-1]} Check `study.fmri`.")
    return partial(_analyse, inputs, cohort, tasks=tasks, active=active, notes=notes)


STUDY = Study(
    options=HighGammaOptions,
    prepare=_prepare,
    simulate=write_cohort,
    simulated_files=COHORT_FILES,
    unusable_keys=(*NO_DECODING, *NO_AVERAGE),
)
