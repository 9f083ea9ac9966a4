"""The resting features beside the libraries that they stand in for, in processor time."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mne
import numpy as np
from scipy.signal import hilbert, lfilter, welch

from neurofold.features import Aperiodic, Complexity, Connectivity

from .measuring import require_agreement, timed, verdict

_SFREQ = 128
_TARGET = 3


def _segments(count: int) -> np.ndarray:
    """Ten seconds of 19 channels: a falling spectrum, and alpha whose strength and phase differ between channels."""
    rng = np.random.default_rng(0)
    background = lfilter([1], [1, -0.95], rng.standard_normal((count, 19, 10 * _SFREQ)))
    background *= np.linspace(0.5, 1.5, 19)[:, None]
    alpha = hilbert(mne.filter.filter_data(rng.standard_normal((count, 1, 10 * _SFREQ)), _SFREQ, 9, 12, method="iir"))
    return background + (6 * alpha * np.linspace(0, 1, 19)[:, None] * np.exp(1j * np.arange(19))[:, None]).real


def _compared(work: str, feature: Any, trials: np.ndarray, library: Callable[[], np.ndarray], least_r: float) -> str:
    ours, values = timed(partial(feature.fit_transform, trials), clock=time.process_time)
    theirs, expected = timed(library, 2, time.process_time)
    r = np.corrcoef(values.ravel(), expected.ravel())[0, 1]
    return verdict(work, ours, theirs, _TARGET, require_agreement(r > least_r, f"r {r:.4f}"))


def connectivity() -> Iterator[str]:
    """The library gets one wavelet as wide as the band, which is the least work that it can be given."""
    from mne_connectivity import envelope_correlation, spectral_connectivity_time

    trials = _segments(40)
    columns, rows = np.triu_indices(19, 1)

    def by_wavelet(method: str) -> np.ndarray:
        found = spectral_connectivity_time(trials, np.array([10.5]), method, sfreq=_SFREQ, n_cycles=4.0)
        return found.get_data("dense")[:, rows, columns, 0]

    def by_envelope() -> np.ndarray:
        analytic = hilbert(mne.filter.filter_data(trials, _SFREQ, 8, 13, method="iir"))
        return envelope_correlation(analytic, absolute=False).get_data("dense")[:, rows, columns, 0]

    sides = {"plv": partial(by_wavelet, "plv"), "wpli": partial(by_wavelet, "wpli"), "envelope": by_envelope}
    for method, library in sides.items():
        feature = Connectivity({"alpha": (8, 13)}, method, sfreq=_SFREQ)
        yield _compared(f"{method} of 40 segments against mne-connectivity", feature, trials, library, 0.8)


def complexity() -> Iterator[str]:
    import antropy

    def measures(x: np.ndarray) -> list[float]:
        entropies = [antropy.sample_entropy(x), antropy.perm_entropy(x, normalize=True)]
        return [*entropies, antropy.higuchi_fd(x), *antropy.hjorth_params(x)]

    trials = _segments(20)
    library = partial(np.apply_along_axis, measures, 2, trials)
    yield _compared("complexity of 20 segments against antropy", Complexity(), trials, library, 0.9999)


def aperiodic() -> Iterator[str]:
    from fooof import FOOOFGroup

    def by_fooof() -> np.ndarray:
        group = FOOOFGroup(peak_width_limits=(2, 8), verbose=False)
        group.fit(*welch(trials.reshape(-1, trials.shape[2]), _SFREQ, nperseg=_SFREQ), [2, 30])
        return group.get_params("aperiodic_params")

    trials = _segments(10)
    feature = Aperiodic(sfreq=_SFREQ)
    ours, values = timed(partial(feature.fit_transform, trials), clock=time.process_time)
    theirs, expected = timed(by_fooof, 2, time.process_time)
    gap = np.median(np.abs(values[:, feature.columns_["measure"] == "exponent"].ravel() - expected[:, 1]))
    evidence = require_agreement(gap < 0.1, f"exponents differ by a median of {gap:.3f}")
    yield verdict("aperiodic fits of 10 segments against FOOOF", ours, theirs, _TARGET, evidence)


BENCHMARKS = (connectivity, complexity, aperiodic)
