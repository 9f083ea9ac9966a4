"""The figures and tables of the gamma-ers study's report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ....features.imfs import decompose
from ...report import figures
from ...report.page import Chapter, Plate, Table
from ...statistics.intervals import mean_interval
from .measures import Measures


def _index_plate(name: str, table: pd.DataFrame, column: str, rows: list[str], label: str, no_change: float) -> Plate:
    values = {" ".join(keys): own[column].to_numpy() for keys, own in table.groupby(rows, sort=False)}
    draw = partial(figures.dots_and_means, values, [mean_interval(own) for own in values.values()], label, no_change)
    return Plate(name, "A dot is a person, and a diamond the mean with its 95% interval.", draw)


def _group_curves(curves: list[pd.DataFrame]) -> pd.DataFrame:
    """The mean over people, on the axis of the one with the fewest points."""
    axis = min((each.index for each in curves), key=len)
    aligned = [pd.DataFrame({name: np.interp(axis, each.index, each[name]) for name in each}, axis) for each in curves]
    return pd.concat(aligned).groupby(level=0).mean()


def gamma_chapters(
    tables: dict[str, pd.DataFrame], measures: list[Measures], band: str, sfreq: float, options: Any
) -> list[Chapter]:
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
        Chapter(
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
        Chapter(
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
        Chapter(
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
        Chapter(
            "ERP and EMG",
            [
                Plate("erp", "Averaged over people.", partial(figures.lines, erps, "Time (s)", "Amplitude (µV)")),
                *muscles,
            ],
        ),
    ]
