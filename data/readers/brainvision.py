"""BrainVision: a header that names a file of samples and a file of markers."""

import re
from pathlib import Path, PureWindowsPath

import mne

from ..errors import InputError
from ..settings import DataSettings
from .common import CommonRecording, from_mne_object

_ENDINGS = {"Data": (".eeg", ".dat", ".seg"), "Marker": (".vmrk", ".amrk")}


def _named_files(path: Path) -> dict[str, Path]:
    content = path.read_bytes()
    try:
        text = content.decode("utf-8")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    named = re.findall(r"(?im)^(Data|Marker)File=(\S.*)$", text)
    return {
        kind.title(): path.with_name(PureWindowsPath(name.strip().replace("$b", path.stem)).name)
        for kind, name in named
    }


def brainvision_files(path: Path) -> list[Path]:
    return [*_named_files(path).values(), path.with_suffix(".eeg"), path.with_suffix(".vmrk")]


def _part(kind: str, path: Path, named: Path) -> Path | None:
    """A file with the header's own name wins: after a copy or a renaming, the header still names the old one."""
    beside = {file.name.casefold(): file for file in path.parent.iterdir()}
    own_names = [path.stem + ending for ending in (named.suffix, *_ENDINGS[kind])]
    return next((beside[name.casefold()] for name in (*own_names, named.name) if name.casefold() in beside), None)


def read_brainvision(path: Path, settings: DataSettings) -> CommonRecording:
    named = _named_files(path)
    found = {kind: _part(kind, path, file) for kind, file in named.items()}
    missing = {
        kind: f"{path.name} names {named[kind].name} as its {kind}File, which is not beside it. Copy that file there, "
        f"or mend the line {kind}File in the header."
        for kind, file in found.items()
        if file is None
    }
    if "Data" in missing:
        raise InputError(missing["Data"])
    overrides = {f"{kind.lower()}_fname": file or False for kind, file in found.items()}
    recording = from_mne_object(mne.io.read_raw_brainvision(path, overrides=overrides))
    if "Marker" in missing:
        recording.marker_hint = missing["Marker"]
        recording.cautions.append(f"Its markers and pauses are unknown: {missing['Marker']}")
    if any(file and file.name.casefold() != named[kind].name.casefold() for kind, file in found.items()):
        recording.notes.append(
            "The header's DataFile or MarkerFile has another name, as after a renaming. The files that are named like "
            "the header were read."
        )
    return recording
