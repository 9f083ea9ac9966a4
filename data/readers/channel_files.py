"""One recording from a file for each of its channels."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from ..channels import marker_name_rank
from ..errors import InputError
from ..finding.in_memory import labelled_epochs
from .common import CommonRecording

_NUMBERED_CHANNELS = "their order must be the same for everyone"  # a note that no longer holds once files name them


def _require_alike(path: Path, own: CommonRecording, first_path: Path, first: CommonRecording) -> None:
    if len(own.signal.ch_names) != 1:
        raise InputError(
            f"{path} holds {len(own.signal.ch_names)} channels, but `data.channel_field` is for files of one channel. "
            "Remove the key."
        )
    if own.n_times != first.n_times or abs(own.sfreq / first.sfreq - 1) > 1e-6:
        raise InputError(
            f"{path} has {own.n_times} samples at {own.sfreq:g} Hz, but {first_path.name} has {first.n_times} at "
            f"{first.sfreq:g} Hz, so they cannot be channels of one recording. Cut them alike, or leave the recording "
            "out with `data.exclude`."
        )
    if own.epoched != first.epoched or (own.epoched and own.markers != first.markers):
        raise InputError(
            f"{path} and {first_path.name} hold different trials, so they cannot be channels of one recording. Leave "
            "it out with `data.exclude`."
        )


def join_channels(files: Mapping[str, Path], read: Mapping[str, CommonRecording]) -> CommonRecording:
    """Stack the channels under the names of their files. A break or a marker in any file holds for all."""
    first_name, first = next(iter(read.items()))
    for name, own in read.items():
        _require_alike(files[name], own, files[first_name], first)
    samples = np.concatenate([own.signal.get_data() for own in read.values()], axis=-2)
    types = [own.signal.get_channel_types()[0] for own in read.values()]
    types = ["stim" if marker_name_rank(name) is not None else kind for name, kind in zip(read, types, strict=True)]
    info = mne.create_info(list(read), first.sfreq, types)
    info["bads"] = [name for name, own in read.items() if own.signal.info["bads"]]
    if first.epoched:
        signal = labelled_epochs(samples, [marker.text for marker in first.markers], info, first.signal.tmin)
    else:
        signal = mne.io.RawArray(samples, info)
    parts = list(read.values())
    return replace(
        first,
        signal=signal,
        roles={name: role for name, own in read.items() for role in own.roles.values()},
        units={name: unit for name, own in read.items() for unit in own.units.values()},
        other_names={},
        stored_values=None,
        breaks=sorted({each for own in parts for each in own.breaks}),
        bad_spans=sorted({each for own in parts for each in own.bad_spans}),
        markers=sorted({each for own in parts for each in own.markers}),
        notes=[note for own in parts for note in own.notes if _NUMBERED_CHANNELS not in note],
        cautions=list(dict.fromkeys(caution for own in parts for caution in own.cautions)),
        used_keys={key for own in parts for key in own.used_keys},
    )
