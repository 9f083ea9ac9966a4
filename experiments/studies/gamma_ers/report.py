"""The gamma-ers study's finding, chapters and methods text."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....features.imfs import decompose
from ...report import figures
from ...report.page import Chapter, Plate, Table
from ...statistics.intervals import mean_interval
from .measures import Measures
from .options import GammaOptions

METHODS = (
    "Following Amo et al. (2016-2020), gamma-band activity (GBA) was the mean multitaper power in each band, of "
    "the signal and of its first two intrinsic mode functions (Huang et al. 1998). ERS was 100 (task - rest) / "
    "rest for each person, and the plasticity index the GBA of the last block of clean trials over the first. "
    "Paired t tests were used where Shapiro-Wilk found the differences normal, and Wilcoxon tests otherwise."
)
CAVEATS = [
    "Scalp gamma cannot be told from muscle activity at one electrode, and a separate rest recording adds any "
    "drift between recordings."
]


def finding(summary: pd.DataFrame, band: str) -> str:
    lead = summary.iloc[0]
    change = f"In '{lead['condition']}', {band} activity differs from rest by {lead['mean']:+.1f}%"
    if lead["n_subjects"] == 1:
        return f"{change} in 1 person."
    tested = f"95% interval {lead['ci_low']:.1f} to {lead['ci_high']:.1f}; {lead['test']} p = {lead['p']:.2g}"
    return f"{change} ({tested}) in {lead['n_subjects']} people."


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
    test_columns = ["first", "second", "difference", "ci_low", "ci_high", "test", "p"]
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
        Table(f"ERS in % at {band}, tested against 0.", means.drop(columns=["measure", "band"])),
        Table(f"Paired tests at {band}, uncorrected as in the papers.", tests[test_columns]),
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
