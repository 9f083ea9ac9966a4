"""The one way from a file to a checked recording, for `inspect`, `run` and `predict` alike."""

from dataclasses import dataclass

import numpy as np

from ..channels import BRAIN_TYPES
from ..errors import InputError
from ..finding.recording import Recording
from ..readers.common import CommonRecording
from ..readers.formats import read_recording
from ..settings import DataSettings
from .amplitudes import Amplitudes, check_amplitudes
from .breaks import add_lost_samples, settle_breaks
from .markers import gather_markers
from .mixing import Mixing, mixing_of, projector_vectors
from .overlap import place_overlapping_trials
from .pieces import keep_own_trials
from .probes import probes_of
from .roles import assign_roles, name_channels
from .stated import gather_statements


@dataclass(frozen=True)
class CheckedRecording:
    common: CommonRecording
    amplitudes: Amplitudes
    probes: list[np.ndarray]
    mixing: Mixing


def read_unchecked(recording: Recording, settings: DataSettings) -> CommonRecording:
    """Read a recording as far as its samples are final. Names, roles and markers are still as the file has them."""
    common = read_recording(recording, settings)
    if common.epoched and not len(common.signal):
        raise InputError(f"{recording.name} holds no trials. Leave it out with `data.exclude`.")
    if common.epoched:
        keep_own_trials(common, recording)
    return common


def open_recording(recording: Recording, settings: DataSettings) -> CheckedRecording:
    common = read_unchecked(recording, settings)
    gather_statements(common, settings)
    vectors = projector_vectors(common.signal.info)
    if "projectors" in settings.as_stored:
        vectors = vectors[:, :0]
    name_channels(common, recording.name, settings)
    probes = probes_of(common)
    assign_roles(common, np.hstack(probes), settings)
    add_lost_samples(common)
    amplitudes = check_amplitudes(common, probes)
    if common.epoched:
        place_overlapping_trials(common)
    else:
        gather_markers(common, recording, settings)
        keep_own_trials(common, recording)
        settle_breaks(common)
    if all(marker.row < 0 for marker in common.markers + common.spare_markers):  # they came from elsewhere
        common.metadata = {}
    common.markers.sort(key=lambda marker: marker.sample)
    named = {marker.text for marker in common.markers}
    common.spare_markers = sorted({marker for marker in common.spare_markers if marker.text not in named})
    info = common.signal.info
    unusable = [*info["bads"], *amplitudes.flat, *amplitudes.off_scale]
    is_usable = np.isin(info.get_channel_types(), BRAIN_TYPES) & ~np.isin(info["ch_names"], unusable)
    return CheckedRecording(common, amplitudes, probes, mixing_of(info, vectors, is_usable))
