"""Opening a recording. A new file format goes here.

Imports `finding` and the loose modules of `data`.
"""

import re
import warnings
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import mne

from ..channels import canonical_name, canonical_names, type_from_name
from ..errors import InputError, listing
from ..finding.recording import Recording
from ..settings import DataSettings
from .arrays import read_mat, read_npz
from .bci2000 import read_bci2000
from .bids import bids_sidecars, read_bids
from .delimited import read_delimited
from .eeglab import read_eeglab
from .notes import ReaderNote
from .xdf import read_xdf

_TYPED_FORMATS = (".fif", ".ds")
# Warnings from MNE that change what the numbers mean.
_WORTH_A_NOTE = re.compile(r"not unique|does not match the file size|outside (the )?data range|Omitted \d+ annot")


def _read_fif(path: Path, settings: DataSettings) -> Any:
    if mne.what(path) == "epochs":
        return mne.read_epochs(path, proj=False, preload=False)
    return mne.io.read_raw_fif(path, allow_maxshield=True)


def _read_edf(path: Path, settings: DataSettings) -> Any:
    try:
        return mne.io.read_raw(path, encoding=settings.encoding or "utf8")
    except Exception as error:
        if "invalid byte" not in str(error):
            raise
        return mne.io.read_raw(path, encoding="latin1")


READERS = {
    ".edf": _read_edf,
    ".bdf": _read_edf,
    ".gdf": lambda path, _: mne.io.read_raw_gdf(path),
    ".vhdr": lambda path, _: mne.io.read_raw_brainvision(path),
    ".set": read_eeglab,
    ".fif": _read_fif,
    ".ds": lambda path, _: mne.io.read_raw_ctf(path, clean_names=True),
    ".dat": read_bci2000,
    ".xdf": read_xdf,
    ".npz": read_npz,
    ".mat": read_mat,
    ".csv": read_delimited,
    ".tsv": read_delimited,
    ".txt": read_delimited,
}


def format_of(path: Path) -> str:
    return ".fif" if path.name.lower().endswith(".fif.gz") else path.suffix.lower()


def files_of(recording: Recording) -> list[Path]:
    """Every file whose bytes decide what the recording holds."""
    path = recording.path
    if path is None:
        return []
    files, kind = [path], format_of(path)
    if kind == ".vhdr":
        named = re.findall(r"(?im)^(?:Data|Marker)File=(.+?)\s*$", path.read_text("utf-8", errors="replace"))
        files += [*(path.with_name(Path(name).name) for name in named), *map(path.with_suffix, (".eeg", ".vmrk"))]
    elif kind == ".set":
        files.append(path.with_suffix(".fdt"))
    elif kind == ".fif":
        stem = re.escape(path.name.rsplit(".fif", 1)[0])
        later_parts = rf"{stem}-\d+\.fif(\.gz)?|" + stem.replace(r"split\-01", r"split\-\d+") + r"\.fif"
        files += sorted(file for file in path.parent.iterdir() if re.fullmatch(later_parts, file.name))
    if recording.bids_root:
        files += bids_sidecars(path, recording.bids_root)
    return list(dict.fromkeys(files))


def _read(recording: Recording, settings: DataSettings) -> Any:
    path = recording.path
    if path is None:
        return recording.content.copy()
    if recording.bids_root:
        return read_bids(path, recording.bids_root)
    if format_of(path) not in READERS:
        raise InputError(f"{path}: '{path.suffix}' is not a format that can be read. Formats: {listing(READERS, 20)}.")
    return READERS[format_of(path)](path, settings)


def _name_channels(content: Any, recording: Recording, settings: DataSettings) -> None:
    renames = {canonical_name(old): new for old, new in settings.rename.items()}
    given: list[str] = list(content.ch_names)
    # An exact entry wins, so that two channels with one canonical name can be told apart.
    exact = {canonical_name(name) for name in given if name in settings.rename}
    renames = {old: new for old, new in renames.items() if old not in exact}
    renamed = [settings.rename.get(name) or renames.get(canonical_name(name), name) for name in given]
    content.rename_channels(dict(zip(given, canonical_names(renamed, recording.name), strict=True)))
    typed = recording.origin != "file" or (recording.path and format_of(recording.path) in _TYPED_FORMATS)
    changes = {}
    for name, kind in zip(content.ch_names, content.get_channel_types(), strict=True):
        new = type_from_name(name) if kind == "eeg" and not typed else kind
        if kind == "misc" and not typed and type_from_name(name) in ("eog", "emg", "ecg"):
            new = type_from_name(name)
        for pattern, stated in settings.channel_types.items():
            if name == canonical_name(pattern) or fnmatchcase(name.casefold(), pattern.casefold()):
                new = stated
        if new != kind:
            changes[name] = new
    content.set_channel_types(changes, on_unit_change="ignore")


def open_recording(recording: Recording, settings: DataSettings) -> tuple[Any, list[str]]:
    """The recording with canonical channel names and types, lazily where the format allows, and notes."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            content = _read(recording, settings)
            if not content.ch_names:
                raise InputError(f"{recording.path} holds no signal, only annotations. Leave it out of `data.path`.")
            _name_channels(content, recording, settings)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # parsers raise anything at all on a damaged file
            raise InputError(
                f"{recording.path or recording.name} cannot be read: its header or data are damaged, or it is "
                f"not the format that its name says ({type(error).__name__}: {error}). Export it again, or leave "
                "it out with `data.exclude`."
            ) from error
    messages = [(str(each.message), each.category) for each in caught]
    notes = [text for text, category in messages if category is ReaderNote or _WORTH_A_NOTE.search(text)]
    return content, list(dict.fromkeys(notes))
