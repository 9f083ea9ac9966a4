"""Gamma-band synchronisation at one electrode during wrist movements (Amo et al. 2016-2020)."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from ....data.cohort.planning import Cohort
from ....data.errors import InputError, listing
from ....data.finding import template
from ....data.signals import Span
from ...evaluation.preparation import read_and_reject
from ...results import Results
from ..base import Study, StudyAnalysis, StudyInputs, holdable_bands, require_class, stacked
from ..keys import NO_AVERAGE, NO_DECODING
from . import report
from .measures import Measures, measure_person
from .options import GammaOptions
from .simulated_cohort import COHORT_FILES, write_cohort
from .tables import (
    Hands,
    erp_table,
    ers_table,
    group_means,
    hand_tests,
    handedness_table,
    paired_table,
    plasticity_table,
    read_handedness,
    with_holm,
)

_HANDS = {"actual": ("right", "left"), "imagined": ("imagined_right", "imagined_left")}


def _tables(
    measured: dict[str, Measures], classes: list[str], band: str, hands: Hands, options: GammaOptions
) -> dict[str, pd.DataFrame]:
    """``band`` is the one that the summary shows."""
    power = stacked({subject: each.power for subject, each in measured.items()}, "subject")
    power = power.sort_values("condition", key=lambda names: names.map(classes.index), kind="stable")
    ers = ers_table(power, options.rest, hands)
    plasticity = plasticity_table(power, options.plasticity_trials, hands)
    if ers.empty:
        raise InputError(
            f"No one has trials of both '{options.rest}' and a task. Check `data.events` and `data.label`."
        )
    all_means = [
        group_means(ers, "ers_percent", no_change=0),
        group_means(plasticity, "last_over_first", no_change=1),
        group_means(plasticity, "middle_over_first", no_change=1),
    ]
    means = with_holm(pd.concat(all_means, ignore_index=True))
    in_summary = (means["band"] == band) & (means["measure"] != "middle_over_first") & means["condition"].isin(classes)
    tables = {
        "summary": means[in_summary],
        "means": means,
        "ers": ers,
        "tests": with_holm(paired_table(ers, hands)),
        "plasticity": plasticity,
        "erp": stacked({subject: erp_table(each.erps) for subject, each in measured.items()}, "subject"),
        "imfs": stacked({subject: each.imfs for subject, each in measured.items()}, "subject"),
    }
    if muscles := {subject: each.emg for subject, each in measured.items() if len(each.emg)}:
        tables["emg"] = stacked(muscles, "subject")
    tables["hand_tests"] = with_holm(hand_tests([tables[name] for name in ("erp", "emg") if name in tables], hands))
    return tables


def _analyse(
    inputs: StudyInputs,
    cohort: Cohort,
    *,
    bands: dict[str, Span],
    hands: Hands,
    handedness: dict[str, float],
    notes: list[str],
) -> StudyAnalysis:
    options = inputs.options
    context = inputs.context
    shown_band = next(iter(bands))
    measures = context.all("Spectra and IMFs", measure_person, (options, bands, context.cache), cohort.people)
    by_subject = dict(zip(cohort.subjects, measures, strict=True))
    tables = _tables(by_subject, cohort.classes, shown_band, hands, options)
    plasticity = tables["plasticity"]
    if options.handedness:
        tables["handedness"] = with_holm(handedness_table(plasticity, tables["ers"], handedness))
        plasticity["handedness"] = plasticity["subject"].map(handedness)
    if (smallest := plasticity["block_trials"].min()) < options.plasticity_trials:
        notes.append(
            f"Some conditions have too few clean trials for three blocks of {options.plasticity_trials}; their blocks "
            f"are thirds, down to {smallest:.0f} trials."
        )
    summary = tables["summary"]
    return StudyAnalysis(
        results=Results(report.finding(tables), tables, notes=notes),
        cohort=cohort,
        chapters=report.chapters(
            tables, list(measures), band=shown_band, sfreq=cohort.people[0].layout.sfreq, options=options
        ),
        methods=inputs.methods(cohort, report.methods_sentences(tables, list(bands), options)),
        metrics={f"{row.measure} {row.condition} {row.signal}": row.mean for row in summary.itertuples()},
        caveats=list(report.CAVEATS),
    )


def _prepare(inputs: StudyInputs) -> Callable[[], StudyAnalysis]:
    options = inputs.options
    cohort = inputs.cohort()
    require_class(options.rest, cohort.classes, "rest")
    for pair in (options.hands or {}).values():
        for label in pair:
            require_class(label, cohort.classes, "hands")
    hands = options.hands or {kind: pair for kind, pair in _HANDS.items() if set(pair) <= set(cohort.classes)}
    bands, notes = holdable_bands(options.bands, cohort)
    handedness = {}
    if options.handedness:
        handedness = read_handedness(template.fill(options.handedness, {}), cohort.subjects)
        if lacking := [subject for subject in cohort.subjects if subject not in handedness]:
            notes.append(f"No handedness score was found for {listing(lacking)}.")
    cohort = read_and_reject(cohort, inputs.context)
    return partial(_analyse, inputs, cohort, bands=bands, hands=hands, handedness=handedness, notes=notes)


STUDY = Study(
    options=GammaOptions,
    prepare=_prepare,
    simulate=write_cohort,
    simulated_files=COHORT_FILES,
    unusable_keys=(*NO_DECODING, *NO_AVERAGE),
)
