"""The compiled core of empirical mode decomposition (Huang et al. 1998). No step depends on the signal's scale."""

import numpy as np

from ..data.compiled import compiled

_MIRRORED = 2


@compiled()
def _extrema(signal: np.ndarray, peaks: np.ndarray, troughs: np.ndarray) -> tuple[int, int]:
    """Fill in where maxima and minima are, and count them. A plateau counts at its middle."""
    n_peaks = n_troughs = start = 0
    direction = 0.0
    for index in range(1, len(signal)):
        change = signal[index] - signal[index - 1]
        if change != 0:
            peaks[n_peaks] = troughs[n_troughs] = (start + index - 1) // 2
            n_peaks += (direction > 0) & (change < 0)
            n_troughs += (direction < 0) & (change > 0)
            direction = change
            start = index
    return n_peaks, n_troughs


@compiled()
def _mirror(values: np.ndarray, peaks: np.ndarray, troughs: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
    """The axis and the extrema to reflect before the start, by the rule of Rilling et al. (2003)."""
    peak_first = peaks[0] < troughs[0]
    if peak_first:
        near, far = peaks, troughs
        starts_inside = values[0] > values[troughs[0]]
    else:
        near, far = troughs, peaks
        starts_inside = values[0] < values[peaks[0]]
    if starts_inside:
        axis = near[0]
        from_near = near[1 : _MIRRORED + 1]
        from_far = far[:_MIRRORED]
        if not len(from_near) or 2 * axis > min(from_near[-1], from_far[-1]):  # the images would not reach the start
            axis = 0
            from_near = near[:_MIRRORED]
    else:  # the first sample lies outside the envelopes, so it counts as an extremum
        axis = 0
        from_near = near[:_MIRRORED]
        from_far = np.concatenate((np.zeros(1, np.int64), far[: _MIRRORED - 1]))
    return (axis, from_near, from_far) if peak_first else (axis, from_far, from_near)


@compiled(error_model="numpy", fastmath=True)
def _add_half_envelope(
    signal: np.ndarray,
    inner: np.ndarray,
    left_axis: int,
    left: np.ndarray,
    right_axis: int,
    right: np.ndarray,
    work: np.ndarray,
    mean: np.ndarray,
) -> None:
    """A natural cubic spline through the extrema. ``right`` and its axis count from the end."""
    last = len(signal) - 1
    count = len(left) + len(inner) + len(right)
    x, y = work[0], work[1]  # the knots
    for k in range(len(left)):
        knot = len(left) - 1 - k
        x[knot] = 2 * left_axis - left[k]
        y[knot] = signal[left[k]]
    for k in range(len(inner)):
        knot = len(left) + k
        x[knot] = inner[k]
        y[knot] = signal[inner[k]]
    for k in range(len(right)):
        knot = count - len(right) + k
        x[knot] = last - 2 * right_axis + right[k]
        y[knot] = signal[last - right[k]]
    # The second derivatives, `bend`, solve a tridiagonal system: one sweep forwards and one back.
    upper = work[2]
    bend = work[3]
    upper[0] = bend[0] = bend[count - 1] = 0.0
    for k in range(1, count - 1):
        before = x[k] - x[k - 1]
        after = x[k + 1] - x[k]
        pivot = 1 / (2 * (before + after) - before * upper[k - 1])
        upper[k] = after * pivot
        slope_change = (y[k + 1] - y[k]) / after - (y[k] - y[k - 1]) / before
        bend[k] = (6 * slope_change - before * bend[k - 1]) * pivot
    for k in range(count - 2, 0, -1):
        bend[k] -= upper[k] * bend[k + 1]
    for k in range(count - 1):
        width = x[k + 1] - x[k]
        slope = (y[k + 1] - y[k]) / width - width * (2 * bend[k] + bend[k + 1]) / 6
        cubic = (bend[k + 1] - bend[k]) / (6 * width)
        start = max(0, int(x[k]))
        stop = last + 1 if k == count - 2 else min(last + 1, int(x[k + 1]))
        for index in range(start, stop):
            t = index - x[k]
            mean[index] += 0.5 * (y[k] + t * (slope + t * (0.5 * bend[k] + t * cubic)))


@compiled()
def sift_rows(signals: np.ndarray, max_sifts: int, tolerance: float, imfs: np.ndarray) -> None:
    """Fill ``imfs``, zeros of shape ``(n_signals, n_imfs, n_times)``.

    An IMF is sifted ``max_sifts`` times, or until the envelopes' mean holds under ``tolerance`` of its energy.
    A signal is done when what is left has fewer than three extrema, or is rounding error.
    """
    size = signals.shape[1]
    peaks = np.empty(size + 1, np.int64)
    troughs = np.empty(size + 1, np.int64)
    work = np.empty((4, size + 2 * _MIRRORED))
    mean = np.empty(size)
    for row in range(len(signals)):
        rest = signals[row].copy()
        negligible = 1e-10 * np.abs(rest).max()
        for number in range(imfs.shape[1]):
            n_peaks, n_troughs = _extrema(rest, peaks, troughs)
            if n_peaks + n_troughs < 3 or rest.max() - rest.min() <= negligible:
                break
            mode = imfs[row, number]
            mode[:] = rest
            for _ in range(max_sifts):
                tops = peaks[:n_peaks]
                bottoms = troughs[:n_troughs]
                left_axis, left_tops, left_bottoms = _mirror(mode, tops, bottoms)
                # The end is the start of the reversed signal.
                last_tops = size - 1 - tops[::-1][: _MIRRORED + 1]
                last_bottoms = size - 1 - bottoms[::-1][: _MIRRORED + 1]
                right_axis, right_tops, right_bottoms = _mirror(mode[::-1], last_tops, last_bottoms)
                mean[:] = 0
                _add_half_envelope(
                    mode,
                    inner=tops,
                    left_axis=left_axis,
                    left=left_tops,
                    right_axis=right_axis,
                    right=right_tops,
                    work=work,
                    mean=mean,
                )
                _add_half_envelope(
                    mode,
                    inner=bottoms,
                    left_axis=left_axis,
                    left=left_bottoms,
                    right_axis=right_axis,
                    right=right_bottoms,
                    work=work,
                    mean=mean,
                )
                settled = tolerance > 0 and (mean**2).sum() < tolerance * (mode**2).sum()
                mode -= mean
                n_peaks, n_troughs = _extrema(mode, peaks, troughs)
                if settled or n_peaks + n_troughs < 3:
                    break
            rest -= mode
