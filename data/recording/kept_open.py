"""The signals that this process opened last, so that planning, cutting and the controls parse a file only once."""

from typing import Any

from ..finding.recording import Recording
from ..settings import DataSettings
from .opening import read_unchecked

_MOST_BYTES = 2e8
_BYTES_OF_A_CHANNEL = 4000  # its entry in MNE's description of the recording
_kept: dict[tuple[str, str], tuple[Any, int]] = {}


def _size_of(signal: Any) -> int:
    samples = signal._data.nbytes if signal.preload else 0
    return samples + _BYTES_OF_A_CHANNEL * len(signal.ch_names)


def keep_open(recording: Recording, key: str, signal: Any) -> None:
    """``key`` covers the file's content and the settings that it was read with."""
    size = _size_of(signal)
    if recording.path is None or size > _MOST_BYTES:
        return
    _kept[str(recording.path.resolve()), key] = (signal, size)
    while sum(size for _, size in _kept.values()) > _MOST_BYTES:
        del _kept[next(iter(_kept))]


def signal_of(recording: Recording, key: str, settings: DataSettings) -> Any:
    """To be read from by channel number, and not changed."""
    if recording.path and (found := _kept.get((str(recording.path.resolve()), key))):
        return found[0]
    signal = read_unchecked(recording, settings).signal
    keep_open(recording, key, signal)
    return signal
