"""The most specific electrode of a movement, and the junction J0 of its spectra (Miller et al. 2008)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ....data.cache import Cache
from ....data.cohort.person import Person
from ....data.signals import Span
from ....features import BandPower
from ....features.spectra import band_integral
from ...report.style import GREY, log_scale, panels, short

_NOTCH_REACH_HZ = 5


def signed_r2(values: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """The share of each column's variance that movement explains; negative where movement lowers it."""
    centred, design = values - values.mean(axis=0), moving - moving.mean()
    r = design @ centred / np.maximum(np.linalg.norm(centred, axis=0) * np.linalg.norm(design), 1e-300)
    return r * np.abs(r)


def crossings(frequencies: np.ndarray, movement: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Where two spectra cross, interpolated on their log ratio."""
    ratio = np.log(movement / rest)
    at = np.flatnonzero((ratio[:-1] < 0) != (ratio[1:] < 0))
    return frequencies[at] + (frequencies[at + 1] - frequencies[at]) * ratio[at] / (ratio[at] - ratio[at + 1])


def measure_person(shared: tuple[Any, BandPower, dict[str, Span], Cache], person: Person) -> dict[str, pd.DataFrame]:
    options, estimator, bands, cache = shared
    labels, names = person.samples(cache)["label"].to_numpy(), np.array(person.layout.ch_names)
    frequencies, density = estimator.spectra(person.signals(cache))
    flattened, resting = density / density.mean(axis=0), labels == options.rest
    searched = (frequencies >= options.junction_range[0]) & (frequencies <= options.junction_range[1])
    for notch in person.preprocess.notch or []:
        searched &= np.abs(frequencies - notch) > _NOTCH_REACH_HZ
    electrodes, changes, spectra = [], [], []
    for label in pd.unique(labels[~resting]) if resting.any() else []:
        moving, both = labels == label, resting | (labels == label)
        for band, span in bands.items():
            power, plain = band_integral(frequencies, flattened[both], span), band_integral(frequencies, density, span)
            change = 10 * np.log10(plain[moving].mean(axis=0) / plain[resting].mean(axis=0))
            changes.append(
                pd.DataFrame(
                    {
                        "movement": label,
                        "band": band,
                        "electrode": names,
                        "r2": signed_r2(power, moving[both]),
                        "change_db": change,
                    }
                )
            )
        if options.high_band[1] > person.layout.sfreq / 2:
            continue
        low, high = (
            signed_r2(band_integral(frequencies, flattened[both], span), moving[both])
            for span in (options.low_band, options.high_band)
        )
        best, freedom = int(np.abs(low * high).argmax()), both.sum() - 2
        strongest = max(abs(low[best]), abs(high[best]))
        p = min(1.0, 2 * len(names) * float(stats.f.sf(strongest * freedom / max(1 - strongest, 1e-12), 1, freedom)))
        means = density[moving, best].mean(axis=0), density[resting, best].mean(axis=0)
        # Where movement changes nothing, the spectra cross all over by chance.
        found = crossings(frequencies[searched], *(mean[searched] for mean in means)) if p < 0.05 else np.empty(0)
        electrodes.append(
            (label, names[best], low[best], high[best], p, len(found), found.mean() if len(found) else np.nan)
        )
        spectra.append(
            pd.DataFrame(
                {"movement": label, "frequency": frequencies, "moving": 1e12 * means[0], "resting": 1e12 * means[1]}
            )
        )
    columns = ["movement", "electrode", "r2_low", "r2_high", "p_corrected", "n_crossings", "j0_hz"]
    joined = {name: pd.concat(tables) for name, tables in (("changes", changes), ("spectra", spectra)) if tables}
    return joined | ({"electrodes": pd.DataFrame(electrodes, columns=columns)} if electrodes else {})


def junction_figure(electrodes: pd.DataFrame, spectra: pd.DataFrame) -> Any:
    figure, grid = panels(len(electrodes), 2.3, 2.1, 4)
    for axes, row in zip(grid, electrodes.itertuples(), strict=True):
        own = spectra[
            (spectra["subject"] == row.subject)
            & (spectra["movement"] == row.movement)
            & spectra["frequency"].between(3, 150)
        ]
        axes.plot(own["frequency"], own[["resting", "moving"]], linewidth=1.2)
        if not np.isnan(row.j0_hz):
            axes.axvline(row.j0_hz, color=GREY, linestyle="--", linewidth=1)
        log_scale(axes.yaxis)
        axes.set(
            title=short(f"{row.subject} {row.movement} {row.electrode}"),
            xlabel="Frequency (Hz)",
            ylabel="Power (µV²/Hz)",
        )
    grid[0].legend(["rest", "movement"], fontsize="small")
    return figure
