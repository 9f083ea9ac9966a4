"""FIF, continuous or cut into trials, in one file or split over several."""

import re
from pathlib import Path
from typing import Any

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
            signal = _open(path)
            if isinstance(signal, mne.BaseEpochs):
                return parts if _trials_continue(signal, parts[0]) else []
            referred = {Path(name).name for name in signal.filenames}
    except Exception:  # reading it will say what is wrong
        return []
    return [part for part in parts if part.name in referred]


def _trials_continue(epochs: Any, part: Path) -> bool:
    first = epochs.events
    later = _open(part).events
    return len(later) < len(first) and bool((first[-len(later) :] == later).all())


def _open(path: Path) -> Any:
    """`mne.what` is asked last: it takes a recording that fails to open for any small thing that is also in it."""
    try:
        return mne.io.read_raw_fif(path, allow_maxshield=True)
    except ValueError as error:
        if "Split raw file" in str(error):
            raise _missing_part(path) from None
        if not re.search("No raw data|Could not find measurement", str(error)):
            raise
    try:
        return mne.read_epochs(path, proj=False, preload=False)
    except FileNotFoundError:
        raise _missing_part(path) from None
    except ValueError:
        if contents := _OTHER_CONTENTS.get(mne.what(path)):
            raise InputError(f"{path} holds {contents}, not a recording. Leave it out of `data.path`.") from None
        raise


def _missing_part(path: Path) -> InputError:
    return InputError(
        f"{path} is the first part of a split recording, and a later part is missing or was renamed. Put all parts "
        "beside it, under the names that they were saved with."
    )


def read_fif(path: Path, settings: DataSettings) -> CommonRecording:
    return from_mne_object(_open(path), has_own_types=True)
