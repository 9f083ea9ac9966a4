"""The gamma-ers study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....data.errors import listing
from ....features.imfs import decompose
from ...report import figures
from ...report.page import Chapter, Plate, Table
from ...statistics.intervals import mean_interval
from ...statistics.verdict import LEVEL
from .measures import MICRO, Measures
from .options import GammaOptions

CAVEATS = [
    "Scalp gamma cannot be told from muscle activity at one electrode, and a separate rest recording adds any "
    "drift between recordings."
]


def methods_sentences(tables: dict[str, pd.DataFrame], bands: list[str], options: GammaOptions) -> list[str]:
    sentences = [
        "Following Amo et al. (2016-2020), gamma-band activity (GBA) was the mean multitaper power in "
        f"{listing(bands, len(bands))}, of the signal and of its first two intrinsic mode functions (Huang et al. "
        f"1998; {options.max_sifts} sifts each). ERS was 100 (task - rest) / rest for each person."
    ]
    if len(blocks := tables["plasticity"]["block_trials"].dropna()):
        sizes = " to ".join(dict.fromkeys(f"{size:.0f}" for size in (blocks.min(), blocks.max())))
        sentences.append(f"The plasticity index was the GBA of the last {sizes} clean trials over that of the first.")
    if "emg" in tables:
        sentences.append(f"The EMG's onset was its first sample beyond {MICRO * options.emg_threshold:g} µV.")
    if tables["means"]["p"].notna().any():
        lead = _lead(tables["summary"], "raw")
        sentences.append(
            "Over people, paired t tests were used unless Shapiro-Wilk rejected the differences' normality, and "
            f"Wilcoxon tests then. The primary test was of the signal's ERS in '{lead['condition']}' at "
            f"{lead['band']}; each table's p-values are also given with Holm's correction."
        )
    if len(tables.get("handedness", [])):
        sentences.append("Differences between the hands were related to the handedness score by Pearson's r.")
    return sentences


def _lead(summary: pd.DataFrame, signal: str) -> pd.Series:
    """The first task in the first band, which the experiment fixes before any result is seen."""
    ers = summary[summary["measure"] == "ers_percent"]
    return ers[(ers["condition"] == ers["condition"].iloc[0]) & (ers["signal"] == signal)].iloc[0]


def _test_text(row: pd.Series) -> str:
    """The interval is the t test's, and could contradict Wilcoxon's."""
    interval = f"95% interval {row['ci_low']:.1f} to {row['ci_high']:.1f}; " if row["test"] == "t" else ""
    return f"{interval}{row['test']} p = {row['p']:.2g}"


def _imf_sentence(tables: dict[str, pd.DataFrame]) -> str:
    imf = _lead(tables["summary"], "IMF1")
    tests = tables["tests"].set_index(["band", "first", "second"])
    test = tests.loc[imf["band"], f"{imf['condition']} raw", f"{imf['condition']} IMF1"]
    relation = "which cannot be told from"
    if test["p"] <= LEVEL:
        relation = "which is above" if test["difference"] < 0 else "which is below"
    return f"In IMF1 the change is {imf['mean']:+.1f}%, {relation} the signal's ({test['test']} p = {test['p']:.2g})."


def finding(tables: dict[str, pd.DataFrame]) -> str:
    """IMF1 is compared only after the primary test has passed, so the two together keep its error rate."""
    lead = _lead(tables["summary"], "raw")
    activity = f"In '{lead['condition']}', {lead['band']} activity"
    change = f"{lead['mean']:+.1f}%"
    if lead["n_subjects"] == 1:
        return f"{activity} measures {change} against rest in 1 person. A test needs more people."
    people = f"{lead['n_subjects']} people"
    if not lead["p"] <= LEVEL:
        return f"{activity} cannot be told from rest in {people} ({change}; {_test_text(lead)})."
    return f"{activity} differs from rest by {change} ({_test_text(lead)}) in {people}. {_imf_sentence(tables)}"


def _index_plate(name: str, table: pd.DataFrame, column: str, rows: list[str], label: str, no_change: float) -> Plate:
    values = {" ".join(keys): own[column].to_numpy() for keys, own in table.groupby(rows, sort=False)}
    draw = partial(figures.dots_and_means, values, [mean_interval(own) for own in values.values()], label, no_change)
    return Plate(name, "A dot is a person, and a diamond the mean with its 95% interval.", draw)


def _group_curves(curves: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean over people, on the axis of the one with the fewest points."""
    axis = min((each.index for each in curves), key=len)
    aligned = [pd.DataFrame({name: np.interp(axis, each.index, each[name]) for name in each}, axis) for each in curves]
    return pd.concat(aligned).groupby(level=0).mean()


def _in_band(table: pd.DataFrame, band: str) -> pd.DataFrame:
    return table[table["band"] == band]


def _synchronisation_chapter(tables: dict[str, pd.DataFrame], measures: list[Measures], band: str) -> Chapter:
    ers = _in_band(tables["ers"], band).dropna(subset="gba")
    means = _in_band(tables["means"], band).query("measure == 'ers_percent'")
    tests = _in_band(tables["tests"], band)
    test_columns = ["first", "second", "difference", "ci_low", "ci_high", "test", "p", "p_holm"]
    spectra = _group_curves([each.spectra for each in measures]).loc[5:100]
    draw_spectra = partial(figures.lines, spectra, "Frequency (Hz)", "Power (µV²/Hz)", log=True)
    items: list[Any] = [
        _index_plate(
            "ers",
            ers,
            column="ers_percent",
            rows=["condition", "signal"],
            label=f"ERS at {band} (% of rest)",
            no_change=0,
        ),
        Table(
            f"ERS in % at {band}, tested against 0; p_holm is over all of means.csv.",
            means.drop(columns=["measure", "band"]),
        ),
        Table(f"Paired tests at {band}: p as in the papers, and p_holm over all of tests.csv.", tests[test_columns]),
        Plate("spectra", "Multitaper spectra, averaged over people.", draw_spectra),
    ]
    return Chapter("Event-related synchronisation", items)


def _imf_chapter(imfs: pd.DataFrame, trial: np.ndarray, sfreq: float, options: GammaOptions) -> Chapter:
    def draw() -> Any:
        return decompose(trial, options.n_imfs, options.max_sifts).plot(sfreq, "µV")

    frequencies = imfs.groupby("imf", as_index=False)["mean_frequency_hz"].mean()
    items: list[Any] = [
        Plate("imfs", "The first person's first trial.", draw),
        Table("Which IMF holds gamma depends on the sampling rate and the filter.", frequencies),
    ]
    return Chapter("Intrinsic mode functions", items)


def _plasticity_chapter(tables: dict[str, pd.DataFrame], band: str) -> Chapter:
    plasticity = _in_band(tables["plasticity"], band)
    means = _in_band(tables["means"], band).query("measure != 'ers_percent'")
    items: list[Any] = [
        _index_plate(
            "plasticity",
            plasticity.dropna(subset="block_trials"),
            column="last_over_first",
            rows=["condition"],
            label=f"GBA at {band}, last block over first",
            no_change=1,
        ),
        Table("Tested against no change.", means.drop(columns=["signal", "band"])),
    ]
    if len(tables.get("handedness", [])):
        own = plasticity[plasticity["condition"] == tables["handedness"]["condition"].iloc[0]]
        scatter = partial(
            figures.scatter,
            x=own["handedness"],
            y=own["last_over_first"],
            x_label="Edinburgh handedness score",
            y_label="Plasticity index, right - left",
        )
        items.append(Plate("handedness", f"{own['condition'].iloc[0]}, {band}.", scatter))
        items.append(Table("Pearson's correlation.", tables["handedness"]))
    return Chapter("Plasticity", items)


def _erp_and_emg_chapter(tables: dict[str, pd.DataFrame], measures: list[Measures]) -> Chapter:
    erps = _group_curves([each.erps for each in measures])
    draw_erps = partial(figures.lines, erps, "Time (s)", "Amplitude (µV)")
    items: list[Any] = [Plate("erp", "Averaged over people.", draw_erps)]
    if "emg" in tables:
        means = tables["emg"].groupby(["condition", "channel"], sort=False).mean(numeric_only=True)
        items.append(Table("Means over people.", means.reset_index()))
    if len(tables["hand_tests"]):
        items.append(Table("Right hand against left.", tables["hand_tests"]))
    return Chapter("ERP and EMG", items)


def chapters(
    tables: dict[str, pd.DataFrame], measures: list[Measures], band: str, sfreq: float, options: GammaOptions
) -> list[Chapter]:
    return [
        _synchronisation_chapter(tables, measures, band),
        _imf_chapter(tables["imfs"], measures[0].example, sfreq, options),
        _plasticity_chapter(tables, band),
        _erp_and_emg_chapter(tables, measures),
    ]
