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
from ...statistics.paired import holm
from ...statistics.verdict import LEVEL
from .options import ChiOptions

_NOTCH_REACH_HZ = 5
_SQUARE_MICROVOLTS = 1e12


def band_power(options: ChiOptions, bands: dict[str, Span]) -> BandPower:
    return BandPower(bands, segment_seconds=options.segment_seconds, step_seconds=options.step_seconds, flatten=True)


def signed_r2(values: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """The share of each column's variance that movement explains; negative where movement lowers it."""
    centred = values - values.mean(axis=0)
    design = moving - moving.mean()
    r = design @ centred / np.maximum(np.linalg.norm(centred, axis=0) * np.linalg.norm(design), 1e-300)
    return r * np.abs(r)


def crossings(frequencies: np.ndarray, movement: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Where two spectra cross, interpolated on their log ratio."""
    ratio = np.log(movement / rest)
    at = np.flatnonzero((ratio[:-1] < 0) != (ratio[1:] < 0))
    return frequencies[at] + (frequencies[at + 1] - frequencies[at]) * ratio[at] / (ratio[at] - ratio[at + 1])


def _p_of_rise(r2: float, freedom: int) -> float:
    """One-sided, from a signed r²."""
    t = np.sign(r2) * np.sqrt(abs(r2) * freedom / max(1 - abs(r2), 1e-12))
    return float(stats.t.sf(t, freedom))


def with_supported_junctions(electrodes: pd.DataFrame) -> pd.DataFrame:
    """Without J0 where a fall below and a rise above are not both significant, over all people and movements.

    Wherever movement changes nothing, the spectra cross by chance.
    """
    p_holm = holm(electrodes["p_junction"])
    is_supported = p_holm <= LEVEL
    return electrodes.assign(
        n_crossings=electrodes["n_crossings"].where(is_supported, 0),
        j0_hz=electrodes["j0_hz"].where(is_supported),
        p_junction=p_holm,
    )


class _Spectra:
    """The spectrum of each of a person's trials and electrodes, to compare a movement with rest."""

    def __init__(self, person: Person, estimator: BandPower, options: ChiOptions, cache: Cache) -> None:
        self.options = options
        self.labels = person.samples(cache)["label"].to_numpy()
        self.resting = self.labels == options.rest
        self.names = np.array(person.layout.ch_names)
        self.notches = person.preprocess.notch or []
        self.frequencies, self.density = estimator.spectra(person.signals(cache))
        self.flattened = self.density / self.density.mean(axis=0)

    def r2(self, movement: str, band: Span) -> np.ndarray:
        moving = self.labels == movement
        both = self.resting | moving
        return signed_r2(band_integral(self.frequencies, self.flattened[both], band), moving[both])

    def change_db(self, movement: str, band: Span) -> np.ndarray:
        power = band_integral(self.frequencies, self.density, band)
        return 10 * np.log10(power[self.labels == movement].mean(axis=0) / power[self.resting].mean(axis=0))

    def _crossings(self, moving_mean: np.ndarray, resting_mean: np.ndarray) -> np.ndarray:
        lowest, highest = self.options.junction_range
        searched = (self.frequencies >= lowest) & (self.frequencies <= highest)
        for notch in self.notches:
            searched &= np.abs(self.frequencies - notch) > _NOTCH_REACH_HZ
        return crossings(self.frequencies[searched], moving_mean[searched], resting_mean[searched])

    def most_specific(self, movement: str) -> tuple[dict[str, Any], pd.DataFrame]:
        """The electrode's row of the `electrodes` table, and its mean spectra."""
        moving = self.labels == movement
        low = self.r2(movement, self.options.low_band)
        high = self.r2(movement, self.options.high_band)
        best = int(np.abs(low * high).argmax())
        strongest = max(abs(low[best]), abs(high[best]))
        freedom = (self.resting | moving).sum() - 2
        n_tests = 4 * len(self.names)  # either way, in two bands, at each electrode
        p = min(1.0, n_tests * _p_of_rise(strongest, freedom))
        p_of_both = max(_p_of_rise(-low[best], freedom), _p_of_rise(high[best], freedom))
        moving_mean = self.density[moving, best].mean(axis=0)
        resting_mean = self.density[self.resting, best].mean(axis=0)
        found = self._crossings(moving_mean, resting_mean)
        row = {
            "movement": movement,
            "electrode": self.names[best],
            "r2_low": low[best],
            "r2_high": high[best],
            "p_corrected": p,
            "n_crossings": len(found),
            "j0_hz": found.mean() if len(found) else np.nan,
            "p_junction": min(1.0, len(self.names) * p_of_both),
        }
        means = {
            "movement": movement,
            "frequency": self.frequencies,
            "moving": _SQUARE_MICROVOLTS * moving_mean,
            "resting": _SQUARE_MICROVOLTS * resting_mean,
        }
        return row, pd.DataFrame(means)


def measure_person(
    shared: tuple[ChiOptions, BandPower, dict[str, Span], Cache], person: Person
) -> dict[str, pd.DataFrame]:
    """The tables `changes`, `spectra` and `electrodes`, as far as the person's classes and sampling rate allow."""
    options, estimator, bands, cache = shared
    spectra = _Spectra(person, estimator, options, cache)
    movements = pd.unique(spectra.labels[~spectra.resting])
    if not spectra.resting.any() or not len(movements):
        return {}
    changes = []
    for movement in movements:
        for name, band in bands.items():
            columns = {
                "movement": movement,
                "band": name,
                "electrode": spectra.names,
                "r2": spectra.r2(movement, band),
                "change_db": spectra.change_db(movement, band),
            }
            changes.append(pd.DataFrame(columns))
    tables = {"changes": pd.concat(changes)}
    if options.high_band[1] <= person.layout.sfreq / 2:
        electrodes = [spectra.most_specific(movement) for movement in movements]
        tables["spectra"] = pd.concat([means for _, means in electrodes])
        tables["electrodes"] = pd.DataFrame([row for row, _ in electrodes])
    return tables
