"""Finding each class's rate of flicker: a spectral line that it has, and the other classes lack."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from ....data.cache import Cache
from ....data.cohort.person import Person
from ....data.errors import listing, natural_order
from ....features.covariance import on_one_scale
from ....features.whitening import trial_whitener

_MOST_PEOPLE = 12
_MOST_TRIALS_OF_A_CLASS = 100  # of each person
_FEWEST_TRIALS = 6
_POINTS_IN_A_BIN = 32  # a bin is one over the trial's length
_FLANKS = np.array([-2, -1, 1, 2]) * _POINTS_IN_A_BIN  # where a pure tone leaves nothing
_NEARBY = 16 * _POINTS_IN_A_BIN
# In standard errors. A line is looked for at hundreds of frequencies, and its fundamental at two.
_LEAST_FOR_A_LINE = 5.5
_LEAST_FOR_A_FUNDAMENTAL = 3.5
_HARMONICS = np.array([1, 2, 3])
_ALPHA = (8, 13)
_MAINS = (50, 60)
_LEAST_MAINS_HEIGHT = np.log(1.5)
_CLEAR_OF_A_NOTCH = 2  # Hz


@dataclass(frozen=True)
class Flicker:
    """Each class's frequency, as its spectra show it or else as its name states it, and the mains to notch out."""

    found: dict[str, float]
    named: dict[str, float]
    without: list[str]
    mains: list[int]

    @property
    def frequencies(self) -> list[float]:
        return sorted({*self.found.values(), *self.named.values()})

    def sentences(self) -> str:
        if not self.frequencies:
            return (
                "No rate of flicker could be found in the classes' spectra, so the start is power in narrow bands. If "
                "you know the rates, give them to `init`, as in --set 'features.ssvep.frequencies=[13,17,21]'."
            )
        sources = {"Found in the classes' spectra": self.found, "Not seen in the spectra, but named": self.named}
        parts = [
            f"{source}: {', '.join(f'{hertz:g} Hz for {label}' for label, hertz in rates.items())}."
            for source, rates in sources.items()
            if rates
        ]
        if doubtful := [f"{hertz:g}" for hertz in self.found.values() if _ALPHA[0] <= hertz / 2 <= _ALPHA[1]]:
            parts.append(f"Alpha can hide a rate, so {listing(doubtful)} Hz may be twice the true one.")
        if self.without:
            parts.append(f"None for {listing(self.without)}: that is rest, or its frequency has to be added.")
        parts.append("Check them against your stimuli, since the search saw the labels of people who will be held out.")
        return " ".join(parts)


@dataclass(frozen=True)
class _ClassSpectra:
    """Means for each class in columns, and the ``variance`` of a trial's heights within a class."""

    power: pd.DataFrame
    heights: pd.DataFrame
    sizes: pd.Series
    variance: np.ndarray


def _relative_power(trial: np.ndarray) -> np.ndarray:
    """Summed over channels, and divided by its level nearby, so that no artefact outweighs the other trials."""
    centred = trial - trial.mean(axis=1, keepdims=True)
    power = (np.abs(fft.rfft(centred, _POINTS_IN_A_BIN * trial.shape[1])) ** 2).sum(axis=0)
    logs = np.log(np.maximum(power, 1e-30), dtype=float)
    return np.exp(logs - ndimage.uniform_filter1d(logs, _NEARBY))


def _line_heights(power: np.ndarray) -> np.ndarray:
    """At each frequency, how far the log power stands above its flanks. A broad rhythm, such as alpha, hardly does."""
    logs = np.log(power)
    return logs - np.mean([np.roll(logs, shift) for shift in _FLANKS], axis=0)


def _whitened_trials(people: list[Person]) -> Iterator[tuple[str, np.ndarray]]:
    """So that a small response on a quiet mixture of channels counts as much as any."""
    for person in people:
        with TemporaryDirectory() as scratch:
            cache = Cache(Path(scratch))
            trials = on_one_scale(person.signals(cache))
            labels = person.trials(cache).query("dropped == ''")["label"].reset_index(drop=True)
        if len(trials):
            whitener = trial_whitener(trials)
            for row, label in labels.groupby(labels).head(_MOST_TRIALS_OF_A_CLASS).items():
                yield label, whitener @ trials[row]


def _class_spectra(people: list[Person]) -> _ClassSpectra:
    power_sums: dict[str, np.ndarray] = {}
    height_sums: dict[str, np.ndarray] = {}
    counts: Counter[str] = Counter()
    squares = np.zeros(1)
    for label, trial in _whitened_trials(people):
        power = _relative_power(trial)
        heights = _line_heights(power)
        power_sums[label] = power_sums.get(label, 0) + power
        height_sums[label] = height_sums.get(label, 0) + heights
        counts[label] += 1
        squares = squares + heights**2
    sizes = pd.Series(counts, dtype=int)
    means = pd.DataFrame(height_sums) / sizes
    within = squares - (means**2 @ sizes).to_numpy()
    variance = np.maximum(within, 1e-12) / max(sizes.sum() - len(sizes), 1)
    return _ClassSpectra(pd.DataFrame(power_sums) / sizes, means, sizes, variance)


def _has_line(label: str, spectra: _ClassSpectra) -> np.ndarray:
    """A t value at each frequency."""
    return spectra.heights[label].to_numpy() / np.sqrt(spectra.variance / spectra.sizes[label])


def _evidence(label: str, spectra: _ClassSpectra) -> np.ndarray:
    """The smaller of two t values: that the class has a line, and that it is higher than the other classes'.

    A line that the others have at half the height counts as shared, since more noise alone makes it lower.
    """
    own = spectra.heights[label].to_numpy()
    size = spectra.sizes[label]
    other_sizes = spectra.sizes.drop(label)
    others = (spectra.heights.drop(columns=label) @ other_sizes).to_numpy() / other_sizes.sum()
    is_higher = (own - others) / np.sqrt(spectra.variance * (1 / size + 1 / other_sizes.sum()))
    return np.where(own > 2 * others, np.minimum(_has_line(label, spectra), is_higher), 0)


def _fundamental(label: str, spectra: _ClassSpectra, is_searched: np.ndarray) -> int | None:
    """The strongest line may be a harmonic. The power of all harmonics together places the fundamental best."""
    evidence = np.where(is_searched, _evidence(label, spectra), 0)
    strongest = int(evidence.argmax())
    if evidence[strongest] < _LEAST_FOR_A_LINE:
        return None
    candidates = np.round(strongest / _HARMONICS).astype(int)
    lowest = candidates[evidence[candidates] >= _LEAST_FOR_A_FUNDAMENTAL].min()
    # Alpha, which every class has, may hide the fundamental. Then the third harmonic vouches for it.
    odd_multiples = np.round(lowest * np.array([0.5, 1.5])).astype(int)
    lines = np.where(is_searched, _has_line(label, spectra), 0)
    lines = ndimage.maximum_filter1d(lines, _POINTS_IN_A_BIN // 2)  # `lowest` is not placed exactly yet
    if lines.take(odd_multiples, mode="clip").min() >= _LEAST_FOR_A_FUNDAMENTAL:
        lowest = odd_multiples[0]
    near = lowest + np.arange(-_POINTS_IN_A_BIN // 2, _POINTS_IN_A_BIN // 2 + 1)
    multiples = np.outer(near, _HARMONICS)
    is_line = evidence.take(multiples, mode="clip").max(axis=0) >= _LEAST_FOR_A_FUNDAMENTAL
    power = spectra.power[label].to_numpy()
    return int(near[power.take(multiples[:, is_line], mode="clip").sum(axis=1).argmax()])


def _roundest(frequency: float, tolerance: float) -> float:
    rounded = (round(frequency / step) * step for step in (1, 0.5, 0.1))
    return round(next((each for each in rounded if abs(each - frequency) <= tolerance), frequency), 2)


def _stated_rate(label: str, band: tuple[float, float]) -> float | None:
    match = re.search(r"(?<![\d.,_])(\d{1,3}(?:\.\d{1,4})?) ?hz", label.casefold().replace("_", " "))
    return float(match[1]) if match and band[0] < float(match[1]) < band[1] else None


def find_flicker(people: list[Person], classes: list[str], band: tuple[float, float]) -> Flicker:
    """Looks within ``band``, in the trials of the first people."""
    spectra = _class_spectra(people[:_MOST_PEOPLE])
    bin_hertz = 1 / people[0].layout.duration
    axis = np.arange(len(spectra.power)) * bin_hertz / _POINTS_IN_A_BIN
    is_searched = (axis >= max(band[0], 3 * bin_hertz)) & (axis <= band[1])
    classes = sorted(classes, key=natural_order)
    found = {}
    for label in classes:
        if len(spectra.sizes) < 2 or spectra.sizes.get(label, 0) < _FEWEST_TRIALS:
            continue
        if point := _fundamental(label, spectra, is_searched):
            found[label] = _roundest(float(axis[point]), tolerance=0.07 * bin_hertz)
    named = {label: rate for label in classes if label not in found and (rate := _stated_rate(label, band))}
    rates = [*found.values(), *named.values()]
    mains = [
        hertz
        for hertz in _MAINS
        if rates
        and hertz < band[1]
        and all(abs(hertz - rate) > _CLEAR_OF_A_NOTCH for rate in rates)
        and np.all(spectra.heights[np.abs(axis - hertz) <= 0.1].max() > _LEAST_MAINS_HEIGHT)
    ]
    return Flicker(found, named, [label for label in classes if label not in found | named], mains)
