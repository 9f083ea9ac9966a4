"""FIF, continuous or cut into trials, in one file or split over several."""

import re
from pathlib import Path

import mne

from ..errors import InputError
from ..settings import DataSettings
from .common import CommonRecording, from_mne_object

_OTHER_CONTENTS = {
    "evoked": "averages over trials",
    "events": "events",
    "cov": "a covariance",
    "forward": "a forward solution",
    "inverse": "an inverse operator",
    "ica": "an ICA solution",
    "proj": "projectors",
    "src": "a source space",
    "transform": "a coordinate transform",
    "bem solution": "a head model",
    "bem surfaces": "a head model",
}


def later_parts(path: Path) -> list[Path]:
    """Files that are named as if they continued this one. A second run can be named so too."""
    stem = re.escape(path.name.rsplit(".fif", 1)[0])
    pattern = rf"{stem}-\d+\.fif(\.gz)?|" + stem.replace(r"split\-01", r"split\-\d+") + r"\.fif"
    return sorted(file for file in path.parent.iterdir() if file != path and re.fullmatch(pattern, file.name))


def continuations(path: Path) -> list[Path]:
    """The later parts that the file itself refers to."""
    parts = later_parts(path)
    if not parts:
        return []
    try:
        with mne.use_log_level("error"):
            if mne.what(path) == "epochs":
                return parts if _trials_continue(path, parts) else []
            referred = {Path(name).name for name in mne.io.read_raw_fif(path, allow_maxshield=True).filenames}
    except Exception:  # reading it will say what is wrong
        return []
    return [part for part in parts if part.name in referred]


def _trials_continue(path: Path, parts: list[Path]) -> bool:
    first, later = (mne.read_epochs(file, proj=False, preload=False).events for file in (path, parts[0]))
    return len(later) < len(first) and bool((first[-len(later) :] == later).all())


def read_fif(path: Path, settings: DataSettings) -> CommonRecording:
    kind = mne.what(path)
    if kind in _OTHER_CONTENTS:
        raise InputError(f"{path} holds {_OTHER_CONTENTS[kind]}, not a recording. Leave it out of `data.path`.")
    if kind == "epochs":
        return from_mne_object(mne.read_epochs(path, proj=False, preload=False), has_own_types=True)
    try:
        raw = mne.io.read_raw_fif(path, allow_maxshield=True)
    except ValueError as error:
        if "Split raw file" not in str(error):
            raise
        raise InputError(
            f"{path} is the first part of a split recording, and a later part is missing or was renamed. Put all parts "
            "beside it, under the names that they were saved with."
        ) from None
    return from_mne_object(raw, has_own_types=True)
