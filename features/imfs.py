"""Intrinsic mode functions of signals, for features and for looking at."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from ..data.errors import InputError


@dataclass(frozen=True)
class Decomposition:
    """``imfs`` is ``(..., n_imfs, n_times)``, fastest first, and zero where a signal yields fewer."""

    imfs: np.ndarray
    residue: np.ndarray

    def hilbert_means(self, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
        """Each IMF's mean amplitude, and its mean instantaneous frequency in Hz weighted by power."""
        analytic = signal.hilbert(self.imfs)
        turns = analytic[..., 1:] * analytic[..., :-1].conj()
        weights = np.abs(turns)
        frequency = (np.angle(turns) * weights).sum(axis=-1) / np.maximum(weights.sum(axis=-1), 1e-300)
        return np.abs(analytic).mean(axis=-1), frequency * sfreq / (2 * np.pi)

    def plot(self, sfreq: float, unit: str = "V") -> Any:
        """A matplotlib figure of one signal, its IMFs and the residue."""
        from matplotlib.figure import Figure

        if self.residue.ndim != 1:
            raise InputError("Only one signal's decomposition can be plotted. Decompose a 1-D array.")
        _, frequencies = self.hilbert_means(sfreq)
        names = [f"IMF{number}\n{frequency:.0f} Hz" for number, frequency in enumerate(frequencies, 1)]
        rows = {
            "signal": self.imfs.sum(axis=0) + self.residue,
            **dict(zip(names, self.imfs, strict=True)),
            "residue": self.residue,
        }
        figure = Figure((7, 0.8 * len(rows) + 0.5), layout="constrained")
        for axes, (name, values) in zip(figure.subplots(len(rows), sharex=True), rows.items(), strict=True):
            axes.plot(np.arange(len(values)) / sfreq, values, linewidth=0.7)
            axes.set_ylabel(name)
        figure.supxlabel("Time (s)", fontsize="medium")
        figure.supylabel(f"Amplitude ({unit})", fontsize="medium")
        return figure


def decompose(
    signals: Any,
    n_imfs: int = 5,
    max_sifts: int = 10,
    tolerance: float = 0.0,
    ensemble: int = 0,
    noise: float = 0.2,
    seed: int = 0,
    threads: int = 1,
) -> Decomposition:
    """Decompose along the last axis. An ``ensemble`` averages over that many noisy copies (Wu and Huang 2009).

    Every signal gets the same noise, scaled to its own spread, so that its result does not depend on its neighbours.
    """
    from .sifting import sift_rows

    signals = np.asarray(signals, float)
    if not signals.size or not np.isfinite(signals).all():
        raise InputError("EMD needs samples, and none may be NaN or infinite. Drop such trials first.")
    rows = np.ascontiguousarray(signals.reshape(-1, signals.shape[-1]))

    def sift(batch: np.ndarray) -> np.ndarray:
        imfs = np.zeros((len(batch), n_imfs, batch.shape[1]))
        sift_rows(batch, max_sifts, float(tolerance), imfs)
        return imfs

    def sift_copies(batch: np.ndarray) -> np.ndarray:
        # Pairs of opposite noise cancel in the mean.
        n_pairs = math.ceil(ensemble / 2)
        draws = noise * np.random.default_rng(seed).standard_normal((n_pairs, batch.shape[1]))
        spread = batch.std(axis=1, keepdims=True)
        copies = (sift(batch + spread * draw) for draw in (*draws, *-draws))
        return sum(copies, np.zeros(1)) / (2 * n_pairs)

    batches = np.array_split(rows, min(threads, len(rows)))
    with ThreadPoolExecutor(threads) as pool:
        sifted = list(pool.map(sift_copies if ensemble else sift, batches))
    imfs = np.concatenate(sifted) if len(sifted) > 1 else sifted[0]
    imfs = imfs.reshape(*signals.shape[:-1], n_imfs, -1)
    return Decomposition(imfs, signals - imfs.sum(axis=-2))
