"""Short pieces from across a recording, by which its channels are judged without reading all of it."""

import numpy as np

from ..readers.common import CommonRecording

_N_PROBES = 6
_PROBE_SECONDS = 2


def probes_of(recording: CommonRecording, count: int = _N_PROBES) -> list[np.ndarray]:
    """Each is ``(n_channels, n_times)``."""
    signal = recording.signal
    if recording.epoched:
        trials = np.unique(np.linspace(0, len(signal) - 1, count).astype(int))
        return list(signal.get_data(item=trials))
    length = min(recording.n_times, round(_PROBE_SECONDS * recording.sfreq))
    starts = np.unique(np.linspace(0, recording.n_times - length, count).astype(int))
    return [signal.get_data(start=start, stop=start + length) for start in starts]


def values_of(recording: CommonRecording, name: str) -> np.ndarray:
    """A whole channel as it was stored, where the reader can give that."""
    number = recording.signal.ch_names.index(name)
    if recording.stored_values:
        return recording.stored_values(number)
    return recording.signal.get_data([number]).ravel()
