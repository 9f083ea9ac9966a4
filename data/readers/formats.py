"""Which reader opens which file, and which other files belong to it."""

import logging
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import mne

from ..errors import InputError, listing
from ..finding.bids import bids_sidecars
from ..finding.recording import Recording
from ..settings import DataSettings
from .arrays.beside import headers_beside
from .arrays.files import files_beside_npy, read_mat, read_npy, read_npz
from .bci2000 import read_bci2000
from .bids import apply_sidecars, sidecar_root
from .brainvision import brainvision_files, read_brainvision
from .channel_files import join_channels
from .common import CommonRecording, from_mne_object
from .ctf import read_ctf
from .edf import read_edf, read_gdf
from .eeglab import read_eeglab
from .fif import continuations, later_parts, read_fif
from .nwb import read_nwb
from .tables.beside import files_beside
from .tables.events import is_mne_events, mne_events_beside
from .tables.signals import read_signal_table
from .tables.text import has_table_ending, holds_numbers, whole_ending
from .vendors import (
    Reader,
    read_ant,
    read_bti,
    read_curry,
    read_egi,
    read_eximia,
    read_neuroelectrics,
    read_neuroscan,
    read_nicolet,
    read_nihon_kohden,
    read_persyst,
    through_mne,
)
from .xdf import read_xdf

# Warnings from MNE that change what the numbers mean.
_WORTH_A_NOTE = re.compile(r"not unique|does not match the file size|Omitted \d+ annot|onset that is NaN")
_ADVICE_FOR_PROGRAMMERS = re.compile(
    r"\w=|corrupt|damaged|\bpass\b|argument|\bmne\b|read_\w+|\bpreload\b|developers", re.IGNORECASE
)


def _beside(*endings: str) -> Callable[[Path], list[Path]]:
    return lambda path: [path.with_suffix(ending) for ending in endings]


def _namesakes(path: Path) -> list[Path]:
    return sorted(file for file in path.parent.iterdir() if file.name.startswith(f"{path.stem}.") and file != path)


def _meg_sidecars(path: Path) -> list[Path]:
    endings = ("_channels.tsv", "_positions.tsv", "_coordsystem.json")
    return [*_namesakes(path), *(path.with_name(path.stem.removesuffix("_meg") + ending) for ending in endings)]


@dataclass(frozen=True)
class Format:
    name: str
    read: Reader
    parts: Callable[[Path], list[Path]] = _beside()  # other files that the reader opens
    package: str = ""  # that MNE needs for it, and that we do not require
    is_folder: bool = False
    extra: str = ""  # of ours, that brings the package


_TABLE = Format("a table", read_signal_table, files_beside)
_BRAINVISION = Format("BrainVision", read_brainvision, brainvision_files)
_CURRY = Format("Curry", read_curry, _namesakes, "curryreader")
_KIT = Format("KIT", through_mne("read_raw_kit", has_own_types=True))
_BLACKROCK = Format("Blackrock", through_mne("read_raw_nsx"))
FORMATS = {
    ".edf": Format("EDF", read_edf),
    ".bdf": Format("BDF", read_edf),
    ".gdf": Format("GDF", read_gdf),
    ".vhdr": _BRAINVISION,
    ".ahdr": _BRAINVISION,
    ".set": Format("EEGLAB", read_eeglab, _beside(".fdt")),
    ".fif": Format("FIF", read_fif, later_parts),
    ".ds": Format("CTF", read_ctf, is_folder=True),
    ".dat": Format("BCI2000", read_bci2000),
    ".xdf": Format("XDF", read_xdf),
    ".nwb": Format("NWB", read_nwb, package="pynwb", extra="nwb"),
    ".npz": Format("NumPy arrays", read_npz, headers_beside),
    ".npy": Format("a NumPy array", read_npy, files_beside_npy),
    ".mat": Format("MATLAB arrays", read_mat, headers_beside),
    ".csv": _TABLE,
    ".tsv": _TABLE,
    ".txt": _TABLE,
    ".raw": Format("EGI", read_egi),
    ".mff": Format("EGI", read_egi, package="mffpy", is_folder=True),
    ".cnt": Format("Neuroscan", read_neuroscan),
    ".cdt": _CURRY,
    ".eeg": Format("Nihon Kohden", read_nihon_kohden, _namesakes),
    ".sqd": _KIT,
    ".con": _KIT,
    ".bin": Format("Artemis or FIL MEG", through_mne("read_raw", has_own_types=True), _meg_sidecars),
    ".data": Format("Nicolet", read_nicolet, _beside(".head")),
    ".lay": Format("Persyst", read_persyst, _beside(".dat")),
    ".nedf": Format("Neuroelectrics", read_neuroelectrics),
    ".nxe": Format("eXimia", read_eximia),
    ".mefd": Format("MEF3", through_mne("read_raw_mef"), package="pymef", is_folder=True),
    **dict.fromkeys((".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6"), _BLACKROCK),
}
_ANT = Format("ANT Neuro", read_ant, _beside(".evt", ".seg"), "antio")
_BTI = Format("BTi", read_bti, lambda path: [path.with_name("config"), path.with_name("hs_file")], is_folder=True)
_NEURALYNX = Format("Neuralynx", through_mne("read_raw_neuralynx"), package="neo", is_folder=True)
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".dat": (".vhdr", ".lay"), ".fdt": (".set",)}
_VAGUE_ENDINGS = (".dat", ".data", ".eeg", ".raw")
# Read when `data.path` names them, but never looked for: they hold no EEG or MEG, or belong to another file.
_OTHERS = {
    **dict.fromkeys((".snirf", ".hdr", ".asc"), Format("fNIRS or eye tracking", through_mne("read_raw", True))),
    **dict.fromkeys((".dap", ".rs3", ".cef", ".dpa"), _CURRY),
}


def ending_of(path: Path) -> str:
    """Give the ending in lower case, as in `.edf` or `.csv.gz`. A compressed FIF counts as any other."""
    return whole_ending(path).lower().replace(".fif.gz", ".fif")


def _starts_with(path: Path, *marks: bytes) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(16).startswith(marks)
    except OSError:  # reading it will say why
        return False


def _header_of(path: Path) -> Path | None:
    """The file by which this one is opened, if it is only a part of a recording."""
    headers = [path.with_suffix(ending) for ending in _HEADERS.get(ending_of(path), ())]
    return next((header for header in headers if header.exists()), None)


def format_of(path: Path) -> Format | None:
    """By the ending, and where makers share one, by what the file or its folder holds."""
    ending = ending_of(path)
    if path.is_dir():
        if ending in FORMATS and FORMATS[ending].is_folder:
            return FORMATS[ending]
        if path.name.endswith(("_meg", "_meg.pdf")) and any(path.glob("*,rf*")):
            return _BTI
        return _NEURALYNX if any(path.glob("*.ncs")) else None
    if re.match(r"h?[ce],rf", path.name):
        return _BTI
    if ending == ".cnt" and _starts_with(path, b"RIFF", b"RF64"):
        return _ANT
    if _header_of(path):
        return None
    if ending == ".dat" and path.with_suffix(".dap").exists():
        return _CURRY
    if is_table(path):
        return _TABLE
    return FORMATS.get(ending)


def is_table(path: Path) -> bool:
    """Tell a table by its ending, or by its numbers where the ending is unknown or could mean anything."""
    if has_table_ending(path):
        return True
    ending = ending_of(path)
    return (ending not in FORMATS or ending in _VAGUE_ENDINGS) and not is_mne_events(path) and holds_numbers(path)


def files_of(recording: Recording) -> list[Path]:
    """The recording's file and those that its reader opens. Sweep journals are named by them, in this order."""
    path = recording.path
    if path is None:
        return []
    kind = format_of(path)
    files = [path, *(kind.parts(path) if kind else []), *recording.channel_files.values()]
    if recording.bids_root:
        files += bids_sidecars(path, recording.bids_root)
    return list(dict.fromkeys(files))


def companions_of(path: Path) -> list[Path]:
    """Files that belong to the recording at ``path``, and so are no recordings of their own."""
    kind = format_of(path)
    if kind is None or ending_of(path) == ".eeg":
        return []
    try:
        parts = continuations(path) if kind is FORMATS[".fif"] else kind.parts(path)
    except OSError:  # reading it will say why
        return []
    return [file for file in (*parts, *mne_events_beside(path)) if file != path]


def _format_to_read(path: Path) -> Format:
    if header := _header_of(path):
        raise InputError(f"{path} is only a part of a recording. Name its header, {header.name}, in its place.")
    kind = format_of(path) or _OTHERS.get(ending_of(path))
    if kind is None:
        raise InputError(
            f"{path}: '{whole_ending(path)}' is not a format that can be read. Export it as EDF, BrainVision or CSV. "
            f"Formats: {listing(FORMATS, 40)}."
        )
    if kind.package and find_spec(kind.package) is None:
        needed = "one more package"
        if kind.extra:
            needed = f"the extra `{kind.extra}`"
        raise InputError(f"{path}: {kind.name} files need {needed}. Install it: pip install {kind.package}")
    return kind


def cause_of(error: Exception) -> str:
    """A library's message, without its advice on calls that our users do not make."""
    message = re.sub(r"\b\w+Path\(('[^']*')\)", r"\1", str(error))
    sentences = re.split(r"(?<=[.!?])\s+|\n|, or ", message)
    kept = [sentence for sentence in sentences if sentence and not _ADVICE_FOR_PROGRAMMERS.search(sentence)]
    return " ".join(kept)[:200].rstrip(". ") or type(error).__name__


def _refusal(path: Path, kind: Format, error: Exception) -> InputError:
    if isinstance(error, FileNotFoundError) and path.exists():
        return InputError(f"{path} needs another file, which is missing ({cause_of(error)}). Copy it beside this one.")
    if isinstance(error, NotImplementedError):
        return InputError(
            f"{path} is a variant of {kind.name} that cannot be read ({cause_of(error)}). Export it as one continuous "
            "EDF or BrainVision file."
        )
    return InputError(
        f"{path} cannot be read as {kind.name}: its header or samples are not as expected ({cause_of(error)}). If "
        "other programs open it, export it from there as EDF or BrainVision. If not, copy it again, or leave it out "
        "with `data.exclude`."
    )


@contextmanager
def _logs_unprinted() -> Iterator[None]:
    """With no handler at all, Python prints libraries' logs, and curryreader sets one up for the whole process."""
    handler = logging.NullHandler()
    only_ours = logging.Filter("neurofold")  # MNE also prints its warnings once it has a log file
    logging.root.addHandler(handler)
    logging.getLogger("mne").addFilter(only_ours)
    try:
        yield
    finally:
        logging.root.removeHandler(handler)
        logging.getLogger("mne").removeFilter(only_ours)


def read_recording(recording: Recording, settings: DataSettings) -> CommonRecording:
    """What the file says, unchecked."""
    path = recording.path
    if path is None:
        return from_mne_object(recording.content.copy(), has_own_types=True)
    if files := recording.channel_files:
        singly = {name: replace(recording, path=file, channel_files={}) for name, file in files.items()}
        return join_channels(files, {name: read_recording(each, settings) for name, each in singly.items()})
    kind = _format_to_read(path)
    read = kind.read
    if recording.bids_root and kind is FORMATS[".ds"]:  # its sidecars name the sensors with their serial number
        read = partial(read_ctf, clean_names=False)
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"), _logs_unprinted():
        warnings.simplefilter("always")
        try:
            common = read(path, settings)
            if root := sidecar_root(recording):
                apply_sidecars(common, path, root, settings)
        except (InputError, MemoryError):
            raise
        except Exception as error:  # parsers raise anything at all on a file that they do not expect
            raise _refusal(path, kind, error) from error
    messages = [str(each.message) for each in caught]
    common.notes += [text for text in dict.fromkeys(messages) if _WORTH_A_NOTE.search(text)]
    if any(text.startswith("Invalid tag") for text in messages):
        common.notes.append("The file ends early, as after a crash or an unfinished copy. What is there was read.")
    return common
