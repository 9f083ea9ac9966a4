"""BrainVision: a header that names a file of samples and a file of markers."""

import re
from pathlib import Path, PureWindowsPath

import mne

from ..channels import type_from_name
from ..errors import InputError, listing
from ..settings import DataSettings
from .common import Break, CommonRecording, from_mne_object
from .lost_samples import find_counts
from .statements import EARLIER_PROCESSING, REFERENCE, reference_in

_ENDINGS = {"Data": (".eeg", ".dat", ".seg"), "Marker": (".vmrk", ".amrk")}
_KNOWN_KEYS = (
    "Codepage", "DataFile", "MarkerFile", "DataFormat", "DataOrientation", "NumberOfChannels", "DataPoints",
    "SamplingInterval", "SegmentationType", "SegmentDataPoints", "Averaged", "AveragedSegments", "BinaryFormat",
    "DecimalSymbol", "SkipLines", "SkipColumns",
)  # fmt: skip
# MNE reads every file as if these keys had these values.
_ASSUMED = {
    "DataType": "TIMEDOMAIN",
    "UseBigEndianOrder": "NO",
    "DataOffset": "0",
    "ChannelOffset": "0",
    "SegmentHeaderSize": "0",
    "TrailerSize": "0",
    "Layers": "1",
}
_RAILS = {"INT_16": [-(2**15), 1 - 2**15, 2**15 - 1], "INT_32": [-(2**31), 2**31 - 1]}


def _text_of(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _sections(text: str) -> dict[str, dict[str, str]]:
    """Read the keys of each section, up to the comment, which is free text."""
    _, *parts = re.split(r"(?m)^\[(.+)\][ \t\r]*$", re.split(r"(?im)^\[Comment\]", text)[0])
    return {
        name: {key.strip(): value.strip() for key, value in re.findall(r"(?m)^([^;=\n]+)=(.*)$", lines)}
        for name, lines in zip(parts[::2], parts[1::2], strict=True)
    }


def _named_files(path: Path) -> dict[str, Path]:
    text = _text_of(path)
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


def _refuse_other_layouts(path: Path, keys: dict[str, str]) -> None:
    for key, assumed in _ASSUMED.items():
        if (value := keys.get(key.casefold()) or assumed).upper() != assumed:
            raise InputError(
                f"{path} states {key}={value}, and only {key}={assumed} can be read. Export it again from its program "
                "as a plain binary file in the time domain."
            )


def _reference(recording: CommonRecording, keys: dict[str, str], text: str) -> str:
    """Read the reference that the electrodes share: each one's second field, or else the recorder's comment."""
    kinds = zip(recording.signal.ch_names, recording.signal.get_channel_types(), strict=True)
    numbers = [number for number, (name, kind) in enumerate(kinds, 1) if kind == type_from_name(name) == "eeg"]
    own = {(keys.get(f"ch{number}", "") + ",").split(",")[1].strip() for number in numbers}
    if len(own) > 1:
        return f"differs by channel ({listing(sorted(name or 'common' for name in own), 4)})"
    in_comment = re.findall(r"(?m)^Reference Channel Name\s*=[ \t]*(.*)$", text)
    return reference_in(next(filter(None, [*own, *in_comment]), ""))


def _add_statements(recording: CommonRecording, keys: dict[str, str], text: str) -> None:
    recording.statements[REFERENCE] = _reference(recording, keys, text)
    steps = [step for found in re.findall(r"history path:.*?/Raw Data/(.*)", text) for step in found.strip().split("/")]
    if keys.get("averaged", "").upper() == "YES":
        steps.append("averaged over trials")
    recording.statements[EARLIER_PROCESSING] = ", ".join(steps)
    length = keys.get("segmentdatapoints", "")
    is_segmented = keys.get("segmentationtype", "").upper() in ("MARKERBASED", "FIXTIME")
    if is_segmented and length.isdecimal() and int(length):
        edges = range(int(length), recording.n_times, int(length))
        recording.breaks += [Break(edge, edge, "join") for edge in edges]
    if rails := _RAILS.get(keys.get("binaryformat", "").upper()):
        recording.find_lost_samples = lambda rows: find_counts(recording.signal, rows, rails)


def read_brainvision(path: Path, settings: DataSettings) -> CommonRecording:
    text = _text_of(path)
    sections = _sections(text)
    described = [keys for name, keys in sections.items() if name.casefold() != "coordinates"]
    keys = {key.casefold(): value for own in reversed(described) for key, value in own.items()}
    _refuse_other_layouts(path, keys)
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
    _add_statements(recording, keys, text)
    unnumbered = [key for own in described for key in own if not re.fullmatch(r"(?i)(ch|prop)\d+", key)]
    recording.name_unknown(unnumbered, [*_KNOWN_KEYS, *_ASSUMED])
    if "Marker" in missing:
        recording.marker_hint = missing["Marker"]
        recording.cautions.append(f"Its markers and pauses are unknown: {missing['Marker']}")
    if any(file and file.name.casefold() != named[kind].name.casefold() for kind, file in found.items()):
        recording.notes.append(
            "The header's DataFile or MarkerFile has another name, as after a renaming. The files that are named like "
            "the header were read."
        )
    return recording
