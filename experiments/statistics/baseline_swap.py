"""The baseline-swap permutation test on the largest z of trial-mean amplitude (Smith et al. 2014)."""

import numpy as np

from ...data.compiled import compiled


def draw_swaps(n_trials: int, n_permutations: int, seed: int) -> np.ndarray:
    """A row for each permutation, after a first one that swaps nothing.

    Each trial is swapped with probability one half, which keeps the test exact; swapping exactly half would not.
    """
    swaps = np.random.default_rng(seed).random((n_permutations, n_trials)) < 0.5
    return np.vstack([np.zeros(n_trials), swaps]).astype(np.float32)


def baseline_z(mean: np.ndarray, baseline: np.ndarray) -> np.ndarray:
    """Along the last axis, against the baseline's own mean and standard deviation over time."""
    spread = np.maximum(baseline.std(axis=-1, ddof=1, keepdims=True), 1e-30)
    return (mean - baseline.mean(axis=-1, keepdims=True)) / spread


@compiled(fastmath=True, error_model="numpy")
def _largest_z(baseline: np.ndarray, task: np.ndarray, moved: np.ndarray, largest: np.ndarray) -> None:
    """Means are ``(n_times, n_sources)``. ``moved[p]`` is what permutation p takes from baseline to task."""
    n_times, n_sources = baseline.shape
    total = np.empty(n_sources, np.float32)
    squares = np.empty(n_sources, np.float32)
    peak = np.empty(n_sources, np.float32)
    for permutation in range(len(moved)):
        total[:] = 0
        squares[:] = 0
        peak[:] = -1e30
        for time in range(n_times):
            shift = moved[permutation, time]
            before = baseline[time]
            during = task[time]
            for source in range(n_sources):
                value = before[source] - shift[source]
                total[source] += value
                squares[source] += value * value
                peak[source] = max(peak[source], during[source] + shift[source])
        for source in range(n_sources):
            mean = total[source] / n_times
            variance = (squares[source] - n_times * mean * mean) / (n_times - 1)
            if variance > 0:
                largest[permutation] = max(largest[permutation], (peak[source] - mean) / np.sqrt(variance))


def largest_z(baseline: np.ndarray, task: np.ndarray, swaps: np.ndarray) -> np.ndarray:
    """The largest z over sources and time for each row of ``swaps``. Amplitudes are ``(n_trials, n_sources, n_times)``.

    Swapping moves the same amount out of one mean and into the other, so all permutations are one matrix product.
    """
    # Near 0 and of size 1, single precision loses nothing.
    level = np.maximum((baseline.mean(axis=(0, 2)) + task.mean(axis=(0, 2))) / 2, 1e-30)
    before, during = (np.ascontiguousarray(each.swapaxes(1, 2) / level - 1, np.float32) for each in (baseline, task))
    differences = (before - during).reshape(len(before), -1) / np.float32(len(before))
    largest = np.full(len(swaps), -1e30)
    means = before.mean(axis=0), during.mean(axis=0)
    for start in range(0, len(swaps), 128):
        moved = swaps[start : start + 128] @ differences
        _largest_z(*means, moved.reshape(-1, *before.shape[1:]), largest[start : start + 128])
    return largest
