"""Gamma-band synchronisation at one electrode during wrist movements (Amo et al. 2016-2020)."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ...data import template
from ...data.cohort import Cohort
from ...data.errors import InputError, listing
from ...data.settings import Amplitude, Positive, Window
from ...data.settings import Section as Options
from ...data.signals import Span
from ...data.simulator.single_channel import WristDesign, simulate_wrist_movements
from ...features.imfs import decompose
from ...features.options import Bands, Count
from ..evaluation.preparation import screen
from ..report import figures
from ..report.page import Plate, Section, Table
from ..results import Results
from ..statistics.intervals import mean_interval
from .base import Report, Setting, Study, holdable_bands, require_class, stacked
from .gamma_measures import Measures, measure_person
from .gamma_tables import (
    ers_table,
    group_means,
    hand_tests,
    handedness_table,
    paired_table,
    plasticity_table,
    read_handedness,
)

_HANDS = {"actual": ("right", "left"), "imagined": ("imagined_right", "imagined_left")}


class GammaOptions(Options):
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


def _index_plate(name: str, table: pd.DataFrame, column: str, rows: list[str], label: str, no_change: float) -> Plate:
    values = {" ".join(keys): own[column].to_numpy() for keys, own in table.groupby(rows, sort=False)}
    draw = partial(figures.dots_and_means, values, [mean_interval(own) for own in values.values()], label, no_change)
    return Plate(name, "A dot is a person, and a diamond the mean with its 95% interval.", draw)


def _group_curves(curves: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean over people, on the axis of the one with the fewest points."""
    axis = min((each.index for each in curves), key=len)
    aligned = [pd.DataFrame({name: np.interp(axis, each.index, each[name]) for name in each}, axis) for each in curves]
    return pd.concat(aligned).groupby(level=0).mean()


def _sections(
    tables: dict[str, pd.DataFrame], measures: list[Measures], band: str, sfreq: float, options: GammaOptions
) -> list[Section]:
    ers, plasticity, means, tests = (
        tables[name][tables[name]["band"] == band] for name in ("ers", "plasticity", "means", "tests")
    )
    spectra, erps = (
        _group_curves([each.spectra for each in measures]).loc[5:100],
        _group_curves([each.erps for each in measures]),
    )
    frequencies = tables["imfs"].groupby("imf", as_index=False)["mean_frequency_hz"].mean()
    hands: list[Any] = []
    if len(tables.get("handedness", [])):
        own = plasticity[plasticity["condition"] == tables["handedness"]["condition"].iloc[0]]
        scatter = partial(
            figures.scatter,
            own["handedness"],
            own["last_over_first"],
            "Edinburgh handedness score",
            "Plasticity index, right - left",
        )
        hands = [
            Plate("handedness", f"{own['condition'].iloc[0]}, {band}.", scatter),
            Table("Pearson's correlation.", tables["handedness"]),
        ]
    muscles = (
        [
            Table(
                "Means over people.",
                tables["emg"].groupby(["condition", "channel"], sort=False).mean(numeric_only=True).reset_index(),
            )
        ]
        if "emg" in tables
        else []
    )
    muscles += [Table("Right hand against left.", tables["hand_tests"])] if len(tables["hand_tests"]) else []
    return [
        Section(
            "Event-related synchronisation",
            [
                _index_plate(
                    "ers",
                    ers.dropna(subset="gba"),
                    "ers_percent",
                    ["condition", "signal"],
                    f"ERS at {band} (% of rest)",
                    0,
                ),
                Table(
                    f"ERS in % at {band}, tested against 0.",
                    means.query("measure == 'ers_percent'").drop(columns=["measure", "band"]),
                ),
                Table(
                    f"Paired tests at {band}, uncorrected as in the papers.",
                    tests[["first", "second", "difference", "ci_low", "ci_high", "test", "p"]],
                ),
                Plate(
                    "spectra",
                    "Multitaper spectra, averaged over people.",
                    partial(figures.lines, spectra, "Frequency (Hz)", "Power (µV²/Hz)", log=True),
                ),
            ],
        ),
        Section(
            "Intrinsic mode functions",
            [
                Plate(
                    "imfs",
                    "The first person's first trial.",
                    lambda: decompose(measures[0].example, options.n_imfs, options.max_sifts).plot(sfreq, "µV"),
                ),
                Table("Which IMF holds gamma depends on the sampling rate and the filter.", frequencies),
            ],
        ),
        Section(
            "Plasticity",
            [
                _index_plate(
                    "plasticity",
                    plasticity.dropna(subset="block_trials"),
                    "last_over_first",
                    ["condition"],
                    f"GBA at {band}, last block over first",
                    1,
                ),
                Table(
                    "Tested against no change.",
                    means.query("measure != 'ers_percent'").drop(columns=["signal", "band"]),
                ),
                *hands,
            ],
        ),
        Section(
            "ERP and EMG",
            [
                Plate("erp", "Averaged over people.", partial(figures.lines, erps, "Time (s)", "Amplitude (µV)")),
                *muscles,
            ],
        ),
    ]


def _analyse(
    setting: Setting,
    cohort: Cohort,
    bands: dict[str, Span],
    hands: dict[str, Any],
    scores: dict[str, float],
    notes: list[str],
) -> Report:
    options, context, band = setting.options, setting.context, next(iter(bands))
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
    sections = _sections(tables, list(measured.values()), band, cohort.people[0].layout.sfreq, options)
    return Report(Results(finding, tables, notes=notes), cohort, sections, methods, metrics, caveats)


def _prepare(setting: Setting) -> Any:
    options, cohort = setting.options, setting.cohort()
    require_class(options.rest, cohort.classes, "rest")
    for label in (label for pair in (options.hands or {}).values() for label in pair):
        require_class(label, cohort.classes, "hands")
    hands = options.hands or {kind: pair for kind, pair in _HANDS.items() if set(pair) <= set(cohort.classes)}
    bands, notes = holdable_bands(options.bands, cohort)
    scores = read_handedness(template.fill(options.handedness, {}), cohort.subjects) if options.handedness else {}
    if options.handedness and (lacking := [subject for subject in cohort.subjects if subject not in scores]):
        notes.append(f"No handedness score was found for {listing(lacking)}.")
    return partial(_analyse, setting, screen(cohort, setting.context), bands, hands, scores, notes)


def _simulate(folder: Path) -> None:
    simulate_wrist_movements(WristDesign(), folder)


STUDY = Study(
    GammaOptions,
    _prepare,
    _simulate,
    {("data", "path"): "sim{subject}_{task}_raw.fif", ("study", "handedness"): "simulated_handedness.csv"},
)
