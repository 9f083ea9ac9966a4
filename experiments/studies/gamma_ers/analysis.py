"""Gamma-band synchronisation at one electrode during wrist movements (Amo et al. 2016-2020)."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from ....data.cohort.planning import Cohort
from ....data.errors import InputError, listing
from ....data.finding import template
from ....data.settings import Amplitude, Positive, Section, Window
from ....data.signals import Span
from ....data.simulator.single_channel import WristDesign, simulate_wrist_movements
from ....features.options import Bands, Count
from ...evaluation.preparation import read_and_reject
from ...results import Results
from ..base import Study, StudyAnalysis, StudyInputs, holdable_bands, require_class, stacked
from .measures import measure_person
from .report import gamma_chapters
from .tables import (
    ers_table,
    group_means,
    hand_tests,
    handedness_table,
    paired_table,
    plasticity_table,
    read_handedness,
)

_HANDS = {"actual": ("right", "left"), "imagined": ("imagined_right", "imagined_left")}


class GammaOptions(Section):
    rest: str = "rest"
    """The class that the others are compared with."""
    hands: dict[str, tuple[str, str]] | None = None
    """For each kind of movement, its right-hand and left-hand class; by default `right`, `left`,
    `imagined_right`, `imagined_left`.
    """
    bands: Bands = {"30-60 Hz": (30, 60), "60-90 Hz": (60, 90), "30-90 Hz": (30, 90)}
    """The first one is shown in the report."""
    bandwidth: Positive = 4.0
    """Of the multitaper spectrum, in Hz."""
    n_imfs: int = Field(default=5, ge=2, le=9)
    """The most IMFs."""
    max_sifts: Count = 10
    """Sifts for each IMF."""
    plasticity_trials: Count = 100
    """Clean trials in the first, middle and last block."""
    handedness: str | None = None
    """A table with the columns `subject` and `handedness`."""
    emg_threshold: Amplitude = 200e-6
    """The EMG's onset is its first sample beyond this."""
    emg_window: Window = (0.15, 0.75)
    """Seconds in which to look for it."""


def _analyse(
    inputs: StudyInputs,
    cohort: Cohort,
    bands: dict[str, Span],
    hands: dict[str, Any],
    scores: dict[str, float],
    notes: list[str],
) -> StudyAnalysis:
    options, context, band = inputs.options, inputs.context, next(iter(bands))
    measured = dict(
        zip(
            cohort.subjects,
            context.all("Spectra and IMFs", measure_person, (options, bands, context.cache), cohort.people),
            strict=True,
        )
    )
    power = stacked({subject: each.power for subject, each in measured.items()}, "subject")
    power = power.sort_values("condition", key=lambda names: names.map(cohort.classes.index), kind="stable")
    ers, plasticity = ers_table(power, options.rest, hands), plasticity_table(power, options.plasticity_trials, hands)
    if ers.empty:
        raise InputError(
            f"No one has trials of both '{options.rest}' and a task. Check `data.events` and `data.label`."
        )
    indices = [group_means(plasticity, name, 1) for name in ("last_over_first", "middle_over_first")]
    means = pd.concat([group_means(ers, "ers_percent", 0), *indices], ignore_index=True)
    summary = means[
        (means["band"] == band) & (means["measure"] != "middle_over_first") & means["condition"].isin(cohort.classes)
    ]
    erp = stacked(
        {
            subject: (each.erps.max() - each.erps.min()).rename_axis("condition").reset_index(name="peak_to_peak_uV")
            for subject, each in measured.items()
        },
        "subject",
    )
    tables = {
        "summary": summary,
        "means": means,
        "ers": ers,
        "tests": paired_table(ers, hands),
        "plasticity": plasticity,
        "erp": erp,
    }
    tables["imfs"] = stacked({subject: each.imfs for subject, each in measured.items()}, "subject")
    if muscles := {subject: each.emg for subject, each in measured.items() if len(each.emg)}:
        tables["emg"] = stacked(muscles, "subject")
    tables["hand_tests"] = hand_tests([tables[name] for name in ("erp", "emg") if name in tables], hands)
    if options.handedness:
        plasticity["handedness"], tables["handedness"] = (
            plasticity["subject"].map(scores),
            handedness_table(plasticity, ers, scores),
        )
    if (smallest := plasticity["block_trials"].min()) < options.plasticity_trials:
        notes.append(
            f"Some conditions have too few clean trials for three blocks of {options.plasticity_trials}; their blocks "
            f"are thirds, down to {smallest:.0f} trials."
        )
    lead = summary.iloc[0]
    tested = f" (95% interval {lead['ci_low']:.1f} to {lead['ci_high']:.1f}; {lead['test']} p = {lead['p']:.2g})"
    among = f"{tested} in {lead['n_subjects']} people" if lead["n_subjects"] > 1 else " in 1 person"
    finding = f"In '{lead['condition']}', {band} activity differs from rest by {lead['mean']:+.1f}%{among}."
    methods = (
        "Following Amo et al. (2016-2020), gamma-band activity (GBA) was the mean multitaper power in each band, of "
        "the signal and of its first two intrinsic mode functions (Huang et al. 1998). ERS was 100 (task - rest) / "
        "rest for each person, and the plasticity index the GBA of the last block of clean trials over the first. "
        "Paired t tests were used where Shapiro-Wilk found the differences normal, and Wilcoxon tests otherwise."
    )
    metrics = {f"{row.measure} {row.condition} {row.signal}": row.mean for row in summary.itertuples()}
    caveats = [
        "Scalp gamma cannot be told from muscle activity at one electrode, and a separate rest recording adds any "
        "drift between recordings."
    ]
    chapters = gamma_chapters(tables, list(measured.values()), band, cohort.people[0].layout.sfreq, options)
    return StudyAnalysis(Results(finding, tables, notes=notes), cohort, chapters, methods, metrics, caveats)


def _prepare(inputs: StudyInputs) -> Any:
    options, cohort = inputs.options, inputs.cohort()
    require_class(options.rest, cohort.classes, "rest")
    for label in (label for pair in (options.hands or {}).values() for label in pair):
        require_class(label, cohort.classes, "hands")
    hands = options.hands or {kind: pair for kind, pair in _HANDS.items() if set(pair) <= set(cohort.classes)}
    bands, notes = holdable_bands(options.bands, cohort)
    scores = read_handedness(template.fill(options.handedness, {}), cohort.subjects) if options.handedness else {}
    if options.handedness and (lacking := [subject for subject in cohort.subjects if subject not in scores]):
        notes.append(f"No handedness score was found for {listing(lacking)}.")
    return partial(_analyse, inputs, read_and_reject(cohort, inputs.context), bands, hands, scores, notes)


def _simulate(folder: Path) -> None:
    simulate_wrist_movements(WristDesign(), folder)


STUDY = Study(
    GammaOptions,
    _prepare,
    _simulate,
    {("data", "path"): "sim{subject}_{task}_raw.fif", ("study", "handedness"): "simulated_handedness.csv"},
)
