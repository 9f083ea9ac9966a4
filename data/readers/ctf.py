"""CTF folders. MNE strings their stored trials end to end, and reads neither their classes nor their joins."""

import re
from pathlib import Path

import mne
import numpy as np

from ..settings import DataSettings
from .common import Break, CommonRecording, Marker, from_mne_object

_TRIAL_LENGTH_BYTE = 1288  # in the .res4 file
_BEFORE_TRIGGER_BYTE = 1316
_MOST_PROBED = 20
_JUMP = 2  # times the usual step from one sample to the next
_TRIAL_CLASS = re.compile(r"NAME:\s*\n\s*(.+?)\s*\n(?:.*\n)*?\s*TRIAL NUMBER((?:\s+\+?\d+)*)")


def _jumps_at(recording: CommonRecording, edges: list[int]) -> bool:
    """Tell whether the signal jumps between stored trials. A continuous recording is often stored in pieces too."""
    picks = mne.pick_types(recording.signal.info, meg=True, eeg=True, ref_meg=False)
    edges = [edge for edge in edges if 3 <= edge <= recording.n_times - 3][:_MOST_PROBED]
    if not edges or not len(picks):
        return False
    steps = np.abs(np.diff([recording.signal.get_data(picks, edge - 3, edge + 3) for edge in edges])).mean(axis=0)
    return bool(np.mean(steps[:, 2] > _JUMP * np.delete(steps, 2, axis=1).mean(axis=1)) > 0.5)


def _into_its_trial(span: Marker, length: int) -> Marker:
    """Move a line of `bad.segments` from the first trial, where MNE puts them all, to its own. They count from 1."""
    if found := re.fullmatch(r"bad_([1-9]\d*)", span.text):
        return span._replace(sample=span.sample + (int(found[1]) - 1) * length)
    return span


def _add_classes(recording: CommonRecording, file: Path, length: int, before: int) -> None:
    """Take a bad trial for a bad span, and any other class for a marker at its trial's trigger."""
    markers = recording.spare_markers if recording.markers else recording.markers
    for name, numbers in _TRIAL_CLASS.findall(file.read_text("latin1")):
        for trial in map(int, numbers.split()):
            if name.casefold().startswith("bad"):
                recording.bad_spans.append(Marker(trial * length, name, length))
            else:
                markers.append(Marker(trial * length + before, name))


def read_ctf(path: Path, settings: DataSettings, clean_names: bool = True) -> CommonRecording:
    recording = from_mne_object(mne.io.read_raw_ctf(path, clean_names=clean_names), has_own_types=True)
    header = Path(recording.signal.filenames[0]).with_suffix(".res4")
    length = int(np.fromfile(header, ">i4", 1, offset=_TRIAL_LENGTH_BYTE)[0])
    before = int(np.fromfile(header, ">i4", 1, offset=_BEFORE_TRIGGER_BYTE)[0])
    edges = list(range(length, recording.n_times, length))
    if before > 0 or _jumps_at(recording, edges):
        recording.breaks += [Break(edge, edge, "join") for edge in edges]
    elif edges:
        recording.notes.append("It is stored in pieces with no jump between them, which were read as one signal.")
    recording.bad_spans = [_into_its_trial(span, length) for span in recording.bad_spans]
    if (path / "ClassFile.cls").is_file():
        _add_classes(recording, path / "ClassFile.cls", length, before)
    return recording
