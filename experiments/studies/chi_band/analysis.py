"""Which band of the ECoG tells movements apart, within each person (Miller et al. 2008)."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from ....data.cohort.planning import Cohort
from ....data.errors import InputError
from ....data.signals import Span
from ...evaluation.preparation import read_and_reject
from ...results import Results
from ..base import Study, StudyAnalysis, StudyInputs, holdable_bands, require_class, stacked
from ..classification import SCORE_COLUMNS, check_together
from ..keys import NO_AVERAGE, NO_CURVES, evaluation_keys, pipeline_keys
from . import report
from .classification import classify
from .options import ChiOptions
from .simulated_cohort import COHORT_FILES, write_cohort
from .spectra import band_power, measure_person, with_supported_junctions


def _spectral_tables(inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span]) -> dict[str, pd.DataFrame]:
    options = inputs.options
    context = inputs.context
    shared = (options, band_power(options, bands), bands, context.cache)
    measured = context.all("Spectra", measure_person, shared, cohort.people)
    tables = {}
    for name in ("electrodes", "changes", "spectra"):
        parts = {subject: own[name] for subject, own in zip(cohort.subjects, measured, strict=True) if name in own}
        if parts:
            tables[name] = stacked(parts, "subject")
    if "changes" not in tables:
        raise InputError(f"No one has trials of both '{options.rest}' and a movement. Check `data.events`.")
    if "electrodes" in tables:
        tables["electrodes"] = with_supported_junctions(tables["electrodes"])
    return tables


def _analyse(inputs: StudyInputs, cohort: Cohort, bands: dict[str, Span], notes: list[str]) -> StudyAnalysis:
    options = inputs.options
    tables = _spectral_tables(inputs, cohort, bands)
    by_band = tables["changes"].groupby(["movement", "band"], sort=False)["change_db"]
    changes = by_band.agg(lowest_db="min", mean_db="mean", highest_db="max").reset_index()
    tables["summary"] = changes  # unless a pair can be classified

    scored, left_out = classify(inputs, cohort, bands)
    notes = notes + left_out
    metrics = {}
    pairs = check_together(scored, "pair", inputs.context) if scored else None
    if pairs:
        tables |= pairs.tables()
        scores = tables["classification"][["pair", "features", *SCORE_COLUMNS]]
        tables["summary"] = scores.rename(columns={"features": "band"})
        metrics = {f"{row.pair} {row.band}": row.balanced_accuracy for row in tables["summary"].itertuples()}

    if "electrodes" in tables:
        by_movement = tables["electrodes"].groupby("movement", sort=False)["j0_hz"]
        tables["junctions"] = by_movement.agg(n_subjects="count", mean_hz="mean", sd_hz="std").reset_index()
        metrics |= {f"j0 {row.movement}": row.mean_hz for row in tables["junctions"].itertuples()}
    else:
        notes.append(
            "The most specific electrode and J0 were skipped: `high_band` needs a rate of "
            f"{2 * options.high_band[1]:g} Hz."
        )
    results = Results(report.finding(pairs, tables), tables, notes=notes)
    if pairs:
        results.warnings = pairs.warnings
        results.failures = pairs.failures
    return StudyAnalysis(
        results=results,
        cohort=cohort,
        chapters=report.chapters(pairs, list(bands), changes, tables),
        methods=inputs.methods(cohort, report.methods_sentences(options, list(bands), pairs, tables)),
        metrics=metrics,
        caveats=list(report.CAVEATS) if pairs else [],
    )


def _prepare(inputs: StudyInputs) -> Callable[[], StudyAnalysis]:
    if not inputs.experiment.settings.evaluation.within_people:
        raise InputError(
            "chi-band works within each person, since grids differ. Remove `evaluation.scheme`, or set within_subject."
        )
    cohort = inputs.cohort()
    require_class(inputs.options.rest, cohort.classes, "rest")
    bands, notes = holdable_bands(inputs.options.bands, cohort)
    cohort = read_and_reject(cohort, inputs.context)
    return partial(_analyse, inputs, cohort, bands, notes)


STUDY = Study(
    options=ChiOptions,
    prepare=_prepare,
    simulate=write_cohort,
    simulated_files=COHORT_FILES,
    unusable_keys=(
        *pipeline_keys("chi-band always gives the power in `study.bands` to a linear SVM with `study.costs`"),
        *evaluation_keys(["explain"], "chi-band draws no weights"),
        *NO_CURVES,
        *NO_AVERAGE,
    ),
)
